"""The section on indices across nights."""

from sleepbench import plots
from sleepbench._core.outcome import Outcome
from sleepbench.report._page import Page
from sleepbench.report._sections.agreement import show_agreement


def show_cohort(page: Page, outcome: Outcome, *, in_full: bool = False) -> None:
    """Show indices across nights: Bland-Altman, severity bands, and accuracy at each cut-off.

    Args:
        page: Where it is shown.
        outcome: From `compare_cohort`.
        in_full: Whether to show every statistic too.
    """
    for index in outcome["indices"].values():
        show_agreement(page, index, in_full=in_full)
    page.figure(
        plots.confusion(outcome["severity"], "Reference", "Device"), "Severity bands", outcome
    )
    page.grid("At each cut-off, with 95% intervals", outcome)
