"""Scores of a yes-or-no result, and of a graded one, against a reference."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats, ratio
from sleepbench._core.evidence import Estimate
from sleepbench.validation._bootstrap import subject_bootstrap

SCORE_NAMES = {"sensitivity": "sensitivity", "ppv": "PPV", "f1": "F1"}  # of events
COUNTS = ["tp", "fp", "fn", "tn"]
SCORES: Mapping[str, Callable[[float, float, float, float], float]] = {
    "accuracy": lambda tp, fp, fn, tn: ratio(tp + tn, tp + fp + fn + tn),
    "sensitivity": lambda tp, fp, fn, tn: ratio(tp, tp + fn),
    "specificity": lambda tp, fp, fn, tn: ratio(tn, tn + fp),
    "ppv": lambda tp, fp, fn, tn: ratio(tp, tp + fp),
    "f1": lambda tp, fp, fn, tn: ratio(2 * tp, 2 * tp + fp + fn),
}


def outcomes(reference: ArrayLike, detected: ArrayLike) -> pd.DataFrame:
    """Per item, which of true positive, false positive, false negative and true negative it is."""
    truth, found = np.asarray(reference, dtype=bool), np.asarray(detected, dtype=bool)
    kinds = (truth & found, ~truth & found, truth & ~found, ~truth & ~found)
    return pd.DataFrame(dict(zip(COUNTS, kinds, strict=True)), dtype=float)


def pooled_score(counts: pd.DataFrame, subjects: ArrayLike, score: str) -> Estimate:
    """One of `SCORES` on the summed counts, with a subject-bootstrap interval."""
    totals = counts[COUNTS].groupby(np.asarray(subjects)).sum(min_count=1)
    values = totals.to_numpy(dtype=float)
    return subject_bootstrap(totals.index, lambda weights: SCORES[score](*(weights @ values)))


def _tallies(reference: ArrayLike, grades: ArrayLike) -> Callable[[Floats], tuple[Floats, Floats]]:
    """Gives, for any row weights, the positives and negatives at each grade from the highest."""
    truth = np.asarray(reference, dtype=bool)
    levels, rank = np.unique(-np.asarray(grades, dtype=float), return_inverse=True)
    cells = 2 * rank + truth

    def tally(weights: Floats) -> tuple[Floats, Floats]:
        totals = np.bincount(cells, weights, 2 * levels.size).astype(float)
        return totals[1::2], totals[::2]

    return tally


def auc(reference: ArrayLike, grades: ArrayLike, subjects: ArrayLike) -> Estimate:
    """The area under the ROC curve. Ties count half."""
    tally = _tallies(reference, grades)

    def area(weights: Floats) -> float:
        positives, negatives = tally(weights)
        above = np.cumsum(positives) - positives / 2
        return ratio(float(above @ negatives), positives.sum() * negatives.sum())

    return subject_bootstrap(subjects, area)


def roc_curve(reference: ArrayLike, grades: ArrayLike, max_points: int = 300) -> pd.DataFrame:
    """Sensitivity against 100 − specificity, in percent; empty if a class is absent."""
    positives, negatives = _tallies(reference, grades)(np.ones(np.size(reference)))
    curve = pd.DataFrame({"sensitivity": positives, "false_positive_rate": negatives})
    if not (positives.sum() and negatives.sum()):
        return curve.iloc[:0]
    curve = pd.concat([curve.iloc[:1] * 0, 100 * curve.cumsum() / curve.sum()], ignore_index=True)
    return curve.iloc[np.unique(np.linspace(0, len(curve) - 1, max_points).round().astype(int))]


def confusion(reference: ArrayLike, result: ArrayLike, classes: list[str]) -> pd.DataFrame:
    """Counts, with the reference's classes down and the result's across."""
    rows, columns = (pd.Index(classes).get_indexer(np.asarray(x)) for x in (reference, result))
    known, size = (rows >= 0) & (columns >= 0), len(classes)
    counts = np.bincount(rows[known] * size + columns[known], minlength=size * size)
    return pd.DataFrame(counts.reshape(size, size), index=classes, columns=classes)
