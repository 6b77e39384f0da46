"""The section on a detector's sweep."""

from sleepbench._core.outcome import Outcome
from sleepbench.plots._charts import heatmap
from sleepbench.plots._sweeps import sweep_curves, sweep_roc
from sleepbench.report._page import Page


def show_sweep(page: Page, swept: Outcome, published: tuple[float, float] | None = None) -> None:
    """Show a sweep's curves, scores, heat map and ROC.

    Args:
        page: Where it is shown.
        swept: From `sleepbench.sweep`.
        published: A study's sensitivity and PPV in percent, to mark.
    """
    names = swept["swept"]
    page.figure(sweep_curves(swept, published), f"Each setting of {' and '.join(names)}", swept)
    page.metrics("At the operating point", swept)
    if len(names) == 2:
        axes = (names[1], names[1]), (names[0], names[0]), ("f1", "F1 (%)")
        page.figure(heatmap(swept["table"], *axes), "F1 of each setting", swept)
    page.figure(sweep_roc(swept), "Each setting per epoch, and the ROC through the best", swept)
