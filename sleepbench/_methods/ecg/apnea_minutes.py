"""The probability of apnea in each minute, from beat times alone.

The model is ours, trained on the learning set of Apnea-ECG (Penzel et al., Computers in
Cardiology 27, 2000). It reads the heart's response to repeated apneas, so it cannot work in atrial
fibrillation or with a pacemaker.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._methods.ecg.rr_features import rr_features
from sleepbench._methods.learning import Recipe, shipped

RECIPE = Recipe()
MIN_USABLE_MINUTES = 5
WARN_BELOW_USABLE_SHARE = 0.5


def minute_features(beats_s: ArrayLike, duration_s: float) -> pd.DataFrame:
    """What the model takes: one row per minute from time 0, all NaN where unusable."""
    return rr_features(beats_s, duration_s, 60.0)


def apnea_probability(beats_s: ArrayLike, duration_s: float) -> Floats:
    """One probability per minute from time 0; NaN where the minute has too few sound beats."""
    probability = shipped("apnea_ecg").predict(minute_features(beats_s, duration_s))[:, 1]
    usable = np.count_nonzero(~np.isnan(probability))
    if usable < MIN_USABLE_MINUTES:
        raise InputError(
            f"apnea from the heart's rhythm needs at least {MIN_USABLE_MINUTES} minutes of usable "
            f"beats, timed in seconds; {np.size(beats_s)} beats in {duration_s:g} s gave {usable}"
        )
    if usable < WARN_BELOW_USABLE_SHARE * probability.size:
        warn(f"only {usable} of {probability.size} minutes have beats sound enough to score apnea")
    return probability
