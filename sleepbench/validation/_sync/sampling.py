"""Read a channel at times off its own grid, and compare slow channels on one clock."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import map_coordinates

from sleepbench._core.arrays import Floats, fill_gaps, pearson_or_zero
from sleepbench._core.errors import InputError
from sleepbench._core.signal import Signal
from sleepbench.methods._filters import bandpass
from sleepbench.validation._sync.clock import Alignment

# The slow channels. Below these values the sensor is off.
LOWEST_VALID = {"spo2": 50.0, "pulse": 20.0}
# A cubic spline would overshoot a slow channel's steps, and invent positions between two codes.
_SPLINE_ORDER = {"position": 0, "spo2": 1, "pulse": 1}
_MIN_RESPONSE_R = 0.5
_MIN_RESPONSE_S = 60


def to_reference_clock(
    signal: Signal, alignment: Alignment, fs: float, duration_s: float
) -> Signal:
    """A device's channel on the reference's clock: anti-aliased, NaN in gaps and outside it."""
    if not (0 < fs < np.inf and 0 <= duration_s < np.inf):
        raise InputError(f"cannot make a channel of {duration_s} s at {fs} Hz")
    times_s = np.arange(np.ceil(duration_s * fs - 1e-6)) / fs
    return _sampled(signal, alignment.to_device(times_s), fs)


def at_rate(signal: Signal, fs: float) -> Signal:
    """The channel at another rate. Unlike `resample`, it lets no lost sample widen into a gap."""
    return _sampled(signal, np.arange(np.ceil(signal.duration_s * fs)) / fs, fs)


def _sampled(signal: Signal, times_s: Floats, fs: float) -> Signal:
    order = _SPLINE_ORDER.get(signal.role or "", 3)
    signal = without_sensor_off(signal)
    if order and fs < 0.99 * signal.fs:
        signal = bandpass(signal, None, 0.4 * fs, order=6)
    index = times_s * signal.fs
    known = (index > -0.5) & (index < signal.values.size - 0.5)
    known[known] = ~np.isnan(signal.values[np.rint(index[known]).astype(int)])
    values = np.full(times_s.size, np.nan)
    if known.any():
        filled = fill_gaps(signal.values)
        values[known] = map_coordinates(filled, [index[known]], order=order, mode="nearest")
    return replace(signal, values=values, fs=fs)


def without_sensor_off(signal: Signal) -> Signal:
    if signal.role not in LOWEST_VALID:
        return signal
    off = signal.values < LOWEST_VALID[signal.role]
    return signal.with_values(np.where(off, np.nan, signal.values))


def response_lag_s(reference: Signal, device: Signal, max_lag_s: float = 60.0) -> float:
    """Seconds by which `device` responds later than `reference`, both on one clock.

    It is the shift with the highest Pearson's r; NaN where that r is under 0.5 or lies at the
    limit of the search, as for a channel that never changes.
    """
    if not 0 < max_lag_s < np.inf:
        raise InputError(f"max_lag_s must be above 0, not {max_lag_s}")
    first, second = (at_rate(signal, 1.0).values for signal in (reference, device))
    reach = int(min(np.ceil(max_lag_s), max(first.size, second.size))) + 1
    padded = np.pad(second, (reach, reach + first.size), constant_values=np.nan)
    shifted = (padded[k : k + first.size] for k in range(2 * reach + 1))
    r = np.array([pearson_or_zero(first, other, _MIN_RESPONSE_S) for other in shifted])
    place, height, _ = summits(r[None])
    return float(place[0] - reach) if height[0] >= _MIN_RESPONSE_R else np.nan


def summits(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """Place, height and curvature of each row's maximum, by a parabola; NaN if at an end."""
    top = rows.argmax(axis=1)
    inner = np.clip(top, 1, rows.shape[1] - 2)
    left, middle, right = (rows[np.arange(len(rows)), inner + step] for step in (-1, 0, 1))
    curvature = 2 * middle - left - right
    curvature = np.where((top == inner) & (curvature > 0), curvature, np.nan)
    shift = (right - left) / (2 * curvature)
    return top + shift, np.minimum(middle + (right - left) * shift / 4, 1.0), curvature
