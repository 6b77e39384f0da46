"""Wake, REM and NREM in each 30 s epoch, from beat times alone.

The model is ours, trained on slpdb (Ichimaru and Moody, 1999) and ucddb (St. Vincent's University
Hospital and University College Dublin), both of adults referred for sleep apnea. It reads the
autonomic control of the heart, so it cannot work in atrial fibrillation or with a pacemaker.
"""

import numpy as np
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError
from sleepbench._core.hypnogram import EPOCH_S, UNSCORED, Hypnogram
from sleepbench.methods._learning import Recipe, check_coverage, shipped
from sleepbench.methods._staging.features import stage_features

__all__ = ["CLASSES", "RECIPE", "stage_features", "stage_probabilities", "to_hypnogram"]

CLASSES = ("W", "REM", "NREM")
RECIPE = Recipe(linear_penalty=0.05, passes=6)
# NREM is so common that the likeliest class alone would undercount wake and REM (ours).
CLASS_WEIGHTS = (1.3, 1.6, 1.0)
MIN_USABLE_MINUTES = 30


def stage_probabilities(beats_s: ArrayLike, duration_s: float, start_s: float = 0.0) -> Floats:
    """Epochs from `start_s` by `CLASSES`; NaN where an epoch has too few sound beats."""
    probabilities = shipped("stages").predict(stage_features(beats_s, duration_s, start_s))
    task, needs = "staging from the heart", "usable beats, timed in seconds"
    check_coverage(probabilities[:, 0], EPOCH_S, MIN_USABLE_MINUTES, task, needs)
    return probabilities


def to_hypnogram(probabilities: ArrayLike, start_s: float = 0.0) -> Hypnogram:
    """Each epoch's likeliest stage after weighting by `CLASS_WEIGHTS`; unscored where NaN."""
    values = np.asarray(probabilities, dtype=float)
    if values.shape[1:] != (len(CLASSES),):
        raise InputError(f"probabilities need a column for each of {CLASSES}, not {values.shape}")
    stages = np.array(CLASSES)[(values * CLASS_WEIGHTS).argmax(axis=1)]
    return Hypnogram(np.where(np.isnan(values).any(axis=1), UNSCORED, stages), EPOCH_S, start_s)
