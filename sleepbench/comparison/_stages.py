"""Hypnograms of a device against a reference's, over one night or many."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleepbench._analysis.settings import Settings
from sleepbench._core.arrays import Floats, ratio
from sleepbench._core.errors import InputError, warn
from sleepbench._core.events import events_from_mask
from sleepbench._core.evidence import Estimate, Origin, count_text
from sleepbench._core.hypnogram import SCHEMES, UNSCORED, Hypnogram
from sleepbench._core.outcome import Outcome
from sleepbench._core.recording import Recording, hypnogram_of
from sleepbench._io.clock import start_difference_s
from sleepbench.comparison._labels import say_whose
from sleepbench.comparison._measures import sleep_measures
from sleepbench.methods._staging.summary import measure_sleep
from sleepbench.validation import _stages as scores
from sleepbench.validation._bootstrap import bootstrap_summary
from sleepbench.validation._stage_agreement import (
    OVERALL,
    pooled_agreement,
    pooled_figure,
    warn_of_shift,
)

_PER_STAGE = {"sensitivity": "sensitivity", "specificity": "specificity", "f1": "F1"}
_SLEEP_WAKE: dict[str, tuple[str, Callable[[Floats], float]]] = {
    "sensitivity": (
        "sensitivity to sleep",
        partial(scores.stage_score, stage=1, score="sensitivity"),
    ),
    "specificity": ("specificity", partial(scores.stage_score, stage=1, score="specificity")),
    "accuracy": ("accuracy", scores.accuracy),
    "kappa": ("kappa", scores.kappa),
}


class StagedNight(NamedTuple):
    name: str
    subject: str
    reference: Hypnogram
    device: Hypnogram


def staged_night(name: str, subject: str, reference: Recording, device: Recording) -> StagedNight:
    """Two scorings, placed by their start stamps where both have one."""
    delay_s = start_difference_s(device, reference) or 0
    return StagedNight(
        name, subject, hypnogram_of(reference), hypnogram_of(device).delayed(delay_s)
    )


def stage_agreement(
    key: str,
    name: str,
    nights: Sequence[StagedNight],
    origin: Origin,
    settings: Settings,
    *,
    in_full: bool = True,
    device_name: str = "Device",
) -> Outcome:
    """Epoch by epoch, pooled and per night. In full, also each stage and each sleep measure.

    `device_name` is what charts, tables and labels call the device.
    """
    sides = [side for night in nights for side in night[2:]]
    classes = min(settings.stages.classes, *(side.classes for side in sides))
    shifts = [
        warn_of_shift(night.name, night.reference, night.device, classes) if in_full else 0
        for night in nights
    ]
    given, nights = nights, _on_shared_epochs(name, nights, classes, device_name)
    epoch_s = _counted_epoch_s(given, nights)
    matrices = np.array([_matrix(n, classes) * (n.reference.epoch_s / epoch_s) for n in nights])
    table = pd.DataFrame(map(_night_row, nights, matrices)).assign(likely_shift_epochs=shifts)
    result, stages = pooled_agreement(matrices, table["subject"]), SCHEMES[classes]
    confusion = result.confusion
    summary: dict[str, Any] = {"classes": stages, "nights": len(nights), "epochs": result.n}
    summary |= {
        "epoch_s": epoch_s,
        "subjects": int(table["subject"].nunique()),
        "confusion": confusion.to_dict("index"),
        "likely_shift_epochs": max(shifts, key=abs),
    }
    parts = {
        "key": key,
        "name": name,
        "device_name": device_name,
        "confusion": confusion,
        "subjects": table,
        "summary": summary,
    }
    parts |= {
        "examples": {night.name: _example(night, device_name) for night in nights},
        "typical": _typical(table),
    }
    outcome = Outcome(origin, parts)

    for score in OVERALL:
        estimate = Estimate(getattr(result, score), *getattr(result, f"{score}_ci"))
        summary |= {score: estimate.value, f"{score}_ci": estimate[1:]}
        if score == "accuracy":
            outcome.add_share(f"{key}_accuracy", f"{name}: accuracy", estimate, digits=2)
        else:
            outcome.add(
                f"{key}_{score}", f"{name}: {score.replace('pabak', 'PABAK')}", estimate, digits=3
            )
    if len(nights) > 1:
        per_night = bootstrap_summary(table["kappa"], table["subject"])
        outcome.add(f"{key}_night_kappa", f"{name}: mean kappa per night", per_night, digits=3)
    parts["finding"] = (
        f"Of {result.n:,} epochs of {epoch_s:g} s scored in both, from "
        f"{count_text(summary['subjects'], 'person')}, {outcome[f'{key}_accuracy']} agree in "
        f"{classes} classes. Kappa is {outcome[f'{key}_kappa']}."
    )
    if len(nights) == 1 and shifts[0]:
        parts["finding"] += f" The device's stages are probably shifted by {shifts[0]:+} epochs."
    if in_full:
        pooled = partial(pooled_figure, matrices, table["subject"])
        parts["per_stage"] = _per_stage(key, stages, pooled, origin, summary)
        parts["sleep_wake"] = _sleep_wake(key, pooled, origin, summary)
        say_whose(name, parts["per_stage"], parts["sleep_wake"])
        parts["minutes"] = stage_minutes(
            *(_total_minutes(table, stages, side) for side in ("reference", "device"))
        )
        parts["measures"], parts["measure_table"] = sleep_measures(
            key, table, origin, settings, device_name
        )
        summary["measures"] = {measure: o["summary"] for measure, o in parts["measures"].items()}
    return outcome


def compare_one_night(
    reference: Hypnogram, device: Hypnogram, origin: Origin, settings: Settings
) -> Outcome:
    night = StagedNight("the night", "the night", reference, device)
    return stage_agreement("stages", "Stages", [night], origin, settings)


def _on_shared_epochs(
    name: str, nights: Sequence[StagedNight], classes: int, device_name: str
) -> list[StagedNight]:
    paired = [_paired(night, classes) for night in nights]
    ours, theirs = _scored_min(n.reference for n in nights), _scored_min(n.device for n in nights)
    if max(ours, theirs) > (both := _scored_min(night.reference for night in paired)) + 1e-6:
        warn(
            f"{name}: the reference scored {ours:,.1f} min, the {device_name.lower()} "
            f"{theirs:,.1f} and both {both:,.1f}; every figure, sleep time too, counts only those"
        )
    return paired


def _counted_epoch_s(given: Sequence[StagedNight], paired: Sequence[StagedNight]) -> float:
    """The reference's epoch; but 30 s if the grid was cut finer to fit, or differs by night."""
    lengths_s = {night.reference.epoch_s for night in (*given, *paired)}
    return float(min(lengths_s)) if len(lengths_s) == 1 and min(lengths_s) > 1 else 30.0


