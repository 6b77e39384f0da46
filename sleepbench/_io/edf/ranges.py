"""The 16-bit scale of a channel whose later samples are not known yet."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sleepbench._core.arrays import Floats, Ints
from sleepbench._io.edf.codes import header_number

MISSING = -32768  # the lowest code, which no value gets
_CODES = 65535
_EXTREMES = 32  # at each end; more far values than this are the signal, and no accident
_REACH = 16  # a lone value may lie this many times the signal's span beyond it
_WHOLE_REACH = 30_000  # or this far among whole numbers, which then still are exact
_LASTING_S = 2.0


class Scale(NamedTuple):
    """`low` is the value of the code MISSING, and `high` lies `steps` codes above it."""

    low: float
    high: float
    steps: int

    @property
    def step(self) -> float:
        return (self.high - self.low) / self.steps

    def holds(self, values: Floats) -> np.ndarray:
        return (values >= self.low + self.step) & (values <= self.high)

    def encode(self, values: Floats) -> np.ndarray:
        """What does not fit is missing, and never clipped."""
        held = np.where(self.holds(values), values, self.low)
        return (np.rint((held - self.low) / self.step) + MISSING).astype("<i2")

    def decode(self, codes: np.ndarray) -> Floats:
        return np.where(codes == MISSING, np.nan, (codes - float(MISSING)) * self.step + self.low)


def scale_for(low: float, high: float, margin: float) -> Scale:
    """The step is a power of two and the limits are whole, so that whole numbers stay exact."""
    margin = max(margin, (high - low) / 10_000, 1e-5)
    unit = 1.0 if high - low + 2 * margin >= 1 else 1e-6
    unit = max(unit, _step(high - low + 2 * margin))
    low = _limit(math.floor((low - margin) / unit) * unit, math.floor)
    high = _limit(math.ceil((high + margin) / unit) * unit, math.ceil)
    return Scale(low, high, round((high - low) / _step(high - low)))


def _step(span: float) -> float:
    return 2.0 ** math.ceil(math.log2(span / _CODES))


def _limit(value: float, outward: Callable[[float], int]) -> float:
    if abs(value) < 9_999_999:
        return header_number(value, outward)
    unit = 10 ** _exponent(value)
    return outward(value / unit) * unit


def _exponent(value: float) -> int:
    """The power of ten that a number needs to fit the header's eight characters."""
    digits = len(f"{abs(value):.0f}")
    return digits - 4 if digits + (value < 0) > 8 else 0


def limit_field(value: float) -> float | str:
    exponent = _exponent(value)
    return f"{value / 10**exponent:.0f}E{exponent}" if exponent else value


class Seen(NamedTuple):
    """What a channel has held so far, in constant memory.

    The extremes are kept exactly, with their sample numbers. So one that was left out as wild can
    be put back when more of its kind follow.
    """

    samples: Ints = np.empty(0, np.int64)
    extremes: Floats = np.empty(0)  # ascending
    lasting: tuple[float, ...] = ()  # the lowest and highest level that lasted
    all_whole: bool = True

    def including(self, samples: Ints, values: Floats, fs: float) -> "Seen":
        known = ~np.isnan(values)
        samples, values = np.append(self.samples, samples[known]), values[known]
        all_whole = self.all_whole and bool((values == np.rint(values)).all())
        values = np.append(self.extremes, values)
        order = np.argsort(values)
        if order.size > 2 * _EXTREMES:
            order = np.append(order[:_EXTREMES], order[-_EXTREMES:])
        samples, values = samples[order], values[order]
        levels = [*self.lasting, *_lasting_levels(samples, values, fs)]
        return Seen(samples, values, (min(levels), max(levels)) if levels else (), all_whole)

    @property
    def bulk(self) -> Floats:
        """The two values between which all lie but the extremes; empty while those are all."""
        is_full = self.extremes.size == 2 * _EXTREMES
        return self.extremes[_EXTREMES - 1 : _EXTREMES + 1] if is_full else np.empty(0)

    @property
    def is_flat(self) -> bool:
        """Apart from the extremes, so that every sample is still known exactly."""
        return not self.bulk.size or self.bulk[0] == self.bulk[1]

    def wanted(self, expected: tuple[float, ...]) -> Floats:
        """The lowest and highest value worth their cost in resolution."""
        sure = np.array([*self.bulk, *self.lasting, *expected])
        near = self.extremes
        if sure.size and np.ptp(sure) and (expected or not self.is_flat):
            reach = max(_REACH * np.ptp(sure), _WHOLE_REACH * self.all_whole)
            near = near[(near >= sure.min() - reach) & (near <= sure.max() + reach)]
        values = np.append(sure, near)
        return np.array([values.min(), values.max()]) if values.size else np.zeros(2)


def _lasting_levels(samples: Ints, values: Floats, fs: float) -> Floats:
    """At a slow rate, a new level should not have to wait until it outnumbers the extremes."""
    length = max(3, math.ceil(_LASTING_S * fs)) | 1
    if length > min(_EXTREMES, samples.size):
        return np.empty(0)
    order = np.argsort(samples)
    windows = order[np.arange(samples.size - length + 1)[:, None] + np.arange(length)]
    unbroken = windows[samples[windows[:, -1]] - samples[windows[:, 0]] == length - 1]
    return np.sort(values[unbroken])[:, length // 2]


def next_scale(scale: Scale | None, before: Seen, now: Seen, expected: tuple[float, ...]) -> Scale:
    """`scale` itself wherever it will do, since a change rewrites the file."""
    wanted = now.wanted(expected)
    low, high = map(float, wanted)
    # Each widening at least doubles the range, so they are few and their rounding errors small.
    margin = 0.0 if (low, high) == expected else high - low
    if now.all_whole and high - low < _CODES - 8:
        margin = max(1, min(margin, (_CODES - 4 - high + low) // 2))
    fitted = scale_for(low, high, margin)
    if scale is None or not scale.holds(wanted).all():
        return fitted
    is_exact = before.is_flat or (before.all_whole and scale.step <= 1)
    return fitted if is_exact and fitted.step < scale.step / 4 else scale
