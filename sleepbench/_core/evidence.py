"""Figures, and the data that each rests on."""

import hashlib
import json
import math
import numbers
import operator
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

NOT_DEFINED = "not defined"


class Evidence(StrEnum):
    REAL = "real"
    IMPLANTED = "real signal, implanted events"
    SIMULATED = "simulated"
    PUBLISHED = "published"


@dataclass(frozen=True)
class Origin:
    """The records behind a result, and the SHA-256 of each file that was read.

    `advice` says how to get the real data that is missing. `fetchable` is true if a plain
    `sleepbench data fetch` brings these very records and files. `subjects` names each person once,
    as "data set/subject".
    """

    evidence: Evidence
    source: str
    records: tuple[str, ...] = ()
    checksums: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    advice: tuple[str, ...] = ()
    fetchable: bool = False
    subjects: tuple[str, ...] = ()

    @property
    def fingerprint(self) -> str:
        """Equal for two results only if they come from the same records and the same bytes."""
        inputs = json.dumps([sorted(self.records), sorted(self.checksums.items())])
        return hashlib.sha256(inputs.encode()).hexdigest()

    def __add__(self, other: "Origin") -> "Origin":
        """Both together, which is only as strong as the weaker evidence."""
        weakest_first = [Evidence.SIMULATED, Evidence.IMPLANTED, Evidence.PUBLISHED, Evidence.REAL]
        return Origin(
            min(self.evidence, other.evidence, key=weakest_first.index),
            self.source if other.source == self.source else f"{self.source}; {other.source}",
            tuple(dict.fromkeys(self.records + other.records)),
            {**self.checksums, **other.checksums},
            tuple(dict.fromkeys(self.notes + other.notes)),
            tuple(dict.fromkeys(self.advice + other.advice)),
            self.fetchable and other.fetchable,
            tuple(dict.fromkeys(self.subjects + other.subjects)),
        )


class Estimate(NamedTuple):
    """A value with its 95% confidence interval, which is NaN where there is none.

    Beside a number it acts as its value, so `bias < 2`, `bias - 1` and `f"{bias:.1f}"` work.
    Otherwise it is the tuple (value, low, high); give NumPy `float(bias)`.
    """

    value: float
    low: float = math.nan
    high: float = math.nan

    def times(self, factor: float) -> "Estimate":
        """Scale the value and its interval.

        Args:
            factor: A number above zero, such as 100 for percent.

        Returns:
            A new estimate.
        """
        return Estimate(self.value * factor, self.low * factor, self.high * factor)

    @property
    def __array_priority__(self) -> float:
        """A NumPy number on the left then leaves the operation to us."""
        return 1.0

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)

    def __round__(self, digits: int | None = None) -> float:
        return round(float(self), digits)

    def __abs__(self) -> float:
        return abs(float(self))

    def __neg__(self) -> float:
        return -float(self)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __eq__(self, other: Any) -> Any:
        # A matcher, such as pytest.approx, may stand for the value or for the tuple.
        if not hasattr(other, "__len__") and self.value == other:
            return True
        return operator.eq(*_operands(self, other))

    def __ne__(self, other: Any) -> Any:
        return operator.eq(self == other, False)

    def __lt__(self, other: Any) -> Any:
        return operator.lt(*_operands(self, other))

    def __le__(self, other: Any) -> Any:
        return operator.le(*_operands(self, other))

    def __gt__(self, other: Any) -> Any:
        return operator.gt(*_operands(self, other))

    def __ge__(self, other: Any) -> Any:
        return operator.ge(*_operands(self, other))

    def __add__(self, other: Any) -> Any:
        return operator.add(*_operands(self, other))

    def __radd__(self, other: Any) -> Any:
        return operator.add(*_operands(self, other)[::-1])

    def __sub__(self, other: Any) -> Any:
        return operator.sub(*_operands(self, other, True))

    def __rsub__(self, other: Any) -> Any:
        return operator.sub(*_operands(self, other)[::-1])

    def __mul__(self, other: Any) -> Any:
        return operator.mul(*_operands(self, other, True))

    def __rmul__(self, other: Any) -> Any:
        return operator.mul(*_operands(self, other)[::-1])

    def __truediv__(self, other: Any) -> Any:
        return operator.truediv(*_operands(self, other, True))

    def __rtruediv__(self, other: Any) -> Any:
        return operator.truediv(*_operands(self, other)[::-1])


def _operands(estimate: Estimate, other: Any, as_values: bool = False) -> tuple[Any, Any]:
    """`as_values` is for operations that mean nothing between two tuples."""
    if isinstance(other, Estimate):
        return (estimate.value, other.value) if as_values else (tuple(estimate), tuple(other))
    return (float(estimate) if isinstance(other, numbers.Real) else tuple(estimate)), other


def number_text(value: float | None, digits: int) -> str:
    if value is None or not math.isfinite(value):
        return NOT_DEFINED
    return f"{value:z,.{digits}f}".replace("-", "−")


def count_text(count: int, noun: str) -> str:
    """As in "1 night", "2 nights" and "3 people"."""
    plural = "people" if noun == "person" else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"


def elapsed_text(seconds: float) -> str:
    """As H:MM:SS, with hours that may pass 24."""
    minutes, second = divmod(max(0, int(seconds)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


@dataclass(frozen=True)
class Metric:
    """One reported figure. As text it shows its unit and its interval, and if it is simulated."""

    label: str
    estimate: Estimate
    origin: Origin
    unit: str = ""
    digits: int = 2
    published: str = ""
    cell: tuple[str, str] | None = None  # its row and column, in a grid of figures

    @property
    def value(self) -> float:
        return self.estimate.value

    @property
    def brief(self) -> str:
        """For a sentence: the value and unit, without the interval."""
        return self._with_remarks()

    @property
    def text(self) -> str:
        """For a table, which shows the evidence elsewhere: the value and unit alone."""
        text = number_text(self.value, self.digits)
        if text == NOT_DEFINED or not self.unit:
            return text
        return text + ("%" if self.unit == "%" else f" {self.unit}")

    @property
    def interval(self) -> str:
        if math.isnan(self.estimate.low) or math.isnan(self.estimate.high):
            return ""
        return " to ".join(number_text(limit, self.digits) for limit in self.estimate[1:])

    def __str__(self) -> str:
        return self._with_remarks(self.interval and f"95% CI {self.interval}")

    def _with_remarks(self, interval: str = "") -> str:
        simulated = "simulated" if self.origin.evidence == Evidence.SIMULATED else ""
        remarks = "; ".join(filter(None, [simulated, interval]))
        return f"{self.text} ({remarks})" if remarks else self.text
