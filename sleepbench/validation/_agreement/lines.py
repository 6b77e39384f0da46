"""Limits of agreement along the range of measurement (Bland and Altman, 1999, section 3)."""

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError
from sleepbench.validation._agreement.checks import MEAN_DEVIATION, fit_line, residuals
from sleepbench.validation._agreement.limits import Limits, Z, plain_limits, true_value_varies
from sleepbench.validation._agreement.pairs import Pairs
from sleepbench.validation._bootstrap import jackknife

COLUMNS = ["bias", "lower", "lower_low", "lower_high", "upper", "upper_low", "upper_high"]
POINTS = 50
MIN_SPREAD = 0.1  # Of the mean spread: a fitted line may fall below zero, and an SD cannot.

Lines = tuple[pd.DataFrame, dict[str, float]]


def _grid(pairs: Pairs) -> Floats:
    return np.linspace(pairs.mean.min(), pairs.mean.max(), POINTS)


def _table(grid: Floats, values: Floats) -> pd.DataFrame:
    return pd.DataFrame(np.column_stack([grid, values]), columns=["mean", *COLUMNS])


def _levels(limits: Limits) -> Floats:
    return np.array([limits.bias.value, *limits.lower, *limits.upper])


def plain_lines(pairs: Pairs, limits: Limits) -> Lines:
    return _table(_grid(pairs), np.tile(_levels(limits), (POINTS, 1))), {}


def log_lines(pairs: Pairs, true_value: str) -> Lines:
    """Limits of ln(device / reference), which in the data's units fan out from zero."""
    if not pairs.positive:
        raise InputError("log limits need every value to be above zero")
    limits, grid = plain_limits(pairs.logs(), true_value), _grid(pairs)
    details = {
        "log_bias": float(limits.bias.value),
        "log_sd": limits.sd,
        "log_lower": limits.lower.value,
        "log_upper": limits.upper.value,
    }
    return _table(grid, np.outer(grid, 2 * np.tanh(_levels(limits) / 2))), details


def regression_lines(pairs: Pairs, equal_spread: bool) -> Lines:
    """The difference as a line in the mean; its SD too, unless the spread is equal."""
    if not pairs.both_vary or np.ptp(pairs.mean) <= pairs.rounding:
        raise InputError("regression limits need both columns, and their mean, to vary")
    grid, left = _grid(pairs), residuals(pairs.mean, pairs.difference)
    residual_sd = float(np.sqrt(left @ left / (left.size - 2)))
    if pairs.design == "repeated":
        residual_sd = max(residual_sd, true_value_varies(left, pairs.groups).sd)
    # Residuals scatter less than new differences will, above all with few subjects.
    widening = residual_sd / left.std() if left.std() else 1.0

    def fit(kept: np.ndarray | slice) -> tuple[float, float, float, float]:
        mean, difference = pairs.mean[kept], pairs.difference[kept]
        intercept, slope = fit_line(mean, difference)
        rest = widening * (difference - intercept - slope * mean)
        if equal_spread:
            return intercept, slope, rest.std(), 0.0
        return intercept, slope, *fit_line(mean, np.abs(rest) / MEAN_DEVIATION)

    def curves(kept: np.ndarray) -> list[Floats]:
        intercept, slope, sd_intercept, sd_slope = fit(kept)
        bias = intercept + slope * grid
        sd = np.maximum(sd_intercept + sd_slope * grid, MIN_SPREAD * residual_sd)
        return [bias, bias - Z * sd, bias + Z * sd, sd]

    points = [point.estimate() for point in jackknife(pairs.groups, curves)]
    bias, lower, upper, sd = np.reshape(points, (4, POINTS, 3))
    # An SD's interval reaches further up than down: add the second-order term of a chi interval.
    skew = 1.5 * Z * (sd[:, 2] - sd[:, 0]) ** 2 / np.maximum(sd[:, 2], pairs.rounding)
    lower[:, 1] -= skew
    upper[:, 2] += skew
    names = ("intercept", "slope", "sd_intercept", "sd_slope", "residual_sd")
    details = dict(zip(names, map(float, (*fit(slice(None)), residual_sd)), strict=True))
    return _table(grid, np.column_stack([bias[:, 0], lower, upper])), details
