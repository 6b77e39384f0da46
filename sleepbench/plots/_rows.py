"""The rows of a figure with one time axis: signals, hypnograms and lanes of events."""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sleepbench._core.arrays import Floats, long_runs, runs
from sleepbench._core.events import POSITIONS
from sleepbench._core.hypnogram import SCHEMES, Hypnogram
from sleepbench._core.signal import Signal
from sleepbench._core.stages import stage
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
    text,
)

_MAX_POINTS = 4000
_PLAIN_NAMES = {"pleth": "Pulse wave", "resp n": "Nasal airflow"}
_EVENT_COLOURS = {
    **dict.fromkeys(("obstructive_apnea", "apnea", "disagreement"), VERMILION),
    **dict.fromkeys(("apnea_minute", "scored", "multiple_alarm"), INK),
    **dict.fromkeys(("rejected", "artefact", *POSITIONS), GREY),
    "hypopnea": ORANGE,
    **dict.fromkeys(("good beat", "dap", "fast_alarm"), GREEN),
    **dict.fromkeys(("mixed_apnea", "shallow_drop"), PURPLE),
    **dict.fromkeys(("central_apnea", "long_alarm"), BLUE),
    "desaturation": SKY,
}


class Place(NamedTuple):
    """A row's y axis, the time that it shows, and the seconds per unit of the x axis."""

    axis: str
    start_s: float
    stop_s: float
    unit_s: float

    def style(self, chart: go.Figure, **settings: Any) -> None:
        chart.layout[self.axis.replace("y", "yaxis")].update(settings)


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
    kept = (np.sort([lowest, highest], axis=0) + width * np.arange(len(blocks))).T.ravel()
    return times_s[kept], values[kept]


@stage
def _drawn(signal: Signal, start_s: float, stop_s: float) -> tuple[Floats, Floats]:
    return decimate(*signal.between(start_s, stop_s))


@stage
def _gaps_s(signal: Signal, start_s: float, stop_s: float) -> list[tuple[float, float]]:
    """Those that are wide enough to see."""
    times_s, values = signal.between(start_s, stop_s)
    starts, stops = runs(long_runs(np.isnan(values), values.size / 1000))
    return list(zip(times_s[starts], times_s[stops - 1] + 1 / signal.fs, strict=True))


def _name(signal: Signal) -> str:
    """Some files end each label in a comma."""
    label = signal.label.rstrip(", ")
    return _PLAIN_NAMES.get(label.casefold(), label)


def _axis_title(group: Sequence[Signal]) -> str:
    """The words with which all of a row's signals begin, or else the first one's name."""
    columns = zip(*(_name(signal).split() for signal in group), strict=False)
    shared = [words[0] for words in takewhile(lambda words: len(set(words)) == 1, columns)]
    name, unit = " ".join(shared).rstrip(",:") or _name(group[0]), group[0].unit
    return name if unit in ("", "a.u.", "NU") else f"{name} ({unit})"


def _line_colour(group: Sequence[Signal], index: int) -> str:
    """The pulse is usually drawn under SpO2, at much the same values, so it has its own colour."""
    is_pulse = "pulse" in (group[0].role, group[0].label.casefold()) or group[0].unit == "bpm"
    return PURPLE if is_pulse and index == 0 and len(group) <= 3 else colour(index)


def add_signals(chart: go.Figure, place: Place, group: Sequence[Signal]) -> None:
    first = group[0]
    place.style(chart, title_text="<br>".join(map(text, textwrap.wrap(_axis_title(group), 14))))
    for index, signal in enumerate(group):
        times_s, values = _drawn(signal, place.start_s, place.stop_s)
        chart.add_scatter(
            x=times_s / place.unit_s,
            y=values.astype(np.float32),
            yaxis=place.axis,
            name=text(_name(signal)),
            mode="lines",
            line={"width": 1.2, "color": _line_colour(group, index)},
            showlegend=len(group) > 1,
        )
    shade = {
        "fillcolor": GREY,
        "opacity": 0.18,
        "line_width": 0,
        "layer": "below",
        "y0": 0,
        "y1": 1,
    }
    chart.layout.shapes += tuple(
        {
            "type": "rect",
            "yref": f"{place.axis} domain",
            "x0": start / place.unit_s,
            "x1": stop / place.unit_s,
            **shade,
        }
        for start, stop in _gaps_s(first, place.start_s, place.stop_s)
    )


def add_hypnograms(chart: go.Figure, place: Place, named: Mapping[str, Hypnogram]) -> None:
    classes = min(hypnogram.classes for hypnogram in named.values())
    for index, (name, hypnogram) in enumerate(named.items()):
        stages = hypnogram.collapsed(classes).stages
        levels = np.select([stages == stage for stage in SCHEMES[classes]], range(classes), np.nan)
        # Both ends of each epoch, so that one beside unscored time keeps its length.
        ends_s = np.repeat(np.append(hypnogram.onsets_s, hypnogram.end_s), 2)[1:-1]
        chart.add_scatter(
            x=(ends_s / place.unit_s).astype(np.float32),
            y=np.repeat(levels + 0.12 * index, 2).astype(np.float32),
            yaxis=place.axis,
            name=text(name),
            mode="lines",
            hoverinfo="x+name",
            line={"width": 1.3, "color": (INK, VERMILION)[index % 2]},
            showlegend=len(named) > 1,
        )
    title = text(next(iter(named))) if len(named) == 1 else "Stage"
    _name_levels(chart, place, SCHEMES[classes], title_text=title)


def add_lanes(chart: go.Figure, place: Place, lanes: Mapping[str, pd.DataFrame]) -> None:
    table = pd.concat(
        [
            events[["onset_s", "duration_s", "type"]].assign(lane=i)
            for i, events in enumerate(lanes.values())
        ]
    )
    # Where each lane holds one type, its name says all, and no colour needs to be told apart.
    needs_legend = bool((table.groupby("lane")["type"].nunique() > 1).any())
    table = table[
        (table["onset_s"] <= place.stop_s)
        & (table["onset_s"] + table["duration_s"] >= place.start_s)
    ]
    least_s = (place.stop_s - place.start_s) / 700  # about a pixel
    for index, (kind, events) in enumerate(table.groupby("type", sort=False)):
        chart.add_bar(
            base=events["onset_s"].to_numpy() / place.unit_s,
            x=np.maximum(events["duration_s"].to_numpy(), least_s) / place.unit_s,
            y=events["lane"].to_numpy(),
            yaxis=place.axis,
            orientation="h",
            width=0.7,
            name=text("DAP" if kind == "dap" else str(kind).replace("_", " ")),
            hoverinfo="name",
            showlegend=needs_legend,
            marker={"color": _EVENT_COLOURS.get(str(kind), colour(index + 3)), "line_width": 0},
        )
    chart.add_scatter(
        x=[None], y=[0], yaxis=place.axis, showlegend=False
    )  # keeps empty lanes drawn
    _name_levels(chart, place, list(lanes), showgrid=False)


def _name_levels(chart: go.Figure, place: Place, names: Sequence[str], **more: Any) -> None:
    ticks = {"tickvals": list(range(len(names))), "ticktext": list(map(text, names))}
    place.style(chart, range=[len(names) - 0.5, -0.5], fixedrange=True, **ticks, **more)
