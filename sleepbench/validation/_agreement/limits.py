"""Bias and limits of agreement for each design (Bland and Altman, 1986, 1999 and 2007).

A limit's interval joins those of the bias and the variance, by Zou's MOVER (2013).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, stdtrit

from sleepbench._core.arrays import Floats
from sleepbench._core.evidence import Estimate
from sleepbench.validation._agreement.pairs import Pairs
from sleepbench.validation._bootstrap import Uncertain, block_bootstrap

Z = 1.96


class Limits(NamedTuple):
    bias: Uncertain
    sd: float
    lower: Estimate
    upper: Estimate


class Variance(NamedTuple):
    """One independent part of the variance of a difference."""

    value: float
    df: float


def plain_limits(pairs: Pairs, true_value: str = "varies") -> Limits:
    if pairs.design == "serial":
        return _serial(pairs.difference, pairs.groups)
    if pairs.design == "independent":
        return _combine(*_mean_and_variance(pairs.difference))
    if true_value == "constant":
        return _true_value_constant(pairs)
    return true_value_varies(pairs.difference, pairs.groups)


def outer_reach(n: int) -> float:
    """How many SDs from the bias a limit's interval ends, for `n` independent pairs."""
    return _combine(Uncertain(0.0, n**-0.5, n - 1), Variance(1.0, n - 1)).upper.high


def _mean_and_variance(values: Floats) -> tuple[Uncertain, Variance]:
    variance, df = float(values.var(ddof=1)), values.size - 1
    return Uncertain(values.mean(), np.sqrt(variance / values.size), df), Variance(variance, df)


def _combine(bias: Uncertain, *parts: Variance) -> Limits:
    values, df = np.array(parts).T
    total = values.sum()
    sd = float(np.sqrt(total))
    least = max(0.0, total - np.linalg.norm(values * (1 - df / chdtri(df, 0.025))))
    most = total + np.linalg.norm(values * (df / chdtri(df, 0.975) - 1))
    centre = float(bias.value)
    # Z, not Student's t: the variance's interval already allows for not knowing the SD.
    inward, outward = (
        float(Z * np.hypot(bias.error, np.sqrt(bound) - sd)) for bound in (least, most)
    )
    lower, upper = centre - Z * sd, centre + Z * sd
    return Limits(
        bias,
        sd,
        Estimate(lower, lower - outward, lower + inward),
        Estimate(upper, upper - inward, upper + outward),
    )


def _within(values: Floats, groups: np.ndarray, share: float = 1.0) -> Variance:
    """A `share` of the variance within subjects.

    Rows that are autocorrelated, or noisier in some subjects, have fewer degrees of freedom than
    their count. How far the subjects' own variances scatter shows how many, in any row order.
    """
    sizes = np.bincount(groups)
    squares = np.bincount(groups, (values - (np.bincount(groups, values) / sizes)[groups]) ** 2)
    df, count = float((sizes - 1).sum()), np.count_nonzero(sizes > 1)
    variance = squares.sum() / df
    scatter = np.sum((squares - variance * (sizes - 1)) ** 2)
    if count > 1 and scatter > 0:
        widening = count / (count - 1) * (stdtrit(count - 1, 0.975) / Z) ** 2
        df = np.clip(2 * squares.sum() ** 2 / (scatter * widening), count, df)
    return Variance(share * variance, df)


def true_value_varies(difference: Floats, groups: np.ndarray) -> Limits:
    """One-way analysis of variance of the differences, by subject."""
    sizes, rows = np.bincount(groups).astype(float), difference.size
    means, bias = np.bincount(groups, difference) / sizes, difference.mean()
    mean_square = sizes @ (means - bias) ** 2 / (sizes.size - 1)
    typical_size = (rows - sizes @ sizes / rows) / (sizes.size - 1)
    within = _within(difference, groups)
    between = (mean_square - within.value) / typical_size
    weighted = sizes * max(between, 0.0) + within.value  # Each mean's variance, times its size.
    df = _satterthwaite(weighted, sizes / rows)
    error = np.sqrt(max(between * sizes @ sizes / rows + within.value, mean_square) / rows)
    # A negative variance between subjects counts as none.
    across = max(mean_square, within.value) / typical_size
    return _combine(
        Uncertain(bias, error, df),
        Variance(across, df),
        Variance(within.value * (1 - 1 / typical_size), within.df),
    )


def _satterthwaite(weighted: Floats, shares: Floats) -> float:
    """Degrees of freedom of the mean square between subjects: fewer, if some dominate."""
    if not weighted.any():
        return shares.size - 1
    weighted = weighted / weighted.max()
    spread = weighted**2 @ (1 - 2 * shares) + (weighted @ shares) ** 2
    return float((weighted @ (1 - shares)) ** 2 / spread)


def _true_value_constant(pairs: Pairs) -> Limits:
    """The variance of the subjects' mean differences, plus what averaging took from each method."""
    sizes = np.bincount(pairs.groups)
    share = 1 - float(np.mean(1 / sizes))
    return _combine(
        *_mean_and_variance(np.bincount(pairs.groups, pairs.difference) / sizes),
        _within(pairs.reference, pairs.groups, share),
        _within(pairs.device, pairs.groups, share),
    )


def _serial(difference: Floats, blocks: np.ndarray) -> Limits:
    centre, unbiased = difference.mean(), difference.size / (difference.size - 1)

    def limits(mean: Floats, square: Floats) -> list[Floats]:
        sd = np.sqrt(np.maximum(square - mean**2, 0) * unbiased)
        return [centre + mean, sd, centre + mean - Z * sd, centre + mean + Z * sd]

    centred = difference - centre
    bias, sd, lower, upper = block_bootstrap(blocks, [centred, centred**2], limits)
    return Limits(bias, float(sd.value), lower.estimate(), upper.estimate())
