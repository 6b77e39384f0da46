"""A model of a cheap recorder with known faults, through which a real signal can be replayed."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from sleepbench._core.arrays import Floats, fill_gaps, mask_from_runs
from sleepbench._core.errors import InputError
from sleepbench._core.params import Params, param
from sleepbench._core.signal import Signal

_DROPOUT_S = (5.0, 120.0)
_LONGEST_DROPOUT_SHARE = 0.02


@dataclass(frozen=True)
class DeviceFaults(Params):
    """t_reference = offset_s + t_device × (1 + drift_ppm / 10⁶), plus `jump_s` from `jump_at_s`."""

    offset_s: float = param(0.0, "How much later it starts", unit="s", low=-86400, high=86400)
    drift_ppm: float = param(0.0, "How much slower its clock runs", unit="ppm", low=-5e3, high=5e3)
    fs: float = param(10.0, "Its sampling rate", unit="Hz", low=0.1, high=2000)
    noise: float = param(0.2, "White noise, as a share of the signal's SD", low=0, high=100)
    gain: float = param(1.0, "Gain of signal and noise; negative inverts", low=-1e6, high=1e6)
    dropouts: int = param(0, "Gaps of 5 to 120 s, each at most 2% of the record", low=0, high=1000)
    jump_at_s: float = param(0.0, "When, on its own clock, it jumps", unit="s", low=0, high=1e6)
    jump_s: float = param(
        0.0, "Time that its clock skips at the jump", unit="s", low=-86400, high=86400
    )


def replay(signal: Signal, faults: DeviceFaults = DeviceFaults(), seed: int = 0) -> Signal:
    """What the device would record of `signal`, by cubic spline, until `signal` ends.

    Before `signal` begins it records noise alone. Gaps in `signal` stay gaps.
    """
    if signal.valid_s * signal.fs < 2:
        raise InputError(f"channel {signal.label!r} has too few samples to replay")
    rng = np.random.default_rng(seed)
    times_s = _reference_times_s(faults, signal.times_s[-1])
    missing = np.interp(times_s, signal.times_s, np.isnan(signal.values), left=0) > 0
    values = CubicSpline(signal.times_s, fill_gaps(signal.values))(times_s)
    values[(times_s < 0) | (times_s > signal.times_s[-1])] = np.nanmean(signal.values)
    values += rng.normal(0, faults.noise * np.nanstd(signal.values), values.size)
    starts = rng.integers(0, values.size, faults.dropouts)
    lengths = rng.uniform(*_DROPOUT_S, faults.dropouts) * faults.fs
    lengths = np.minimum(lengths, _LONGEST_DROPOUT_SHARE * values.size).astype(int)
    missing |= mask_from_runs(starts, starts + lengths, values.size)
    return replace(signal, values=np.where(missing, np.nan, faults.gain * values), fs=faults.fs)


def _reference_times_s(faults: DeviceFaults, end_s: float) -> Floats:
    """The true time of each of the device's samples."""
    rate = 1 + faults.drift_ppm / 1e6
    longest_s = (end_s - faults.offset_s - min(faults.jump_s, 0)) / rate
    own_s = np.arange(np.floor(longest_s * faults.fs) + 1) / faults.fs
    times_s = faults.offset_s + own_s * rate + faults.jump_s * (own_s >= faults.jump_at_s)
    if not times_s.size or times_s[0] > end_s:
        raise InputError(f"a device that starts at {faults.offset_s:g} s misses the whole signal")
    return times_s[: np.argmax(np.append(times_s, np.inf) > end_s)]
