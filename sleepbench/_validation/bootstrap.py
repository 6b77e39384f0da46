"""Confidence intervals that respect which rows depend on each other."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats
from sleepbench._core.evidence import Estimate

DRAWS = 1000
MIN_SUBJECTS = 3


def subject_bootstrap(subjects: ArrayLike, statistic: Callable[[Floats], float]) -> Estimate:
    """A percentile interval from resampling whole subjects, with a fixed seed.

    `statistic` gets one weight per row: how often that row's subject was drawn.
    """
    codes, names = pd.factorize(np.asarray(subjects))
    value, count = float(statistic(np.ones(codes.size))), len(names)
    if count < MIN_SUBJECTS or np.isnan(value):
        return Estimate(value)
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), DRAWS)
    values = np.array([statistic(weights[codes]) for weights in draws.astype(float)])
    if np.isnan(values).mean() > 0.5:
        return Estimate(value)
    return Estimate(value, *map(float, np.nanquantile(values, [_tail(count), 1 - _tail(count)])))


def _tail(count: int) -> float:
    """Plain percentiles are too narrow for few subjects; Hesterberg (2015) widens them so."""
    from scipy.special import ndtr, stdtrit

    return float(ndtr(np.sqrt(count / (count - 1)) * stdtrit(count - 1, 0.025)))


def bootstrap_summary(
    values: ArrayLike, subjects: ArrayLike, summary: Callable[[Floats], float] = np.mean
) -> Estimate:
    """The mean, or another summary, of the values that are not NaN."""
    numbers = np.asarray(values, dtype=float)
    known = ~np.isnan(numbers)
    if not known.any():
        return Estimate(np.nan)
    return subject_bootstrap(
        np.asarray(subjects)[known], lambda w: summary(np.repeat(numbers[known], w.astype(int)))
    )
