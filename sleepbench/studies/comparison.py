"""The released path of `sleepbench.comparison`."""

from sleepbench.comparison import (
    compare_cohort,
    compare_columns,
    compare_files,
    compare_recordings,
    compare_scorers,
)

__all__ = [
    "compare_cohort",
    "compare_columns",
    "compare_files",
    "compare_recordings",
    "compare_scorers",
]
