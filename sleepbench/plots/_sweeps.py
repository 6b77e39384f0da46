"""The figures of a parameter sweep."""

import pandas as pd
import plotly.graph_objects as go

from sleepbench.plots._charts import Axis, curves
from sleepbench.plots._theme import GREY, INK, text


def sweep_curves(
    table: pd.DataFrame, curve: Axis, along: Axis, published: tuple[float, float] | None = None
) -> go.Figure:
    """Sensitivity against 100 − PPV: a curve for each value of one parameter, the other along it.

    `published` marks a study's sensitivity and PPV.
    """
    named = table.assign(name=f"{curve[1]} " + table[curve[0]].astype(str))
    axes = ("false_discovery_rate", "100 − PPV (%)"), ("sensitivity", "Sensitivity (%)")
    chart = curves(named, *axes, by="name", markers=True)
    for trace, (name, rows) in zip(chart.data, named.groupby("name", sort=False), strict=True):
        trace.hovertext = [text(f"{name}, {along[1]} {value}") for value in rows[along[0]]]
        trace.hoverinfo = "text+x+y"
    if published:
        star = {"symbol": "star", "size": 15, "color": INK}
        chart.add_scatter(
            x=[100 - published[1]], y=[published[0]], name="Published", mode="markers", marker=star
        )
    return chart.update_layout(
        height=440, legend={"orientation": "v", "x": 1.02, "y": 1, "yanchor": "top"}
    )


def sweep_roc(table: pd.DataFrame, roc: pd.DataFrame) -> go.Figure:
    """Every setting per epoch, and the curve through the best of them."""
    x, y = "epoch_false_positive_rate", "epoch_sensitivity"
    chart = curves(roc, (x, "100 − specificity (%)"), (y, "Sensitivity (%)"), diagonal=True)
    return chart.add_scatter(
        x=table[x], y=table[y], name="Setting", mode="markers", marker={"color": GREY, "size": 5}
    )
