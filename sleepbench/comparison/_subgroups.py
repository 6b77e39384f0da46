"""Agreement within each subgroup of the rows."""

from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.errors import InputError, collect_warnings, warn
from sleepbench._core.evidence import Origin
from sleepbench._core.outcome import Outcome
from sleepbench.validation._agreement import AgreementParams, bland_altman

NO_GROUP = "(none)"
MAX_GROUPS = 20
_HEADINGS = {
    "n": "Pairs",
    "subjects": "People",
    "bias": "Bias",
    "sd": "SD",
    "lower": "Lower limit",
    "upper": "Upper limit",
}


def group_names(groups: ArrayLike) -> pd.Series:
    """Each row's group as text. Rows that name none are a group of their own."""
    names = pd.Series(groups).reset_index(drop=True).fillna("").astype(str).replace("", NO_GROUP)
    return names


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
    rows = pd.DataFrame({name: list(pd.Series(c)) for name, c in columns.items() if c is not None})
    outcome = Outcome(origin, {"summary": {}})
    shown = []
    for name, part in rows.groupby(group_names(groups)):
        found = outcome["summary"][name] = _one_group(str(name), part, params)
        row = {"Group": name} | {label: found.get(field) for field, label in _HEADINGS.items()}
        low, high = found.get("bias_ci", (None, None))
        shown.append(row | {"Bias, 95% from": low, "Bias, 95% to": high})
        if "bias" in found:
            outcome.add(f"{key}_{len(shown)}_bias", f"{name}: bias", found["bias"], digits=2)
    outcome.parts["table"] = pd.DataFrame(shown).infer_objects()
    return outcome


def _one_group(name: str, rows: pd.DataFrame, params: AgreementParams) -> dict[str, Any]:
    known = rows.dropna()
    people = known["subject"].nunique() if "subject" in known else None
    found: dict[str, Any] = {"n": len(known), "subjects": people}
    try:
        with collect_warnings():  # The table itself shows how few a group has.
            result = bland_altman(known["reference"], known["device"], known.get("subject"), params)
    except InputError as error:
        warn(f"the group {name!r} has no limits: {error}")
        return found
    return found | {
        "subjects": people or result.n_subjects,
        "bias": result.bias.value,
        "bias_ci": result.bias[1:],
        "sd": result.sd,
        "lower": result.lower.value,
        "upper": result.upper.value,
        "loa_ci": [result.lower[1:], result.upper[1:]],
    }
