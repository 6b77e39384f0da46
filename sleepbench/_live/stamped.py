"""Places rows by the sensor's own stamps, on an even rate that the first stamps give."""

import math
from typing import NamedTuple

import numpy as np

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.grid import MAX_GAP_S, EvenGrid
from sleepbench._live.counted import Block
from sleepbench._live.lines import Row

_OPENING_ROWS, _OPENING_S = 2000, 2.5  # whichever comes first settles the rate
_SLOWEST_FS, _FASTEST_FS = 1 / 120, 1e5
_WITNESSES = 2  # later rows that must bear out a jump
_LONGEST_JUMP_S = 6 * 3600.0  # beyond the computer's clock; more means that the sensor's was set
_MAX_SLOT_ERROR = 0.75  # over a half, so that jitter does not toss samples between two slots


class _Arrival(NamedTuple):
    stamp_s: float
    values: list[float]
    at_s: float  # by the computer's clock


class _Rate(NamedTuple):
    fs: float
    is_even: bool  # each row has a slot of its own, so no value is blended
    tick_s: float  # between bunches of rows that share a stamp; 0 if they do not


def _rate_of(stamps_s: Floats) -> _Rate | None:
    """From the longest stretch with no jump, as a file's reader would find it."""
    steps_s = np.diff(stamps_s)
    if not np.any(steps_s > 0):
        return None
    limit_s = max(1.5 * MAX_GAP_S, 3 * np.quantile(steps_s[steps_s > 0], 0.5, method="lower"))
    run_s = max(
        np.split(stamps_s, np.flatnonzero((steps_s < 0) | (steps_s > limit_s)) + 1), key=len
    )
    if np.mean(steps_s == 0) < 0.3:
        run_s = np.unique(run_s)
    try:
        grid = EvenGrid(run_s - run_s[0])
    except InputError:
        return None
    if not _SLOWEST_FS <= grid.fs <= _FASTEST_FS:
        return None
    rows, steps_s = np.arange(run_s.size, dtype=float), np.diff(run_s)
    placed, apart = grid.place(rows), steps_s > 0.5 / grid.fs
    tick_s = float(np.median(steps_s[apart])) if 0 < apart.mean() <= 0.6 else 0.0
    return _Rate(grid.fs, np.array_equal(placed[~np.isnan(placed)], rows), tick_s)


