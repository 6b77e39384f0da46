"""The section on heartbeats, one by one."""

import numpy as np
import pandas as pd

from sleepbench import plots
from sleepbench._core.outcome import Outcome
from sleepbench.report._page import Page
from sleepbench.report._sections.agreement import show_agreement
from sleepbench.validation._beats import TOLERANCE_S


def show_beats(page: Page, outcome: Outcome) -> None:
    """Show missed and extra beats, and how well the RR intervals agree.

    Args:
        page: Where it is shown.
        outcome: The channel "rr" of a comparison of two recordings.
    """
    page.heading("Beat by beat")
    leaps = outcome["summary"]["time_leaps"]
    page.say(
        f"Beats match if they lie within {1000 * TOLERANCE_S:.0f} ms, once the device's delay is "
        "taken out. An interval is compared only if both of its beats match and none lies between "
        "them, so the limits leave out the errors that missed and extra beats cause."
        + f" Places where the device lost or gained time, and was matched anew: {leaps}."
        * bool(leaps)
    )
    show_agreement(page, outcome)
    page.metrics("Beats and intervals", outcome)
    if len(faults := outcome["faults"]):
        minutes = (faults["time_s"] // 60).astype(int).rename("minute")
        counts = pd.crosstab(minutes, faults["kind"].str.capitalize())
        counts = counts.reindex(np.arange(minutes.min() - 1, minutes.max() + 2), fill_value=0)
        figure = plots.curves(
            counts.melt(ignore_index=False).reset_index(),
            ("minute", "Minutes on the reference's clock"),
            ("value", "Beats per minute"),
            by="kind",
        )
        page.figure(figure, "When beats were missed or added", outcome)
