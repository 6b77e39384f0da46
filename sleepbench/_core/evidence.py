"""Figures, and the data that each rests on."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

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
    `sleepbench data fetch` brings these very records and files.
    """

    evidence: Evidence
    source: str
    records: tuple[str, ...] = ()
    checksums: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    advice: tuple[str, ...] = ()
    fetchable: bool = False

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
        )


class Estimate(NamedTuple):
    """A value with its 95% confidence interval, which is NaN where there is none."""

    value: float
    low: float = math.nan
    high: float = math.nan

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.low * factor, self.high * factor)


def number_text(value: float | None, digits: int) -> str:
    if value is None or not math.isfinite(value):
        return NOT_DEFINED
    return f"{value:z,.{digits}f}".replace("-", "−")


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
