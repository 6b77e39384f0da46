"""Cheap sensors against a reference (Chung, 2009; Benistant, 2016), on the real data there is."""

from sleepbench.studies.portable_vs_psg._bench import bench
from sleepbench.studies.portable_vs_psg._clocks import example_pair, replayed_night, sync_accuracy
from sleepbench.studies.portable_vs_psg._indices import benistant_table, spo2_against_ahi
from sleepbench.studies.portable_vs_psg._sensors import (
    accelerometer_against_belt,
    oximeters,
    paced_breathing,
    pulse_against_ecg,
)

__all__ = [
    "accelerometer_against_belt",
    "bench",
    "benistant_table",
    "example_pair",
    "oximeters",
    "paced_breathing",
    "pulse_against_ecg",
    "replayed_night",
    "spo2_against_ahi",
    "sync_accuracy",
]
