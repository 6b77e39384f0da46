"""From beat times of any detector to a clean, evenly sampled RR series."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter, uniform_filter1d

from sleepbench._core.arrays import Floats, Mask, spacing_at
from sleepbench._core.errors import InputError
from sleepbench._core.signal import Signal, is_number
from sleepbench.methods._given import BeatsLike, as_beats

# All limits are ours. They are fixed because the shipped models were trained with them.
SHORTEST_RR_S = 0.25
LONGEST_RR_S = 2.5
LONGEST_BRIDGE_S = 6.0
# The heart's own swing in an apnea stays within this factor of its usual interval ...
USUAL_BEATS, USUAL_FACTOR = 61, 1.65
# ... and is gradual, so that each interval stays near the median of its neighbours.
NEAR_BEATS, NEAR_FACTOR = 5, 1.2
MIN_SOUND_SHARE = 0.4


def rr_series(beats: BeatsLike, duration_s: float | None = None, fs: float = 4.0) -> Signal:
    """Make a clean, evenly sampled series of the intervals between beats.

    Extra beats are removed. Intervals spoilt by missed or ectopic beats are bridged by a straight
    line; more than 6 s without a sound interval is NaN.

    Args:
        beats: The result of `find_beats` or `find_pulses`, or beat times in seconds.
        duration_s: The recording's length; by default the signal's, or up to the last beat.
        fs: The rate of the result, in Hz.

    Returns:
        RR intervals in seconds from time 0, each placed at its closing beat.
    """
    beats_s, duration_s = as_beats(beats, duration_s)
    if not (is_number(fs) and 0 < fs < math.inf):
        raise InputError(f"cannot make an RR series of {duration_s} s at {fs} Hz")
    times_s, rr_s = _sound_intervals(ordered_beats(beats_s))
    grid_s = np.arange(math.ceil(duration_s * fs)) / fs
    values = np.full(grid_s.size, np.nan)
    if times_s.size > 1:
        values = np.interp(grid_s, times_s, rr_s)
        values[spacing_at(grid_s, times_s) > LONGEST_BRIDGE_S] = np.nan
    return Signal(values, fs, label="RR", unit="s")


def ordered_beats(beats_s: ArrayLike) -> Floats:
    times_s = np.asarray(beats_s, dtype=float)
    if times_s.ndim != 1:
        raise InputError(f"beat times have shape {times_s.shape}, not one axis")
    return np.unique(times_s[np.isfinite(times_s)])


def _sound_intervals(beats_s: Floats) -> tuple[Floats, Floats]:
    """Closing time and length of the intervals that join two normal beats."""
    if beats_s.size <= NEAR_BEATS:
        return np.empty(0), np.empty(0)
    beats_s = without_extra_beats(beats_s)
    times_s, rr_s = beats_s[1:], np.diff(beats_s)
    plausible = (rr_s >= SHORTEST_RR_S) & (rr_s <= LONGEST_RR_S)
    plausible &= _within(rr_s / _running_median(rr_s, USUAL_BEATS), USUAL_FACTOR)
    relative = np.full(rr_s.size, np.nan)
    relative[plausible] = rr_s[plausible] / _running_median(rr_s[plausible], NEAR_BEATS)
    sound = _within(relative, NEAR_FACTOR)
    # The pause after a premature beat is no more sinus rhythm than the beat itself.
    sound[1:] &= ~(relative[:-1] < 1 / NEAR_FACTOR)
    # Where most intervals fail, the rest are noise that passed by chance.
    sound &= uniform_filter1d(sound.astype(float), USUAL_BEATS) >= MIN_SOUND_SHARE
    return times_s[sound], rr_s[sound]


def without_extra_beats(beats_s: Floats) -> Floats:
    """Drop each beat whose two intervals together make one ordinary interval."""
    rr_s = np.diff(beats_s)
    expected_s = _running_median(rr_s, 3 * NEAR_BEATS)[1:]
    misfit = np.abs(np.log((rr_s[:-1] + rr_s[1:]) / expected_s))
    # An extra beat close to a true one makes both suspect: drop the one that mends the rhythm best.
    around = np.pad(misfit, 1, constant_values=np.inf)
    extra = (misfit < np.log(1.3)) & (misfit < around[:-2]) & (misfit <= around[2:])
    return beats_s[~np.pad(extra, 1)]


def _running_median(values: Floats, size: int) -> Floats:
    return median_filter(values, min(size, values.size) | 1, mode="reflect")


def _within(relative: Floats, factor: float) -> Mask:
    return (relative > 1 / factor) & (relative < factor)
