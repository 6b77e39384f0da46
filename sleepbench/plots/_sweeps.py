"""The figures of a parameter sweep."""

import plotly.graph_objects as go

from sleepbench._core.outcome import Outcome
from sleepbench.plots._charts import curves
from sleepbench.plots._theme import GREY, INK, text


def sweep_curves(swept: Outcome, published: tuple[float, float] | None = None) -> go.Figure:
    """Sensitivity against 100 − PPV: a curve for each value of the first parameter.

    `published` marks a study's sensitivity and PPV.
    """
    table, (first, *others) = swept["table"], swept["swept"]
    named = table.assign(name=f"{first} = " + table[first].astype(str) if others else first)
    axes = ("false_discovery_rate", "100 − PPV (%)"), ("sensitivity", "Sensitivity (%)")
    chart = curves(named, *axes, by="name", markers=True)
    for trace, (_, rows) in zip(chart.data, named.groupby("name", sort=False), strict=True):
        settings = rows[swept["swept"]].to_dict("records")
        trace.hovertext = [
            text(", ".join(f"{k} = {v}" for k, v in row.items())) for row in settings
        ]
        trace.update(hoverinfo="text+x+y", customdata=rows.index.tolist())
    if published:
        star = {"symbol": "star", "size": 15, "color": INK}
        chart.add_scatter(
            x=[100 - published[1]], y=[published[0]], name="Published", mode="markers", marker=star
        )
    return chart.update_layout(
        height=440, legend={"orientation": "v", "x": 1.02, "y": 1, "yanchor": "top"}
    )


def sweep_roc(swept: Outcome) -> go.Figure:
    """Every setting per epoch, and the curve through the best of them."""
    table, roc = swept["table"], swept["roc"]
    x, y = "epoch_false_positive_rate", "epoch_sensitivity"
    chart = curves(roc, (x, "100 − specificity (%)"), (y, "Sensitivity (%)"), diagonal=True)
    return chart.add_scatter(
        x=table[x], y=table[y], name="Setting", mode="markers", marker={"color": GREY, "size": 5}
    )
