"""One night, as a clinician reads it."""

from sleepbench.studies.night_report._night import open_night

__all__ = ["open_night"]
