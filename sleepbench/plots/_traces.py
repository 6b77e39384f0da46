"""Signals and events stacked on one time axis."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sleepbench._core.arrays import Floats, long_runs, runs
from sleepbench._core.hypnogram import SCHEMES, Hypnogram
from sleepbench._core.signal import Signal
from sleepbench.plots._theme import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    colour,
    figure,
    text,
)

Row = Signal | Sequence[Signal] | Mapping[str, Hypnogram]

_MAX_POINTS = 4000
_ROW_PX, _LANE_PX, _GAP_PX = 110, 22, 14
_EVENT_COLOURS = {
    "obstructive_apnea": VERMILION,
    "apnea": VERMILION,
    "central_apnea": BLUE,
    "mixed_apnea": PURPLE,
    "hypopnea": ORANGE,
    "desaturation": SKY,
    "apnea_minute": INK,
    "good beat": GREEN,
    "rejected": GREY,
    "disagreement": VERMILION,
    "artefact": GREY,
}


def decimate(
    times_s: Floats, values: Floats, max_points: int = _MAX_POINTS
) -> tuple[Floats, Floats]:
    """The lowest and the highest sample of each stretch, so that dips and spikes survive."""
    if values.size <= max_points:
        return times_s, values
    width = -(-2 * values.size // max_points)
    blocks = np.append(values, np.full(-values.size % width, np.nan)).reshape(-1, width)
    missing = np.isnan(blocks)
    lowest = np.where(missing, np.inf, blocks).argmin(axis=1)
    highest = np.where(missing, -np.inf, blocks).argmax(axis=1)
    kept = np.sort([lowest, highest], axis=0) + width * np.arange(len(blocks))
    return times_s[kept.T.ravel()], values[kept.T.ravel()]


def traces(
    rows: Sequence[Row],
    start_s: float = 0.0,
    stop_s: float | None = None,
    *,
    events: Mapping[str, pd.DataFrame] | None = None,
) -> go.Figure:
    """One row per signal, per list of signals, or per set of named hypnograms.

    Missing time is shaded. `events` adds a lane for each named event table.
    """
    groups = [[row] if isinstance(row, Signal) else row for row in rows]
    lanes = events or {}
    if stop_s is None:
        ends_s = [
            (table["onset_s"] + table["duration_s"]).max() for table in lanes.values() if len(table)
        ]
        stop_s = max([end_s for group in groups for end_s in _ends_s(group)] or ends_s, default=1)
    span_s = stop_s - start_s
    unit_s, unit = (
        (3600, "Hours") if span_s > 7200 else (60, "Minutes") if span_s > 400 else (1, "Seconds")
    )
    heights = [_ROW_PX] * len(groups) + ([_LANE_PX * len(lanes)] if lanes else [])
    chart = _stack(heights, f"{unit} from the start")
    chart.update_xaxes(range=[start_s / unit_s, stop_s / unit_s], tickformat="~f")
    for index, group in enumerate(groups):
        if isinstance(group, Mapping):
            _add_hypnograms(chart, _axis(index), group, unit_s)
        else:
            _add_signals(chart, _axis(index), group, start_s, stop_s, unit_s)
    if lanes:
        _add_lanes(chart, _axis(len(groups)), lanes, start_s, stop_s, unit_s)
    return chart


def _ends_s(group: Sequence[Signal] | Mapping[str, Hypnogram]) -> list[float]:
    if isinstance(group, Mapping):
        return [hypnogram.end_s for hypnogram in group.values()]
    return [signal.duration_s for signal in group]


def _axis(index: int) -> str:
    return f"y{index + 1}" if index else "y"


def _layout_key(axis: str) -> str:
    return axis.replace("y", "yaxis")


def _stack(heights_px: list[int], x_title: str) -> go.Figure:
    total = sum(heights_px) + _GAP_PX * (len(heights_px) - 1)
    chart = figure(total + 100, x_title, xaxis_anchor=_axis(len(heights_px) - 1))
    top = float(total)
    for index, height in enumerate(heights_px):
        domain = [max(top - height, 0) / total, top / total]
        chart.update_layout(
            {_layout_key(_axis(index)): {"domain": domain, "anchor": "x", "nticks": 5}}
        )
        top -= height + _GAP_PX
    return chart.update_layout(showlegend=True, margin_t=44)


def _add_signals(
    chart: go.Figure,
    axis: str,
    group: Sequence[Signal],
    start_s: float,
    stop_s: float,
    unit_s: float,
) -> None:
    first = group[0]
    title = first.label + (f" ({first.unit})" if first.unit not in ("", "a.u.") else "")
    title = "<br>".join(map(text, textwrap.wrap(title, 16)))
    chart.update_layout({_layout_key(axis): {"title_text": title}})
    for index, signal in enumerate(group):
        times_s, values = decimate(*signal.between(start_s, stop_s))
        chart.add_scatter(
            x=times_s / unit_s,
            y=values.astype(np.float32),
            yaxis=axis,
            name=text(signal.label),
            mode="lines",
            line={"width": 1.2, "color": colour(index)},
            showlegend=len(group) > 1,
        )
    times_s, values = first.between(start_s, stop_s)
    starts, stops = runs(long_runs(np.isnan(values), values.size / 1000))
    shade = {"fillcolor": GREY, "opacity": 0.18, "line_width": 0, "layer": "below"}
    for start, stop in zip(times_s[starts], times_s[stops - 1] + 1 / first.fs, strict=True):
        box = {"x0": start / unit_s, "x1": stop / unit_s, "y0": 0, "y1": 1}
        chart.add_shape(type="rect", yref=f"{axis} domain", **box, **shade)


def _add_hypnograms(
    chart: go.Figure, axis: str, named: Mapping[str, Hypnogram], unit_s: float
) -> None:
    classes = min(hypnogram.classes for hypnogram in named.values())
    for index, (name, hypnogram) in enumerate(named.items()):
        stages = hypnogram.collapsed(classes).stages
        levels = np.select([stages == stage for stage in SCHEMES[classes]], range(classes), np.nan)
        # Both ends of each epoch, so that one beside unscored time keeps its length.
        ends_s = np.repeat(np.append(hypnogram.onsets_s, hypnogram.end_s), 2)[1:-1]
        chart.add_scatter(
            x=(ends_s / unit_s).astype(np.float32),
            y=np.repeat(levels + 0.12 * index, 2).astype(np.float32),
            yaxis=axis,
            name=text(name),
            mode="lines",
            hoverinfo="x+name",
            line={"width": 1.3, "color": (INK, VERMILION)[index % 2]},
            showlegend=len(named) > 1,
        )
    ticks = {"tickvals": list(range(classes)), "ticktext": SCHEMES[classes], "fixedrange": True}
    title = text(next(iter(named))) if len(named) == 1 else "Stage"
    chart.update_layout(
        {_layout_key(axis): ticks | {"range": [classes - 0.6, -0.4], "title_text": title}}
    )


def _add_lanes(
    chart: go.Figure,
    axis: str,
    lanes: Mapping[str, pd.DataFrame],
    start_s: float,
    stop_s: float,
    unit_s: float,
) -> None:
    table = pd.concat([events.assign(lane=lane) for lane, events in enumerate(lanes.values())])
    table = table[
        (table["onset_s"] <= stop_s) & (table["onset_s"] + table["duration_s"] >= start_s)
    ]
    for index, (kind, events) in enumerate(table.groupby("type", sort=False)):
        chart.add_bar(
            base=events["onset_s"].to_numpy() / unit_s,
            # An event too brief to see is drawn a pixel or so wide.
            x=np.maximum(events["duration_s"].to_numpy(), (stop_s - start_s) / 700) / unit_s,
            y=events["lane"].to_numpy(),
            yaxis=axis,
            orientation="h",
            width=0.7,
            name=text("DAP" if kind == "dap" else str(kind).replace("_", " ")),
            hoverinfo="name",
            marker={"color": _EVENT_COLOURS.get(str(kind), colour(index + 2)), "line_width": 0},
        )
    chart.add_scatter(x=[None], y=[0], yaxis=axis, showlegend=False)  # keeps an empty lane drawn
    ticks: dict[str, Any] = {
        "tickvals": list(range(len(lanes))),
        "ticktext": list(map(text, lanes)),
    }
    fixed = {"range": [len(lanes) - 0.5, -0.5], "fixedrange": True, "showgrid": False}
    chart.update_layout({_layout_key(axis): ticks | fixed}, barmode="overlay")
