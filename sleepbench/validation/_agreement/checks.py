"""Whether one pair of limits describes the differences over the whole range.

A check fails only if its departure is both significant and large enough to move the limits.
Those sizes are ours. A few subjects cannot make any shape significant, so a gross one among many
rows fails whatever its p.
"""

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench._core.evidence import number_text
from sleepbench.validation._agreement.pairs import Pairs
from sleepbench.validation._bootstrap import jackknife

BIAS, SPREAD, NORMALITY = "no proportional bias", "equal spread", "normality"
ALPHA = 0.05 / 3  # three checks, any of which would change the kind of limits
MIN_CHECKED = 6
MAX_SHAPIRO = 5000
# Changes over the central 95% of the means, as shares of the overall spread.
BIAS_CHANGE, SPREAD_CHANGE = 0.5, 0.3
SKEW, EXCESS_KURTOSIS = 0.5, 1.0
GROSS_SKEW, GROSS_KURTOSIS, MIN_GROSS_ROWS = 1.0, 3.0, 100
MEAN_DEVIATION = np.sqrt(2 / np.pi)  # Of a standard normal variable.


def fit_line(x: Floats, y: Floats) -> tuple[float, float]:
    """Intercept and slope. The jackknife calls this on millions of rows, so it does no more."""
    centre = x.mean()
    centred = x - centre
    slope = centred @ y / (centred @ centred)
    return y.mean() - slope * centre, slope


def residuals(x: Floats, y: Floats) -> Floats:
    intercept, slope = fit_line(x, y)
    return y - intercept - slope * x


def check_assumptions(pairs: Pairs) -> pd.DataFrame:
    """One row per check. `p` is NaN, and the check holds, where there is nothing to test."""
    found = dict.fromkeys((BIAS, SPREAD, NORMALITY), (np.nan, False))
    shape, is_gross = "", False
    varies = min(np.ptp(pairs.difference), np.ptp(pairs.mean)) > pairs.rounding
    if varies and pairs.both_vary and pairs.mean.size >= MIN_CHECKED:
        found[BIAS] = _trend(pairs, pairs.difference, BIAS_CHANGE * pairs.difference.std())
        left = residuals(pairs.mean, pairs.difference)
        size = np.abs(left)
        if np.ptp(size) > pairs.rounding:
            found[SPREAD] = _trend(pairs, size, SPREAD_CHANGE * size.mean())
            skew, kurtosis = _moments(left)
            large = abs(skew) > SKEW or abs(kurtosis) > EXCESS_KURTOSIS
            found[NORMALITY] = _normality_p(pairs, left / left.std()), large
            # The test is of what the trend leaves, but a reader can check only the plain figures.
            plain = _moments(pairs.difference)
            shape = "skew {}, excess kurtosis {}".format(*(number_text(m, 1) for m in plain))
            is_gross = left.size >= MIN_GROSS_ROWS and (
                abs(skew) > GROSS_SKEW or kurtosis > GROSS_KURTOSIS
            )
    rows = [(name, p, not (p < ALPHA and large), large, "") for name, (p, large) in found.items()]
    checks = pd.DataFrame(rows, columns=["check", "p", "holds", "notable", "found"])
    is_shape = checks["check"] == NORMALITY
    return checks.assign(
        holds=checks["holds"] & ~(is_shape & is_gross), found=np.where(is_shape, shape, "")
    )


def failed_checks(checks: pd.DataFrame) -> list[str]:
    return list(checks["check"][~checks["holds"]])


def _moments(values: Floats) -> tuple[float, float]:
    """Skew and excess kurtosis."""
    from scipy.stats import kurtosis, skew

    centred = values - values.mean()
    return float(skew(centred)), float(kurtosis(centred))


def _trend(pairs: Pairs, values: Floats, notable: float) -> tuple[float, bool]:
    from scipy.stats import linregress

    if pairs.design == "independent":
        fit = linregress(pairs.mean, values)
        slope, p = fit.slope, fit.pvalue
    else:
        (trend,) = jackknife(pairs.groups, lambda k: fit_line(pairs.mean[k], values[k])[1])
        slope, p = trend.value, trend.p
    span = np.ptp(np.quantile(pairs.mean, [0.025, 0.975]))
    return float(p), bool(abs(slope) * span > notable)


def _normality_p(pairs: Pairs, scores: Floats) -> float:
    from scipy.stats import normaltest, shapiro

    if pairs.design == "independent":
        p = (shapiro if scores.size <= MAX_SHAPIRO else normaltest)(scores).pvalue
    else:
        shape = jackknife(pairs.groups, lambda kept: _shape(scores[kept]))
        p = np.minimum(1, 2 * np.min([measure.p for measure in shape]))
    return float(p)


def _shape(values: Floats) -> list[float]:
    """Asymmetry and Geary's tail weight, both zero if normal. Higher moments jackknife badly."""
    centred = values - values.mean()
    sizes, variance = np.abs(centred), centred @ centred / centred.size
    return [
        centred @ sizes / centred.size / variance,
        sizes.mean() / variance**0.5 - MEAN_DEVIATION,
    ]
