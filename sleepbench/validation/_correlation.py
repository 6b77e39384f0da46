"""How closely a device's measurements follow a reference's."""

from dataclasses import dataclass, field

import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.tabular import Tabular
from sleepbench.validation._agreement.correlation import (
    CORRELATIONS,
    DEMING,
    PASSING_BABLOK,
    association,
)
from sleepbench.validation._agreement.pairs import complete_rows
from sleepbench.validation._columns import Interval, figures_table, with_intervals


@dataclass(frozen=True, eq=False)
class Correlation(Tabular):
    """Correlations and regressions. Each `_ci` is a 95% interval, and NaN where there is none.

    Attributes:
        n: The number of complete pairs.
        dropped: The number of rows left out for a missing value.
        pearson: Pearson's r.
        spearman: Spearman's rho.
        concordance: Lin's concordance, which also falls with a bias.
        icc: The intraclass correlation for absolute agreement, ICC(2,1).
        deming_slope: Of the device on the reference, taking their errors as equal.
        deming_intercept: Of the same line.
        passing_bablok_slope: Of the device on the reference, by ranks.
        passing_bablok_intercept: Of the same line.
        paired_t_p: The p of the paired t-test for no bias.
        pairs: The columns `reference` and `device`.
    """

    n: int
    dropped: int
    pearson: float
    pearson_ci: Interval
    spearman: float
    spearman_ci: Interval
    concordance: float
    concordance_ci: Interval
    icc: float
    icc_ci: Interval
    deming_slope: float
    deming_slope_ci: Interval
    deming_intercept: float
    deming_intercept_ci: Interval
    passing_bablok_slope: float
    passing_bablok_slope_ci: Interval
    passing_bablok_intercept: float
    passing_bablok_intercept_ci: Interval
    paired_t_p: float
    pairs: pd.DataFrame = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """Give each figure and its interval as a table."""
        names = (*CORRELATIONS, *DEMING, *PASSING_BABLOK, "paired_t_p", "n", "dropped")
        return figures_table(self, names)


def correlation(
    reference: ArrayLike,
    device: ArrayLike,
    subject: ArrayLike | None = None,
    *,
    serial: bool = False,
) -> Correlation:
    """Correlate a device's measurements with a reference's, and fit a line through them.

    A high correlation does not show agreement; `bland_altman` measures that. The methods are
    those of Lin (1989), Shrout and Fleiss (1979), and Passing and Bablok (1983).

    Args:
        reference: The reference's measurements. Rows with a missing value are left out.
        device: The device's measurements of the same things. Series are paired by their index.
        subject: Each row's subject, where subjects repeat. Intervals then count subjects.
        serial: Whether the rows are a time series, in which neighbours depend on each other.

    Returns:
        The coefficients, such as `.pearson` and `.icc`, each with its interval as `_ci`.

    Examples:
        >>> round(correlation([4, 12, 18, 31, 45], [6, 10, 21, 28, 41]).pearson, 2)
        0.99
    """
    found = association(reference, device, subject, serial)
    x, y, _, dropped = complete_rows(reference, device, subject)
    p = float(found.pop("paired_t_p").value)
    pairs = pd.DataFrame({"reference": x, "device": y})
    return Correlation(x.size, dropped, paired_t_p=p, pairs=pairs, **with_intervals(found))
