"""Empatica's E4: a file per sensor, with its Unix start in row 1 and its rate in row 2."""

import re
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np

from sleepbench._core.errors import InputError, naming, warn
from sleepbench._core.grid import check_grid
from sleepbench._core.recording import Recording
from sleepbench._io.clock import ClockTimes, unix_clock
from sleepbench._io.merging import merge
from sleepbench._io.roles import fold
from sleepbench._io.source import Channel, ReadParams, Source
from sleepbench._io.tables.signals import beats_source
from sleepbench._io.tables.table import NoRowsError, read_table
from sleepbench._io.text import head_text, read_head

_NEXT = r'"?[,;\t][ "]*'
_OPENING = re.compile(
    rf'\s*"?(?P<start>[12]\d{{9}}(?:[.,]\d+)??)(?:{_NEXT}(?P<beats>IBI)|(?:{_NEXT}(?P=start))*'
    rf'[",; \t]*[\r\n]+"?(?P<fs>[1-9]\d{{0,2}})(?:[.,]0+)?(?:{_NEXT}(?P=fs)(?:[.,]0+)?)*)'
    r'[",; \t]*([\r\n]|$)',
    re.IGNORECASE,
)
# By the word in the file's name: unit, counts per unit, and the rate where it tells the sensor.
_SENSORS = {
    "BVP": ("", 1, 64),
    "ACC": ("g", 64, 32),
    "HR": ("bpm", 1, 1),
    "EDA": ("uS", 1, None),
    "TEMP": ("degC", 1, None),
}


def _opening(head: bytes) -> re.Match[str] | None:
    return _OPENING.match(head_text(head[:400]))


def is_empatica(path: Path, head: bytes) -> bool:
    return _opening(head) is not None


def open_empatica(path: Path, params: ReadParams) -> Source:
    opening = _opening(read_head(path))
    if opening is None:
        raise InputError("it does not begin with a start and a rate")
    clock = unix_clock(np.array([float(opening["start"].replace(",", "."))]), params.zone)
    if opening["beats"]:
        return _beats(path, params, clock)
    table, fs = read_table(path, params.changed(columns="")), float(opening["fs"])
    columns = [table.numbers(name)[2:] for name in table.names]
    if not columns[0].size:
        raise NoRowsError
    sensor = _sensor(path, fs)
    if len(columns) != (3 if sensor == "ACC" else 1):
        raise InputError(f"{len(columns)} columns do not fit Empatica's {sensor}")
    if blank := np.count_nonzero(np.isnan(columns[0])):
        warn(f"{blank} rows have no value, and count as missing samples")
    check_grid(columns[0].size, 0, columns[0].size / fs)
    unit, counts, _ = _SENSORS.get(sensor, ("", 1, None))
    labels = [f"ACC {axis}" for axis in "XYZ"] if sensor == "ACC" else [sensor]
    channels = [
        Channel.of(values / counts, fs, label, unit)
        for label, values in zip(labels, columns, strict=True)
    ]
    return Source(channels, clock.start_of(Recording()))


def _sensor(path: Path, fs: float) -> str:
    words = fold(path.stem).upper().split()
    named = [word for word in words if word in _SENSORS and _SENSORS[word][2] in (fs, None)]
    if named:
        return named[-1]
    sensor = next((name for name, (*_, rate) in _SENSORS.items() if rate == fs), path.stem)
    warn(
        f"{path.name}: its name gives no sensor of Empatica's; at {fs:g} Hz it is read as {sensor}"
    )
    return sensor


def _beats(path: Path, params: ReadParams, clock: ClockTimes) -> Source:
    """Rejected beats are left out, so each beat's own time counts, and no sum of intervals."""
    table = read_table(path, params.changed(columns="beat_s,ibi_s"), header=r"(?!.*IBI).*\d")
    return Source(rest=clock.start_of(beats_source(table.numbers("beat_s")).rest))


def session_files(folder: Path) -> list[Path]:
    """The sensors' files of one session, under the names that Empatica gives them."""
    paths = (folder / f"{sensor}.csv" for sensor in (*_SENSORS, "IBI"))
    return [path for path in paths if path.is_file() and is_empatica(path, read_head(path))]


def open_session(folder: Path, params: ReadParams) -> Source:
    """On the clock of the first, as the pulse begins 10 s after the others."""
    sources = []
    for path in session_files(folder):
        with naming(path):
            try:
                source = open_empatica(path, params)
            except NoRowsError:
                warn(f"{path.name} holds no values")
                continue
        sources.append(replace(source, rest=replace(source.rest, files=(path,))))
    if not sources:
        raise InputError("none of its files holds values")
    return reduce(merge, sources)
