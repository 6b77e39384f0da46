"""Correlations, and regressions that allow for error in both methods."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtri

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.evidence import Estimate
from sleepbench.validation._agreement.limits import Z, plain_limits
from sleepbench.validation._agreement.pairs import Pairs, make_pairs, numbers
from sleepbench.validation._bootstrap import Uncertain, fisher_z, jackknife, time_blocks

CORRELATIONS = ("pearson", "spearman", "concordance", "icc")
DEMING = ("deming_slope", "deming_intercept")
PASSING_BABLOK = ("passing_bablok_slope", "passing_bablok_intercept")
MAX_SLOPES = 2_000_000
UNDEFINED = Estimate(np.nan)


def association(
    reference: ArrayLike, device: ArrayLike, subjects: ArrayLike | None = None, serial: bool = False
) -> dict[str, Estimate]:
    """Pearson, Spearman, Lin (1989), ICC(2,1), Deming, Passing and Bablok (1983), and paired t.

    Regressions are of the device on the reference; Deming's takes their errors as equal.
    Dependent rows get jackknife intervals over subjects or blocks, and none for Passing-Bablok.
    """
    pairs = make_pairs(reference, device, subjects, serial)
    found = dict.fromkeys(CORRELATIONS + DEMING + PASSING_BABLOK, UNDEFINED)
    if pairs.both_vary:
        found |= _jackknifed(pairs)
        line = _passing_bablok(pairs.reference, pairs.device)
        if pairs.design == "independent":
            found |= _classical(pairs, found)
        else:
            line = [Estimate(part.value) for part in line]
        if found["spearman"].value > 0:  # Passing-Bablok presumes a rising line.
            found |= dict(zip(PASSING_BABLOK, line, strict=True))
    differs = np.ptp(pairs.difference) > pairs.rounding
    return found | {"paired_t_p": Estimate(plain_limits(pairs).bias.p) if differs else UNDEFINED}


def _jackknifed(pairs: Pairs) -> dict[str, Estimate]:
    x, y, groups = pairs.reference, pairs.device, pairs.groups
    if pairs.design == "serial":  # The level may wander more slowly than the difference.
        groups = time_blocks(pairs.difference, (x - x.mean()) * (y - y.mean()))
    x_order, y_order = (np.unique(column, return_inverse=True)[1] for column in (x, y))

    def statistics(kept: np.ndarray) -> list[float]:
        a, b = x[kept], y[kept]
        if a.size < 2:
            return [np.nan] * len(CORRELATIONS + DEMING)
        (xx, xy), (_, yy) = np.cov(a, b, ddof=0)
        correlations = [
            xy / np.sqrt(xx * yy),
            np.corrcoef(_ranks(x_order[kept]), _ranks(y_order[kept]))[0, 1],
            2 * xy / (xx + yy + (a.mean() - b.mean()) ** 2),
            _absolute(*_mean_squares(np.array([a, b]).T), a.size, 2),
        ]
        slope = (yy - xx + np.hypot(yy - xx, 2 * xy)) / (2 * xy) if xy else np.nan
        return [*fisher_z(correlations), slope, b.mean() - slope * a.mean()]

    results = zip(CORRELATIONS + DEMING, jackknife(groups, statistics), strict=True)
    return {name: z.estimate(np.tanh if name in CORRELATIONS else float) for name, z in results}


def _ranks(order: np.ndarray) -> Floats:
    """Mid-ranks from each value's place among the distinct ones, without sorting again."""
    ties = np.bincount(order)
    return (np.cumsum(ties) - ties / 2)[order]


def _classical(pairs: Pairs, found: dict[str, Estimate]) -> dict[str, Estimate]:
    """The textbook intervals for independent pairs; Spearman's is Bonett and Wright's (2000)."""
    result = {"icc": icc(np.column_stack([pairs.reference, pairs.device]))["(2,1)"]}
    spare = pairs.mean.size - 3 or np.nan
    for name, variance in ("pearson", 1.0), ("spearman", 1 + found["spearman"].value ** 2 / 2):
        z = Uncertain(float(fisher_z(found[name].value)), np.sqrt(variance / spare), np.inf)
        # Fisher's interval has no width at ±1, which a few ranks reach by chance.
        perfect = abs(found[name].value) > 1 - 1e-9
        result[name] = Estimate(found[name].value) if perfect else z.estimate(np.tanh)
    return result


