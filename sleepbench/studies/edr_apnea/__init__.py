"""Apnea from the ECG (Simons, 2009), and a trained classifier beside the thesis's rule."""

from sleepbench.studies.edr_apnea._classifier import held_out_set, learning_set, other_hospital
from sleepbench.studies.edr_apnea._waveforms import (
    beat_accuracy,
    edr_against_breathing,
    one_ecg,
    with_waveforms,
)

__all__ = [
    "beat_accuracy",
    "edr_against_breathing",
    "held_out_set",
    "learning_set",
    "one_ecg",
    "other_hospital",
    "with_waveforms",
]
