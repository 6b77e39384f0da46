"""Charts of tables and of reported figures."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sleepbench._core.evidence import Metric
from sleepbench.plots._theme import BLUE, BLUES, GUIDE, INK, SYMBOLS, TABLE, colour, figure, text

Axis = tuple[str, str]


def _groups(table: pd.DataFrame, by: str | None) -> Iterator[tuple[int, str, pd.DataFrame]]:
    groups = table.groupby(by, sort=False) if by else [("", table)]
    for index, (name, rows) in enumerate(groups):
        yield index, text(name), rows


def curves(
    table: pd.DataFrame,
    x: Axis,
    y: Axis,
    *,
    by: str | None = None,
    markers: bool = False,
    diagonal: bool = False,
    spans: Mapping[str, Sequence[float]] | None = None,
) -> go.Figure:
    """Draw lines through the rows of a table.

    Args:
        table: One row per point.
        x: The column for the horizontal axis, and that axis's title.
        y: The same for the vertical axis.
        by: A column; each of its values gets a line.
        markers: Whether to mark each point.
        diagonal: Whether to draw the line y = x.
        spans: Ranges of x to shade, as (start, stop) by name.

    Returns:
        A Plotly figure.
    """
    chart = figure(380, x[1], y[1], showlegend=bool(by or spans))
    for index, name, rows in _groups(table, by):
        chart.add_scatter(
            x=rows[x[0]],
            y=rows[y[0]],
            name=name,
            showlegend=bool(by),
            mode="lines+markers" if markers else "lines",
            line={
                "color": colour(index),
                "dash": None if markers else ("solid", "dash", "dot")[index % 3],
            },
            marker_symbol=SYMBOLS[index % len(SYMBOLS)],
        )
    for index, (name, (start, stop)) in enumerate((spans or {}).items(), start=1):
        shade = {"fillcolor": colour(index), "opacity": 0.2, "line_width": 0}
        chart.add_vrect(start, stop, name=text(name), showlegend=True, layer="below", **shade)
    if diagonal:
        _add_identity(chart, table[[x[0], y[0]]])
    return chart


def scatter(
    table: pd.DataFrame,
    x: Axis,
    y: Axis,
    *,
    by: str | None = None,
    hover: str | None = None,
    diagonal: bool = True,
) -> go.Figure:
    """Draw points, beside the line on which they would lie if both axes agreed.

    Args:
        table: One row per point.
        x: The column for the horizontal axis, and that axis's title.
        y: The same for the vertical axis.
        by: A column; each of its values gets a colour and a symbol.
        hover: A column whose text shows when the pointer is on a point.
        diagonal: Whether to draw the line y = x.

    Returns:
        A Plotly figure.
    """
    chart = figure(400, x[1], y[1], showlegend=bool(by))
    for index, name, rows in _groups(table, by):
        chart.add_scatter(
            x=rows[x[0]],
            y=rows[y[0]],
            name=name,
            mode="markers",
            hovertext=rows[hover].map(text) if hover else None,
            marker={
                "color": colour(index),
                "symbol": SYMBOLS[index % len(SYMBOLS)],
                "size": 8,
                "opacity": 0.75,
            },
        )
    if diagonal:
        _add_identity(chart, table[[x[0], y[0]]])
    return chart


def _add_identity(chart: go.Figure, values: pd.DataFrame) -> None:
    low, high = values.min(axis=None), values.max(axis=None)
    if np.isfinite([low, high]).all():
        chart.add_shape(type="line", x0=low, y0=low, x1=high, y1=high, line=GUIDE, layer="below")
        chart.update_layout(xaxis_constrain="domain", yaxis_scaleanchor="x", height=440)


def intervals(metrics: Iterable[Metric], title: str) -> go.Figure:
    """Draw one row per figure, with its value and its 95% interval.

    Args:
        metrics: The figures, as from an outcome. They should share a unit.
        title: The title of the horizontal axis.

    Returns:
        A Plotly figure.
    """
    shown = list(metrics)
    values, lows, highs = np.reshape([metric.estimate for metric in shown], (-1, 3)).T
    chart = figure(90 + 42 * len(shown), title)
    chart.add_scatter(
        x=values,
        y=["<br>".join(map(text, textwrap.wrap(metric.label, 44))) for metric in shown],
        text=[metric.brief for metric in shown],
        hovertext=[str(metric) for metric in shown],
        hoverinfo="text",
        mode="markers+text",
        textposition="top center",
        cliponaxis=False,
        marker={"color": BLUE, "size": 9},
        error_x={"array": highs - values, "arrayminus": values - lows, "width": 0},
    )
    return chart.update_yaxes(range=[len(shown) - 0.5, -0.7], type="category")


def confusion(counts: pd.DataFrame, reference: str, result: str) -> go.Figure:
    """Draw a confusion matrix, with each count shaded by its share of the reference's row.

    Args:
        counts: The reference's classes down, and the result's across.
        reference: The title of the rows.
        result: The title of the columns.

    Returns:
        A Plotly figure.
    """
    shares = counts.div(counts.sum(axis=1).replace(0, np.nan), axis=0)
    cells = [
        [f"{n:,}<br>{share:.0%}" if share >= 0 else "–" for n, share in zip(*rows, strict=True)]
        for rows in zip(counts.to_numpy(), shares.to_numpy(), strict=True)
    ]
    table = {
        "columns": [reference, *(f"{result}: {name}" for name in counts.columns)],
        "data": [[str(name), *row] for name, *row in counts.itertuples()],
    }
    chart = figure(110 + 58 * len(counts), result, reference, meta={TABLE: table})
    chart.add_heatmap(
        z=shares.fillna(0).to_numpy(),
        x=[text(name) for name in counts.columns],
        y=[text(name) for name in counts.index],
        text=cells,
        texttemplate="%{text}",
        hoverinfo="skip",
        colorscale=BLUES,
        textfont_color=INK,
        zmin=0,
        zmax=1,
        showscale=False,
        xgap=2,
        ygap=2,
    )
    chart.update_xaxes(type="category", showgrid=False, constrain="domain")
    square = {"scaleanchor": "x", "scaleratio": 0.5, "constrain": "domain"}
    return chart.update_yaxes(type="category", showgrid=False, autorange="reversed", **square)


def heatmap(table: pd.DataFrame, x: Axis, y: Axis, z: Axis) -> go.Figure:
    """The value `z` at each pair of `x` and `y`, as from a sweep."""
    grid = table.pivot_table(index=y[0], columns=x[0], values=z[0], dropna=False)
    chart = figure(110 + 32 * len(grid), x[1], y[1])
    chart.add_heatmap(
        z=grid.to_numpy(),
        x=[text(value) for value in grid.columns],
        y=[text(value) for value in grid.index],
        texttemplate="%{z:.0f}",
        hovertemplate="%{x}, %{y}: %{z:.1f}<extra></extra>",
        colorscale=BLUES,
        textfont_color=INK,
        colorbar={"title": {"text": text(z[1]), "side": "right"}, "thickness": 12},
        xgap=2,
        ygap=2,
    )
    categories = {"type": "category", "showgrid": False}
    return chart.update_layout(xaxis=categories, yaxis=categories)
