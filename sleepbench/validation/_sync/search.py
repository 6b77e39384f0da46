"""The rough lag between two prepared channels, sought over every possible offset.

A high correlation proves nothing, for any two sleepers breathe alike somewhere. So the shorter
channel is cut into blocks, and each finds its best place in the other by itself. The channels
are related only if more blocks agree on a lag than chance allows. Where blocks are too weak for
that, the whole channel must have one peak that stands clear of all others.
"""

from dataclasses import dataclass, replace
from math import comb

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.signal import correlate

from sleepbench._core.arrays import Floats
from sleepbench._core.signal import Signal
from sleepbench.validation._sync.bases import Scale
from sleepbench.validation._sync.clock import NoMatchError
from sleepbench.validation._sync.sampling import summits

_STEP = 2  # The search needs only every second sample.
_BLOCK_SAMPLES = (30, 600)
_FEWEST_BLOCKS, _MOST_BLOCKS = 10, 128
_MAX_CHANCE = 1e-7
_LARGEST_JUMP_S = 4000.0
_MIN_OVERLAP_SAMPLES = (120, 600)
_MIN_Z = 5.5
_MIN_LEAD = 1.8


@dataclass(frozen=True)
class Guess:
    """lag = level + slope × t_device, with one level for each stretch between large jumps."""

    levels_s: Floats
    slope: float
    sign: int


def search(reference: Signal, device: Signal, scale: Scale, max_slope: float) -> Guess:
    if device.valid_s > 1.5 * reference.valid_s:
        guess = search(device, reference, scale, max_slope)
        rate = 1 + guess.slope
        return replace(guess, levels_s=-guess.levels_s / rate, slope=1 / rate - 1)
    first, second = (np.clip(s.values[::_STEP], -3, 3) for s in (reference, device))
    fs = scale.fs / _STEP
    signs = (1, -1) if scale.may_invert else (1,)
    centres, places, heights = _place_blocks(first, second, signs)
    chance = 2 * scale.tolerance_s / reference.valid_s
    votes = [
        _vote(centres / fs, lags / fs, r, scale.tolerance_s, max_slope, chance)
        for lags, r in zip(places - centres, heights, strict=True)
    ]
    best = int(np.argmax([support for support, _, _ in votes]))
    support, levels_s, slope = votes[best]
    if support:
        return Guess(levels_s, slope, signs[best])
    return _clear_peak(first, second, scale)


