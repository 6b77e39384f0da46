"""The adaptive threshold that the DAP and RFR detectors share.

Gil, Vergara and Laguna, Biomedical Signal Processing and Control 3 (2008) 267–277.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats, Mask
from sleepbench._core.signal import Signal
from sleepbench._core.tabular import Tabular
from sleepbench.methods._results import Rows

_LOOK_AHEAD = 256  # samples, at least


def adaptive_threshold(
    envelope: Floats, hold: Mask, share: float, memory: int, reset_after: int
) -> Floats:
    """`share` of the mean of the last `memory` eligible samples; NaN until there is one.

    A sample is ineligible, and the threshold holds still, if it is NaN, in `hold`, or below the
    previous threshold. After `reset_after` samples below it with none eligible between, the
    threshold forgets its past, so that a lasting fall in gain cannot freeze it; 0 never resets.
    """
    seen = ~(hold | np.isnan(envelope))
    levels = _follow(envelope[seen], share, memory, reset_after)
    return np.append(np.nan, levels)[seen.cumsum()]


def _follow(values: Floats, share: float, memory: int, reset_after: int) -> Floats:
    """Goes from crossing to crossing, as going sample by sample takes ten times as long.

    It works out the levels ahead as if every sample were eligible, and keeps them up to the first
    sample that is not.
    """
    levels = np.empty(values.size)
    eligible = np.zeros(memory + values.size)  # The zeros in front stand for an empty memory.
    remembered = np.arange(1.0, values.size + 1).clip(max=memory)
    at, count, total, taken = 0, 0, 0.0, 0
    while at < values.size:
        ahead = values[at : at + max(_LOOK_AHEAD, 2 * taken)]
        eligible[memory + count :][: ahead.size] = ahead
        changes = ahead - eligible[count : count + ahead.size]
        changes[0] += total
        totals = changes.cumsum()
        guess = levels[at : at + ahead.size]
        np.divide(share * totals, remembered[count : count + ahead.size], out=guess)
        taken = 1 + _leading(ahead[1:] >= guess[:-1])
        at, count, total, level = at + taken, count + taken, totals[taken - 1], guess[taken - 1]
        below = _count_below(values[at : at + reset_after + 1 if reset_after else None], level)
        if 0 < reset_after < below:
            below, count, total = reset_after, 0, 0.0
        levels[at : at + below] = level
        at += below
    return levels


def _leading(mask: Mask) -> int:
    """How many values are True before the first False."""
    return mask.size if mask.all() else int(mask.argmin())


def _count_below(values: Floats, level: float) -> int:
    """How many values lie below `level` before one reaches it, without looking at them all."""
    size = 4 * _LOOK_AHEAD
    while (count := _leading(values[:size] < level)) == size:
        size *= 4
    return count


@dataclass(frozen=True, eq=False)
class ThresholdResult(Tabular):
    """The times at which an envelope fell below its threshold."""

    events: pd.DataFrame
    envelope: Signal
    threshold: Signal
    artefacts: pd.DataFrame
    valid_s: float

    _LANE: ClassVar[str] = "Events"

    def to_frame(self) -> pd.DataFrame:
        """Give the events as a table."""
        return self.events

    def rows(self) -> Rows:
        """Give the rows that `plots.traces` draws."""
        lanes = {self._LANE: self.events, "Artefacts": self.artefacts}
        return [[self.envelope, self.threshold], lanes]
