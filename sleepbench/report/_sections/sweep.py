"""The section on a detector's sweep."""

from collections.abc import Mapping

import plotly.graph_objects as go

from sleepbench._core.outcome import Outcome
from sleepbench.plots._charts import heatmap
from sleepbench.plots._sweeps import sweep_curves, sweep_roc
from sleepbench.report._page import Page


def show_sweep(
    page: Page,
    swept: Outcome,
    published: tuple[float, float] | None = None,
    *,
    titles: Mapping[str, str] | None = None,
) -> None:
    """Show a sweep's curves, scores, heat map and ROC.

    Args:
        page: Where it is shown.
        swept: From `sleepbench.sweep`.
        published: A study's sensitivity and PPV in percent, to mark.
        titles: Words for the swept parameters, by name, to put on the axes.
    """
    names = swept["swept"]
    caption = f"Events found against false calls, at each setting of {' and '.join(names)}"
    page.figure(sweep_curves(swept, published), f"{caption}. Top left is best", swept)
    page.metrics("Scores. “Untuned” is with the parameters of this run", swept)
    if len(names) == 2:
        y, x = ((name, (titles or {}).get(name, name)) for name in names)
        caption = "F1 of each setting, which is high only if sensitivity and PPV both are"
        page.figure(heatmap(swept["table"], x, y, ("f1", "F1 (%)")), caption, swept)
    caption = "Each setting judged per epoch, and the ROC curve through the best. Axes are zoomed"
    page.figure(_zoomed_roc(swept), caption, swept)


def _zoomed_roc(swept: Outcome) -> go.Figure:
    """On whole axes, a good detector's settings all lie in one corner."""
    chart, table = sweep_roc(swept), swept["table"]
    right, bottom = table["epoch_false_positive_rate"].max(), table["epoch_sensitivity"].min()
    if right >= 0 and bottom >= 0:  # neither is NaN
        chart.layout.yaxis.scaleanchor = None
        chart.update_layout(
            xaxis_range=[-0.03 * right - 0.1, 1.1 * right + 1], yaxis_range=[bottom - 3, 101]
        )
    return chart
