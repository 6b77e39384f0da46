"""What SpO2 does in and around each minute. Every choice here is ours.

Each trace is first brought down to what the poorest oximeter gives, whole numbers every 4 s, so
that its own rate and resolution hardly matter. Its level is left out, as that varies with the
device, the altitude and the lungs.
"""

import math

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d, uniform_filter1d

from sleepbench._core.arrays import Floats, fill_gaps
from sleepbench._core.signal import Signal
from sleepbench._methods.oximetry.desaturation import about_each_second, clean_spo2

_STEP_S = 4
_PER_MINUTE = 60 // _STEP_S
_MIN_VALID_SHARE = 0.5
_SMOOTHING_S = 3.0
_SWING_S = 44
# Window lengths, each with the offsets of its centre from the middle of the minute. Most lie
# later, because SpO2 falls some 20 to 40 s after the breathing stops.
_WINDOWS_S = {
    20: (-32, -16, 0, 16, 32, 48, 64, 80),
    60: (-96, -36, 24, 84, 144),
    180: (-64, 24, 112),
    600: (-276, 24, 324),
}


def spo2_features(spo2: Signal, duration_s: float) -> pd.DataFrame:
    """One row per minute from time 0, all NaN where under half of the minute is valid."""
    minutes = math.ceil(duration_s / 60)
    readings = _readings(spo2, minutes * _PER_MINUTE)
    valid = ~np.isnan(readings)
    middles = np.arange(minutes) * _PER_MINUTE + _PER_MINUTE // 2
    columns = {}
    for name, trace in _traces(readings).items():
        for window_s, offsets_s in _WINDOWS_S.items():
            means = _valid_mean(np.where(valid, trace, np.nan), window_s)
            for offset_s in offsets_s:
                at = np.clip(middles + offset_s // _STEP_S, 0, readings.size - 1)
                columns[f"{name}_{window_s}s_at_{offset_s}s"] = means[at]
    # The logarithm keeps deep desaturations from drowning shallow ones.
    values = np.log(0.3 + np.column_stack(list(columns.values())))
    values[valid.reshape(-1, _PER_MINUTE).mean(axis=1) < _MIN_VALID_SHARE] = np.nan
    return pd.DataFrame(values, columns=list(columns))


def _readings(spo2: Signal, count: int) -> Floats:
    """The clean reading nearest to each step, as a whole number."""
    slow = clean_spo2(about_each_second(spo2)[0])
    nearest = np.rint(np.arange(count) * _STEP_S * slow.fs).astype(int)
    return np.rint(np.append(slow.values, np.nan)[np.minimum(nearest, slow.values.size)])


def _traces(readings: Floats) -> dict[str, Floats]:
    """Measures of unrest at each step, in points."""
    level = gaussian_filter1d(fill_gaps(readings), _SMOOTHING_S / _STEP_S)
    change = 3 * np.diff(level, prepend=level[:1])
    width = _SWING_S // _STEP_S
    high, low = maximum_filter1d(level, width), minimum_filter1d(level, width)
    return {
        "fall": np.maximum(-change, 0),
        "rise": np.maximum(change, 0),
        "range": high - low,
        "dip": minimum_filter1d(maximum_filter1d(level, 23), 23) - level,
    }


def _valid_mean(trace: Floats, window_s: int) -> Floats:
    """A moving mean of the valid steps. Across a gap it is drawn from the means on either side."""
    width = window_s // _STEP_S
    share = uniform_filter1d(np.isfinite(trace).astype(float), width)
    total = np.maximum(uniform_filter1d(np.nan_to_num(trace), width), 0)
    return fill_gaps(total / np.where(share > 0.25, share, np.nan))
