"""The released path of `sleepbench.report.open_night`."""

from sleepbench.report._night.gather import open_night

__all__ = ["open_night"]
