"""Plotly figures in one theme: results in, figures out."""

from sleepbench.plots._agreement import bland_altman, clock_lag
from sleepbench.plots._charts import confusion, curves, heatmap, intervals, scatter
from sleepbench.plots._sweeps import sweep_curves, sweep_roc
from sleepbench.plots._timelines import minute_timelines, scalogram
from sleepbench.plots._traces import traces

__all__ = [
    "bland_altman",
    "clock_lag",
    "confusion",
    "curves",
    "heatmap",
    "intervals",
    "minute_timelines",
    "scalogram",
    "scatter",
    "sweep_curves",
    "sweep_roc",
    "traces",
]
