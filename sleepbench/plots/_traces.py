"""Signals and events stacked on one time axis."""

from collections.abc import Callable, Mapping, Sequence
from datetime import time
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sleepbench._core.hypnogram import Hypnogram
from sleepbench._core.signal import Signal
from sleepbench.plots._rows import Place, add_hypnograms, add_lanes, add_signals
from sleepbench.plots._theme import (
    figure,
)

Row = Signal | Sequence[Signal] | Mapping[str, Hypnogram] | Mapping[str, pd.DataFrame]

_ROW_PX, _LANE_PX, _GAP_PX = 110, 22, 14
_DRAWERS: Mapping[type, Callable[[go.Figure, Place, Any], None]] = {
    Signal: add_signals,
    Hypnogram: add_hypnograms,
    pd.DataFrame: add_lanes,
}


def traces(
    rows: Sequence[Row],
    start_s: float = 0.0,
    stop_s: float | None = None,
    *,
    events: Mapping[str, pd.DataFrame] | None = None,
    clock: time | None = None,
) -> go.Figure:
    """Stack signals, hypnograms and events on one time axis. Missing time is shaded.

    Args:
        rows: Each is a signal, a list of signals, or a dict of hypnograms or event tables by name.
        start_s: The first second shown.
        stop_s: The last second shown; by default, the end of the longest row.
        events: Event tables by name, drawn as a last row.
        clock: The time of day at second 0. With it, the axis shows the time of day.

    Returns:
        A Plotly figure.

    Examples:
        >>> import numpy as np
        >>> from sleepbench import Signal
        >>> spo2 = Signal(np.array([97.0, 96, 93, 96]), 1, "SpO2", "%")
        >>> traces([spo2]).layout.yaxis.title.text
        'SpO2 (%)'
    """
    groups: list[Any] = [
        [row] if isinstance(row, Signal) else row for row in (*rows, events) if row
    ]
    if stop_s is None:
        stop_s = max((_end_s(item) for group in groups for item in _items(group)), default=0) or 1
    span_s = stop_s - start_s
    unit_s, unit = (
        (3600, "Hours") if span_s > 7200 else (60, "Minutes") if span_s > 400 else (1, "Seconds")
    )
    kinds = [type(_items(group)[0]) for group in groups]
    heights = [
        _LANE_PX * len(g) if kind is pd.DataFrame else _ROW_PX
        for g, kind in zip(groups, kinds, strict=True)
    ]
    chart = _stack(heights or [_ROW_PX], "Time of day" if clock else f"{unit} from the start")
    chart.update_xaxes(range=[start_s / unit_s, stop_s / unit_s], tickformat="~f")
    chart.layout.meta = {"unit_s": unit_s}
    if clock:
        chart.update_xaxes(_clock_ticks(clock, start_s, stop_s, unit_s))
    for index, (group, kind) in enumerate(zip(groups, kinds, strict=True)):
        _DRAWERS[kind](chart, Place(_axis(index), start_s, stop_s, unit_s), group)
    return chart


def _items(group: Any) -> list[Any]:
    return list(group.values() if isinstance(group, Mapping) else group)


def _end_s(item: Signal | Hypnogram | pd.DataFrame) -> float:
    if isinstance(item, Signal):
        return item.duration_s
    if isinstance(item, Hypnogram):
        return item.end_s
    return max(item["onset_s"] + item["duration_s"], default=0)


def _clock_ticks(clock: time, start_s: float, stop_s: float, unit_s: float) -> dict[str, Any]:
    step_s = next(
        (s for s in (60, 300, 900, 3600, 7200, 21600) if (stop_s - start_s) / s <= 12), 86400
    )
    zero_s = 3600 * clock.hour + 60 * clock.minute + clock.second
    ticks_s = np.arange(
        np.ceil((zero_s + start_s) / step_s) * step_s, zero_s + stop_s, step_s, dtype=int
    )
    labels = [f"{tick // 3600 % 24:02}:{tick // 60 % 60:02}" for tick in ticks_s]
    return {"tickvals": (ticks_s - zero_s) / unit_s, "ticktext": labels}


def _axis(index: int) -> str:
    return f"y{index + 1}" if index else "y"


def _stack(heights_px: list[int], x_title: str) -> go.Figure:
    total = sum(heights_px) + _GAP_PX * (len(heights_px) - 1)
    chart = figure(total + 100, x_title, xaxis_anchor=_axis(len(heights_px) - 1))
    top = float(total)
    for index, height in enumerate(heights_px):
        domain = [max(top - height, 0) / total, top / total]
        chart.update_layout(
            {_axis(index).replace("y", "yaxis"): {"domain": domain, "anchor": "x", "nticks": 5}}
        )
        top -= height + _GAP_PX
    return chart.update_layout(showlegend=True, margin_t=44, barmode="overlay")
