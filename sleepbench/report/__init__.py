"""From notebooks to HTML. A notebook shows its results through a `Page`."""

from sleepbench._io.handoff import load_results
from sleepbench.report._night.gather import open_night
from sleepbench.report._page import Page
from sleepbench.report._sections import (
    show_agreement,
    show_cohort,
    show_events,
    show_recordings,
    show_stages,
    show_sweep,
)

__all__ = [
    "Page",
    "load_results",
    "open_night",
    "show_agreement",
    "show_cohort",
    "show_events",
    "show_recordings",
    "show_stages",
    "show_sweep",
]
