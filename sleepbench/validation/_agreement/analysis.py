"""A Bland-Altman analysis: the limits, the checks, which limits to use, and the result in words."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.evidence import Estimate, number_text
from sleepbench._core.given import as_params
from sleepbench._core.params import Params, param
from sleepbench._core.tabular import Tabular
from sleepbench.validation._agreement.checks import BIAS, NORMALITY, SPREAD, check_assumptions
from sleepbench.validation._agreement.limits import plain_limits
from sleepbench.validation._agreement.lines import log_lines, plain_lines, regression_lines
from sleepbench.validation._agreement.pairs import Pairs, make_pairs
from sleepbench.validation._columns import figures_table

_DESIGNS = {
    "independent": "independent pairs",
    "serial": "time series",
    "varies": "repeated measures, true value varies",
    "constant": "repeated measures, true value constant",
}
_FAULTS = {
    BIAS: "the bias changes with the size of the measurement",
    SPREAD: "the spread changes with the size of the measurement",
    NORMALITY: "the differences are not normally distributed",
}
_VERDICTS = {
    "yes": "The limits and their 95% intervals lie within the acceptable difference of {}.",
    "no": "A limit lies outside the acceptable difference of {}.",
    "uncertain": "The limits lie within the acceptable difference of {}, "
    "but the data are too few to be sure of that.",
}


@dataclass(frozen=True)
class AgreementParams(Params):
    """The parameters of `bland_altman`."""

    limits: str = param(
        "auto",
        "Kind of limits; auto chooses by the checks (ours)",
        choices=("auto", "plain", "regression", "log"),
    )
    true_value: str = param(
        "varies",
        "Whether a subject's true value changes between repeated measures",
        choices=("varies", "constant"),
    )
    acceptable: float = param(0.0, "Largest acceptable difference; 0 if not given", low=0)
    channel: str = param("spo2", "The role, in two recordings, to which that difference applies")
    serial: bool = param(False, "The rows are a time series, so use the block bootstrap")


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
        checks: Each assumption, its `p`, and whether it `holds`.
        kind: The limits that suit the data: "plain", "regression" or "log".
        reason: Why that kind is used.
        lines: The bias and limits of that kind, along the range of measurement.
        details: The coefficients of regression or log limits.
        acceptable: The largest acceptable difference; 0 if none was given.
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
        if (self.lines[["lower", "upper"]].abs() > self.acceptable).to_numpy().any():
            return "no"
        inside = self.lines[["lower_low", "upper_high"]].abs() <= self.acceptable
        return "yes" if inside.to_numpy().all() else "uncertain"

    def sentence(self, unit: str = "") -> str:
        """Say the result in words, with numbers in this `unit`."""
        unit = unit if unit in ("", "%") else f" {unit}"
        if self.within_acceptable is None:
            return self._finding(unit)
        verdict = _VERDICTS[self.within_acceptable].format(f"±{self.acceptable:g}{unit}")
        return f"{self._finding(unit)} {verdict}"

    def _finding(self, unit: str) -> str:
        if not self.pairs["difference"].any():
            return f"The device and the reference gave the same value in all {self.n:,} pairs."
        if self.kind == "log":
            bias, lower, upper = (
                number_text(np.exp(self.details[f"log_{name}"]), 3)
                for name in ("bias", "lower", "upper")
            )
            return (
                f"The device read {bias} times the reference on average, and 95% of its readings "
                f"are expected between {lower} and {upper} times the reference."
            )
        scale = max(self.sd, 1e-3 * abs(self.bias.value))
        digits = max(0, 2 - int(np.floor(np.log10(2 * scale))))
        first, last = (
            {name: number_text(value, digits) + unit for name, value in row.items()}
            for _, row in self.lines.iloc[[0, -1]].iterrows()
        )
        if self.kind == "regression":
            return (
                f"The device differed from the reference by {first['bias']} on average at a level "
                f"of {first['mean']} (95% of differences between {first['lower']} and "
                f"{first['upper']}), and by {last['bias']} at {last['mean']} "
                f"(between {last['lower']} and {last['upper']})."
            )
        return (
            f"The device read {first['bias'].lstrip('−')} "
            f"{'lower' if self.bias.value < 0 else 'higher'} than the reference on average, "
            f"and 95% of differences are expected between {first['lower']} and {first['upper']}."
        )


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
    failed = _failed(checks)
    kind = _choose(pairs, failed) if params.limits == "auto" else params.limits
    if kind == "log":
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
        reason=_reason(kind, checks, asked=params.limits != "auto"),
        lines=lines,
        details=details,
        acceptable=params.acceptable,
    )


def _failed(checks: pd.DataFrame) -> list[str]:
    return list(checks["check"][~checks["holds"]])


def _choose(pairs: Pairs, failed: list[str]) -> str:
    """Logarithms if they cure what failed; otherwise regression, which cannot cure the shape."""
    if not failed:
        return "plain"
    only_shape = failed == [NORMALITY]
    if pairs.positive:
        remaining = set(_failed(check_assumptions(pairs.logs())))
        if not remaining or (remaining == {NORMALITY} and not only_shape):
            return "log"
    return "plain" if only_shape or _overshoots(pairs, failed) else "regression"


def _overshoots(pairs: Pairs, failed: list[str]) -> bool:
    """A line fitted to the spread can run far beyond any difference that was seen."""
    lines, _ = regression_lines(pairs, SPREAD not in failed)
    return bool((lines["upper"] - lines["lower"]).max() > 2 * np.ptp(pairs.difference))


def _reason(kind: str, checks: pd.DataFrame, asked: bool) -> str:
    opening, failed = f"{kind.capitalize()} limits are used", _failed(checks)
    faults = " and ".join(_FAULTS[name] for name in failed)
    if asked:
        return f"{opening}, as asked" + (f"; {faults}." if failed else ".")
    if checks["p"].isna().all():
        return f"{opening}; the data are too few or too uniform to check their assumptions."
    if not failed:
        return f"{opening}, because the checks found no notable departure from their assumptions."
    if kind == "plain":
        return f"{opening}, but {faults}, so the limits and their intervals are approximate."
    if kind == "log":
        return f"{opening}, because {faults}, and ratios describe the data better."
    trends = " and ".join(_FAULTS[name] for name in failed if name != NORMALITY)
    caveat = f"; they are approximate, as {_FAULTS[NORMALITY]}" if NORMALITY in failed else ""
    return f"{opening}, because {trends}{caveat}."
