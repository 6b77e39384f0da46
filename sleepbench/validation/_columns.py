"""Columns that a caller gives side by side, and results as a table."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._core.errors import InputError
from sleepbench._core.evidence import Estimate

Interval = tuple[float, float]


def in_one_order(**columns: Any) -> list[Any]:
    """Series with the same labels in the first one's order. Other differing indexes are refused."""
    given = {name: column for name, column in columns.items() if column is not None}
    indexed = {n: c for n, c in given.items() if isinstance(c, pd.Series | pd.DataFrame)}
    for name, column in list(indexed.items())[1:]:
        first = next(iter(indexed))
        ours, theirs = indexed[first].index, column.index
        if ours.equals(theirs):
            continue
        same_labels = ours.is_unique and theirs.is_unique and set(ours) == set(theirs)
        # Beside a plain list, nothing says which of the two orders the list follows.
        if not same_labels or len(indexed) < len(given):
            raise InputError(
                f"{first} and {name} have different indexes, so it is unclear which rows belong "
                "together; join them in one DataFrame, or pair by position with .to_numpy()"
            )
        columns[name] = column.reindex(ours)
    return list(columns.values())


def as_labels(values: Any, name: str) -> np.ndarray:
    """One axis of labels, with None for a masked one."""
    # A list becomes objects, because among text a NaN would become a name.
    labels = np.asarray(values, dtype=None if hasattr(values, "dtype") else object)
    if labels.ndim != 1:
        raise InputError(f"{name} must hold one label per row, and is a {type(values).__name__}")
    return np.where(values.mask, np.array(None), labels) if np.ma.is_masked(values) else labels


def with_intervals(estimates: Mapping[str, Estimate]) -> dict[str, Any]:
    """Fields of a result: each value as a float, and its interval as `NAME_ci`."""
    fields: dict[str, Any] = {}
    for name, (value, low, high) in estimates.items():
        fields |= {name: float(value), f"{name}_ci": (float(low), float(high))}
    return fields


def figures_table(result: object, names: Iterable[str]) -> pd.DataFrame:
    """A row for each named field, with its 95% interval where it has one."""
    rows = {}
    for name in names:
        value, interval = getattr(result, name), getattr(result, f"{name}_ci", ())
        rows[name] = tuple(value if isinstance(value, Estimate) else Estimate(value, *interval))
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["value", "ci_low", "ci_high"])
    return table.rename_axis("figure")
