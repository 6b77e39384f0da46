"""Minutes in which the heart's rhythm cannot tell of breathing or sleep."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Mask
from sleepbench._core.events import events_from_mask
from sleepbench._core.tabular import Tabular
from sleepbench.methods._given import BeatsLike, FoundBeats, as_beats
from sleepbench.methods._results import Rows


@dataclass(frozen=True, eq=False)
class Rhythm(Tabular):
    """The minutes with an irregular rhythm. It is no diagnosis.

    Attributes:
        irregular: One boolean per minute from time 0.
    """

    irregular: Mask

    @property
    def events(self) -> pd.DataFrame:
        """Each stretch of such minutes, as an event of type "irregular_rhythm"."""
        return events_from_mask(self.irregular, 1 / 60, "irregular_rhythm", "ecg")

    def to_frame(self) -> pd.DataFrame:
        """Give one row per minute: `onset_s` and `irregular`."""
        onset_s = 60.0 * np.arange(self.irregular.size)
        return pd.DataFrame({"onset_s": onset_s, "irregular": self.irregular})

    def rows(self) -> Rows:
        """Give the rows that `plots.traces` draws."""
        return [{"Irregular rhythm": self.events}]


def check_rhythm(beats: BeatsLike, duration_s: float | None = None) -> Rhythm:
    """Find the minutes with an irregular rhythm, from beat times alone.

    Args:
        beats: The result of `find_beats` or `find_pulses`, or beat times in seconds.
        duration_s: The recording's length; by default the signal's, or up to the last beat.

    Returns:
        Whether each minute is `irregular`, and the stretches of them as `events`.

    Examples:
        >>> from sleepbench import simulate_night
        >>> night = simulate_night(hours=0.25, roles=["ecg"])
        >>> int(check_rhythm(night.beats_s, night.duration_s).irregular.sum())
        0
    """
    times_s, duration_s = as_beats(beats, duration_s)
    if isinstance(beats, FoundBeats):
        times_s = getattr(beats, "times_s", times_s)
    times_s = np.unique(times_s[np.isfinite(times_s)])
    steps = pd.Series(np.abs(np.diff(np.log(np.diff(times_s)))))
    usual = steps.groupby(times_s[2:] // 60).median().reindex(range(math.ceil(duration_s / 60)))
    return Rhythm((usual.rolling(3, center=True, min_periods=1).median() > 0.1).to_numpy())
