"""Filters against mains hum."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import filtfilt, iirnotch

from sleepbench._core.arrays import fill_gaps
from sleepbench._core.errors import InputError
from sleepbench._core.params import Params, param
from sleepbench._core.signal import Signal

NOTCH_QUALITY = 30.0  # The notch's frequency over its width (ours).


@dataclass(frozen=True)
class MainsParams(Params):
    filter: str = param(
        "none",
        "Against hum in both recordings' fast channels: Chung's 4-point mean, or a notch",
        choices=("none", "moving_average", "notch"),
    )
    hz: float = param(60.0, "Frequency of the mains", unit="Hz", low=45, high=65)


def can_hold_hum(signal: Signal, params: MainsParams) -> bool:
    return signal.fs >= 2.01 * params.hz


def without_hum(signal: Signal, params: MainsParams) -> Signal:
    """A channel too slow to hold hum is returned as it is."""
    if params.filter == "none" or not can_hold_hum(signal, params):
        return signal
    if params.filter == "notch":
        return notch_filter(signal, params.hz)
    return moving_average_filter(signal)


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
