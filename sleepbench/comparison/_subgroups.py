"""Agreement within each subgroup of the rows."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError, collect_warnings, warn
from sleepbench._core.evidence import Origin
from sleepbench._core.outcome import Outcome
from sleepbench.comparison._stages import StagedNight, stage_agreement
from sleepbench.validation._agreement import AgreementParams, bland_altman

NO_GROUP = "(none)"
_HEADINGS = {
    "n": "Pairs",
    "subjects": "People",
    "bias": "Bias",
    "sd": "SD",
    "lower": "Lower limit",
    "upper": "Upper limit",
}
_STAGE_HEADINGS = {
    "nights": "Nights",
    "subjects": "People",
    "epochs": "Epochs",
    "accuracy": "Accuracy",
    "kappa": "Kappa",
}


def group_names(groups: ArrayLike) -> pd.Series:
    """Each row's group as text. Rows that name none are a group of their own."""
    return pd.Series(list(np.asarray(groups, object))).fillna("").astype(str).replace("", NO_GROUP)


def by_subgroup(
    key: str,
    reference: ArrayLike,
    device: ArrayLike,
    groups: ArrayLike,
    subjects: ArrayLike | None,
    origin: Origin,
    params: AgreementParams,
) -> Outcome:
    """The plain bias and limits of each group: `table` to show, and `summary` by group."""
    columns = {"reference": reference, "device": device, "subject": subjects}
    rows = pd.DataFrame({name: np.asarray(c) for name, c in columns.items() if c is not None})
    summary = {
        str(name): _one_group(str(name), part, params)
        for name, part in rows.groupby(group_names(groups))
    }
    return _as_outcome(key, summary, _HEADINGS, origin)


def stages_by_subgroup(
    key: str, groups: Mapping[str, Sequence[StagedNight]], origin: Origin, settings: Settings
) -> Outcome:
    """The pooled accuracy and kappa of each group's nights, with the same parts."""
    summary = {}
    for name, nights in groups.items():
        with collect_warnings():  # They were given for all nights together.
            own = stage_agreement(key, name, nights, origin, settings, in_full=False)["summary"]
        kept = [*_STAGE_HEADINGS, "accuracy_ci", "kappa_ci"]
        summary[name] = {field: own[field] for field in kept}
    return _as_outcome(key, summary, _STAGE_HEADINGS, origin)


def _as_outcome(
    key: str, summary: dict[str, dict[str, Any]], headings: dict[str, str], origin: Origin
) -> Outcome:
    rows = []
    for name, found in summary.items():
        row: dict[str, Any] = {"Group": name}
        for field, label in headings.items():
            row[label] = found.get(field, np.nan)
            if field in ("bias", "accuracy", "kappa"):
                low, high = found.get(f"{field}_ci", (np.nan, np.nan))
                row |= {f"{label}, 95% from": low, f"{label}, 95% to": high}
        rows.append(row)
    return Outcome(origin, {"key": key, "table": pd.DataFrame(rows), "summary": summary})


def _one_group(name: str, rows: pd.DataFrame, params: AgreementParams) -> dict[str, Any]:
    known = rows.dropna()
    people = known["subject"].nunique() if "subject" in known else len(known)
    found: dict[str, Any] = {"n": len(known), "subjects": people}
    try:
        with collect_warnings():  # The table itself shows how few a group has.
            result = bland_altman(known["reference"], known["device"], known.get("subject"), params)
    except InputError as error:
        warn(f"the group {name!r} has no limits: {error}")
        return found
    return found | {
        "subjects": result.n_subjects,
        "bias": result.bias.value,
        "bias_ci": result.bias[1:],
        "sd": result.sd,
        "lower": result.lower.value,
        "upper": result.upper.value,
        "loa_ci": [result.lower[1:], result.upper[1:]],
    }
