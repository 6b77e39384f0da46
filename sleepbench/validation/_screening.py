"""How well a device's index finds the nights at or above a cut-off."""

import math
import numbers
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.errors import InputError
from sleepbench._core.tabular import Tabular
from sleepbench.validation._agreement.pairs import complete_rows
from sleepbench.validation._agreement.screening import cut_off_table
from sleepbench.validation._binary import confusion
from sleepbench.validation._columns import Interval, figures_table, with_intervals

_FIGURES = ("sensitivity", "specificity", "accuracy", "lr_positive", "lr_negative")


@dataclass(frozen=True, eq=False)
class ScreeningAccuracy(Tabular):
    """Shares are fractions. Each `_ci` is a 95% interval. What is not defined is NaN.

    Attributes:
        cut_off: The index from which a night is positive.
        n: The number of nights with both indices.
        sensitivity: The share of the reference's positive nights that the device finds.
        specificity: The share of the reference's negative nights that the device clears.
        accuracy: The share of nights on which both agree.
        lr_positive: The likelihood ratio of a positive result.
        lr_negative: The likelihood ratio of a negative result.
        confusion: Nights, with the reference's verdict down and the device's across.
    """

    cut_off: float
    n: int
    sensitivity: float
    sensitivity_ci: Interval
    specificity: float
    specificity_ci: Interval
    accuracy: float
    accuracy_ci: Interval
    lr_positive: float
    lr_positive_ci: Interval
    lr_negative: float
    lr_negative_ci: Interval
    confusion: pd.DataFrame = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """Give each figure and its interval as a table."""
        return figures_table(self, (*_FIGURES, "cut_off", "n"))


def screening_accuracy(
    reference: ArrayLike,
    device: ArrayLike,
    subject: ArrayLike | None = None,
    *,
    cut_off: float = 15.0,
) -> ScreeningAccuracy:
    """Measure how often a device puts a night on the reference's side of a cut-off.

    Intervals are Wilson's, widened for repeated nights after Rao and Scott (1992).

    Args:
        reference: The reference's index for each night, such as the AHI.
        device: The device's index for the same nights. Series are paired by their index.
        subject: Each night's subject, where subjects repeat.
        cut_off: A night at or above this is positive, on either side. An AHI of 15 is moderate
            sleep apnea in an adult.

    Returns:
        `.sensitivity`, `.specificity`, `.accuracy`, the likelihood ratios and `.confusion`.

    Examples:
        >>> result = screening_accuracy([3, 9, 16, 40], [5, 8, 12, 33], cut_off=15)
        >>> result.sensitivity, result.specificity
        (0.5, 1.0)
    """
    if not (isinstance(cut_off, numbers.Real) and math.isfinite(cut_off)):
        raise InputError(f"cut_off must be one number, such as 15, not {cut_off!r}")
    row = cut_off_table(reference, device, [cut_off], subject).iloc[0]
    x, y = complete_rows(reference, device, subject)[:2]
    ours, theirs = (np.where(side >= cut_off, "positive", "negative") for side in (x, y))
    return ScreeningAccuracy(
        float(cut_off),
        x.size,
        confusion=confusion(ours, theirs, ["negative", "positive"]),
        **with_intervals({name: row[name] for name in _FIGURES}),
    )
