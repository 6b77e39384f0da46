"""From notebooks to HTML. A notebook shows its results through a `Page`."""

from sleepbench._io.handoff import load_results
from sleepbench.report._night.gather import open_night
from sleepbench.report._page import Page
from sleepbench.report._sections.agreement import show_agreement
from sleepbench.report._sections.cohort import show_cohort
from sleepbench.report._sections.columns import show_columns
from sleepbench.report._sections.recordings import show_events, show_recordings
from sleepbench.report._sections.stages import show_stages
from sleepbench.report._sections.sweep import show_sweep

__all__ = [
    "Page",
    "load_results",
    "open_night",
    "show_agreement",
    "show_cohort",
    "show_columns",
    "show_events",
    "show_recordings",
    "show_stages",
    "show_sweep",
]
