"""The probability of apnea in each minute, from beat times alone.

The model is ours, trained at four hospitals. It reads the heart's response to repeated apneas, so
it says nothing where the rhythm is irregular or paced.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench._core.events import make_events
from sleepbench._core.signal import Signal
from sleepbench._core.tabular import Tabular
from sleepbench.methods._ecg.rhythm import check_rhythm
from sleepbench.methods._ecg.rr_features import rr_features
from sleepbench.methods._given import BeatsLike, as_beats
from sleepbench.methods._learning import Recipe, check_coverage, shipped
from sleepbench.methods._results import Rows
from sleepbench.methods._staging.features import mean_around, rhythm_measures

# Chosen by leaving out one hospital at a time.
RECIPE = Recipe(networks=3, network_penalty=1.0, passes=6)
# For the model that follows the 2000 challenge; chosen on Apnea-ECG's learning set alone.
CHALLENGE_RECIPE = Recipe()
MIN_USABLE_MINUTES = 5


def challenge_features(beats: BeatsLike, duration_s: float) -> pd.DataFrame:
    """The swings of the rhythm: one row per minute from time 0, all NaN where unusable."""
    return rr_features(*as_beats(beats, duration_s), 60.0)


def minute_features(beats: BeatsLike, duration_s: float) -> pd.DataFrame:
    """Those, and the stager's measures, which tell the surges of apnea from those of waking."""
    swings = challenge_features(beats, duration_s)
    usable = swings.notna().all(axis=1) & ~check_rhythm(beats, duration_s).irregular
    halves = rhythm_measures(as_beats(beats, duration_s)[0], 2 * len(swings))
    measures = halves.groupby(halves.index // 2).mean().where(usable, axis=0)
    near = mean_around(measures, 2).add_suffix("_around")
    change = (measures - mean_around(measures, 60)).add_suffix("_change")
    return pd.concat([swings, measures, near, change], axis=1).where(usable, axis=0)


@dataclass(frozen=True, eq=False)
class ApneaMinutes(Tabular):
    """Apnea minute by minute, as estimated from the heart's rhythm.

    Attributes:
        probability: One value per minute from time 0; NaN where there are too few sound beats,
            or the rhythm is irregular.
    """

    probability: Floats

    @property
    def events(self) -> pd.DataFrame:
        """The minutes with a probability of 0.5 or more. They are not single apneas."""
        return make_events(60 * np.flatnonzero(self.probability >= 0.5), 60, "apnea_minute", "ecg")

    def to_frame(self) -> pd.DataFrame:
        """Give one row per minute: `onset_s` and `probability`."""
        return pd.DataFrame(
            {"onset_s": 60.0 * np.arange(self.probability.size), "probability": self.probability}
        )

    def rows(self) -> Rows:
        """Give the rows that `plots.traces` draws."""
        return [
            Signal(self.probability, 1 / 60, "Probability of apnea"),
            {"Apnea minutes": self.events},
        ]


def estimate_apnea(beats: BeatsLike, duration_s: float | None = None) -> ApneaMinutes:
    """Estimate the probability of apnea in each minute, from beat times alone.

    The model is ours, trained on adults of Apnea-ECG (Penzel et al., Computers in Cardiology 27,
    2000), slpdb, ucddb and HuGCDN2014-OXI. A minute in which `check_rhythm` finds an irregular
    rhythm gets no probability. It needs 5 usable minutes.

    Args:
        beats: The result of `find_beats` or `find_pulses`, or beat times in seconds.
        duration_s: The recording's length; by default the signal's, or up to the last beat.

    Returns:
        The `probability` of each minute, and the likely minutes as `events`.

    Examples:
        >>> from sleepbench import simulate_night
        >>> night = simulate_night(hours=0.25, roles=["ecg"])
        >>> estimate_apnea(night.beats_s, night.duration_s).probability.size
        15
    """
    duration_s = as_beats(beats, duration_s)[1]
    probability = shipped("apnea_ecg").predict(minute_features(beats, duration_s))[:, 1]
    check_coverage(
        probability,
        60,
        MIN_USABLE_MINUTES,
        "apnea from the heart's rhythm",
        "usable beats in a regular rhythm, timed in seconds",
    )
    return ApneaMinutes(probability)


class AhiScale(NamedTuple):
    """Events per hour for each apnea minute per hour."""

    factor: float

    @classmethod
    def fit(cls, minutes: pd.DataFrame, ahi: pd.Series) -> "AhiScale":
        """A line through zero, from the scorers' own apnea minutes to their AHI."""
        per_hour = 60 * minutes.groupby("record")["apnea"].mean()
        known = ahi.reindex(per_hour.index).dropna()
        return cls(float(known @ per_hour[known.index] / np.sum(per_hour[known.index] ** 2)))

    def estimate(self, probability: Floats | pd.Series) -> float:
        usable = np.asarray(probability)[~np.isnan(probability)]
        return self.factor * 60 * float(np.mean(usable >= 0.5)) if usable.size else np.nan
