"""A night's answer in words, the same on the console and on the card."""

import math
from collections.abc import Mapping
from typing import Any

from sleepbench._core.evidence import Evidence, count_text, number_text
from sleepbench.methods._indices import severity
from sleepbench.methods._screening import INCONCLUSIVE, SCREENED_AHI

QUESTION = f"Moderate or severe sleep apnea (apnea-hypopnea index, AHI, of {SCREENED_AHI} or more)"
NO_INDEX = "No index of apnea can be given: that needs airflow, SpO2 or heartbeats."
_NAMES = {"odi3": "ODI 3", "ahi_estimate_ecg": "Estimated AHI"}


def index_text(per_hour: float, age: str) -> str:
    """To one decimal, but never rounded up into the next band, as 4.96 would be."""
    crosses = severity(round(per_hour, 1), age) != severity(per_hour, age)
    return number_text(round(per_hour, 1) - 0.1 * crosses, 1)


def has_value(summary: Mapping[str, Any]) -> bool:
    value = summary[summary["main_index"]]
    return value is not None and math.isfinite(value)


def grounds(summary: Mapping[str, Any]) -> str:
    """Why there is no answer, or how often this one was right, and in whom."""
    reason = f"No answer: {summary['screening_reason']}." if summary["screening_reason"] else ""
    if not summary["screening_nights"]:
        return reason
    right, given, nights, people, sites, population = (
        summary[f"screening_{name}"]
        for name in ("right", "given", "nights", "people", "sites", "population")
    )
    record = (
        f"{reason} {given} of {nights} real nights left out of training also got no answer."
        if summary["screening"] == INCONCLUSIVE
        else f"On real nights left out of training, this answer was right {right} of {given} times."
    )
    hospitals = count_text(sites, "hospital")
    return f"{record} Tested on {people} people at {hospitals}: {population.rstrip('.')}."


def one_line(summary: Mapping[str, Any]) -> str:
    """The index leads where there is airflow, and else the screening answer."""
    if (key := summary.get("main_index")) is None:
        return NO_INDEX
    mark = " (simulated)" * (summary["evidence"] == Evidence.SIMULATED.value)
    name = _NAMES.get(key) or summary["ahi_name"]
    index = f"No {name}"
    if has_value(summary):
        index = f"{name} {index_text(summary[key], summary['severity_bands'])} per hour{mark}"
    quality = f"quality: {summary['quality']}"
    if key == "ahi":
        return f"{index}, {summary['severity'] or 'no severity given'}; {quality}."
    answer = f"{summary['screening']}{mark} for an AHI of {SCREENED_AHI} or more"
    parts = [f"{answer}, from {summary['screening_source']}.", grounds(summary)]
    last = f"{index}; {quality}." if has_value(summary) else f"{quality.capitalize()}."
    return " ".join(filter(None, [*parts, last]))
