"""Two independent groups compared by Levene's test and then a t-test.

As in Gil, Vergara and Laguna, Biomedical Signal Processing and Control 3 (2008) 267–277.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.evidence import Estimate

_UNEQUAL_SPREAD_P = 0.05
# Two values always lie equally far from their mean, which leaves Levene's test undefined.
_MIN_VALUES = 3


@dataclass(frozen=True)
class GroupComparison:
    """Pairs are (first, second). `test` is "pooled" or "welch"; `difference` is first − second."""

    means: tuple[float, float]
    sds: tuple[float, float]
    n: tuple[int, int]
    levene_p: float
    test: str
    p: float
    difference: Estimate


def compare_groups(first: ArrayLike, second: ArrayLike) -> GroupComparison:
    """One value per subject. The test is pooled unless Levene's, about the means, has p < 0.05."""
    a, b = _group(first, "first"), _group(second, "second")
    with np.errstate(divide="ignore", invalid="ignore"):
        levene_p = float(stats.levene(a, b, center="mean").pvalue)
    pooled = levene_p >= _UNEQUAL_SPREAD_P
    result = stats.ttest_ind(a, b, equal_var=pooled)
    return GroupComparison(
        means=(float(a.mean()), float(b.mean())),
        sds=(float(a.std(ddof=1)), float(b.std(ddof=1))),
        n=(a.size, b.size),
        levene_p=levene_p,
        test="pooled" if pooled else "welch",
        p=float(result.pvalue),
        difference=Estimate(float(a.mean() - b.mean()), *map(float, result.confidence_interval())),
    )


def compare_summaries(
    mean1: float, sd1: float, n1: int, mean2: float, sd2: float, n2: int
) -> dict[str, float]:
    """The "welch" and "pooled" p from published summaries, which allow no Levene's test."""
    summaries = (mean1, sd1, n1, mean2, sd2, n2)
    if not np.isfinite(summaries).all():
        raise InputError(f"means, SDs and sizes must be finite, not {summaries}")
    if min(n1, n2) < 2:
        raise InputError(f"a t-test needs at least 2 values per group, not {n1} and {n2}")
    if min(sd1, sd2) <= 0:
        raise InputError(f"a t-test needs SDs above zero, not {sd1:g} and {sd2:g}")
    return {
        test: float(stats.ttest_ind_from_stats(*summaries, equal_var=test == "pooled").pvalue)
        for test in ("welch", "pooled")
    }


def _group(values: ArrayLike, name: str) -> Floats:
    try:
        given = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the {name} group must hold numbers: {error}") from None
    if given.ndim != 1:
        raise InputError(f"the {name} group has shape {given.shape}, not one value per subject")
    known = given[np.isfinite(given)]
    if known.size < _MIN_VALUES:
        raise InputError(f"the {name} group needs at least {_MIN_VALUES} values, not {known.size}")
    if np.ptp(known) <= 1e-12 * np.abs(known).max():
        raise InputError(f"the {name} group is constant at {known[0]:g}; a t-test needs spread")
    if known.size < given.size:
        warn(f"the {name} group lacks {given.size - known.size} of its {given.size} values")
    return known
