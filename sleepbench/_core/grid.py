"""From time-stamped samples to an even rate."""

import numpy as np

from sleepbench._core.arrays import Floats, Ints
from sleepbench._core.errors import InputError

MAX_DURATION_S = 31 * 24 * 3600.0
MAX_GAP_S = 1.0
# A grid may be this much larger than the samples that fill it, once it is no longer small.
_MAX_SPARSENESS = 50
_SMALL_GRID = 5_000_000
_MAX_SLOT_ERROR = 0.35  # in samples
_BLOCK = 8192
_MIN_HOLE = 2.5  # in samples; a coarse timer skips no more than one tick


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
    A steady clock's holes stay missing, however short.
    Others follow Benistant (2016): sort, separate equal stamps, interpolate linearly, and
    leave gaps over 1 s missing.
    """

    def __init__(self, times_s: Floats) -> None:
        in_order = bool(np.all(times_s[1:] >= times_s[:-1]))
        self._order = slice(None) if in_order else np.argsort(times_s, kind="stable")
        stamps_s = times_s[self._order]
        if stamps_s.size < 2 or stamps_s[0] == stamps_s[-1]:
            raise InputError("at least two different time stamps are needed")
        self._slots: Ints | range | None
        self._max_gap_s = MAX_GAP_S
        if fs := _unbroken_rate(stamps_s):
            self._times_s, self.fs, self._slots = stamps_s, fs, range(stamps_s.size)
        else:
            self._times_s = _separate_equal(stamps_s)
            self.fs, self._slots = _fit_rate(self._times_s)
            if self._slots is None and (fs := _rate_between_holes(self._times_s)):
                self.fs, self._slots = _fit_runs(self._times_s, fs)
                self._max_gap_s = 0.0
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
        for gap in np.flatnonzero(np.diff(times_s) > max(self._max_gap_s, 1.75 / self.fs)):
            first, last = np.searchsorted(grid_s, times_s[gap : gap + 2] + np.array([1e-9, -1e-9]))
            even[first:last] = np.nan
        return even


def _round_rates(fs: float) -> tuple[float, ...]:
    """Roundest first: rounded stamps only approximate 256 Hz or 1/3 Hz."""
    return float(round(fs)), 1 / max(round(1 / fs), 1), float(f"{fs:.4g}")


def _unbroken_rate(stamps_s: Floats) -> float | None:
    """The rate of stamps that are even from 0, with no gap. Blocks keep this common case fast."""
    for fs in _round_rates((stamps_s.size - 1) / (stamps_s[-1] - stamps_s[0])):
        blocks = ((i, stamps_s[i : i + _BLOCK]) for i in range(0, stamps_s.size, _BLOCK))
        errors = (block * fs - np.arange(i, i + block.size) for i, block in blocks)
        if all(np.abs(error).max() < _MAX_SLOT_ERROR for error in errors):
            return fs
    return None


def _separate_equal(stamps_s: Floats) -> Floats:
    """Spread samples that share a stamp, or came in one burst, over the time up to the next."""
    since_last_s = np.diff(stamps_s, prepend=-np.inf)
    apart = since_last_s > _burst_step_s(since_last_s[1:])
    if apart.all():
        return stamps_s
    firsts = np.flatnonzero(apart)
    counts = np.diff(firsts, append=stamps_s.size)
    steps_s = np.diff(stamps_s[firsts])
    usual_s = np.median(steps_s)
    room_s = np.append(np.where(steps_s > 3 * usual_s, usual_s, steps_s), usual_s)
    rank = np.arange(stamps_s.size) - np.repeat(firsts, counts)
    # A log begins and ends partway through a tick of its clock.
    places = counts.copy()
    places[[0, -1]] = np.maximum(counts[[0, -1]], np.median(counts))
    rank[: counts[0]] += places[0] - counts[0]
    return np.repeat(stamps_s[firsts], counts) + rank * np.repeat(room_s / places, counts)


def _burst_step_s(steps_s: Floats) -> float:
    """The step below which stamps tell when a buffer was emptied; 0 where there are no bursts."""
    opening_s = steps_s[:100_000]
    running_s = opening_s[opening_s <= 1.5 * MAX_GAP_S]
    if running_s.size < max(100, opening_s.size / 2):
        return 0.0
    limit_s = float(running_s.mean()) / 2
    return limit_s if np.median(running_s) < limit_s else 0.0


def _rate_between_holes(times_s: Floats) -> float | None:
    """The rate of a steady clock that lost packets; None if it is unsteady or lost none."""
    steps_s = np.diff(times_s)
    usual_s = np.median(steps_s)
    running_s = steps_s[steps_s < _MIN_HOLE * usual_s]
    if not 0.8 * steps_s.size < running_s.size < steps_s.size:
        return None
    is_steady = np.mean(np.abs(running_s - usual_s) <= 0.26 * usual_s) > 0.995
    return float(1 / running_s.mean()) if is_steady else None


def _fit_runs(times_s: Floats, fs: float) -> tuple[float, Ints | None]:
    """A clock may resume between two slots. Each run then moves to the nearest, values intact."""
    begins = np.append(True, np.diff(times_s) * fs > 1.5)
    firsts = np.flatnonzero(begins)[np.cumsum(begins) - 1]
    ranks = np.arange(times_s.size) - firsts
    for candidate in (*_round_rates(fs), fs):
        position = times_s * candidate
        if np.abs(position - position[firsts] - ranks).max() < _MAX_SLOT_ERROR:
            slots = np.rint(position[firsts]).astype(np.int64) + ranks
            if np.all(slots[1:] > slots[:-1]):
                return candidate, slots
    return float(f"{fs:.3g}"), None


def _fit_rate(times_s: Floats) -> tuple[float, Ints | None]:
    """The rate, and each stamp's slot on its grid if every stamp has one of its own."""
    steps_s = np.diff(times_s)
    usual_s = float(np.median(steps_s[:: max(1, steps_s.size // 10_000) | 1]))
    single = np.abs(steps_s - usual_s) <= 0.5 * usual_s
    # Many short holes are a coarse timer's doing, such as 60 Hz stamped on ticks of 1/64 s.
    holes = np.count_nonzero(steps_s[~single] <= MAX_GAP_S)
    if single.any() and usual_s > 0 and holes <= max(10, 0.01 * steps_s.size):
        step_s = steps_s[single].mean()
        strides = np.rint(steps_s / step_s)
        fs = max(strides.sum(), 1) / (times_s[-1] - times_s[0])
        check_grid(times_s.size, times_s[-1] * fs, times_s[-1])
        for candidate in (*_round_rates(fs), 1 / step_s):
            position = times_s * candidate
            slots = np.rint(position)
            if np.abs(position - slots).max() < _MAX_SLOT_ERROR and np.all(slots[1:] > slots[:-1]):
                return float(candidate), slots.astype(np.int64)
    running = steps_s <= max(MAX_GAP_S, 1.75 * usual_s)
    return float(f"{1 / steps_s[running].mean():.3g}"), None
