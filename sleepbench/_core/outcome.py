"""What a study returns."""

import html
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, ParamSpec

import pandas as pd

from sleepbench._core.errors import collect_warnings, unknown_name
from sleepbench._core.evidence import Estimate, Evidence, Metric, Origin
from sleepbench._core.tabular import Tabular

P = ParamSpec("P")
Label = str | tuple[str, str]


@dataclass(frozen=True)
class Outcome(Tabular):
    """Tables, signals and figures by name. `outcome[name]` gives any, and `keys()` lists them.

    Attributes:
        origin: The records and the kind of evidence behind them.
        parts: Tables, signals and inner outcomes.
        metrics: Reported numbers, each with its interval.
    """

    origin: Origin
    parts: Mapping[str, Any] = field(default_factory=dict)
    metrics: dict[str, Metric] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(str(unknown_name("key", str(name), self.keys())))
        return self.metrics[name] if name in self.metrics else self.parts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __repr__(self) -> str:
        return f"Outcome({self.origin.source}; keys: {', '.join(self.keys())})"

    def _repr_html_(self) -> str:
        return (
            f"{super()._repr_html_()}<p>Also: {html.escape(', '.join(self.parts) or 'nothing')}</p>"
        )

    def keys(self) -> list[str]:
        """List the names of its figures, then those of its other parts."""
        return list(dict.fromkeys([*self.metrics, *self.parts]))

    def __contains__(self, name: str) -> bool:
        return name in self.metrics or name in self.parts

    def add(
        self,
        key: str,
        label: Label,
        estimate: Estimate | float,
        unit: str = "",
        digits: int = 2,
        published: str = "",
    ) -> None:
        """Add a reported number, which rests on the same data as the outcome.

        Args:
            key: Its name in `results.json` and in a headline.
            label: Its words; or its row and column, for `Page.grid`.
            estimate: The number, or an `Estimate` with its 95% interval.
            unit: Its unit.
            digits: Decimals to show.
            published: A published figure to show beside it.
        """
        estimate = estimate if isinstance(estimate, Estimate) else Estimate(float(estimate))
        text, cell = (label, None) if isinstance(label, str) else (", ".join(label), label)
        self.metrics[key] = Metric(text, estimate, self.origin, unit, digits, published, cell)

    def add_share(
        self, key: str, label: Label, share: Estimate | float, published: str = "", digits: int = 1
    ) -> None:
        """Add a share, to be shown in percent.

        Args:
            key: Its name in `results.json` and in a headline.
            label: Its words; or its row and column, for `Page.grid`.
            share: From 0 to 1; a number or an `Estimate`.
            published: A published figure to show beside it.
            digits: Decimals to show.
        """
        percent = share.times(100) if isinstance(share, Estimate) else 100 * share
        self.add(key, label, percent, "%", digits, published)

    def to_frame(self) -> pd.DataFrame:
        """Give its figures as a table, with their intervals and evidence."""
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


def with_parts(outcome: Outcome, summary: Mapping[str, Any] | None = None, **parts: Any) -> Outcome:
    """A copy with these further parts, and these further entries in its part `summary`."""
    if summary is not None:
        parts["summary"] = {**outcome["summary"], **summary}
    return replace(outcome, parts={**outcome.parts, **parts})
