"""The sections on two recordings: clocks, channels and events."""

from sleepbench import plots
from sleepbench._core.outcome import Outcome
from sleepbench.plots._agreement import clock_lag
from sleepbench.report._page import Page
from sleepbench.report._sections.agreement import show_agreement

_STRETCH_S = {"ecg": 8, "ppg": 12, "spo2": 600, "pulse": 600}


def show_recordings(page: Page, outcome: Outcome) -> None:
    """Show two recordings' clocks, and then each channel that they share.

    Args:
        page: Where it is shown.
        outcome: From `compare_recordings` or `compare_files`.
    """
    alignment, stamp_error_s = outcome["alignment"], outcome["summary"]["start_stamp_error_s"]
    page.figure(clock_lag(alignment), f"The clocks, aligned on {alignment.basis}", outcome)
    if stamp_error_s is not None and abs(stamp_error_s) >= 2:
        page.say(
            f"The files' start stamps are off by {abs(stamp_error_s):,.0f} s, and were not used."
        )
    page.metrics("Reference time = offset + device time × (1 + drift)", outcome)
    for key, channel in outcome["channels"].items():
        page.heading(channel["name"])
        start_s = channel["middle_s"]
        rows = [channel["signals"], *([channel["local_r"]] if "local_r" in channel else [])]
        figure = plots.traces(
            rows,
            start_s,
            start_s + _STRETCH_S.get(key, 30 if channel["summary"]["fs"] >= 5 else 120),
        )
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
