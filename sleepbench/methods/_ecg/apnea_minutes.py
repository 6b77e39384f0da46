"""The probability of apnea in each minute, from beat times alone.

The model is ours, trained on the learning set of Apnea-ECG (Penzel et al., Computers in
Cardiology 27, 2000). It reads the heart's response to repeated apneas, so it cannot work in atrial
fibrillation or with a pacemaker.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats
from sleepbench.methods._ecg.rr_features import rr_features
from sleepbench.methods._learning import Recipe, check_coverage, shipped

RECIPE = Recipe()
MIN_USABLE_MINUTES = 5


def minute_features(beats_s: ArrayLike, duration_s: float) -> pd.DataFrame:
    """What the model takes: one row per minute from time 0, all NaN where unusable."""
    return rr_features(beats_s, duration_s, 60.0)


def apnea_probability(beats_s: ArrayLike, duration_s: float) -> Floats:
    """One probability per minute from time 0; NaN where the minute has too few sound beats."""
    probability = shipped("apnea_ecg").predict(minute_features(beats_s, duration_s))[:, 1]
    check_coverage(
        probability,
        60,
        MIN_USABLE_MINUTES,
        "apnea from the heart's rhythm",
        "usable beats, timed in seconds",
    )
    return probability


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
