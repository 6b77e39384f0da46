"""What a caller gives to a library function, checked and turned into our own types."""

import numbers
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError
from sleepbench._core.params import Params
from sleepbench._core.signal import Signal

SignalLike = Signal | ArrayLike
P = TypeVar("P", bound=Params)


def as_numbers(values: ArrayLike, name: str) -> Floats:
    """One axis of floats, with NaN for whatever is missing or masked."""
    try:
        if isinstance(values, pd.Series | pd.Index | pd.DataFrame):
            values = values.to_numpy(na_value=np.nan, dtype=object if _has_na(values) else None)
        if np.asarray(values).dtype.kind in "cMm":
            raise TypeError("they are complex numbers, dates or durations")
        array = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers, and is a {_kind(values)}: {error}") from None
    if array.ndim == 2 and 1 in array.shape:  # one channel, as MNE and wfdb give it
        array = array.ravel()
    if array.ndim != 1:
        raise InputError(f"{name} must have one axis, and is a {_kind(values)} of {array.shape}")
    return array


def _has_na(values: pd.Series | pd.Index | pd.DataFrame) -> bool:
    return bool(np.any(pd.isna(values)))


def _kind(value: object) -> str:
    return type(value).__name__


def as_signal(values: SignalLike, fs: float | None, name: str, role: str | None = None) -> Signal:
    """A `Signal` as it is, or an array at the rate `fs`. `name` is the argument's."""
    if fs is not None and not (isinstance(fs, numbers.Real) and 0 < fs < np.inf):
        raise InputError(f"fs must be a sampling rate in Hz, above 0, not {fs!r}")
    if isinstance(values, Signal):
        if fs is not None and not np.isclose(fs, values.fs):
            raise InputError(f"{name} is a Signal at {values.fs:g} Hz, but fs={fs:g} was given")
        return values
    samples = as_numbers(values, name)
    if fs is None:
        raise InputError(f"{name} is a {_kind(values)}, so give its sampling rate in Hz as fs=")
    if not samples.size:
        raise InputError(f"{name} is empty")
    return Signal(samples, fs, name, role=role)


def as_params(kind: type[P], params: P | None, changes: Mapping[str, Any]) -> P:
    """`params`, or the defaults of `kind`, with the fields that were given as keywords."""
    if params is not None and not isinstance(params, kind):
        hint = "; give a sampling rate as fs=" * isinstance(params, numbers.Real)
        raise InputError(f"params must be a {kind.__name__}, not {params!r}{hint}")
    chosen = kind() if params is None else params
    return chosen.changed(**changes) if changes else chosen


def as_events(events: Any, name: str) -> pd.DataFrame:
    """An event table, from one or from a result that has `events`. Its order is kept."""
    table = events if isinstance(events, pd.DataFrame) else getattr(events, "events", None)
    if not isinstance(table, pd.DataFrame) or "onset_s" not in table:
        raise InputError(
            f"{name} must be an event table with the column onset_s, as from "
            f"sleepbench.make_events, not this {_kind(events)}"
        )
    absent = {"duration_s": 0.0, "type": "", "source": ""}
    table = table.assign(**{key: value for key, value in absent.items() if key not in table})
    times = {key: as_numbers(table[key], f"{name}[{key!r}]") for key in ("onset_s", "duration_s")}
    if not np.isfinite(list(times.values())).all() or (times["duration_s"] < 0).any():
        raise InputError(f"{name} has an event with a missing time or a negative duration")
    return table.assign(**times).reset_index(drop=True)
