"""Stages and slow readings, pooled over a cohort's nights and told apart by group."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._analysis.settings import Settings
from sleepbench._core.evidence import Origin
from sleepbench._core.outcome import Outcome, with_parts
from sleepbench.comparison._pair import MeasuredPair
from sleepbench.comparison._stages import stage_agreement
from sleepbench.comparison._subgroups import by_subgroup, group_names, stages_by_subgroup
from sleepbench.comparison._values import agreement

_NAMES = {"spo2": "SpO2", "pulse": "Pulse"}


def pooled_readings(
    role: str, pairs: Sequence[MeasuredPair], origin: Origin, settings: Settings
) -> Outcome:
    """Every reading of every night, as repeated measures of its subject."""
    rows = pd.concat(
        pair.readings[role]["result"]
        .pairs[["reference", "device"]]
        .assign(subject=pair.row["subject"], group=pair.row["group"])
        for pair in pairs
    ).reset_index(drop=True)
    params, alone = settings.agreement, rows["subject"].nunique() == 1
    params = params.changed(serial=alone, acceptable=params.acceptable * (role == params.channel))
    key, sides = f"cohort_{role}", (rows["reference"], rows["device"])
    subjects, unit = None if alone else rows["subject"], pairs[0].readings[role]["unit"]
    options: dict[str, Any] = {"subjects": subjects, "unit": unit, "with_association": False}
    outcome = agreement(key, _NAMES[role], origin, *sides, params, **options)
    if rows["group"].nunique() < 2:
        return outcome
    groups = by_subgroup(key, *sides, rows["group"], rows["subject"], origin, params)
    return with_parts(outcome, {"groups": groups["summary"]}, by_group=groups)


def pooled_stages(pairs: Sequence[MeasuredPair], origin: Origin, settings: Settings) -> Outcome:
    nights = [pair.stages for pair in pairs if pair.stages]
    outcome = stage_agreement("stages", "Stages", nights, origin, settings)
    names = group_names(np.array([pair.row["group"] for pair in pairs]))
    if names.nunique() < 2:
        return outcome
    # Every group is judged in the classes that the whole cohort shares.
    settings = settings.changed({"stages.classes": len(outcome["summary"]["classes"])})
    split = {str(name): [nights[at] for at in rows.index] for name, rows in names.groupby(names)}
    groups = stages_by_subgroup("stages", split, origin, settings)
    return with_parts(outcome, {"groups": groups["summary"]}, by_group=groups)
