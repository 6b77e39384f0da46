"""The sections on two recordings: clocks, channels and events."""

import numpy as np

from sleepbench import plots
from sleepbench._core.outcome import Outcome
from sleepbench.plots._agreement import clock_lag
from sleepbench.report._page import Page
from sleepbench.report._sections.agreement import show_agreement
from sleepbench.report._sections.beats import show_beats

_RESPONSE_S = 30
_STRETCH_S = {"ecg": 8, "ppg": 12, "spo2": 600, "pulse": 600}


def show_recordings(page: Page, outcome: Outcome) -> None:
    """Show two recordings' clocks, and then each channel that they share.

    Args:
        page: Where it is shown.
        outcome: From `compare_recordings` or `compare_files`.
    """
    _show_clocks(page, outcome)
    for key, channel in outcome["channels"].items():
        if "signals" not in channel:
            show_beats(page, channel)
            continue
        page.heading(channel["name"])
        rows = [channel["signals"], *([channel["local_r"]] if "local_r" in channel else [])]
        figure = plots.traces(rows, *_shown_s(key, channel))
        page.figure(figure, "Reference and device, overlaid", channel)
        if channel["remark"]:
            page.say(channel["remark"])
        if "coherence" in channel:
            figure = plots.curves(
                channel["coherence"], ("frequency_hz", "Frequency (Hz)"), ("coherence", "Coherence")
            )
            page.figure(
                figure.update_layout(height=240, yaxis_range=[0, 1.02]),
                "Coherence, where 1 is a perfect copy",
                channel,
            )
        show_agreement(page, channel)
        page.metrics("With block-bootstrap intervals", channel)
    if len(outcome["indices"]):
        page.heading("Indices")
        page.table(outcome["indices"], "Our detectors on each whole recording", outcome)


def _show_clocks(page: Page, outcome: Outcome) -> None:
    alignment, stamp_error_s = outcome["alignment"], outcome["summary"]["start_stamp_error_s"]
    if len(alignment.track):
        page.figure(clock_lag(alignment), f"The clocks, aligned on {alignment.basis}", outcome)
    else:
        page.heading("Clocks")
        page.say(f"The recordings are aligned on {alignment.basis.replace('spo2', 'SpO2')}.")
    # An offset that rests on an oximeter includes its response lag, which is no fault of a stamp.
    unseen_s = _RESPONSE_S if alignment.basis in ("spo2", "pulse") else 2
    if abs(stamp_error_s or 0) >= unseen_s + np.nan_to_num(alignment.offset_error_s):
        hours = round(abs(stamp_error_s) / 3600)
        whole = hours and abs(abs(stamp_error_s) - 3600 * hours) <= 300
        page.say(
            f"The files' start stamps are off by {abs(stamp_error_s):,.0f} s"
            + (f", or about {hours} h, as between time zones." if whole else ", and were not used.")
        )
    page.metrics("Reference time = offset + device time × (1 + drift)", outcome)


def _shown_s(key: str, channel: Outcome) -> tuple[float, float]:
    """Sparse readings are shown for the whole night, and other channels for a stretch."""
    if "span_s" in channel:
        return channel["span_s"][0], channel["span_s"][1]
    stretch_s = _STRETCH_S.get(key, 30 if channel["summary"]["fs"] >= 5 else 120)
    return channel["middle_s"], channel["middle_s"] + stretch_s


def show_events(page: Page, outcome: Outcome) -> None:
    """Show matched events, and the causes of the misses.

    Args:
        page: Where it is shown.
        outcome: The part "events" of a comparison or a night.
    """
    if not outcome.metrics:
        return
    page.heading("Events")
    page.grid("Matched one to one, by overlap", outcome)
    if "causes" in outcome and len(outcome["matches"]):
        page.figure(plots.traces([], events=outcome["lanes"]), "Through the night", outcome)
        page.table(outcome["causes"], "Why they differ", outcome)
