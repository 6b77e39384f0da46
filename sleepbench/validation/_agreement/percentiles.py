"""Limits that assume no distribution (Bland and Altman, 1999, section 6)."""

import numpy as np
from scipy.special import stdtrit

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError
from sleepbench._core.evidence import Estimate
from sleepbench.validation._agreement.limits import Z
from sleepbench.validation._agreement.pairs import Pairs

TAIL = 0.025
MIN_FOR_PERCENTILES = 40  # With fewer, no difference lies beyond a limit.


def percentile_limits(pairs: Pairs) -> tuple[Estimate, Estimate]:
    """The 2.5th and 97.5th percentiles. An interval's outer end is NaN if the data give none."""
    if pairs.mean.size < MIN_FOR_PERCENTILES:
        raise InputError(
            f"percentile limits need {MIN_FOR_PERCENTILES} pairs, but there are {pairs.mean.size}"
        )
    value, outer, inner = _lower_limit(-pairs.difference, pairs)
    return _lower_limit(pairs.difference, pairs), Estimate(0 - value, 0 - inner, 0 - outer)


def _lower_limit(values: Floats, pairs: Pairs) -> Estimate:
    """The interval lies between order statistics, of as many rows as these are worth."""
    from scipy.stats import binom

    # This definition leaves 2.5% of new differences beyond the limit, on average.
    limit = float(np.quantile(values, TAIL, method="weibull"))
    if not pairs.groups.any():
        return Estimate(limit)
    worth = values.size if pairs.design == "independent" else _worth(values, limit, pairs.groups)
    ranks = binom.ppf([0.025, 0.975], worth, TAIL) + np.array([0, 1])
    low, high = np.quantile(values, np.minimum(ranks / (worth + 1), 1), method="weibull")
    return Estimate(limit, float(low) if ranks[0] else np.nan, float(high))


def _worth(values: Floats, limit: float, groups: np.ndarray) -> int:
    """Fewer than the rows, if the tail comes from few groups (Korn and Graubard, 1998)."""
    count = int(groups.max()) + 1
    beyond = values < limit if (values < limit).any() else values <= limit
    share = beyond.mean()
    scatter = np.sum(np.bincount(groups, beyond - share) ** 2) * count / (count - 1)
    worth = share * (1 - share) * values.size**2 / max(scatter, 1e-12)
    return int(np.clip(worth * (Z / stdtrit(count - 1, 0.975)) ** 2, count, values.size))
