"""The section on two hypnograms."""

import pandas as pd

from sleepbench import plots
from sleepbench._core.errors import unknown_name
from sleepbench._core.evidence import number_text
from sleepbench._core.outcome import Outcome
from sleepbench.report._page import Page
from sleepbench.report._sections.agreement import device_name, show_agreement, with_intervals


def show_stages(
    page: Page, outcome: Outcome, night: str | None = None, *, in_full: bool = False
) -> None:
    """Show both hypnograms, their agreement epoch by epoch, and the sleep measures.

    Args:
        page: Where it is shown.
        outcome: A comparison of stages.
        night: The night to draw. With None, a typical one.
        in_full: Whether to show every statistic too.
    """
    examples, table = outcome["examples"], outcome["subjects"]
    if night is not None and night not in examples:
        raise unknown_name("night", night, examples)
    name, device = night or outcome["typical"], device_name(outcome)
    caption = "Both hypnograms" + (
        "" if len(examples) == 1 else f" of {name}" + ("" if night else ", a typical night")
    )
    figure = plots.traces(
        [examples[name]["named_row"]], events={"Differ": examples[name]["differ"]}
    )
    page.figure(figure.update_layout(height=300), caption, outcome)
    page.metrics("Epoch by epoch, pooled", outcome)
    page.figure(plots.confusion(outcome["confusion"], "Reference", device), "Epochs", outcome)
    page.grid("Each stage against the rest", outcome["per_stage"])
    page.grid("All stages of sleep as one", outcome["sleep_wake"])
    if "subgroups" in outcome:
        page.table(with_intervals(outcome["subgroups"]["table"], 3), "By subgroup", outcome)
    page.table(
        _named(outcome["minutes"], device), "Minutes in each stage, where both scored", outcome
    )
    page.table(
        _named(_with_sds(with_intervals(outcome["measure_table"], 1)), device),
        "Sleep measures: means, bias and plain 95% limits" if len(table) > 1 else "Sleep measures",
        outcome,
    )
    for measure, limits in outcome["measures"].items():
        if in_full or measure == "tst_min":
            show_agreement(page, limits)
    if in_full and len(table) > 1:
        columns = {
            "night": "Night",
            "epochs": "Epochs",
            "accuracy": "Accuracy",
            "kappa": "Kappa",
            "pabak": "PABAK",
        }
        page.table(table[list(columns)].rename(columns=columns), "Each night", outcome, digits=2)


def _named(table: pd.DataFrame, device: str) -> pd.DataFrame:
    return table.rename(
        columns=lambda name: name.replace("device", device.lower()).replace("Device", device)
    )


def _with_sds(table: pd.DataFrame) -> pd.DataFrame:
    for side in ("Reference", "Device"):
        if f"{side} SD" in table:
            pairs = zip(table[side], table[f"{side} SD"], strict=True)
            texts = [f"{number_text(mean, 1)} ({number_text(sd, 1)})" for mean, sd in pairs]
            table = table.drop(columns=f"{side} SD").assign(**{side: texts})
            table = table.rename(columns={side: f"{side}, mean (SD)"})
    return table
