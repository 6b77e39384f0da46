"""From time-stamped samples to an even rate."""

import numpy as np

from sleepbench._core.arrays import Floats, Ints
from sleepbench._core.errors import InputError

MAX_DURATION_S = 31 * 24 * 3600.0
MAX_GAP_S = 1.0
# A grid may be this much larger than the samples that fill it, once it is no longer small.
_MAX_SPARSENESS = 50
_SMALL_GRID = 5_000_000


def check_grid(n_filled: int, n_grid: float, span_s: float) -> None:
    """Refuse a wild time stamp before it costs any memory."""
    too_sparse = n_grid > max(_SMALL_GRID, _MAX_SPARSENESS * n_filled)
    if too_sparse or not abs(span_s) <= MAX_DURATION_S:
        raise InputError(
            f"the time stamps span {span_s / 3600:,.6g} h for {n_filled:,} values; "
            f"one is probably wrong (the limit is {MAX_DURATION_S / 86400:g} days)"
        )


class EvenGrid:
    """The even clock that fits some time stamps, which count from the recording's start.

    Stamps that are already even, apart from rounding and gaps, keep their values untouched.
    Others follow Benistant (2016): sort, separate equal stamps, interpolate linearly, and
    leave gaps over 1 s missing.
    """

    def __init__(self, times_s: Floats) -> None:
        in_order = bool(np.all(times_s[1:] >= times_s[:-1]))
        self._order = slice(None) if in_order else np.argsort(times_s, kind="stable")
        stamps_s = times_s[self._order]
        if stamps_s.size < 2 or stamps_s[0] == stamps_s[-1]:
            raise InputError("at least two different time stamps are needed")
        self._times_s = _separate_equal(stamps_s)
        self.fs, self._slots = _fit_rate(self._times_s)
        check_grid(stamps_s.size, self._times_s[-1] * self.fs, self._times_s[-1])

    def times_of(self, rows: Ints) -> Floats:
        """The time given to each of these stamps, counted in their original order."""
        times_s = np.empty_like(self._times_s)
        times_s[self._order] = self._times_s
        return times_s[rows]

    def place(self, values: Floats, nearest: bool = False) -> Floats:
        """With `nearest`, uneven samples are repeated and never blended."""
        values = values[self._order]
        if self._slots is None:
            return self._interpolate(values, nearest)
        if self._slots[-1] + 1 == values.size:
            return values
        even = np.full(self._slots[-1] + 1, np.nan)
        even[self._slots] = values
        return even

    def _interpolate(self, values: Floats, nearest: bool) -> Floats:
        times_s = self._times_s
        grid_s = np.arange(int(times_s[-1] * self.fs + 1e-6) + 1) / self.fs
        if nearest:
            even = values[np.searchsorted((times_s[1:] + times_s[:-1]) / 2, grid_s)]
        else:
            even = np.interp(grid_s, times_s, values)
        even[grid_s < times_s[0] - 0.5 / self.fs] = np.nan
        # Slow channels, such as SpO2 every 4 s, are more than 1 s apart by design.
        for gap in np.flatnonzero(np.diff(times_s) > max(MAX_GAP_S, 1.75 / self.fs)):
            first, last = np.searchsorted(grid_s, times_s[gap : gap + 2] + np.array([1e-9, -1e-9]))
            even[first:last] = np.nan
        return even


def _separate_equal(stamps_s: Floats) -> Floats:
    """Spread samples that share a stamp over the time up to the next stamp."""
    firsts = np.flatnonzero(np.diff(stamps_s, prepend=-np.inf))
    if firsts.size == stamps_s.size:
        return stamps_s
    counts = np.diff(firsts, append=stamps_s.size)
    steps_s = np.diff(stamps_s[firsts])
    usual_s = np.median(steps_s)
    room_s = np.append(np.where(steps_s > 3 * usual_s, usual_s, steps_s), usual_s)
    rank = np.arange(stamps_s.size) - np.repeat(firsts, counts)
    return stamps_s + rank * np.repeat(room_s / counts, counts)


def _fit_rate(times_s: Floats) -> tuple[float, Ints | None]:
    """The rate, and each stamp's slot on its grid if every stamp has one of its own."""
    steps_s = np.diff(times_s)
    usual_s = float(np.median(steps_s[:: max(1, steps_s.size // 10_000) | 1]))
    single = np.abs(steps_s - usual_s) <= 0.5 * usual_s
    if single.any() and usual_s > 0:
        strides = np.rint(steps_s / steps_s[single].mean())
        fs = max(strides.sum(), 1) / (times_s[-1] - times_s[0])
        check_grid(times_s.size, times_s[-1] * fs, times_s[-1])
        # The roundest rate that fits: rounded stamps only approximate 256 Hz or 1/3 Hz.
        for candidate in (round(fs), 1 / max(round(1 / fs), 1), float(f"{fs:.4g}"), fs):
            position = times_s * candidate
            slots = np.rint(position)
            if np.abs(position - slots).max() < 0.35 and np.all(slots[1:] > slots[:-1]):
                return float(candidate), slots.astype(np.int64)
    running = steps_s <= max(MAX_GAP_S, 1.75 * usual_s)
    return float(f"{1 / steps_s[running].mean():.3g}"), None