def _place_blocks(
    first: Floats, second: Floats, signs: tuple[int, ...]
) -> tuple[Floats, Floats, Floats]:
    """Each block's centre in `second` and, for each sign, its best place in `first` and r there."""
    size = int(np.clip(np.count_nonzero(~np.isnan(second)) // _FEWEST_BLOCKS, *_BLOCK_SAMPLES))
    blocks = second[: second.size // size * size].reshape(-1, size)
    usable = np.flatnonzero((np.abs(blocks) > 1e-3).mean(axis=1) > 0.5)
    usable = usable[:: max(1, -(-usable.size // _MOST_BLOCKS))]
    padded = np.pad(np.nan_to_num(first), size)
    length = fft.next_fast_len(padded.size, real=True)
    spectrum = fft.rfft(padded.astype(np.float32), length)
    power = uniform_filter1d(padded**2, size, origin=-(size // 2))
    weights = (np.maximum(power, 0.3 * power.mean()) * size).astype(np.float32) ** -0.5
    tops = np.zeros((len(signs), usable.size))
    around = np.zeros((len(signs), usable.size, 3))
    for index, block in enumerate(np.nan_to_num(blocks[usable]).astype(np.float32)):
        own = fft.rfft(block / np.linalg.norm(block), length).conj()
        r = fft.irfft(spectrum * own, length)[: padded.size] * weights
        for row, sign in enumerate(signs):
            tops[row, index] = top = r[1:-1].argmax() if sign > 0 else r[1:-1].argmin()
            around[row, index] = sign * r[top : top + 3]
    shifts, heights, _ = (part.reshape(tops.shape) for part in summits(around.reshape(-1, 3)))
    return (usable + 0.5) * size, tops + shifts - size / 2, heights


def _vote(
    times_s: Floats, lags_s: Floats, r: Floats, tolerance_s: float, max_slope: float, chance: float
) -> tuple[float, Floats, float]:
    """The summed r at the main level (0 if chance explains it), all levels, and the slope."""
    if times_s.size < 3:
        return 0.0, np.empty(0), 0.0
    slope, n_slopes = _common_slope(times_s, lags_s, tolerance_s, max_slope)
    levels_s = lags_s - slope * times_s
    agree = np.abs(levels_s[:, None] - levels_s) <= tolerance_s
    main = agree[agree.sum(axis=1).argmax()]
    count = int(main.sum())
    if count < 3 or n_slopes * count * comb(main.size, count) * chance ** (count - 1) > _MAX_CHANCE:
        return 0.0, np.empty(0), 0.0
    found, taken = [np.median(levels_s[main])], main.copy()
    # The far side of a jump shows in two successive blocks that agree on another lag, or in one
    # at either end that fits as well as the rest. Tracking has the last word on each.
    ends = [end for end in (0, main.size - 1) if r[end] >= 0.9 * np.median(r[main])]
    for index in (*np.flatnonzero(np.diagonal(agree, 1)), *ends):
        near = np.abs(levels_s[index] - np.array(found)).min() <= _LARGEST_JUMP_S
        if near and not taken[index]:
            found.append(np.median(levels_s[agree[index]]))
            taken |= agree[index]
    return float(r[main].sum()), np.array(found), slope


def _common_slope(
    times_s: Floats, lags_s: Floats, tolerance_s: float, max_slope: float
) -> tuple[float, int]:
    """The slope that joins most pairs of blocks, and the number of distinct slopes tried."""
    step = tolerance_s / np.ptp(times_s)
    slopes = step * np.arange(-int(max_slope / step), int(max_slope / step) + 1)
    early, late = np.triu_indices(times_s.size, 1)
    spans_s, rises_s = times_s[late] - times_s[early], lags_s[late] - lags_s[early]
    possible = np.abs(rises_s) <= max_slope * spans_s + tolerance_s
    misfit = (rises_s[possible] - slopes[:, None] * spans_s[possible]) / tolerance_s
    # Near pairs weigh most, since they seldom straddle a jump.
    scores = np.maximum(1 - misfit**2, 0) @ spans_s[possible] ** -0.5
    return float(slopes[scores.argmax()]), slopes.size


def _clear_peak(first: Floats, second: Floats, scale: Scale) -> Guess:
    """The one lag at which the whole channels correlate far better than at any other."""
    fs = scale.fs / _STEP
    has_first, has_second = (1.0 * ~np.isnan(values) for values in (first, second))
    first, second = np.nan_to_num(first), np.nan_to_num(second)
    overlap = correlate(has_first, has_second, method="fft")
    energy = correlate(first**2, has_second, method="fft")
    energy *= correlate(has_first, second**2, method="fft")
    r = correlate(first, second, method="fft") / np.sqrt(np.maximum(energy, 1.0))
    # A few desaturations at the very ends of two long records can match by chance.
    enough = overlap >= np.clip(overlap.max() / 2, *_MIN_OVERLAP_SAMPLES)
    if not enough.any():
        raise NoMatchError("too little signal to tell a match from chance")
    z = np.arctanh(np.clip(r, -0.999, 0.999)) * np.sqrt(overlap * enough + 1e-12)
    strength = np.abs(z) if scale.may_invert else z
    top = int(strength.argmax())
    apart = enough & (np.abs(np.arange(z.size) - top) > 2 * scale.reach_s * fs)
    rivals = z[apart]
    if not rivals.size or strength[top] <= max(
        _MIN_Z * rivals.std(), _MIN_LEAD * strength[apart].max()
    ):
        raise NoMatchError("no offset fits clearly better than the others")
    return Guess(np.array([(top - second.size + 1) / fs]), 0.0, int(np.sign(z[top])))
