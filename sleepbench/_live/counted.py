"""Places samples that have no stamps: by their count, and by the computer's clock after a pause."""

import math
from collections import deque

from sleepbench._core.arrays import Floats

Block = tuple[int, Floats]  # the number of its first sample, and a row for each sample

_PAUSE_S = 1.0  # anything shorter may be the link's own delay
_CATCH_UP_S = 1.0
_RECENT_CHUNKS = 50


class CountedClock:
    """After a pause it waits a moment, as samples that were only delayed come in a rush."""

    def __init__(self, fs: float) -> None:
        self.fs = fs
        self._next = self._first_size = 0
        self._first_s = self._last_s = math.nan  # by the computer's clock
        self._lags_s: deque[float] = deque(maxlen=_RECENT_CHUNKS)
        self._held: list[tuple[float, Floats]] = []
        self._was_cut = False

    @property
    def behind_s(self) -> float:
        """How far the count lags the computer's clock: the loss that left no trace."""
        return min(self._lags_s, default=0.0)

    @property
    def is_fast(self) -> bool:
        """Whether the stream outruns real time, as a replay does."""
        ran_s = self._last_s - self._first_s
        return self._next / self.fs > 1.1 * ran_s + 2 * self._pause_s

    @property
    def _pause_s(self) -> float:
        return max(_PAUSE_S, 1.5 / self.fs)

    def add(self, rows: Floats, now_s: float) -> list[Block]:
        has_paused = self._was_cut or now_s - self._last_s > self._pause_s
        if len(rows) and (self._held or has_paused):
            self._held.append((now_s, rows))
        elif len(rows):
            return [self._placed(rows, now_s)]
        return self.drain() if self._held and now_s - self._held[0][0] >= _CATCH_UP_S else []

    def cut(self) -> list[Block]:
        blocks = self.drain()
        self._was_cut = self._next > 0
        return blocks

    def drain(self) -> list[Block]:
        if not self._held:
            return []
        self._next += max(0, round(self._lost_s() * self.fs))
        held, self._held, self._was_cut = self._held, [], False
        return [self._placed(rows, at_s) for at_s, rows in held]

    def _lost_s(self) -> float:
        came_s, lost_s = 0.0, math.inf
        for at_s, rows in self._held:
            came_s += len(rows) / self.fs
            lost_s = min(lost_s, at_s - self._last_s - came_s)
        if self.is_fast or lost_s < -self._pause_s:
            return self._was_cut * (self._held[0][0] - self._last_s - 1 / self.fs)
        # The chunk before the pause may itself have been late.
        lost_s += self._lags_s[-1] - self.behind_s
        return lost_s if self._was_cut or lost_s > self._pause_s / 2 else 0.0

    def _placed(self, rows: Floats, at_s: float) -> Block:
        if not self._next:
            self._first_s, self._first_size = at_s, len(rows)
        first, self._last_s = self._next, at_s
        self._next += len(rows)
        self._lags_s.append(at_s - self._first_s - (self._next - self._first_size) / self.fs)
        return first, rows