def _passing_bablok(x: Floats, y: Floats) -> list[Estimate]:
    """Slope and intercept. Beyond 2,000 rows, a seeded sample of the pairwise slopes serves."""
    size = x.size
    total = size * (size - 1) // 2
    if total <= MAX_SLOPES:
        first, second = np.triu_indices(size, 1)
    else:
        first, second = np.random.default_rng(0).integers(size, size=(2, MAX_SLOPES))
    run, rise = x[second] - x[first], y[second] - y[first]
    used = np.abs(run + rise) > 1e-9 * np.abs(run)  # Neither a repeated point nor a slope of −1.
    slopes = np.divide(rise, run, out=np.full(run.size, np.inf), where=run != 0)[used]
    slopes.sort()
    if not slopes.size:
        return [UNDEFINED] * 2
    reach = Z * np.sqrt(size * (size - 1) * (2 * size + 5) / 18) * run.size / total
    low = round((slopes.size - reach) / 2) - 1
    places = np.array([(slopes.size - 1) / 2, low, slopes.size - 1 - low])
    places += np.count_nonzero(slopes < -1)
    slopes[np.isinf(slopes)] = np.nan
    slope = np.interp(places, np.arange(slopes.size), slopes, np.nan, np.nan)
    if low < 0:
        slope[1:] = np.nan
    intercept, *ends = (float(np.median(y - value * x)) for value in slope)
    return [Estimate(*map(float, slope)), Estimate(intercept, *sorted(ends))]


def _mean_squares(table: Floats) -> tuple[float, float, float]:
    """Of targets, of raters, and of error, in a two-way analysis of variance."""
    n, k = table.shape
    targets, raters = table.mean(axis=1), table.mean(axis=0)
    error = np.sum((table - targets[:, None] - raters + raters.mean()) ** 2)
    return k * targets.var(ddof=1), n * raters.var(ddof=1), error / ((n - 1) * (k - 1))


def _absolute(targets: float, raters: float, error: float, n: int, k: int) -> float:
    return (targets - error) / (targets + (k - 1) * error + k * (raters - error) / n)


def icc(ratings: ArrayLike) -> dict[str, Estimate]:
    """Shrout and Fleiss's (1979) "(1,1)", "(2,1)" and "(3,1)"; targets down, raters across."""
    table = numbers(ratings, "ratings", axes=2)
    complete = np.isfinite(table).all(axis=1)
    n, k = int(complete.sum()), table.shape[1]
    if min(n, k) < 2:
        raise InputError(f"an ICC needs at least 2 complete rows and 2 raters, not {n} and {k}")
    if not complete.all():
        warn(f"the ICC leaves out {complete.size - n} rows with a missing rating")
    if not np.ptp(table[complete], axis=0).any():
        raise InputError("every rater's ratings are constant, so the ICC is not defined")
    targets, raters, error = _mean_squares(table[complete])
    within, error_df = (raters + (n - 1) * error) / n, (n - 1) * (k - 1)

    def interval(rater_square: float, noise: float, df: float) -> Estimate:
        scales = 1, 1 / fdtri(n - 1, df, 0.975), fdtri(df, n - 1, 0.975)
        return Estimate(*(float(_absolute(targets * s, rater_square, noise, n, k)) for s in scales))

    with np.errstate(divide="ignore", invalid="ignore"):
        r = _absolute(targets, raters, error, n, k)
        a, b = k * r * raters, (n * (1 + (k - 1) * r) - k * r) * error
        mixed_df = (a + b) ** 2 / (a**2 / (k - 1) + b**2 / error_df) if a or b else error_df
        return {
            "(1,1)": interval(within, within, n * (k - 1)),
            "(2,1)": interval(raters, error, mixed_df),
            "(3,1)": interval(error, error, error_df),
        }
