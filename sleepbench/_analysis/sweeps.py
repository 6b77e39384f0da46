"""The sweep of a detector over a data set."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from sleepbench._analysis.detector import default_grid
from sleepbench._core.errors import InputError, warn
from sleepbench._core.events import of_type
from sleepbench._core.outcome import Outcome, noting_warnings
from sleepbench._core.params import Params
from sleepbench._datasets.dataset import Dataset, Record
from sleepbench._datasets.each import map_usable
from sleepbench.validation._binary import pooled_score
from sleepbench.validation._sweep import (
    APNEA_TYPES,
    Detector,
    MatchParams,
    best_setting,
    count_settings,
    held_out,
    pooled,
    roc_front,
)

_SCORE_NAMES = {"sensitivity": "sensitivity", "ppv": "PPV", "f1": "F1"}


@noting_warnings
def sweep(
    detector: Detector,
    params: Params,
    grid: Mapping[str, Sequence[Any]] | None,
    records: Dataset,
    *,
    reference: Sequence[str] = APNEA_TYPES,
    match: MatchParams | None = None,
    only: Collection[str] | None = None,
    name: str = "Detector",
    tuned: Mapping[str, Any] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Outcome:
    """Score `detector(recording, params)` at `params`, and at every combination in `grid`.

    `reference` names the types of the records' events that it should find, and `only` the
    channels to load. `tuned` holds further changes for all of the grid. With no `grid`, the first
    two parameters are swept over their ranges. `jobs` processes, or the cluster of a Dask
    `scheduler`, share the records. A record that cannot be read, or on which the detector raises
    `InputError`, is skipped and named in the origin's notes.

    The outcome has `table` (each setting, pooled over records), `roc`, `best` (the setting with
    the highest F1), and figures such as `NAME_f1` and `NAME_held_out_f1`. For the held-out ones,
    each subject is scored at the setting that did best on other subjects.
    """
    grid = default_grid(params) if grid is None else grid
    combinations = pd.DataFrame(itertools.product(*grid.values()), columns=list(grid))
    if combinations.empty or not records:
        raise InputError("a sweep needs at least one record and one value for each parameter")
    settings = [
        params.changed(**{**(tuned or {}), **row}) for row in combinations.to_dict("records")
    ]
    work = partial(
        _count_record, detector, [*settings, params], reference, match or MatchParams(), only
    )
    records, tables = map_usable(work, records, f"Sweep of {name}", jobs, scheduler)
    counts = pd.concat(tables, ignore_index=True)
    if not (counts["tp"] + counts["fn"]).any():
        raise InputError(f"{records.title} has no scored event of the types {list(reference)}")
    in_grid = counts["setting"] < len(settings)
    swept, as_set = counts[in_grid], counts[~in_grid]
    table = combinations.join(pooled(swept))
    roc, area = roc_front(table)
    parts = {
        "table": table,
        "roc": roc,
        "best": settings[best_setting(swept)],
        "settings": settings,
        "swept": list(grid),
    }
    outcome = Outcome(records.origin(), parts)
    _add_scores(outcome, name, "", "as set", as_set)
    if counts["subject"].nunique() > 1:
        _add_scores(outcome, name, "held_out_", "tuned on other subjects", held_out(swept))
    else:
        warn("One subject is too few to choose a setting on some and report it on others.")
    outcome.add(f"{_key(name)}_auc", f"{name} per-epoch AUC over the sweep", area, digits=3)
    return outcome


def _count_record(
    detector: Detector,
    settings: Sequence[Params],
    types: Sequence[str],
    match: MatchParams,
    only: Collection[str] | None,
    record: Record,
) -> pd.DataFrame:
    recording = record.read(only)
    if match.by != "epoch" and "apnea_minute" in set(of_type(recording.events, *types)["type"]):
        raise InputError('its labels are per minute, so match them with MatchParams(by="epoch")')
    counts = count_settings(detector, recording, settings, types, match)
    return counts.assign(record=record.name, subject=record.subject)


def _key(name: str) -> str:
    return "_".join(name.lower().split())


def _add_scores(outcome: Outcome, name: str, kind: str, label: str, counts: pd.DataFrame) -> None:
    for score, score_name in _SCORE_NAMES.items():
        estimate = pooled_score(counts, counts["subject"], score)
        outcome.add_share(f"{_key(name)}_{kind}{score}", f"{name} {score_name}, {label}", estimate)
