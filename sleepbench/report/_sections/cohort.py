"""The section on many nights."""

import pandas as pd

from sleepbench import plots
from sleepbench._core.outcome import Outcome
from sleepbench.report._page import Page
from sleepbench.report._sections.agreement import device_name, show_agreement
from sleepbench.report._sections.stages import show_stages

_EACH_NIGHT = {
    "record": "Night",
    "subject": "Person",
    "group": "Group",
    "coverage_percent": "Covered (%)",
    "ahi_reference": "Reference AHI",
    "reference_from": "From",
    "ahi_device": "Device AHI",
    "device_from": "Measured by",
    "spo2_bias": "SpO2 bias",
    "pulse_bias": "Pulse bias",
    "offset_s": "Clock offset (s)",
    "accuracy": "Accuracy (%)",
    "kappa": "Kappa",
}


def show_cohort(page: Page, outcome: Outcome, *, in_full: bool = False) -> None:
    """Show what many nights give: indices and their cut-offs, stages, and slow readings.

    Args:
        page: Where it is shown.
        outcome: From `compare_cohort`.
        in_full: Whether to show every statistic too, with the ROC curves and each night.
    """
    if "indices" in outcome:
        _show_indices(page, outcome, in_full)
    for channel in outcome.parts.get("channels", {}).values():
        page.heading(channel["name"])
        _show_flow(page, channel)
        show_agreement(page, channel, in_full=in_full)
        _show_groups(page, channel)
    if "stages" in outcome:
        stages = outcome["stages"]
        page.heading("Sleep stages")
        _show_flow(page, stages)
        show_stages(page, stages)
        _show_groups(page, stages)
    if in_full and "coverage_percent" in outcome["nights"]:
        _show_nights(page, outcome)


def _show_indices(page: Page, outcome: Outcome, in_full: bool) -> None:
    if in_full or outcome["summary"]["flow"]["left_out"]:
        _show_flow(page, outcome)
    for index in outcome["indices"].values():
        show_agreement(page, index, in_full=in_full)
    figure = plots.confusion(outcome["severity"], "Reference", device_name(outcome))
    page.figure(figure, "Severity bands", outcome)
    page.grid("At each cut-off, with 95% intervals", outcome)
    page.say("Predictive values hold only where apnea is as common as it is in these nights.")
    if in_full and len(outcome["roc"]):
        axes = ("false_positive_rate", "100 − specificity (%)"), ("sensitivity", "Sensitivity (%)")
        figure = plots.curves(outcome["roc"], *axes, by="cut_off", diagonal=True)
        page.figure(figure, "ROC of the device's index, for each reference cut-off", outcome)
    _show_groups(page, outcome)


def _show_flow(page: Page, outcome: Outcome) -> None:
    flow = outcome["summary"]["flow"]
    rows = [
        ("Listed", flow["listed"], str(flow["people_listed"])),
        *((f"Left out: {reason}", count, "") for reason, count in flow["left_out"].items()),
        ("Analysed", flow["analysed"], str(flow["people"])),
    ]
    table = pd.DataFrame(rows, columns=["Step", "Nights", "People"])
    page.table(table, "From listed to analysed", outcome)


def _show_groups(page: Page, outcome: Outcome) -> None:
    if "by_group" in outcome:
        name = outcome.parts.get("name", "AHI")
        page.table(outcome["by_group"]["table"], f"{name} by group", outcome, digits=2)


def _show_nights(page: Page, outcome: Outcome) -> None:
    nights = outcome["nights"].query("error == ''")
    if "stages" in outcome:
        scores = outcome["stages"]["subjects"].set_index("night")
        nights = nights.join(100 * scores["accuracy"], "record")
        nights = nights.join(scores["kappa"].map("{:.2f}".format), "record")
    nights = nights.reindex(columns=list(_EACH_NIGHT))
    if "indices" not in outcome:
        nights = nights.drop(columns=["ahi_reference", "reference_from"])
    nights = nights.loc[:, (nights.notna() & (nights != "")).any()]
    if nights["subject"].equals(nights["record"]):
        nights = nights.drop(columns="subject")
    page.table(nights.rename(columns=_EACH_NIGHT), "Each night", outcome)
    page.say(
        "Covered is the share of the reference's night in which the device gave a reading or a "
        "stage. It is unknown where the two clocks could not be aligned."
    )
