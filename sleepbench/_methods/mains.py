"""Filters against mains hum."""

import numpy as np
from scipy.signal import filtfilt, iirnotch

from sleepbench._core.arrays import fill_gaps
from sleepbench._core.errors import InputError
from sleepbench._core.signal import Signal

NOTCH_QUALITY = 30.0  # The notch's frequency over its width (ours).


def moving_average_filter(signal: Signal, points: int = 4) -> Signal:
    """Chung's (2009) filter. Its null is at fs / points: 64 Hz at 256 Hz, which misses 60.

    It is centred, though an even length must lag by half a sample. A mean over a gap is NaN.
    """
    if points < 1 or points != int(points):
        raise InputError(f"a moving average needs a whole number of points, not {points}")
    if not signal.values.size:
        return signal
    points = int(points)
    padded = np.pad(signal.values, (points // 2, (points - 1) // 2), mode="edge")
    return signal.with_values(np.convolve(padded, np.full(points, 1 / points), mode="valid"))


def notch_filter(signal: Signal, mains_hz: float = 60.0) -> Signal:
    """A narrow notch, run both ways so that nothing is delayed. Hum lingers briefly by a gap."""
    if not mains_hz > 0:
        raise InputError(f"the mains frequency must be above zero, not {mains_hz:g} Hz")
    signal.require(f"a notch at {mains_hz:g} Hz", min_fs=2.01 * mains_hz)
    if not signal.valid_s:
        return signal
    b, a = iirnotch(mains_hz, NOTCH_QUALITY, signal.fs)
    padding = min(signal.values.size - 1, round(signal.fs))
    filtered = filtfilt(b, a, fill_gaps(signal.values), padlen=padding)
    return signal.with_values(np.where(np.isnan(signal.values), np.nan, filtered))
