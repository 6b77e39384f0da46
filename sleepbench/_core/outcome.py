"""What a study returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, ParamSpec

import pandas as pd

from sleepbench._core.errors import collect_warnings
from sleepbench._core.evidence import Estimate, Evidence, Metric, Origin
from sleepbench._core.tabular import Tabular

P = ParamSpec("P")


@dataclass(frozen=True)
class Outcome(Tabular):
    """Tables, signals and figures by name, all from one origin. `outcome[name]` gives any."""

    origin: Origin
    parts: Mapping[str, Any] = field(default_factory=dict)
    metrics: dict[str, Metric] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        return self.metrics[name] if name in self.metrics else self.parts[name]

    def __contains__(self, name: str) -> bool:
        return name in self.metrics or name in self.parts

    def add(
        self,
        key: str,
        label: str,
        estimate: Estimate | float,
        unit: str = "",
        digits: int = 2,
        published: str = "",
    ) -> None:
        estimate = estimate if isinstance(estimate, Estimate) else Estimate(float(estimate))
        self.metrics[key] = Metric(label, estimate, self.origin, unit, digits, published)

    def add_share(
        self, key: str, label: str, share: Estimate | float, published: str = "", digits: int = 1
    ) -> None:
        percent = share.times(100) if isinstance(share, Estimate) else 100 * share
        self.add(key, label, percent, "%", digits, published)

    def to_frame(self) -> pd.DataFrame:
        rows = [
            (key, metric.label, *metric.estimate, metric.unit, metric.origin.evidence.value)
            for key, metric in self.metrics.items()
        ]
        columns = ["key", "measure", "value", "low", "high", "unit", "evidence"]
        return pd.DataFrame(rows, columns=columns).set_index("key")


def no_data(reason: str, *advice: str) -> Outcome:
    """For a part of a study that the simulator cannot stand in for."""
    return Outcome(Origin(Evidence.SIMULATED, "No data", notes=(reason,), advice=advice))


def noting_warnings(study: Callable[P, Outcome]) -> Callable[P, Outcome]:
    """What the readers and methods warn of becomes the outcome's notes, for the report."""

    @wraps(study)
    def run(*args: P.args, **kwargs: P.kwargs) -> Outcome:
        with collect_warnings() as messages:
            outcome = study(*args, **kwargs)
        notes = (*outcome.origin.notes, *messages)
        return replace(outcome, origin=replace(outcome.origin, notes=notes))

    return run


def set_published(outcome: Outcome, key: str, published: str) -> None:
    outcome.metrics[key] = replace(outcome.metrics[key], published=published)
