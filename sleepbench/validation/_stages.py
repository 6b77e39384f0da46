"""Agreement of sleep stages, after Menghini et al., Sleep 44 (2021)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sleepbench._core.arrays import Floats, Ints, ratio
from sleepbench._core.errors import InputError
from sleepbench._core.hypnogram import SCHEMES, UNSCORED, Hypnogram
from sleepbench._core.params import Params, param
from sleepbench.validation._binary import SCORES

_MAX_SHIFT_EPOCHS = 130  # a little over an hour, for a clock left on summer time
_MIN_SHIFT_GAIN = 0.25


@dataclass(frozen=True)
class StageParams(Params):
    """The parameters of `stage_agreement`."""

    classes: int = param(5, "Classes compared; fewer if a scoring has no more", low=2, high=5)


def on_one_grid(reference: Hypnogram, device: Hypnogram) -> tuple[Hypnogram, Hypnogram]:
    """Both by time, over the span that both cover, and unscored wherever either one is.

    Epochs of different lengths are cut to their common divisor, so that time is what counts.
    """
    epoch_s = math.gcd(round(1000 * reference.epoch_s), round(1000 * device.epoch_s)) / 1000
    epoch_s = epoch_s if epoch_s >= 1 else reference.epoch_s
    skipped = max(0, round((device.start_s - reference.start_s) / epoch_s))
    grid = (reference.start_s + skipped * epoch_s, min(reference.end_s, device.end_s), epoch_s)
    first, second = reference.on_grid(*grid), device.on_grid(*grid)
    unscored = (first.stages == UNSCORED) | (second.stages == UNSCORED)
    if unscored.all():
        raise InputError("no epoch is scored in both; check their start times")
    lights = first if first.lights_off_s is not None or first.lights_on_s is not None else second
    return (
        replace(lights, stages=np.where(unscored, UNSCORED, first.stages)),
        replace(lights, stages=np.where(unscored, UNSCORED, second.stages)),
    )


def codes(hypnogram: Hypnogram, classes: int) -> Ints:
    """Each stage's place in its scheme; −1 where unscored."""
    stages = hypnogram.collapsed(classes).stages
    return np.select([stages == stage for stage in SCHEMES[classes]], range(classes), -1)


def stage_matrix(
    reference: Ints, device: Ints, classes: int, weights: Floats | None = None
) -> Floats:
    """Epochs, with the reference's stage down and the device's across."""
    known = (reference >= 0) & (device >= 0)
    cells = (reference * classes + device)[known]
    counts = np.bincount(cells, None if weights is None else weights[known], classes**2)
    return counts.reshape(classes, classes).astype(float)


def accuracy(matrix: Floats) -> float:
    return ratio(matrix.trace(), matrix.sum())


def kappa(matrix: Floats) -> float:
    chance = ratio(float(matrix.sum(axis=0) @ matrix.sum(axis=1)), matrix.sum() ** 2)
    return ratio(accuracy(matrix) - chance, 1 - chance)


def pabak(matrix: Floats) -> float:
    """Kappa adjusted for prevalence and bias: chance is one in the number of classes."""
    return (len(matrix) * accuracy(matrix) - 1) / (len(matrix) - 1)


def stage_score(matrix: Floats, stage: int, score: str) -> float:
    """One stage against the rest. Only specificity is defined for one that the reference lacks."""
    tp, in_reference, in_device = matrix[stage, stage], matrix[stage].sum(), matrix[:, stage].sum()
    if not in_reference and score != "specificity":
        return math.nan
    return SCORES[score](
        tp, in_device - tp, in_reference - tp, matrix.sum() - in_reference - in_device + tp
    )


def weighted_f1(matrix: Floats) -> float:
    """Each stage's F1, weighted by its share of the reference."""
    scores = [stage_score(matrix, stage, "f1") for stage in range(len(matrix))]
    return ratio(float(np.nan_to_num(scores) @ matrix.sum(axis=1)), matrix.sum())


def likely_shift(reference: Hypnogram, device: Hypnogram, classes: int) -> int:
    """By how many epochs the device seems late, if moving it mends much of the disagreement."""
    span = (reference.start_s, reference.end_s, reference.epoch_s)
    reach_s = _MAX_SHIFT_EPOCHS * reference.epoch_s
    ours = codes(reference, classes)
    theirs = codes(device.on_grid(span[0] - reach_s, span[1] + reach_s, span[2]), classes)
    matrices = [
        stage_matrix(ours, theirs[at : at + ours.size], classes)
        for at in range(2 * _MAX_SHIFT_EPOCHS + 1)
    ]
    enough = max(20, 0.7 * matrices[_MAX_SHIFT_EPOCHS].sum())
    kappas = np.nan_to_num([kappa(m) if m.sum() >= enough else -1 for m in matrices], nan=-1)
    best, as_given = int(kappas.argmax()), kappas[_MAX_SHIFT_EPOCHS]
    mends = kappas[best] >= 0.6 and kappas[best] - as_given > _MIN_SHIFT_GAIN * (1 - as_given)
    return best - _MAX_SHIFT_EPOCHS if mends else 0


def consensus(votes: Ints, classes: int, without: int | None = None) -> tuple[Ints, Floats]:
    """The majority's stage and its share of the votes, from one row of scored epochs per scorer.

    As in Guillot et al. (IEEE TNSRE 28, 2020), a tie goes to the scorer who agrees most with the
    rest that night. The scorer `without` has no vote, but counts among that rest.
    """
    cast = votes[:, :, None] == np.arange(classes)
    others = cast.sum(axis=0) - cast
    agreement = ((others * cast).sum(axis=2) / others.max(axis=2)).mean(axis=1)
    voters = [scorer for scorer in np.argsort(-agreement, kind="stable") if scorer != without]
    counts = cast[voters].sum(axis=0)
    tie_breaks = np.tensordot(0.5 ** np.arange(1, len(voters) + 1), cast[voters], 1)
    return (counts + tie_breaks).argmax(axis=1), counts.max(axis=1) / len(voters)