class StampedClock:
    """`fs` is 0 until the rate is known. Sample 0 is at `first_stamp_s`.

    `is_reading` marks the channels that are held, and never interpolated.
    """

    def __init__(self, is_reading: list[bool]) -> None:
        self.skipped = 0
        self.first_stamp_s = 0.0
        self._is_reading = is_reading
        self._rate = _Rate(0.0, True, 0.0)
        self._waiting: list[_Arrival] = []
        self._last: _Arrival | None = None  # the last row that was believed
        self._zero_s = 0.0  # the stamp of sample 0, by the sensor's present clock
        self._bunch: list[Row] = []
        self._placed: Row | None = None
        self._slot = -1
        self._samples: list[tuple[int, list[float]]] = []

    @property
    def fs(self) -> float:
        return self._rate.fs

    def add(self, rows: list[Row], now_s: float) -> list[Block]:
        self._waiting += [_Arrival(*row, now_s) for row in rows]
        is_due = self._waiting and now_s - self._waiting[0].at_s >= _OPENING_S
        if not self.fs and (is_due or len(self._waiting) >= _OPENING_ROWS):
            self._settle_rate()
        return self._advance(_WITNESSES)

    def drain(self) -> list[Block]:
        if not self.fs:
            self._settle_rate()
        blocks = self._advance(1)
        self.skipped += len(self._waiting)
        self._waiting = []
        self._spread_bunch(math.inf)
        return blocks + self._blocks()

    def _settle_rate(self) -> None:
        if rate := _rate_of(np.array([row.stamp_s for row in self._waiting[:_OPENING_ROWS]])):
            self._rate = rate
        elif len(self._waiting) >= _OPENING_ROWS or len({r.stamp_s for r in self._waiting}) > 10:
            raise InputError(
                "its stamps give no usable rate; if they are milliseconds, say so with "
                "-p read.clock=ms"
            )

    def _advance(self, witnesses: int) -> list[Block]:
        if not self.fs:
            return []
        done = 0
        for at, row in enumerate(self._waiting):
            later = self._waiting[at + 1 : at + 1 + _WITNESSES]
            if self._last and (self._follows(self._last, row) or self._is_on_time(self._last, row)):
                self._believe(row)
            elif self._last is None and any(self._follows(row, other) for other in later):
                self._jump_to(row)
            elif len(later) < witnesses:
                break
            elif self._is_borne_out(row, later):
                self._jump_to(row)
            else:
                self.skipped += 1
            done = at + 1
        del self._waiting[:done]
        return self._blocks()

    def _follows(self, before: _Arrival, row: _Arrival) -> bool:
        return 0 <= row.stamp_s - before.stamp_s <= 3.01 * max(1 / self.fs, self._rate.tick_s)

    def _is_on_time(self, before: _Arrival, row: _Arrival) -> bool:
        """A slow sensor's gap needs no witnesses if the computer's clock agrees."""
        return abs(row.stamp_s - before.stamp_s - (row.at_s - before.at_s)) < 1 / self.fs

    def _is_borne_out(self, row: _Arrival, later: list[_Arrival]) -> bool:
        """One wild stamp is contradicted by the next ones; a gap or a restart is not."""
        if any(other.stamp_s < row.stamp_s for other in later):
            return False
        if self._last and row.stamp_s > self._last.stamp_s:
            return True
        resumes = self._last and any(self._follows(self._last, other) for other in later)
        return not resumes and self._follows(row, later[0])

    def _jump_to(self, row: _Arrival) -> None:
        if self._last is None:
            self.first_stamp_s = self._zero_s = row.stamp_s
        else:
            step_s, waited_s = row.stamp_s - self._last.stamp_s, row.at_s - self._last.at_s
            if not 0 < step_s <= waited_s + _LONGEST_JUMP_S:
                self._spread_bunch(math.inf)
                slot = self._slot + max(1, round(waited_s * self.fs))
                self._zero_s = row.stamp_s - slot / self.fs
                warn(
                    f"the sensor's time jumped by {step_s:+,.1f} s; the computer's clock "
                    f"bridges the jump with {waited_s:.1f} s"
                )
        self._believe(row)

    def _believe(self, row: _Arrival) -> None:
        self._last, time_s = row, row.stamp_s - self._zero_s
        if not self._rate.tick_s:
            self._place(time_s, row.values)
            return
        is_overfull = len(self._bunch) > 4 * self._rate.tick_s * self.fs
        if self._bunch and (time_s - self._bunch[-1][0] > 0.5 / self.fs or is_overfull):
            self._spread_bunch(time_s)
        self._bunch.append((time_s, row.values))

    def _spread_bunch(self, next_s: float) -> None:
        """Rows that share a stamp fill the time up to the next."""
        bunch, self._bunch = self._bunch, []
        if not bunch:
            return
        first_s, tick_s = bunch[0][0], self._rate.tick_s
        room_s = next_s - first_s
        step_s = room_s / len(bunch) if 0 < room_s < 1.5 * tick_s else 1 / self.fs
        if self._placed is None and len(bunch) < round(tick_s * self.fs):
            # The stream began partway through a tick.
            first_s, step_s = first_s + tick_s - len(bunch) / self.fs, 1 / self.fs
        for rank, (_, values) in enumerate(bunch):
            self._place(first_s + rank * step_s, values)

    def _place(self, time_s: float, values: list[float]) -> None:
        before, position = self._placed, time_s * self.fs
        if before and time_s <= before[0]:
            self._no_room()
            return
        self._placed = time_s, values
        is_joined = before and time_s - before[0] <= max(MAX_GAP_S, 1.75 / self.fs)
        if self._rate.is_even:
            is_next = abs(position - self._slot - 1) < _MAX_SLOT_ERROR
            slot = self._slot + 1 if is_next else round(position)
            if slot <= self._slot:
                self._no_room()
            elif before and slot == self._slot + 2 and (time_s - before[0]) * self.fs < 1.5:
                # No row was lost: the sensor runs a little slower than its first stamps said.
                self._emit(slot - 1, self._between(before[1], values, 0.5))
            self._emit(slot, values)
        elif before and is_joined:
            for slot in range(self._slot + 1, int(position + 1e-6) + 1):
                share = (slot / self.fs - before[0]) / (time_s - before[0])
                self._emit(slot, self._between(before[1], values, share))
        elif abs(position - round(position)) < 1e-6:
            self._emit(round(position), values)
        else:
            self._slot = max(self._slot, int(position))

    def _between(self, old: list[float], new: list[float], share: float) -> list[float]:
        return [
            (b if share > 0.5 else a) if is_held else a + share * (b - a)
            for a, b, is_held in zip(old, new, self._is_reading, strict=True)
        ]

    def _no_room(self) -> None:
        self.skipped += 1
        warn(f"some rows repeat a time, or come faster than {self.fs:g} Hz; they are skipped")

    def _emit(self, slot: int, values: list[float]) -> None:
        if slot > self._slot:
            self._slot = slot
            self._samples.append((slot, values))

    def _blocks(self) -> list[Block]:
        samples, self._samples = self._samples, []
        if not samples:
            return []
        slots, rows = (np.array(part) for part in zip(*samples, strict=True))
        cuts = np.flatnonzero(np.diff(slots) > 1) + 1
        return list(zip(slots[np.append(0, cuts)].tolist(), np.split(rows, cuts), strict=True))
