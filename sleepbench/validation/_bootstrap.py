"""Confidence intervals that respect which rows depend on each other."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats, block_means
from sleepbench._core.errors import warn
from sleepbench._core.evidence import Estimate

DRAWS = 1000
MIN_SUBJECTS = 3
MIN_BLOCKS, MAX_BLOCKS = 5, 25
MEMORIES_PER_BLOCK = 15
MIN_MEMORIES = 10
MAX_JACKKNIFE_GROUPS = 50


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


class Uncertain(NamedTuple):
    """A value, its standard error, and the degrees of freedom of that error."""

    value: float
    error: float = np.nan
    df: float = np.nan

    def estimate(self, back: Callable[[float], float] = float) -> Estimate:
        """Student's interval. `back` undoes a rising transform that the value was given."""
        from scipy.special import stdtrit

        reach = stdtrit(self.df, 0.975) * self.error
        return Estimate(*(float(back(self.value + step)) for step in (0, -reach, reach)))

    @property
    def p(self) -> float:
        """Two-sided, against a true value of zero."""
        from scipy.special import stdtr

        with np.errstate(divide="ignore", invalid="ignore"):
            return float(2 * stdtr(self.df, -np.abs(self.value) / self.error))


def fisher_z(r: ArrayLike) -> Floats:
    """A correlation on the scale where its error is symmetric; finite even at ±1."""
    return np.arctanh(np.clip(np.asarray(r), -1 + 1e-15, 1 - 1e-15))


def _memory(series: Floats) -> float:
    """The share of a series that is worth one independent value (Geyer, 1992)."""
    from scipy.signal import correlate

    step = max(1, series.size // 5000)
    coarse = block_means(series, step)
    if np.ptp(coarse) <= 1e-12 * np.abs(coarse).max():
        return 0.0
    coarse = coarse - coarse.mean()
    covariance = correlate(coarse, coarse)[coarse.size - 1 :]
    pairs = covariance[: coarse.size // 2 * 2].reshape(-1, 2).sum(axis=1) / covariance[0]
    return float(2 * pairs[np.minimum.accumulate(pairs) > 0].sum() - 1) / coarse.size


def time_blocks(*series: Floats) -> np.ndarray:
    """Each row's block, so long that neighbouring blocks of every series are nearly independent.

    A series that drifts throughout is one block, which gives no interval.
    """
    size, memory = series[0].size, max(map(_memory, series))
    if memory * MIN_MEMORIES > 1:
        warn("the series is too short for how slowly it changes, so it gives no interval")
        return np.zeros(size, dtype=int)
    count = int(1 / max(memory * MEMORIES_PER_BLOCK, 1 / MAX_BLOCKS))
    return np.arange(size) * min(max(count, MIN_BLOCKS), size) // size


def block_bootstrap(
    blocks: np.ndarray, series: list[Floats], statistic: Callable[..., ArrayLike]
) -> list[Uncertain]:
    """Resample whole blocks (Carlstein, 1986), with a fixed seed.

    `statistic` gets the mean of each series, as an array over draws, and gives a list of results.
    """
    sizes = np.bincount(blocks)
    sums, count = np.array([np.bincount(blocks, column) for column in series]), sizes.size
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), 4 * DRAWS)
    weights = np.vstack([np.ones(count), draws]).T
    results = np.asarray(statistic(*(sums @ weights / (sizes @ weights))))
    if count < 2:
        return [Uncertain(row[0]) for row in results]
    widening = np.sqrt(count / (count - 1))
    return [Uncertain(row[0], widening * np.nanstd(row[1:]), count - 1) for row in results]


def jackknife(groups: np.ndarray, statistic: Callable[[np.ndarray], ArrayLike]) -> list[Uncertain]:
    """Leave out each group of rows in turn. `statistic` gets a mask of the rows that are kept.

    Groups count from zero. Many are merged into fewer, which bounds the cost.
    """
    if groups.max() >= MAX_JACKKNIFE_GROUPS:
        groups = np.random.default_rng(0).permutation(groups.max() + 1)[groups]
        groups %= MAX_JACKKNIFE_GROUPS
    count = int(groups.max()) + 1
    # What is left may be constant; the error is then NaN, as it should be.
    with np.errstate(divide="ignore", invalid="ignore"):
        values = np.ravel(statistic(np.ones(groups.size, dtype=bool)))
        if count < 2:
            return [Uncertain(value) for value in values]
        partial = np.array([np.ravel(statistic(groups != group)) for group in range(count)])
        errors = np.sqrt((count - 1) * partial.var(axis=0))
    return [Uncertain(v, error, count - 1) for v, error in zip(values, errors, strict=True)]
