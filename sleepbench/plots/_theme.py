"""Colours, type and layout that every figure shares."""

import html
from typing import Any

import plotly.graph_objects as go

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, INK, GREY, PALE = "#E69F00", "#56B4E9", "#1F2933", "#7B8794", "#E4E7EB"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK, GREY)
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "cross", "triangle-down", "star")
BLUES = [[0, "#F5F9FC"], [1, "#6DB3E0"]]  # pale enough for INK to be read on every cell
GUIDE = {"color": GREY, "width": 1, "dash": "dot"}

# For plotly.js. The buttons are listed, as its own choice includes one that uploads the figure.
CONFIG: dict[str, Any] = {
    "displaylogo": False,
    "toImageButtonOptions": {"format": "svg", "filename": "figure"},
    "modeBarButtons": [
        ["toImage"],
        ["zoom2d", "pan2d"],
        ["zoomIn2d", "zoomOut2d", "autoScale2d", "resetScale2d"],
    ],
}

# The key in a figure's `layout.meta` under which a chart that is really a table keeps its cells.
TABLE = "sleepbench_table"

_AXIS = {
    "gridcolor": "#EEF0F3",
    "linecolor": GREY,
    "zeroline": False,
    "automargin": True,
    "exponentformat": "power",  # not "40µ", which reads as a unit
    "minexponent": 6,
    "title": {"standoff": 8, "font": {"size": 12}},
}
_TEMPLATE = {
    "layout": {
        "font": {
            "family": "system-ui, Segoe UI, Helvetica, Arial, sans-serif",
            "size": 12,
            "color": INK,
        },
        "colorway": COLOURS,
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 60, "r": 20, "t": 24, "b": 44},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "hovermode": "closest",
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


def figure(height: int, x_title: str = "", y_title: str = "", **layout: Any) -> go.Figure:
    titles = {"xaxis_title_text": text(x_title), "yaxis_title_text": text(y_title)}
    return go.Figure(layout={"template": _TEMPLATE, "height": height}).update_layout(
        titles | layout
    )


def text(label: object) -> str:
    """Plotly reads tags, links and templates in a label; a file's text must stay text."""
    return html.escape(str(label), quote=False).replace("%{", "%&#123;")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]
