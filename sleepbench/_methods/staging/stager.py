"""Wake, REM and NREM in each 30 s epoch, from beat times alone.

The model is ours, trained on slpdb (Ichimaru and Moody, 1999) and ucddb (St. Vincent's University
Hospital and University College Dublin), both of adults referred for sleep apnea. It reads the
autonomic control of the heart, so it cannot work in atrial fibrillation or with a pacemaker.
"""

import numpy as np
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.hypnogram import UNSCORED, Hypnogram
from sleepbench._methods.learning import Recipe, shipped
from sleepbench._methods.staging.features import EPOCH_S, stage_features

__all__ = ["CLASSES", "RECIPE", "stage_features", "stage_probabilities", "to_hypnogram"]

CLASSES = ("W", "REM", "NREM")
RECIPE = Recipe(linear_penalty=0.05, passes=6)
# NREM is so common that the likeliest class alone would undercount wake and REM (ours).
CLASS_WEIGHTS = (1.3, 1.6, 1.0)
MIN_USABLE_MINUTES = 30
WARN_BELOW_USABLE_SHARE = 0.5


def stage_probabilities(beats_s: ArrayLike, duration_s: float, start_s: float = 0.0) -> Floats:
    """Epochs from `start_s` by `CLASSES`; NaN where an epoch has too few sound beats."""
    probabilities = shipped("stages").predict(stage_features(beats_s, duration_s, start_s))
    usable = np.count_nonzero(~np.isnan(probabilities[:, 0]))
    if (minutes := usable * EPOCH_S / 60) < MIN_USABLE_MINUTES:
        raise InputError(
            f"staging from the heart needs at least {MIN_USABLE_MINUTES} minutes of usable beats, "
            f"timed in seconds; {np.size(beats_s)} beats in {duration_s:g} s gave {minutes:g}"
        )
    if usable < WARN_BELOW_USABLE_SHARE * len(probabilities):
        warn(f"only {usable} of {len(probabilities)} epochs have beats sound enough to stage")
    return probabilities


def to_hypnogram(probabilities: ArrayLike, start_s: float = 0.0) -> Hypnogram:
    """Each epoch's likeliest stage after weighting by `CLASS_WEIGHTS`; unscored where NaN."""
    values = np.asarray(probabilities, dtype=float)
    if values.shape[1:] != (len(CLASSES),):
        raise InputError(f"probabilities need a column for each of {CLASSES}, not {values.shape}")
    stages = np.array(CLASSES)[(values * CLASS_WEIGHTS).argmax(axis=1)]
    return Hypnogram(np.where(np.isnan(values).any(axis=1), UNSCORED, stages), EPOCH_S, start_s)