def _scored_min(hypnograms: Iterable[Hypnogram]) -> float:
    return math.fsum(np.count_nonzero(h.stages != UNSCORED) * h.epoch_s / 60 for h in hypnograms)


def _paired(night: StagedNight, classes: int) -> StagedNight:
    try:
        pair = scores.on_one_grid(
            night.reference.collapsed(classes), night.device.collapsed(classes)
        )
    except InputError as error:
        raise InputError(f"{night.name}: {error}") from None
    return night._replace(reference=pair[0], device=pair[1])


def _matrix(night: StagedNight, classes: int) -> Floats:
    ours, theirs = (scores.codes(side, classes) for side in night[2:])
    return scores.stage_matrix(ours, theirs, classes)


def _night_row(night: StagedNight, matrix: Floats) -> dict[str, Any]:
    row = {"subject": night.subject, "night": night.name, "epochs": round(matrix.sum())}
    row |= {score: statistic(matrix) for score, statistic in OVERALL.items()}
    ours, theirs = (measure_sleep(side, len(matrix)).to_dict() for side in night[2:])
    for measure in ours:
        row |= {f"{measure}_reference": ours[measure], f"{measure}_device": theirs[measure]}
    for index, stage in enumerate(SCHEMES[len(matrix)]):
        row |= {f"{stage.lower()}_{s}": scores.stage_score(matrix, index, s) for s in _PER_STAGE}
    return row


def _example(night: StagedNight, device_name: str) -> dict[str, Any]:
    differ = night.reference.stages != night.device.stages
    spans = events_from_mask(differ, 1 / night.reference.epoch_s, "disagreement", "")
    spans["onset_s"] += night.reference.start_s
    row, named_row = (
        {"Reference": night.reference, name: night.device} for name in ("Device", device_name)
    )
    return {"row": row, "named_row": named_row, "differ": spans}


def _typical(table: pd.DataFrame) -> str:
    """The median of the longer nights."""
    longer = table[table["epochs"] >= table["epochs"].median()]
    return str(longer.sort_values("kappa")["night"].iloc[(len(longer) - 1) // 2])


def _per_stage(
    key: str,
    stages: Sequence[str],
    pooled: Callable[[Callable[[Floats], float]], Estimate],
    origin: Origin,
    summary: dict[str, Any],
) -> Outcome:
    outcome = Outcome(origin)
    for index, stage in enumerate(stages):
        for score, label in _PER_STAGE.items():
            estimate = pooled(partial(scores.stage_score, stage=index, score=score))
            outcome.add_share(f"{key}_{stage.lower()}_{score}", (stage, label), estimate)
            summary.setdefault("stages", {}).setdefault(stage, {})[score] = estimate
    return outcome


def _sleep_wake(
    key: str,
    pooled: Callable[[Callable[[Floats], float]], Estimate],
    origin: Origin,
    summary: dict[str, Any],
) -> Outcome:
    """Sleep is the positive class, so specificity is the share of wake that was found."""
    outcome, row = Outcome(origin), "Sleep against wake"
    for score, (label, statistic) in _SLEEP_WAKE.items():
        estimate = pooled(partial(_in_two_classes, statistic))
        summary.setdefault("sleep_wake", {})[score] = estimate
        if score == "kappa":
            outcome.add(f"{key}_sleep_wake_kappa", (row, label), estimate, digits=3)
        else:
            outcome.add_share(f"{key}_sleep_wake_{score}", (row, label), estimate)
    return outcome


def _in_two_classes(statistic: Callable[[Floats], float], matrix: Floats) -> float:
    """Wake comes first in every scheme."""
    return statistic(np.add.reduceat(np.add.reduceat(matrix, [0, 1], 0), [0, 1], 1))


def _total_minutes(table: pd.DataFrame, stages: Sequence[str], side: str) -> dict[str, float]:
    return {s: table[f"{'tst' if s == 'SLEEP' else s.lower()}_min_{side}"].sum() for s in stages}


def stage_minutes(reference: dict[str, float], device: dict[str, float]) -> pd.DataFrame:
    """Relative errors by the reference's minutes, and by the device's as in Chung (2009)."""
    rows = [
        (stage, ours, theirs, 100 * ratio(theirs - ours, ours), 100 * ratio(theirs - ours, theirs))
        for (stage, ours), theirs in zip(reference.items(), device.values(), strict=True)
    ]
    names = [
        "Stage",
        "Reference (min)",
        "Device (min)",
        "Error (% of reference)",
        "Error (% of device)",
    ]
    return pd.DataFrame(rows, columns=names)
