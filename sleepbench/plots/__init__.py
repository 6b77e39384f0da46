"""Plotly figures in one theme: results in, figures out."""

from sleepbench.plots._charts import confusion, curves, intervals, scatter
from sleepbench.plots._timelines import minute_timelines
from sleepbench.plots._traces import traces

__all__ = ["confusion", "curves", "intervals", "minute_timelines", "scatter", "traces"]
