"""Paired measurements, checked, and which of them depend on each other."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.given import as_numbers
from sleepbench.validation._bootstrap import time_blocks
from sleepbench.validation._columns import as_labels, in_one_order

MIN_PAIRS = 3
ROUNDING = 1e-12
IS_CONSTANT = "is constant at"


@dataclass(frozen=True, eq=False)
class Pairs:
    reference: Floats
    device: Floats
    subjects: np.ndarray
    design: str  # "independent", "repeated" or "serial"
    groups: np.ndarray  # Rows with different numbers are independent.
    dropped: int

    @cached_property
    def difference(self) -> Floats:
        return self.device - self.reference

    @cached_property
    def mean(self) -> Floats:
        return (self.device + self.reference) / 2

    @cached_property
    def rounding(self) -> float:
        """A spread below this is the error of floating point."""
        return ROUNDING * float(max(np.abs(self.reference).max(), np.abs(self.device).max()))

    @property
    def both_vary(self) -> bool:
        return bool(min(np.ptp(self.reference), np.ptp(self.device)) > self.rounding)

    @property
    def positive(self) -> bool:
        return bool(min(self.reference.min(), self.device.min()) > 0)

    def logs(self) -> "Pairs":
        return replace(self, reference=np.log(self.reference), device=np.log(self.device))


def numbers(values: ArrayLike, name: str, axes: int = 1) -> Floats:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the {name} must hold numbers: {error}") from None
    if array.ndim != axes:
        raise InputError(f"the {name} must be {axes}-dimensional, not of shape {array.shape}")
    return array


def complete_rows(
    reference: ArrayLike, device: ArrayLike, subjects: ArrayLike | None
) -> tuple[Floats, Floats, np.ndarray, int]:
    """The rows with nothing missing, and the count of the others. Subjects default to rows."""
    reference, device, subjects = in_one_order(reference=reference, device=device, subject=subjects)
    x, y = as_numbers(reference, "reference"), as_numbers(device, "device")
    who = np.arange(x.size) if subjects is None else as_labels(subjects, "subject")
    for name, column in ("device", y), ("subject column", who):
        if column.shape != x.shape:
            raise InputError(f"the reference has {x.size} values, but the {name} has {column.size}")
    known = np.isfinite(x) & np.isfinite(y) & ~pd.isna(who)
    return x[known], y[known], who[known], int(np.count_nonzero(~known))


def make_pairs(
    reference: ArrayLike, device: ArrayLike, subjects: ArrayLike | None, serial: bool
) -> Pairs:
    x, y, who, dropped = complete_rows(reference, device, subjects)
    if x.size < MIN_PAIRS:
        raise InputError(
            f"agreement needs at least {MIN_PAIRS} complete pairs, "
            f"but there are {x.size} of {x.size + dropped}"
        )
    _check_constant(x, y)
    groups = np.arange(x.size) if subjects is None else pd.factorize(who)[0]
    count = groups.max() + 1
    if count == 1:
        warn("all pairs come from one subject, so the result holds for that subject alone")
    if 1 < count < x.size:
        return Pairs(x, y, who, "repeated", groups, dropped)
    if serial or count == 1:
        difference = y - x - np.mean(y - x)
        difference[np.abs(difference) <= ROUNDING * np.abs(y).max()] = 0
        who = np.zeros(x.size, dtype=int) if subjects is None else who
        return Pairs(x, y, who, "serial", time_blocks(difference, difference**2), dropped)
    return Pairs(x, y, who, "independent", groups, dropped)


def _check_constant(reference: Floats, device: Floats) -> None:
    if max(np.abs(reference).max(), np.abs(device).max()) > 1e30:
        raise InputError("a value is beyond 1e30, which no measurement is")
    columns = {"reference": reference, "device": device}
    constant = [name for name, column in columns.items() if not np.ptp(column)]
    if len(constant) == 2 and reference[0] != device[0]:
        raise InputError(
            f"both columns are constant, at {reference[0]:g} and {device[0]:g}: "
            "agreement needs measurements that vary"
        )
    for name in constant:
        warn(f"the {name} {IS_CONSTANT} {columns[name][0]:g}, so correlations are not defined")
