"""The section on paired values."""

from typing import Any

import pandas as pd

from sleepbench import plots
from sleepbench._core.evidence import number_text
from sleepbench._core.outcome import Outcome
from sleepbench.report._page import Page
from sleepbench.validation._agreement.checks import ALPHA


def show_agreement(page: Page, outcome: Outcome, *, in_full: bool = False) -> None:
    """Show a Bland-Altman plot, and say which limits it uses and why.

    Args:
        page: Where it is shown.
        outcome: From `compare_columns`, or one channel or index of another comparison.
        in_full: Whether to show every statistic too.
    """
    result, name = outcome["result"], outcome["name"]
    figure = plots.bland_altman(result, outcome["unit"], outcome["acceptable"])
    if (device := device_name(outcome)) != "Device":
        figure.update_yaxes(title_text=figure.layout.yaxis.title.text.replace("Device", device, 1))
    page.figure(figure, f"{name}: {result.design}, n = {result.n:,}", outcome)
    page.say(f"{_finding(outcome)} {result.reason}")
    if any(pd.isna([limit.low, limit.high]).any() for limit in result.percentiles):
        page.say(
            "A percentile limit has no interval where too few independent pairs lie beyond it."
        )
    if bands := outcome["summary"].get("arms_by_range"):
        caption = "Root-mean-square difference (Arms), by the reference's SpO2"
        page.table(_arms_table(outcome["summary"], bands), caption, outcome, digits=2)
    if "subgroups" in outcome:
        table = with_intervals(outcome["subgroups"]["table"], 2)
        page.table(table, "By subgroup: bias and plain 95% limits", outcome, digits=2)
    if in_full:
        page.table(_checks_table(result.checks), "What plain limits assume", outcome, digits=3)
        figure = plots.scatter(
            result.pairs.iloc[:: 1 + result.n // 1500],
            ("reference", "Reference"),
            ("device", device),
        )
        page.figure(figure, "The pairs, beside the line of equality", outcome)
        page.metrics("All statistics", outcome)


def device_name(outcome: Outcome) -> str:
    return str(outcome.parts.get("device_name", "Device"))


def _finding(outcome: Outcome) -> str:
    if outcome["unit"] != "SD":
        return str(outcome["finding"])
    return (
        "Both signals are scaled to a mean of 0 and an SD of 1, so no bias can be measured. "
        f"On that scale, their differences have an SD of {number_text(outcome['result'].sd, 2)}."
    )


def with_intervals(table: pd.DataFrame, digits: int) -> pd.DataFrame:
    """Join each column "X" with its "X, 95% from" and "X, 95% to", so that the table fits."""
    for label in [name for name in table if f"{name}, 95% from" in table]:
        ends = [f"{label}, 95% from", f"{label}, 95% to"]
        rows = table[[label, *ends]].to_numpy()
        texts = [_interval_text(value, low, high, digits) for value, low, high in rows]
        table = table.drop(columns=ends).assign(**{label: texts})
        table = table.rename(columns={label: f"{label} (95% CI)"})
    return table


def _interval_text(value: float, low: float, high: float, digits: int) -> str:
    value_text, low_text, high_text = (number_text(x, digits) for x in (value, low, high))
    return f"{value_text} ({low_text} to {high_text})" if low <= high else value_text


def _arms_table(summary: dict[str, Any], bands: list[dict[str, Any]]) -> pd.DataFrame:
    named = {"All": summary} | {f"{band['from']} to {band['to']}%": band for band in bands}
    rows = [
        (name, row["n"], row["subjects"], row["bias"], row["arms"], *row["arms_ci"])
        for name, row in named.items()
    ]
    names = ["Reference", "Pairs", "People", "Bias", "Arms", "Arms, 95% from", "Arms, 95% to"]
    return with_intervals(pd.DataFrame(rows, columns=names), 2)


def _checks_table(checks: pd.DataFrame) -> pd.DataFrame:
    holds = checks["notable"].map({True: "too few data to tell", False: "yes"})
    holds = holds.mask(checks["p"].isna(), "not checked").mask(~checks["holds"], "no")
    by_size = ~checks["holds"] & ~(checks["p"] < ALPHA)
    holds = holds.mask(by_size, "no, by the size of the departure")
    columns = {"Assumption": checks["check"], "p": checks["p"], "Holds": holds}
    return pd.DataFrame(columns | {"Found": checks["found"]})
