"""Scores any detector over a grid of its parameters, and picks an operating point fairly."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._core.errors import InputError
from sleepbench._core.events import RESPIRATORY_EVENTS, of_type, overlapped
from sleepbench._core.params import Params, param
from sleepbench._core.recording import Recording
from sleepbench._core.stages import reusing_stages
from sleepbench.validation._binary import COUNTS, SCORES, outcomes
from sleepbench.validation._matching import match_counts
from sleepbench.validation._minutes import scored_epochs

Detector = Callable[[Recording, Any], pd.DataFrame]
APNEA_TYPES = (*RESPIRATORY_EVENTS, "apnea_minute")
EPOCH_COUNTS = [f"epoch_{name}" for name in COUNTS]
_FOLDS = 10


@dataclass(frozen=True)
class MatchParams(Params):
    """How detected events are compared with a reference's."""

    by: str = param(
        "onset",
        "Pair events by onset or by overlap, or compare epochs",
        choices=("onset", "overlap", "epoch"),
    )
    tolerance_s: float = param(5.0, "Largest difference of onsets (ours)", unit="s", low=0, high=60)
    epoch_s: float = param(60.0, "Length of an epoch", unit="s", low=1, high=300)

    @property
    def onset_tolerance_s(self) -> float | None:
        return self.tolerance_s if self.by == "onset" else None


PER_MINUTE = MatchParams(by="epoch", epoch_s=60)


def count_outcomes(
    recording: Recording, detected: pd.DataFrame, types: Sequence[str], match: MatchParams
) -> dict[str, float]:
    """Hits and errors against the recording's events of `types`, by `match` and per epoch."""
    if not isinstance(detected, pd.DataFrame) or not {"onset_s", "duration_s"} <= {*detected}:
        raise InputError("a detector must return an event table, as from sleepbench.make_events")
    reference = of_type(recording.events, *types)
    reference = reference[reference["onset_s"] <= recording.duration_s]  # the file may be cut off
    count = math.ceil(recording.duration_s / match.epoch_s)
    scored = scored_epochs(recording, match.epoch_s)
    verdicts = (
        overlapped(events, match.epoch_s, count)[scored] for events in (reference, detected)
    )
    per_epoch = outcomes(*verdicts).to_numpy().sum(axis=0)
    counts = dict(zip(COUNTS, per_epoch, strict=True))
    if match.by != "epoch":
        counts = match_counts(reference, detected, match.onset_tolerance_s)
    return counts | dict(zip(EPOCH_COUNTS, per_epoch, strict=True))


def count_settings(
    detector: Detector,
    recording: Recording,
    settings: Sequence[Any],
    types: Sequence[str],
    match: MatchParams,
) -> pd.DataFrame:
    """One row per setting. Stages that settings share are computed once."""
    with reusing_stages():
        rows = [count_outcomes(recording, detector(recording, s), types, match) for s in settings]
    return pd.DataFrame(rows).rename_axis("setting").reset_index()


def pooled(counts: pd.DataFrame) -> pd.DataFrame:
    """Each setting's scores in percent, from counts summed over the records."""
    totals = counts.groupby("setting")[COUNTS + EPOCH_COUNTS].sum()

    def percent(score: str, columns: list[str]) -> list[float]:
        return [100 * SCORES[score](*row) for row in totals[columns].to_numpy()]

    table = pd.DataFrame(
        {s: percent(s, COUNTS) for s in ("sensitivity", "ppv", "f1")}, totals.index
    )
    return table.assign(
        false_discovery_rate=100 - table["ppv"],
        epoch_sensitivity=percent("sensitivity", EPOCH_COUNTS),
        epoch_false_positive_rate=100 - np.array(percent("specificity", EPOCH_COUNTS)),
    )


def best_setting(counts: pd.DataFrame) -> int:
    return int(pooled(counts)["f1"].fillna(0).idxmax())


def held_out(counts: pd.DataFrame) -> pd.DataFrame:
    """Each subject's counts at the setting that did best on other subjects. Needs two or more."""
    subjects = counts["subject"].unique()
    folds = [subjects[fold::_FOLDS] for fold in range(min(_FOLDS, len(subjects)))]
    parts = []
    for left_out in (counts["subject"].isin(fold) for fold in folds):
        parts.append(counts[left_out & (counts["setting"] == best_setting(counts[~left_out]))])
    return pd.concat(parts)


def roc_front(table: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    """The per-epoch ROC through the settings that no other beats, and the area under it.

    A grid covers part of the curve, so straight lines complete it to both corners.
    """
    points = table[["epoch_false_positive_rate", "epoch_sensitivity"]].dropna()
    if points.empty:
        return points, math.nan
    corners = pd.DataFrame([[0.0, 0.0], [100.0, 100.0]], columns=points.columns)
    curve = pd.concat([points, corners]).sort_values(list(points.columns), ignore_index=True)
    curve = curve[curve["epoch_sensitivity"] >= curve["epoch_sensitivity"].cummax()]
    return curve, float(np.trapezoid(curve.iloc[:, 1], curve.iloc[:, 0]) / 100**2)
