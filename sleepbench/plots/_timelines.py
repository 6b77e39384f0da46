"""Whole nights at a glance."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sleepbench.methods._staging.wavelet import WaveletBands
from sleepbench.plots._theme import PALE, SKY, VERMILION, figure, text

_OUTCOMES = {"Both normal": PALE, "False alarm": SKY, "Missed": VERMILION, "Both apnea": "#0B3C5D"}


def minute_timelines(minutes: pd.DataFrame) -> go.Figure:
    """Draw a row per night, with each minute coloured by whether scorer and method agree.

    Args:
        minutes: One row per minute, with the columns `record`, `minute` (counted from 0), the
            scorer's `apnea` (0 or 1) and the method's probability `p`. From 0.5, `p` is apnea.

    Returns:
        A Plotly figure.
    """
    code = (2 * minutes["apnea"] + (minutes["p"] >= 0.5)).where(minutes["p"].notna())
    grid = minutes.assign(code=code).pivot(index="record", columns="minute", values="code")
    grid = grid.reindex(columns=range(grid.columns.max() + 1))
    chart = figure(100 + 14 * len(grid), "Hours from the start")
    chart.add_heatmap(
        z=grid.to_numpy(np.float32),
        x0=1 / 120,
        dx=1 / 60,
        y=[text(name) for name in grid.index],
        colorscale=[
            [(i + edge) / 4, c] for i, c in enumerate(_OUTCOMES.values()) for edge in (0, 1)
        ],
        zmin=-0.5,
        zmax=3.5,
        showscale=False,
        hovertemplate="%{y}, %{x:.2f} h<extra></extra>",
        ygap=2,
    )
    for name, shade in _OUTCOMES.items():
        marker = {"color": shade, "symbol": "square", "size": 12}
        chart.add_scatter(x=[None], y=[None], name=name, mode="markers", marker=marker)
    chart.update_xaxes(showgrid=False, range=[0, grid.shape[1] / 60])
    rows = {"range": [len(grid) - 0.5, -0.5], "dtick": 1, "tickfont_size": 10}
    return chart.update_yaxes(type="category", showgrid=False, **rows)


def scalogram(bands: WaveletBands) -> go.Figure:
    """Draw the heart rhythm's power by frequency, through the night.

    Args:
        bands: The wavelet bands of a night's beats, from `methods`.

    Returns:
        A Plotly figure.
    """
    level = np.log10(np.where(bands.scalogram > 0, bands.scalogram, np.nan)).astype(np.float32)
    low, high = np.nanpercentile(level, [2, 99.5])
    chart = figure(300, "Hours from the start", "Frequency (Hz)")
    chart.add_heatmap(
        z=level,
        x0=1 / 240,
        dx=1 / 120,
        y=bands.frequencies_hz,
        zmin=low,
        zmax=high,
        colorscale="Cividis",
        colorbar={"title": {"text": "Power (log₁₀)", "side": "right"}, "thickness": 12},
    )
    return chart.update_yaxes(type="log", tickvals=[0.005, 0.04, 0.15, 0.5])
