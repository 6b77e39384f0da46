"""Wake, REM and NREM in each 30 s epoch, from beat times alone.

The model is ours, trained on slpdb (Ichimaru and Moody, 1999) and ucddb (St. Vincent's University
Hospital and University College Dublin), both of adults referred for sleep apnea. It reads the
autonomic control of the heart, so it says nothing where the rhythm is irregular or paced.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError
from sleepbench._core.hypnogram import EPOCH_S, UNSCORED, Hypnogram
from sleepbench._core.tabular import Tabular
from sleepbench.methods._ecg.rhythm import check_rhythm
from sleepbench.methods._given import BeatsLike, as_beats
from sleepbench.methods._learning import Recipe, check_coverage, shipped
from sleepbench.methods._results import Rows
from sleepbench.methods._staging.features import stage_features

CLASSES = ("W", "REM", "NREM")
RECIPE = Recipe(linear_penalty=0.05, passes=6)
# NREM is so common that the likeliest class alone would undercount wake and REM (ours).
CLASS_WEIGHTS = (1.3, 1.6, 1.0)
MIN_USABLE_MINUTES = 30


@dataclass(frozen=True, eq=False)
class StageEstimate(Tabular):
    """Sleep stages as estimated from the heart's rhythm.

    Attributes:
        hypnogram: W, REM or NREM per 30 s; unscored where there are too few sound beats.
        probabilities: A row per epoch, and columns for W, REM and NREM; NaN where unscored.
    """

    hypnogram: Hypnogram
    probabilities: Floats

    def to_frame(self) -> pd.DataFrame:
        """Give one row per epoch: `onset_s`, `stage`, and each stage's probability."""
        return self.hypnogram.to_frame().join(
            pd.DataFrame(self.probabilities, columns=list(CLASSES))
        )

    def rows(self) -> Rows:
        """Give the rows that `plots.traces` draws."""
        return [{"Estimated": self.hypnogram}]


def estimate_stages(
    beats: BeatsLike, duration_s: float | None = None, start_s: float = 0.0
) -> StageEstimate:
    """Estimate wake, REM and NREM in each 30 s epoch, from beat times alone.

    The model is ours, trained on slpdb (Ichimaru and Moody, 1999) and ucddb, both of adults
    referred for sleep apnea. A minute in which `check_rhythm` finds an irregular rhythm is left
    unscored. It needs 30 usable minutes, and assumes that they are spent in bed.

    Args:
        beats: The result of `find_beats` or `find_pulses`, or beat times in seconds.
        duration_s: The recording's length; by default the signal's, or up to the last beat.
        start_s: When the first epoch begins, from 0 to under 30 s, to match a scorer's epochs.

    Returns:
        The `hypnogram`, and the `probabilities` behind it.

    Examples:
        >>> from sleepbench import simulate_night
        >>> night = simulate_night(hours=1, roles=["spo2"])
        >>> estimate_stages(night.beats_s, night.duration_s).hypnogram.stages.size
        120
    """
    duration_s = as_beats(beats, duration_s)[1]
    probabilities = shipped("stages").predict(epoch_features(beats, duration_s, start_s))
    task, needs = "staging from the heart", "usable beats in a regular rhythm, timed in seconds"
    check_coverage(probabilities[:, 0], EPOCH_S, MIN_USABLE_MINUTES, task, needs)
    return StageEstimate(to_hypnogram(probabilities, start_s), probabilities)


def epoch_features(beats: BeatsLike, duration_s: float, start_s: float) -> pd.DataFrame:
    """What the model takes: NaN where an epoch's beats are too few, or their rhythm irregular."""
    features = stage_features(*as_beats(beats, duration_s), start_s)
    irregular = check_rhythm(beats, duration_s).irregular
    minutes = (start_s + EPOCH_S * (features.index + 0.5)) // 60
    return features.mask(pd.Series(irregular.take(minutes.astype(int), mode="clip")), axis=0)


def to_hypnogram(probabilities: ArrayLike, start_s: float = 0.0) -> Hypnogram:
    """Each epoch's likeliest stage after weighting by `CLASS_WEIGHTS`; unscored where NaN."""
    values = np.asarray(probabilities, dtype=float)
    if values.shape[1:] != (len(CLASSES),):
        raise InputError(f"probabilities need a column for each of {CLASSES}, not {values.shape}")
    stages = np.array(CLASSES)[(values * CLASS_WEIGHTS).argmax(axis=1)]
    return Hypnogram(np.where(np.isnan(values).any(axis=1), UNSCORED, stages), EPOCH_S, start_s)
