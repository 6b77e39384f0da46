"""Hypnograms against PSG's: a headband, human scorers, and staging from the heart."""

from sleepbench.studies.hypnogram_comparison._devices import chung_table, headband, scorers
from sleepbench.studies.hypnogram_comparison._from_heart import example_night, from_the_heart

__all__ = ["chung_table", "example_night", "from_the_heart", "headband", "scorers"]
