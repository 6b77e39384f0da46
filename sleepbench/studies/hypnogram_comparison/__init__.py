"""Hypnograms against PSG's: a headband, human scorers, and staging from the heart."""

from sleepbench.studies.hypnogram_comparison._devices import chung_table, headband, scorers
from sleepbench.studies.hypnogram_comparison._from_heart import from_the_heart

__all__ = ["chung_table", "from_the_heart", "headband", "scorers"]
