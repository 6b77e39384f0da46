"""Screening from SpO2 alone (Aires, 2007), and the usual indices and a classifier beside it."""

from sleepbench.studies.oximetry_screening._cohort import alarms_of_a_night, cohort, example_spo2
from sleepbench.studies.oximetry_screening._elsewhere import other_laboratories
from sleepbench.studies.oximetry_screening._verdicts import three_answers, with_the_heart

__all__ = [
    "alarms_of_a_night",
    "cohort",
    "example_spo2",
    "other_laboratories",
    "three_answers",
    "with_the_heart",
]
