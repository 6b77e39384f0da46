"""What the trained stager sees of each epoch. All ours; retrain when any of it changes."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.errors import InputError
from sleepbench._methods.ecg.rr_features import rr_features

EPOCH_S = 30.0


def stage_features(beats_s: ArrayLike, duration_s: float, start_s: float = 0.0) -> pd.DataFrame:
    """One row per 30 s epoch from `start_s`, all NaN where too few beats are sound."""
    if not 0 <= start_s < EPOCH_S:
        raise InputError(f"the first epoch must begin from 0 to under 30 s, not at {start_s:g} s")
    table = rr_features(np.asarray(beats_s, dtype=float) - start_s, duration_s - start_s, EPOCH_S)
    return table.join((table - table.mean()).add_suffix("_centred"))
