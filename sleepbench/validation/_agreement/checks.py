"""Whether one pair of limits describes the differences over the whole range.

A check fails only if its departure is both significant and large enough to move the limits.
Those sizes are ours.
"""

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench.validation._agreement.pairs import Pairs
from sleepbench.validation._bootstrap import jackknife

BIAS, SPREAD, NORMALITY = "no proportional bias", "equal spread", "normality"
ALPHA = 0.05 / 3  # three checks, any of which would change the kind of limits
MIN_CHECKED = 6
MAX_SHAPIRO = 5000
# Changes over the central 95% of the means, as shares of the overall spread.
BIAS_CHANGE, SPREAD_CHANGE = 0.5, 0.3
SKEW, EXCESS_KURTOSIS = 0.5, 1.0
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
    varies = min(np.ptp(pairs.difference), np.ptp(pairs.mean)) > pairs.rounding
    if varies and pairs.both_vary and pairs.mean.size >= MIN_CHECKED:
        found[BIAS] = _trend(pairs, pairs.difference, BIAS_CHANGE * pairs.difference.std())
        left = residuals(pairs.mean, pairs.difference)
        size = np.abs(left)
        if np.ptp(size) > pairs.rounding:
            found[SPREAD] = _trend(pairs, size, SPREAD_CHANGE * size.mean())
            found[NORMALITY] = _normality(pairs, left / left.std())
    rows = [(name, p, not (p < ALPHA and large)) for name, (p, large) in found.items()]
    return pd.DataFrame(rows, columns=["check", "p", "holds"])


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


def _normality(pairs: Pairs, scores: Floats) -> tuple[float, bool]:
    from scipy.stats import normaltest, shapiro

    if pairs.design == "independent":
        p = (shapiro if scores.size <= MAX_SHAPIRO else normaltest)(scores).pvalue
    else:
        shape = jackknife(pairs.groups, lambda kept: _shape(scores[kept]))
        p = np.minimum(1, 2 * np.min([measure.p for measure in shape]))
    squares = scores**2
    skew, kurtosis = np.mean(squares * scores), np.mean(squares**2) - 3
    return float(p), bool(abs(skew) > SKEW or abs(kurtosis) > EXCESS_KURTOSIS)


def _shape(values: Floats) -> list[float]:
    """Asymmetry and Geary's tail weight, both zero if normal. Higher moments jackknife badly."""
    centred = values - values.mean()
    sizes, variance = np.abs(centred), centred @ centred / centred.size
    return [
        centred @ sizes / centred.size / variance,
        sizes.mean() / variance**0.5 - MEAN_DEVIATION,
    ]
