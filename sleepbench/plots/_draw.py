"""The usual figure for any result."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from sleepbench import validation
from sleepbench._core.errors import InputError
from sleepbench._core.evidence import number_text
from sleepbench._core.given import as_events
from sleepbench._core.hypnogram import Hypnogram
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench._core.tabular import Tabular
from sleepbench.plots._agreement import bland_altman, clock_lag
from sleepbench.plots._charts import confusion, scatter
from sleepbench.plots._theme import PALE, figure, text
from sleepbench.plots._traces import Row, traces


def draw(result: object) -> go.Figure:
    """Draw a result in the way that is usual for its kind.

    Args:
        result: Anything that `methods` or `validation` returns, or a `Signal`, `Hypnogram`,
            `Recording` or event table. A result that is only a few figures becomes a table.

    Returns:
        A Plotly figure. For part of a night, or several results together, use `traces`.

    Examples:
        >>> from sleepbench import validation
        >>> chart = draw(validation.stage_agreement(["W", "N2"], ["W", "N1"]))
        >>> chart.data[0].type
        'heatmap'
    """
    if rows := _rows(result):
        return traces(rows)
    match result:
        case validation.BlandAltman():
            return bland_altman(result, acceptable=result.acceptable)
        case validation.Alignment():
            return clock_lag(result)
        case validation.StageAgreement() | validation.ScreeningAccuracy():
            return confusion(result.confusion, "Reference", "Device")
        case validation.Correlation():
            return scatter(result.pairs, ("reference", "Reference"), ("device", "Device"))
        case Tabular():
            return _table(result.to_frame())
    raise InputError(
        f"cannot draw a {type(result).__name__}; give a result of methods or validation, "
        "an event table, or samples as sleepbench.Signal(values, fs)"
    )


def _rows(result: Any) -> list[Row]:
    """What it shows on a time axis, if anything."""
    match result:
        case Signal():
            return [result]
        case Hypnogram():
            return [{"Stage": result}]
        case pd.DataFrame():
            return [_lanes(as_events(result, "result"))]
        case Recording():
            rows: list[Row] = [*result.signals]
            rows += _rows(result.hypnogram) + (_rows(result.events) if len(result.events) else [])
            return rows
        case validation.EventMatch():
            ours, theirs = result.reference, result.device
            lanes = {"Reference": ours, "Device": theirs, "Missed": ours[ours["partner"] < 0]}
            return [lanes | {"Device only": theirs[theirs["partner"] < 0]}]
    return list(result.rows()) if callable(getattr(result, "rows", None)) else []


def _lanes(events: pd.DataFrame) -> dict[str, pd.DataFrame]:
    events = events.assign(type=events["type"].fillna("").astype(str).replace("", "events"))
    lanes = {str(kind).replace("_", " "): own for kind, own in events.groupby("type")}
    return lanes or {"no events": events}


def _table(table: pd.DataFrame) -> go.Figure:
    table = table.reset_index() if table.index.name else table
    cells = [
        [number_text(v, 2) if isinstance(v, float) else text(v) for v in table[name]]
        for name in table
    ]
    header = {"values": list(map(text, table.columns)), "fill_color": PALE}
    return figure(min(100 + 22 * len(table), 700)).add_table(header=header, cells={"values": cells})
