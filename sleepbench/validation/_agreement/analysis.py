"""A Bland-Altman analysis: the limits, the checks, which limits to use, and the result in words."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.evidence import Estimate
from sleepbench._core.given import as_params
from sleepbench._core.params import Params, param
from sleepbench._core.tabular import Tabular
from sleepbench.validation._agreement import wording
from sleepbench.validation._agreement.checks import (
    NORMALITY,
    SPREAD,
    check_assumptions,
    failed_checks,
)
from sleepbench.validation._agreement.limits import plain_limits
from sleepbench.validation._agreement.lines import log_lines, plain_lines, regression_lines
from sleepbench.validation._agreement.pairs import Pairs, make_pairs
from sleepbench.validation._agreement.percentiles import MIN_FOR_PERCENTILES, percentile_limits
from sleepbench.validation._columns import figures_table

_DESIGNS = {
    "independent": "independent pairs",
    "serial": "time series",
    "varies": "repeated measures, true value varies",
    "constant": "repeated measures, true value constant",
}


@dataclass(frozen=True)
class AgreementParams(Params):
    """The parameters of `bland_altman`."""

    limits: str = param(
        "auto",
        "Kind of limits; auto chooses by the checks (ours)",
        choices=("auto", "plain", "regression", "log", "percentile"),
    )
    true_value: str = param(
        "varies",
        "Whether a subject's true value changes between repeated measures",
        choices=("varies", "constant"),
    )
    acceptable: float = param(0.0, "Largest acceptable difference; 0 if not given", low=0)
    channel: str = param(
        "spo2", "The role, in two recordings, to which the acceptable difference applies"
    )
    serial: bool = param(False, "The rows are a time series, so use the block bootstrap")
    measure: str = param(
        "auto",
        "What a table's columns hold; auto goes by their headings",
        choices=("auto", "spo2", "ahi", "other"),
    )


@dataclass(frozen=True, eq=False)
class BlandAltman(Tabular):
    """Differences are device − reference.

    `bias`, `sd`, `lower` and `upper` are always the plain ones. `lines`, `details`,
    `within_acceptable` and the sentence are those of the chosen `kind`.

    Attributes:
        n: The number of complete pairs.
        n_subjects: The number of subjects that they come from.
        dropped: The number of rows left out for a missing value.
        pairs: Each pair's `reference`, `device`, `mean`, `difference` and `subject`.
        bias: The mean difference. It acts as a number; `.low` and `.high` are its 95% interval.
        sd: The standard deviation of the differences.
        lower: The lower limit of agreement, with its interval.
        upper: The upper limit of agreement, with its interval.
        design: How the rows depend on each other.
        checks: Each assumption, its `p`, whether it `holds`, whether the departure is
            `notable` in size, and the shape that was `found`.
        kind: The limits that suit the data: "plain", "regression", "log" or "percentile".
        reason: Why that kind is used.
        lines: The bias and limits of that kind, along the range of measurement.
        details: The coefficients of regression or log limits.
        acceptable: The largest acceptable difference; 0 if none was given.
        percentiles: The 2.5th and 97.5th percentiles of the differences, with their intervals.
            Empty if the differences or their logarithms are normal, or with under 40 pairs.
    """

    n: int
    n_subjects: int
    dropped: int
    pairs: pd.DataFrame = field(repr=False)
    bias: Estimate
    sd: float
    lower: Estimate
    upper: Estimate
    design: str
    checks: pd.DataFrame = field(repr=False)
    kind: str
    reason: str
    lines: pd.DataFrame = field(repr=False)
    details: dict[str, float]
    acceptable: float
    percentiles: tuple[Estimate, ...] = ()

    @property
    def loa(self) -> tuple[float, float]:
        """The plain 95% limits of agreement: (lower, upper)."""
        return float(self.lower), float(self.upper)

    def to_frame(self) -> pd.DataFrame:
        """Give the bias and the plain limits, with their intervals, as a table."""
        return figures_table(self, ("bias", "sd", "lower", "upper", "n", "n_subjects", "dropped"))

    def _repr_html_(self) -> str:
        # The plain limits alone would mislead where their assumptions fail.
        return f"{super()._repr_html_()}<p>{self.reason} {self.sentence()}</p>"

    @property
    def within_acceptable(self) -> str | None:
        """Over the whole range that was measured."""
        if not self.acceptable:
            return None
        limits, ends = (
            self.lines[names].to_numpy().ravel()
            for names in (["lower", "upper"], ["lower_low", "upper_high"])
        )
        seen = [limit.value for limit in self.percentiles]
        if (np.abs([*limits, *seen]) > self.acceptable).any():
            return "no"
        return "yes" if (np.abs(ends) <= self.acceptable).all() else "uncertain"

    def sentence(self, unit: str = "") -> str:
        """Say the result in words, with numbers in this `unit`."""
        return wording.sentence(self, unit)


def bland_altman(
    reference: ArrayLike,
    device: ArrayLike,
    subject: ArrayLike | None = None,
    params: AgreementParams | None = None,
    **changes: Any,
) -> BlandAltman:
    """Measure the bias and the limits of agreement between a device and a reference.

    After Bland and Altman (Lancet, 1986; Stat Methods Med Res, 1999; J Biopharm Stat, 2007).

    Args:
        reference: The reference's measurements. Rows with a missing value are left out.
        device: The device's measurements of the same things. Series are paired by their index.
        subject: Each row's subject. Where subjects repeat they are the independent units,
            whether or not their rows are serial.
        params: The kind of limits, the design and the acceptable difference.
        **changes: Fields of `AgreementParams`, such as `acceptable=5` or `serial=True`.

    Returns:
        `.bias`, `.sd` and `.loa` of device minus reference. If `.kind` is not "plain", one pair
        of limits does not describe the whole range, and `.sentence()` gives those that do.

    Examples:
        >>> result = bland_altman([10, 20, 30, 40], [11, 23, 31, 43])
        >>> f"{result.bias:.1f}, from {result.loa[0]:.1f} to {result.loa[1]:.1f}"
        '2.0, from -0.3 to 4.3'
    """
    params = as_params(AgreementParams, params, changes)
    pairs = make_pairs(reference, device, subject, params.serial)
    limits, checks = plain_limits(pairs, params.true_value), check_assumptions(pairs)
    failed = failed_checks(checks)
    kind = _choose(pairs, failed) if params.limits == "auto" else params.limits
    percentiles: tuple[Estimate, ...] = ()
    if _needs_percentiles(pairs, kind, failed):
        percentiles = percentile_limits(pairs)
    if kind == "percentile":
        lower, upper = percentiles[0], percentiles[1]
        lines, details = plain_lines(pairs, limits._replace(lower=lower, upper=upper))
    elif kind == "log":
        lines, details = log_lines(pairs, params.true_value)
    elif kind == "regression":
        lines, details = regression_lines(pairs, SPREAD not in failed)
    else:
        lines, details = plain_lines(pairs, limits)
    columns = {name: getattr(pairs, name) for name in ("reference", "device", "mean", "difference")}
    return BlandAltman(
        n=pairs.mean.size,
        n_subjects=pd.unique(pairs.subjects).size,
        dropped=pairs.dropped,
        pairs=pd.DataFrame({**columns, "subject": pairs.subjects}),
        bias=limits.bias.estimate(),
        sd=limits.sd,
        lower=limits.lower,
        upper=limits.upper,
        design=_DESIGNS[params.true_value if pairs.design == "repeated" else pairs.design],
        checks=checks,
        kind=kind,
        reason=wording.reason(kind, checks, asked=params.limits != "auto"),
        lines=lines,
        details=details,
        acceptable=params.acceptable,
        percentiles=percentiles,
    )


def _needs_percentiles(pairs: Pairs, kind: str, failed: list[str]) -> bool:
    """Also beside limits that follow the level, as those still assume a normal shape."""
    if kind in ("plain", "percentile") or pairs.mean.size < MIN_FOR_PERCENTILES:
        return kind == "percentile"
    if kind == "log" and pairs.positive:
        failed = failed_checks(check_assumptions(pairs.logs()))
    return NORMALITY in failed


def _choose(pairs: Pairs, failed: list[str]) -> str:
    """Logarithms if they cure what failed; otherwise regression for a trend, or percentiles."""
    if not failed:
        return "plain"
    only_shape = failed == [NORMALITY]
    if pairs.positive:
        remaining = set(failed_checks(check_assumptions(pairs.logs())))
        if not remaining or (remaining == {NORMALITY} and not only_shape):
            return "log"
    if not only_shape and not _overshoots(pairs, failed):
        return "regression"
    enough = pairs.mean.size >= MIN_FOR_PERCENTILES
    return "percentile" if NORMALITY in failed and enough else "plain"


def _overshoots(pairs: Pairs, failed: list[str]) -> bool:
    """A line fitted to the spread can run far beyond any difference that was seen."""
    lines, _ = regression_lines(pairs, SPREAD not in failed)
    return bool((lines["upper"] - lines["lower"]).max() > 2 * np.ptp(pairs.difference))
