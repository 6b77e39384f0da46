"""Plotly figures in one theme: results in, figures out."""

from sleepbench.plots._agreement import bland_altman
from sleepbench.plots._charts import confusion, curves, intervals, scatter
from sleepbench.plots._draw import draw
from sleepbench.plots._timelines import minute_timelines, scalogram
from sleepbench.plots._traces import traces

__all__ = [
    "bland_altman",
    "confusion",
    "curves",
    "draw",
    "intervals",
    "minute_timelines",
    "scalogram",
    "scatter",
    "traces",
]
