"""Figures of agreement between two devices."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sleepbench._core.evidence import number_text
from sleepbench.plots._theme import BLUE, GREEN, GREY, GUIDE, INK, VERMILION, figure, text
from sleepbench.validation._agreement import BlandAltman
from sleepbench.validation._agreement.wording import digits_for
from sleepbench.validation._sync import Alignment

_MAX_POINTS = 1500
_PERCENTILES = {"upper": "97.5th percentile:", "lower": "2.5th percentile:"}
# Each line's label and colour, and how the label gives way to its neighbour.
_LINES = {
    "upper": ("Upper limit", VERMILION, "bottom", 7),
    "bias": ("Bias", INK, "middle", 0),
    "lower": ("Lower limit", VERMILION, "top", -7),
}


def bland_altman(result: BlandAltman, unit: str = "", acceptable: float = 0.0) -> go.Figure:
    """Draw differences against means, with the limits that were used, their values and intervals.

    Args:
        result: From `validation.bland_altman`.
        unit: The unit of the measurements, for the axes.
        acceptable: The largest acceptable difference, drawn as two lines; 0 draws none.

    Returns:
        A Plotly figure. Of over 1,500 pairs it shows an even sample, and the extremes.
    """
    in_unit = f" ({unit})" if unit else ""
    chart = figure(400, f"Mean of both{in_unit}", f"Device − reference{in_unit}")
    lines, pairs = result.lines, _thinned(result.pairs)
    for limit in ("lower", "upper"):
        shared = {"showlegend": limit == "upper", "hoverinfo": "y"}
        band = np.append(lines[f"{limit}_low"], lines[f"{limit}_high"][::-1])
        chart.add_scatter(
            x=np.append(lines["mean"], lines["mean"][::-1]),
            y=band,
            visible=bool(np.isfinite(band).all()),  # an interval may be unknown, or open at one end
            name="Their 95% intervals",
            mode="none",
            fill="toself",
            fillcolor="rgba(213, 94, 0, 0.12)",
            **shared,
        )
        dashes = {"color": VERMILION, "dash": "dash", "width": 1.5}
        chart.add_scatter(
            x=lines["mean"],
            y=lines[limit],
            name="Limits of agreement",
            mode="lines",
            line=dashes,
            **shared,
        )
    many = len(pairs) > 300
    dots = {"color": BLUE, "size": 4 if many else 8, "opacity": 0.35 if many else 0.75}
    chart.add_scatter(
        x=pairs["mean"],
        y=pairs["difference"],
        mode="markers",
        marker=dots,
        showlegend=False,
        name="",
    )
    chart.add_scatter(x=lines["mean"], y=lines["bias"], name="Bias", mode="lines", line_color=INK)
    chart.add_hline(0, line=GUIDE)
    _write_values(chart, result)
    for sign in (1, -1) if acceptable else ():
        bound = {"color": GREEN, "dash": "dashdot"}
        chart.add_hline(sign * acceptable, line=bound, name="Acceptable", showlegend=sign > 0)
    return chart.update_layout(legend_traceorder="reversed")


def _write_values(chart: go.Figure, result: BlandAltman) -> None:
    """At each line's right end, clear of the points; a sloping line has one at its left end too."""
    digits = min(digits_for(result), 8)
    first, last = result.lines.iloc[0], result.lines.iloc[-1]
    height = max(np.ptp(result.pairs["difference"]), np.ptp(result.lines[list(_LINES)].to_numpy()))
    for line, (name, colour, anchor, shift) in _LINES.items():
        words = _PERCENTILES.get(line, name) if result.kind == "percentile" else name
        ends = [(last, "left", f"{words} {number_text(last[line], digits)}")]
        if result.kind == "log":
            ratio = number_text(np.exp(result.details[f"log_{line}"]), 3)
            ends = [(last, "left", f"{name} ×{ratio}")]
        elif result.kind == "regression":
            ends.append((first, "right", number_text(first[line], digits)))
        # Level with its line, unless the lines lie so close that their labels would overlap.
        for end, side, label in ends:
            crowded = bool(abs(end[line] - end["bias"]) <= 0.08 * height)
            chart.add_annotation(
                x=end["mean"],
                y=end[line],
                text=label,
                showarrow=False,
                font_color=colour,
                xanchor=side,
                xshift=6 if side == "left" else -6,
                yanchor=anchor if crowded else "middle",
                yshift=shift * crowded,
                bgcolor="white",
            )


def _thinned(pairs: pd.DataFrame) -> pd.DataFrame:
    """An even sample of a large set, with its extremes."""
    if len(pairs) <= _MAX_POINTS:
        return pairs
    extremes = pairs["difference"].abs().nlargest(20).index
    return pd.concat([pairs.iloc[:: len(pairs) // _MAX_POINTS + 1], pairs.loc[extremes]])


def clock_lag(alignment: Alignment) -> go.Figure:
    """How the lag changes through the night: a slope is drift, and a step is a clock jump."""
    track = alignment.track
    chart = figure(320, "Hours on the device's clock", "Change in lag (s)", showlegend=True)
    hours, change_s = track["time_s"] / 3600, track["lag_s"] - alignment.offset_s
    fitted_s = track["fitted_s"] - alignment.offset_s
    for used, name, marker in (
        (True, "Measured", {"color": BLUE}),
        (False, "Not used", {"color": GREY, "symbol": "x-thin-open"}),
    ):
        rows = track["used"] == used
        chart.add_scatter(x=hours[rows], y=change_s[rows], name=name, mode="markers", marker=marker)
    chart.add_scatter(
        x=hours, y=fitted_s, name="Fitted", mode="lines", line={"color": INK, "width": 1}
    )
    for jump in alignment.jumps.itertuples():
        label = text(f"jump of {jump.size_s:+.2f} s")
        chart.add_vline(
            jump.time_s / 3600, line={"color": VERMILION, "dash": "dash"}, annotation_text=label
        )
    shown = pd.concat([change_s[track["used"]], fitted_s])
    margin_s = 0.2 * (shown.max() - shown.min()) + 0.02
    return chart.update_yaxes(range=[shown.min() - margin_s, shown.max() + margin_s])
