"""A device's sleep stages against a reference's, epoch by epoch."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.evidence import Estimate, count_text
from sleepbench._core.given import as_params
from sleepbench._core.hypnogram import SCHEMES, STAGES, UNSCORED, Hypnogram
from sleepbench._core.tabular import Tabular
from sleepbench.validation import _stages as scores
from sleepbench.validation._bootstrap import subject_bootstrap
from sleepbench.validation._columns import (
    Interval,
    as_labels,
    figures_table,
    in_one_order,
    with_intervals,
)
from sleepbench.validation._stages import StageParams

OVERALL = {"accuracy": scores.accuracy, "kappa": scores.kappa, "pabak": scores.pabak}
PER_STAGE = ("sensitivity", "specificity", "f1")
_OTHER_NAMES = {"WAKE": "W", "R": "REM", "": UNSCORED}


@dataclass(frozen=True, eq=False)
class StageAgreement(Tabular):
    """Shares are fractions. Each `_ci` is a 95% interval, and NaN with under three subjects.

    Attributes:
        n: The number of epochs that both scored.
        accuracy: The share of those with the same stage.
        kappa: Cohen's kappa.
        pabak: Kappa adjusted for prevalence and bias.
        confusion: Epochs, with the reference's stage down and the device's across.
        per_stage: The `sensitivity`, `specificity` and `f1` of each stage against the rest.
    """

    n: int
    accuracy: float
    accuracy_ci: Interval
    kappa: float
    kappa_ci: Interval
    pabak: float
    pabak_ci: Interval
    confusion: pd.DataFrame = field(repr=False)
    per_stage: pd.DataFrame = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """Give each overall figure and its interval as a table."""
        return figures_table(self, (*OVERALL, "n"))


def stage_agreement(
    reference: Hypnogram | ArrayLike,
    device: Hypnogram | ArrayLike,
    subject: ArrayLike | None = None,
    params: StageParams | None = None,
    **changes: Any,
) -> StageAgreement:
    """Compare a device's sleep stages with a reference's, epoch by epoch.

    After Menghini et al., Sleep 44 (2021). Stages are merged to the coarser side's scheme.

    Args:
        reference: A `Hypnogram`, or one name per epoch: W, N1, N2, N3, REM, LIGHT, DEEP, NREM or
            SLEEP. An epoch that is "?" or missing on either side is left out.
        device: The device's stages. Two hypnograms are paired by time, and Series by their index.
        subject: Each epoch's subject, where several nights are joined. It gives the intervals.
        params: The most classes to compare.
        **changes: Fields of `StageParams`, such as `classes=2` for wake against sleep.

    Returns:
        `.kappa`, `.accuracy`, `.pabak`, the `.confusion` matrix and the scores `.per_stage`.

    Examples:
        >>> result = stage_agreement(["W", "W", "N2", "N2"], ["W", "N2", "N2", "N2"])
        >>> result.accuracy, result.kappa
        (0.75, 0.5)
    """
    params = as_params(StageParams, params, changes)
    reference, device, subject = in_one_order(reference=reference, device=device, subject=subject)
    pair = _hypnograms(reference, device)
    classes = min(params.classes, *(side.classes for side in pair))
    if subject is None:
        warn_of_shift("stages", *pair, classes)
    elif len({(side.start_s, side.epoch_s, side.stages.size) for side in pair}) > 1:
        raise InputError("with subject=, both hypnograms must have the same epochs")
    shared = pair if subject is not None else scores.on_one_grid(*pair)
    ours, theirs = (scores.codes(side, classes) for side in shared)
    who = np.zeros(ours.size) if subject is None else as_labels(subject, "subject")
    if who.size != ours.size:
        raise InputError(f"there are {ours.size} epochs, but subject has {who.size} labels")
    groups = np.where((ours >= 0) & (theirs >= 0), pd.factorize(who)[0], -1)
    if not (kept := np.unique(groups[groups >= 0])).size:
        raise InputError("no epoch is scored in both and has a subject")
    _warn_of_loss(pair, np.count_nonzero(groups >= 0) * shared[0].epoch_s)
    matrices = [scores.stage_matrix(ours[groups == g], theirs[groups == g], classes) for g in kept]
    return pooled_agreement(np.array(matrices), kept)


def pooled_agreement(matrices: Floats, subjects: ArrayLike) -> StageAgreement:
    """From each night's confusion matrix, and its subject."""
    total = matrices.sum(axis=0)
    stages = SCHEMES[len(total)]
    per_stage = [[scores.stage_score(total, i, s) for s in PER_STAGE] for i in range(len(total))]
    return StageAgreement(
        round(total.sum()),
        confusion=pd.DataFrame(total.round().astype(int), index=stages, columns=stages),
        per_stage=pd.DataFrame(per_stage, index=stages, columns=PER_STAGE),
        **with_intervals({k: pooled_figure(matrices, subjects, f) for k, f in OVERALL.items()}),
    )


def pooled_figure(
    matrices: Floats, subjects: ArrayLike, statistic: Callable[[Floats], float]
) -> Estimate:
    return subject_bootstrap(subjects, lambda w: statistic(np.tensordot(w, matrices, 1)))


def warn_of_shift(name: str, reference: Hypnogram, device: Hypnogram, classes: int) -> int:
    if shift := scores.likely_shift(reference, device, classes):
        late = "late" if shift > 0 else "early"
        epochs = count_text(abs(shift), "epoch")
        warn(f"{name}: the device seems {epochs} {late}; it is compared as given")
    return shift


def _warn_of_loss(pair: tuple[Hypnogram, Hypnogram], compared_s: float) -> None:
    scored_s = max(np.count_nonzero(side.stages != UNSCORED) * side.epoch_s for side in pair)
    if scored_s > compared_s + 1e-6:
        warn(f"only {compared_s / scored_s:.1%} of the longer scoring is compared; the rest is not")


def _hypnograms(reference: Any, device: Any) -> tuple[Hypnogram, Hypnogram]:
    """Bare names have no times, so they take the other side's, and must be as many."""
    if isinstance(reference, Hypnogram) and isinstance(device, Hypnogram):
        return reference, device
    ours, theirs = _names(reference, "reference"), _names(device, "device")
    if ours.size != theirs.size or not ours.size:
        raise InputError(
            f"reference has {ours.size} epochs and device has {theirs.size}; "
            "give one stage for each epoch on both sides, or two Hypnograms"
        )
    grid = next((s for s in (reference, device) if isinstance(s, Hypnogram)), Hypnogram(ours))
    return replace(grid, stages=ours), replace(grid, stages=theirs)


def _names(stages: Any, name: str) -> np.ndarray:
    if isinstance(stages, Hypnogram):
        return stages.stages
    labels = as_labels(stages, name)
    texts = ["" if pd.isna(label) is True else str(label).strip().upper() for label in labels]
    names = [_OTHER_NAMES.get(text, text) for text in texts]
    if unknown := sorted(set(names) - set(STAGES)):
        raise InputError(
            f"{name} has the unknown stages {unknown[:8]}. Data sets number stages differently, "
            f"so map codes to these names first: {', '.join(STAGES)}"
        )
    return np.array(names, dtype=str)
