"""The BMP180's compensation, in the integer arithmetic of its data sheet."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, naming
from sleepbench._io.text import read_text

_RANGE_PA = (30_000, 110_000)


class Coefficients(NamedTuple):
    ac1: int
    ac2: int
    ac3: int
    ac4: int
    ac5: int
    ac6: int
    b1: int
    b2: int
    mb: int
    mc: int
    md: int


def read_calibration(path: Path) -> Coefficients:
    """Text with each name and its value, such as `AC1 = 408`; or the eleven values in order."""
    with naming(path):
        text = read_text(path).casefold().replace("−", "-")
        named = dict(re.findall(r"\b(ac\d|b\d|m[bcd])\b[\s\"':=,;]+(-?\d+)\b", text))
        if named.keys() >= set(Coefficients._fields):
            values = [named[name] for name in Coefficients._fields]
        else:
            values = re.findall(r"(?<![\w.])-?\d+(?![\w.])", text)
            in_order = re.findall(r"\b(ac\d|b\d|m[bcd])\b", text) in (
                [],
                list(Coefficients._fields),
            )
            values = values if in_order else []
        if len(values) != len(Coefficients._fields) or any(abs(int(v)) > 65535 for v in values):
            raise InputError(
                f"it must give {', '.join(Coefficients._fields).upper()}, in 16 bits each"
            )
    return Coefficients(*map(int, values))


def compensate(
    raw_temperature: ArrayLike, raw_pressure: ArrayLike, c: Coefficients, oversampling: int
) -> tuple[Floats, Floats]:
    """°C and Pa; NaN beyond the sensor's range. The names are the data sheet's."""
    ut, up = np.asarray(raw_temperature, dtype=np.int64), np.asarray(raw_pressure, dtype=np.int64)
    with np.errstate(divide="ignore"):  # only damaged values get there, and they are masked below
        x1 = (ut - c.ac6) * c.ac5 >> 15
        b5 = x1 + (c.mc << 11) // (x1 + c.md)
        b6 = b5 - 4000
        x3 = (c.b2 * (b6 * b6 >> 12) >> 11) + (c.ac2 * b6 >> 11)
        b3 = (((c.ac1 * 4 + x3) << oversampling) + 2) >> 2
        x3 = ((c.ac3 * b6 >> 13) + (c.b1 * (b6 * b6 >> 12) >> 16) + 2) >> 2
        b4 = c.ac4 * (x3 + 32768) >> 15
        b7 = (up - b3) * (50000 >> oversampling)
        p = np.where(b7 < 0x80000000, b7 * 2 // b4, b7 // b4 * 2)
    p += (((p >> 8) * (p >> 8) * 3038 >> 16) + (-7357 * p >> 16) + 3791) >> 4
    sound = (p >= _RANGE_PA[0]) & (p <= _RANGE_PA[1])
    if sound.mean() < 0.5:
        raise InputError(
            "its pressures are impossible; check read.calibration and read.oversampling"
        )
    return np.where(sound, ((b5 + 8) >> 4) / 10, np.nan), np.where(sound, p, np.nan)
