"""How many subjects a study of agreement needs."""

import math
import numbers
from bisect import bisect_left

import numpy as np
from scipy.special import chdtri, ndtr, stdtrit

from sleepbench._core.errors import InputError, unknown_name
from sleepbench._core.evidence import Estimate
from sleepbench.validation._agreement.limits import Z, outer_reach
from sleepbench.validation._agreement.pairs import MIN_PAIRS

_MAX_SUBJECTS = 1_000_000
_SD_QUANTILES = (np.arange(2000) + 0.5) / 2000


def subjects_needed(
    bias: float, sd: float, acceptable: float, power: float = 0.8, method: str = "exact"
) -> int:
    """Give the subjects needed to show that the limits of agreement are acceptable.

    After Lu et al. (Int J Biostat 12, 2016): a study succeeds if both plain limits, with their 95%
    intervals, lie within the acceptable difference. Each subject gives one pair, and the
    differences are normal. Add to the result for the nights that you expect to lose.

    Args:
        bias: The mean difference that you expect.
        sd: The standard deviation of the differences that you expect.
        acceptable: The largest acceptable difference.
        power: The chance that the study succeeds, from 0.5 to 0.999.
        method: "exact" is for the intervals of `bland_altman`. "lu" is the paper's formula, for
            its approximate intervals; `bland_altman` then says "yes" less often than planned.

    Returns:
        The smallest number of subjects with that power.

    Examples:
        >>> subjects_needed(bias=0.5, sd=2.5, acceptable=7, method="lu")
        60
    """
    for name, value in {"bias": bias, "sd": sd, "acceptable": acceptable, "power": power}.items():
        if not (isinstance(value, numbers.Real | Estimate) and math.isfinite(value)):
            raise InputError(f"{name} must be one number, not {value!r}")
    if sd <= 0 or not 0.5 <= power <= 0.999:
        raise InputError(f"sd must be above 0 and power from 0.5 to 0.999, not {sd} and {power}")
    if method not in _POWERS:
        raise unknown_name("method", method, _POWERS)
    sizes, scaled = range(MIN_PAIRS, _MAX_SUBJECTS), (abs(bias) / sd, acceptable / sd)
    place = bisect_left(sizes, power, key=lambda n: _POWERS[method](n, *scaled))
    if place == len(sizes):
        raise InputError(
            f"the limits are expected to reach {abs(bias) + Z * sd:g}, so no study of a practical "
            f"size can show that they lie within {acceptable:g}"
        )
    return sizes[place]


def _exact_power(n: int, bias: float, acceptable: float) -> float:
    """The chance that the mean leaves room for both intervals, averaged over the sample's SD."""
    sd = np.sqrt(chdtri(n - 1, _SD_QUANTILES) / (n - 1))
    room = np.maximum(acceptable - outer_reach(n) * sd, 0)
    return float(np.mean(ndtr((room - bias) * n**0.5) - ndtr((-room - bias) * n**0.5)))


def _lu_power(n: int, bias: float, acceptable: float) -> float:
    from scipy.stats import nct

    error = math.sqrt(1 / n + Z**2 / (2 * (n - 1)))
    # SciPy gives NaN far out in the tail, where the chance is 0 or 1 anyway.
    margins = np.clip((acceptable - Z + np.array([-bias, bias])) / error, -30, 30)
    return float(nct.sf(stdtrit(n - 1, 0.975), n - 1, margins).sum() - 1)


_POWERS = {"exact": _exact_power, "lu": _lu_power}
