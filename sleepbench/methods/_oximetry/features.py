"""What SpO2 does in and around each minute. Every choice here is ours.

Each trace is first brought down to what the poorest oximeter gives, whole numbers every 4 s, so
that its own rate and resolution hardly matter. Its level is left out, as that varies with the
device, the altitude and the lungs.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.ndimage import (
    gaussian_filter1d,
    grey_closing,
    maximum_filter1d,
    minimum_filter1d,
    uniform_filter1d,
)

from sleepbench._core.arrays import Floats, Mask, fill_gaps
from sleepbench._core.signal import Signal
from sleepbench.methods._oximetry.desaturation import about_each_second, clean_spo2

_STEP_S = 4
_PER_MINUTE = 60 // _STEP_S
_MIN_VALID_SHARE = 0.5
_SMOOTHING_S = 3
_RANGE_S = 44
_LONGEST_DIP_S = 92
_BASELINE_S = 604
# Window lengths, each with the offsets of its centre from the middle of the minute. Most lie
# later, because SpO2 falls some 20 to 40 s after the breathing stops.
_WINDOWS_S = {
    20: (-32, -16, 0, 16, 32, 48, 64, 80),
    60: (-96, -36, 24, 84, 144),
    180: (-64, 24, 112),
    600: (-276, 24, 324),
}
_SHAPE_WINDOWS_S = {20: (-48, -32, -16, 0, 16, 32, 48, 64), 180: (0,)}
_BAND_WINDOWS_S = {300: (12,), 1804: (12,), 7204: (12,)}
# A band is the difference between Gaussian smoothings with these SDs.
_BANDS_S = ((3, 8), (8, 20), (20, 64))


def spo2_features(spo2: Signal, duration_s: float) -> pd.DataFrame:
    """One row per minute from time 0, all NaN where under half of the minute is valid."""
    readings = _readings(spo2, math.ceil(duration_s / 60) * _PER_MINUTE)
    valid, filled = ~np.isnan(readings), fill_gaps(readings)
    unrest = _window_means(_unrest(filled), valid, _WINDOWS_S)
    bands = _window_means(_bands(filled), valid, _BAND_WINDOWS_S)
    baseline = uniform_filter1d(filled, _BASELINE_S // _STEP_S)
    shape = _window_means({"shape": filled - baseline}, valid, _SHAPE_WINDOWS_S)
    # Compression keeps deep desaturations from drowning shallow ones.
    columns = {
        **{name: np.log(0.3 + means) for name, means in unrest.items()},
        **{name: np.log(0.03 + means) for name, means in bands.items()},
        **{name: np.arcsinh(means) for name, means in shape.items()},
    }
    values = np.column_stack(list(columns.values()))
    values[valid.reshape(-1, _PER_MINUTE).mean(axis=1) < _MIN_VALID_SHARE] = np.nan
    return pd.DataFrame(values, columns=list(columns))


def _readings(spo2: Signal, count: int) -> Floats:
    """The clean reading nearest to each step, as a whole number."""
    slow = clean_spo2(about_each_second(spo2)[0])
    nearest = np.rint(np.arange(count) * _STEP_S * slow.fs).astype(int)
    return np.rint(np.append(slow.values, np.nan)[np.minimum(nearest, slow.values.size)])


def _unrest(readings: Floats) -> dict[str, Floats]:
    """Slopes in points per 12 s; the range, and the depth below a dip's rim, in points."""
    level = gaussian_filter1d(readings, _SMOOTHING_S / _STEP_S)
    slope = np.diff(level, prepend=level[:1]) * 12 / _STEP_S
    width = _RANGE_S // _STEP_S
    return {
        "fall": np.maximum(-slope, 0),
        "rise": np.maximum(slope, 0),
        "range": maximum_filter1d(level, width) - minimum_filter1d(level, width),
        "dip": grey_closing(level, _LONGEST_DIP_S // _STEP_S) - level,
    }


def _bands(readings: Floats) -> dict[str, Floats]:
    return {
        f"band_{fine_s}_{coarse_s}": np.abs(
            gaussian_filter1d(readings, fine_s / _STEP_S)
            - gaussian_filter1d(readings, coarse_s / _STEP_S)
        )
        for fine_s, coarse_s in _BANDS_S
    }


def _window_means(
    traces: dict[str, Floats], valid: Mask, windows_s: Mapping[int, Sequence[int]]
) -> dict[str, Floats]:
    """Each minute's means over valid steps. A window in a gap takes after those on either side."""
    middles = np.arange(_PER_MINUTE // 2, valid.size, _PER_MINUTE)
    columns = {}
    for window_s, offsets_s in windows_s.items():
        width = window_s // _STEP_S
        share = uniform_filter1d(valid.astype(float), width)
        share[share < 0.5 / width] = np.nan
        for name, trace in traces.items():
            means = fill_gaps(uniform_filter1d(trace * valid, width) / share)
            for offset_s in offsets_s:
                at = middles + offset_s // _STEP_S
                columns[f"{name}_{window_s}s_at_{offset_s}s"] = means.take(at, mode="clip")
    return columns
