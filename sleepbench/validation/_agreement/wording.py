"""A Bland-Altman analysis in words."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sleepbench._core.evidence import count_text, number_text
from sleepbench.validation._agreement.checks import BIAS, NORMALITY, SPREAD, failed_checks

if TYPE_CHECKING:
    from sleepbench.validation._agreement.analysis import BlandAltman

_FAULTS = {
    BIAS: "the bias changes with the size of the measurement",
    SPREAD: "the spread changes with the size of the measurement",
    NORMALITY: "the differences are not normally distributed",
}
_VERDICTS = {
    "yes": "The limits and their 95% intervals lie within the acceptable difference of {}.",
    "no": "A limit lies outside the acceptable difference of {}.",
    "uncertain": "The limits lie within the acceptable difference of {}, "
    "but the data are too few to be sure of that.",
}


def sentence(result: "BlandAltman", unit: str) -> str:
    unit = unit if unit in ("", "%") else f" {unit}"
    if result.within_acceptable is None:
        return _finding(result, unit)
    verdict = _VERDICTS[result.within_acceptable].format(f"±{result.acceptable:g}{unit}")
    return f"{_finding(result, unit)} {verdict}"


def digits_for(result: "BlandAltman") -> int:
    """The decimals of its bias and limits, in words and on a chart."""
    scale = max(result.sd, 1e-3 * abs(result.bias.value)) or 1
    return max(0, 2 - int(np.floor(np.log10(2 * scale))))


def _finding(result: "BlandAltman", unit: str) -> str:
    # Rows without names may well come from fewer people.
    link = ", counted as" if result.n_subjects == result.n else " from"
    basis = f"{result.n:,} pairs{link} {count_text(result.n_subjects, 'person')}"
    if not result.pairs["difference"].any():
        return f"The device and the reference gave the same value in all {basis}."
    digits = digits_for(result)
    size = number_text(abs(result.bias.value), digits) + unit
    if round(result.bias.value, digits):
        side = "lower" if result.bias.value < 0 else "higher"
        opening = f"The device read {size} {side} than the reference on average ({basis})"
    else:
        opening = f"The device read the same as the reference on average (bias {size}; {basis})"
    return opening + _limits(result, unit, digits)


def _limits(result: "BlandAltman", unit: str, digits: int) -> str:
    first, last = (
        {name: number_text(value, digits) + unit for name, value in row.items()}
        for _, row in result.lines.iloc[[0, -1]].iterrows()
    )
    seen = " and ".join(number_text(end.value, digits) + unit for end in result.percentiles)
    overall = f" Overall, 95% of differences lay between {seen} (percentile limits)." * bool(seen)
    if result.kind == "percentile":
        return f", and 95% of differences lay between {seen} (percentile limits)."
    if result.kind == "log":
        bias, lower, upper = (
            number_text(np.exp(result.details[f"log_{name}"]), 3)
            for name in ("bias", "lower", "upper")
        )
        return (
            f". It typically read {bias} times the reference, and 95% of its readings "
            f"are expected between {lower} and {upper} times the reference.{overall}"
        )
    if result.kind == "regression":
        return (
            f". It differed by {first['bias']} at a level of {first['mean']} (95% of differences "
            f"between {first['lower']} and {first['upper']}), and by {last['bias']} at "
            f"{last['mean']} (between {last['lower']} and {last['upper']}).{overall}"
        )
    return f", and 95% of differences are expected between {first['lower']} and {first['upper']}."


def reason(kind: str, checks: pd.DataFrame, asked: bool) -> str:
    opening, failed = f"{kind.capitalize()} limits are used", failed_checks(checks)
    shape = checks.set_index("check").loc[NORMALITY]
    words = _FAULTS | {NORMALITY: f"{_FAULTS[NORMALITY]} ({shape['found']})"}
    faults = " and ".join(words[name] for name in failed)
    if asked:
        return f"{opening}, as asked" + (f"; {faults}." if failed else ".")
    if checks["p"].isna().all() and not failed:
        return f"{opening}; the data are too few or too uniform to check their assumptions."
    if not failed and shape["notable"]:
        return (
            f"{opening}. The differences may not be normally distributed ({shape['found']}), "
            "but the data are too few to tell."
        )
    if not failed:
        return f"{opening}, because the checks found no clear departure from their assumptions."
    if kind == "plain":
        return f"{opening}, but {faults}, so the limits and their intervals are approximate."
    if kind == "percentile":
        return f"{opening}, because {faults}, and logarithms do not remove that."
    if kind == "log":
        return f"{opening}, because {faults}, and ratios describe the data better."
    trends = " and ".join(words[name] for name in failed if name != NORMALITY)
    caveat = f"; they are approximate, as {words[NORMALITY]}" if NORMALITY in failed else ""
    return f"{opening}, because {trends}{caveat}."
