"""Sleep measures of a device against a reference's, across nights."""

import pandas as pd

from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError
from sleepbench._core.evidence import Origin
from sleepbench._core.outcome import Outcome
from sleepbench.comparison._values import agreement
from sleepbench.methods._staging.summary import measure_name

_SAME_ON_BOTH_SIDES = ("tib_min", "unscored_min")
_ESTIMATES = {"Bias": "bias", "Lower limit": "lower", "Upper limit": "upper"}


def sleep_measures(
    key: str, table: pd.DataFrame, origin: Origin, settings: Settings, device_name: str = "Device"
) -> tuple[dict[str, Outcome], pd.DataFrame]:
    """Bland-Altman on each sleep measure that enough nights define."""
    outcomes, rows = {}, []
    whose = "" if device_name == "Device" else f" ({device_name.lower()})"
    measures = [c.removesuffix("_reference") for c in table if c.endswith("_reference")]
    for measure in (measure for measure in measures if measure not in _SAME_ON_BOTH_SIDES):
        known = table.dropna(subset=[f"{measure}_reference", f"{measure}_device"])
        ours, theirs = known[f"{measure}_reference"], known[f"{measure}_device"]
        row = {"Measure": measure_name(measure), "Nights": len(known)}
        rows.append(row | {"Reference": ours.mean(), "Device": theirs.mean()})
        if len(table) == 1:
            rows[-1] |= {"Reference": table[ours.name][0], "Device": table[theirs.name][0]}
            continue
        rows[-1] |= {"Reference SD": ours.std(), "Device SD": theirs.std()}
        try:
            outcomes[measure] = agreement(
                f"{key}_{measure}",
                measure_name(measure).partition(" (")[0] + whose,
                origin,
                ours,
                theirs,
                settings.agreement
                if measure == "tst_min"
                else settings.agreement.changed(acceptable=0),
                subjects=known["subject"] if known["subject"].duplicated().any() else None,
                unit={"min": "min", "percent": "points"}.get(measure.rpartition("_")[2], ""),
                with_association=False,
                device_name=device_name,
            )
        except InputError:
            continue  # its limits show as "not defined"
        for label, field in _ESTIMATES.items():
            value, low, high = getattr(outcomes[measure]["result"], field)
            rows[-1] |= {label: value, f"{label}, 95% from": low, f"{label}, 95% to": high}
    overview = pd.DataFrame(rows)
    return outcomes, overview.drop(columns="Nights") if len(table) == 1 else overview
