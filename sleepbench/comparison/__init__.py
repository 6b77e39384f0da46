"""A device against a reference: paired values, two nights, two scorings or a cohort."""

from sleepbench.comparison._cohort import compare_cohort
from sleepbench.comparison._files import compare_files
from sleepbench.comparison._recordings import compare_recordings
from sleepbench.comparison._scorers import compare_scorers
from sleepbench.comparison._table import compare_columns

__all__ = [
    "compare_cohort",
    "compare_columns",
    "compare_files",
    "compare_recordings",
    "compare_scorers",
]
