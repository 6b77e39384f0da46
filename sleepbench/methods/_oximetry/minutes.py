"""The probability of apnea in each minute, from SpO2 alone.

The model is ours, trained on adults of HuGCDN2014-OXI (Juliá-Serdá, Navarro-Esteva and
Ravelo-García, doi:10.17632/cdxs63gdzc.1), who have an AHI under 5 or over 25. It misses events
that leave SpO2 unchanged.
"""

import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench._core.signal import Signal
from sleepbench.methods._learning import Recipe, check_coverage, shipped
from sleepbench.methods._oximetry.desaturation import MIN_FS
from sleepbench.methods._oximetry.features import spo2_features

# Chosen by cross-validation on HuGCDN2014-OXI. Smoothing adds nothing to the features' context.
RECIPE = Recipe(
    linear_penalty=0.002, network_penalty=0.1, passes=5, learning_rate=0.003, smoothing_epochs=0.0
)
MIN_USABLE_MINUTES = 5


def minute_features(spo2: Signal, duration_s: float) -> pd.DataFrame:
    """What the model takes: one row per minute from time 0, all NaN where unusable."""
    spo2.require("apnea from SpO2", min_fs=MIN_FS)
    return spo2_features(spo2, duration_s)


def apnea_probability(spo2: Signal, duration_s: float) -> Floats:
    """One probability per minute from time 0; NaN where the minute has too little valid SpO2."""
    probability = shipped("apnea_spo2").predict(minute_features(spo2, duration_s))[:, 1]
    needs = f"valid readings, in percent, in channel {spo2.label!r}"
    check_coverage(probability, 60, MIN_USABLE_MINUTES, "apnea from SpO2", needs)
    return probability
