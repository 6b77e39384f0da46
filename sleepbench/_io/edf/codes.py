"""A channel as EDF stores it: 16-bit codes in data records, and a header that scales them."""

import math
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.signal import Signal
from sleepbench._io.edf.header import MISSING_CODE

_CODE_LOW, _CODE_HIGH = -32768, 32767
MAX_RECORD_BYTES = 61_440  # EDF+ allows no more
_PARTS_OF_A_SECOND = 1 / np.array([2, 4, 5, 8, 10, 16, 20, 25, 32, 40, 50, 100, 200, 500, 1000])
_EXACT = 1e-12


def record_duration(
    rates: list[float], duration_s: float, annotation_bytes: Callable[[float], int]
) -> float:
    """A record that holds a whole number of samples of every channel, or most nearly.

    It keeps to the standard's size unless that would cost a channel its rate. `annotation_bytes`
    tells how much of a record of some duration the annotations need.
    """
    if not rates:
        return 1.0
    fs = np.array(rates)
    options = _record_options(fs.min())
    samples = np.maximum(np.rint(options[:, None] * fs), 1)
    error = np.maximum(np.abs(samples / (options[:, None] * fs) - 1).max(axis=1), _EXACT)
    fits = 2 * samples.sum(axis=1) + list(map(annotation_bytes, options)) <= MAX_RECORD_BYTES
    # Where no record is exact, any will do that moves no sample by half a step.
    allowed = _EXACT if error.min() == _EXACT else 0.5 / max(fs.max() * duration_s, 1)
    good = fits & (error <= allowed)
    return float(options[np.argmin(np.where(good, error, np.inf) if good.any() else error)])


def _record_options(slowest_fs: float) -> Floats:
    """Durations in s, the most usual first."""
    by_slowest = np.round(np.arange(1, 60 * slowest_fs + 1)[:5000] / slowest_fs, 5)
    longer = by_slowest[(by_slowest >= 0.5) & (by_slowest <= 60)]
    shorter = by_slowest[(by_slowest >= 0.05) & (by_slowest < 0.5)][::-1]
    return np.concatenate([np.arange(1.0, 61.0), _PARTS_OF_A_SECOND, longer, shorter])


def encode(signal: Signal, record_s: float, n_records: int) -> tuple[dict[str, Any], np.ndarray]:
    """The channel's header, and its codes with one row per data record."""
    per_record = max(1, round(signal.fs * record_s))
    values = _at_rate(signal, per_record / record_s)[: n_records * per_record]
    missing = np.isnan(values)
    low, high = (0.0, 0.0) if missing.all() else (np.nanmin(values), np.nanmax(values))
    if signal.role in ("spo2", "pulse"):
        low = min(low, 0.0)  # to other programs, zero means "sensor off"
    low, high = header_number(low, math.floor), header_number(high, math.ceil)
    high = high if high > low else header_number(low + 1, math.ceil)
    step = (high - low) / (_CODE_HIGH - _CODE_LOW)
    exact = (np.nan_to_num(values) - low) / step + _CODE_LOW
    reserved = int(np.clip(round(-low / step) + _CODE_LOW, _CODE_LOW, _CODE_HIGH))
    codes = np.full(n_records * per_record, reserved, dtype=np.int16)
    codes[: values.size] = np.clip(np.rint(exact), _CODE_LOW, _CODE_HIGH)
    has_gaps = missing.any() or values.size < codes.size
    if has_gaps:
        clash = np.flatnonzero((codes[: values.size] == reserved) & ~missing)
        upward = ((exact[clash] >= reserved) & (reserved < _CODE_HIGH)) | (reserved == _CODE_LOW)
        codes[clash] += np.where(upward, 1, -1).astype(np.int16)
    header = {
        "label": ascii_field(signal.label, 16),
        "dimension": ascii_field(signal.unit, 8),
        "sample_frequency": per_record / record_s,
        "physical_min": low,
        "physical_max": high,
        "digital_min": _CODE_LOW,
        "digital_max": _CODE_HIGH,
        "transducer": "",
        "prefilter": f"{MISSING_CODE}{reserved}" if has_gaps else "",
    }
    return header, codes.reshape(n_records, per_record)


def _at_rate(signal: Signal, fs: float) -> np.ndarray:
    """The samples as they are, unless writing them at `fs` would move any by half a sample."""
    if abs(fs - signal.fs) * signal.duration_s < 0.5:
        return signal.values
    warn(f"EDF cannot hold {signal.label!r} at {signal.fs:g} Hz; it is interpolated to {fs:g} Hz")
    return np.interp(np.arange(int(signal.duration_s * fs)) / fs, signal.times_s, signal.values)


def header_number(value: float, outward: Any) -> float:
    """The nearest number beyond `value` that fits eight characters."""
    for decimals in range(6, -1, -1):
        rounded = outward(value * 10**decimals) / 10**decimals
        if len(f"{rounded:.{decimals}f}") <= 8:
            return int(rounded) if rounded.is_integer() else rounded
    raise InputError(f"the value {value:g} is too large for an EDF header")


def ascii_field(text: str, width: int) -> str:
    spelt = text.replace("µ", "u").replace("μ", "u").replace("°", "deg")
    plain = unicodedata.normalize("NFKD", spelt).encode("ascii", "ignore").decode()
    return "".join(filter(str.isprintable, plain))[:width].strip()
