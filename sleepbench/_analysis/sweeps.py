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
from sleepbench.validation._binary import SCORE_NAMES, pooled_score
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
    """Score a detector on a data set, as it is set and at every combination in a grid.

    A record that cannot be read, or on which the detector raises `InputError`, is skipped and named
    in the origin's notes.

    Args:
        detector: A function `detector(recording, params)` that returns an event table.
        params: Its parameters as set, which the grid's values then change.
        grid: The values to try, by parameter name. With None, the first two parameters that have a
            range or choices are swept.
        records: The nights, with their scored events.
        reference: The types of scored events that it should find.
        match: How its events are paired with those; by default, onsets within 5 s.
        only: The roles or labels of the channels to load; None loads all.
        name: The detector's name in labels. In lower case, with underscores, it is NAME below.
        tuned: Further changes to `params` for all of the grid.
        jobs: The number of processes that share the records.
        scheduler: The address of a Dask scheduler, whose cluster is used instead.

    Returns:
        An outcome with `table` (each setting's scores in percent, pooled over records), `roc`,
        `best` (the setting with the highest F1), `settings` and `swept`. Its figures are
        `NAME_sensitivity`, `NAME_ppv` and `NAME_f1` at `params`, and `NAME_auc`. With two or more
        subjects there are also `NAME_held_out_f1` and its like, for which each subject is scored at
        the setting that did best on other subjects.

    Examples:
        >>> import sleepbench as sb
        >>> from dataclasses import dataclass
        >>> @dataclass(frozen=True)
        ... class Lag(sb.Params):
        ...     lag_s: float = sb.param(0.0, "Delay of each event", unit="s")
        >>> def detector(recording, params):
        ...     return sb.make_events([50 + params.lag_s], 20, "apnea")
        >>> night = sb.Recording(events=sb.make_events([60], 20, "apnea"))
        >>> records = tuple(sb.Record(who, who, make=lambda only: night) for who in "ab")
        >>> toy = sb.Dataset("toy", "Toy", sb.Evidence.SIMULATED, records)
        >>> sweep(detector, Lag(), {"lag_s": [0, 10, 20]}, toy)["best"].lag_s
        10.0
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
    _add_scores(outcome, name, "", "untuned", as_set)
    if counts["subject"].nunique() > 1:
        _add_scores(outcome, name, "held_out_", "tuned on other subjects", held_out(swept))
    else:
        warn("One subject is too few to choose a setting on some and report it on others.")
    outcome.add(f"{_key(name)}_auc", f"{name} area under the sweep's ROC curve", area, digits=3)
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
    for score, score_name in SCORE_NAMES.items():
        estimate = pooled_score(counts, counts["subject"], score)
        outcome.add_share(f"{_key(name)}_{kind}{score}", f"{name} {score_name}, {label}", estimate)
