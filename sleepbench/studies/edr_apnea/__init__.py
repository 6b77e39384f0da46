"""Apnea from the ECG (Simons, 2009), and a trained classifier beside the thesis's rule."""

from sleepbench.studies.edr_apnea._classifier import held_out_set, learning_set
from sleepbench.studies.edr_apnea._hard_beats import hard_beats
from sleepbench.studies.edr_apnea._rhythm import rhythm_accuracy
from sleepbench.studies.edr_apnea._sites import across_hospitals, other_hospital
from sleepbench.studies.edr_apnea._waveforms import (
    beat_accuracy,
    edr_against_breathing,
    example_ecg,
    one_ecg,
    thesis_rule,
    with_waveforms,
)

__all__ = [
    "across_hospitals",
    "beat_accuracy",
    "edr_against_breathing",
    "example_ecg",
    "hard_beats",
    "held_out_set",
    "learning_set",
    "one_ecg",
    "other_hospital",
    "rhythm_accuracy",
    "thesis_rule",
    "with_waveforms",
]
