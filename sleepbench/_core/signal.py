"""One channel on the recording's clock."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError
from sleepbench._core.tabular import Tabular


@dataclass(frozen=True, eq=False)
class Signal(Tabular):
    """Evenly spaced samples. Sample `i` lies `i / fs` seconds after the recording's start.

    Missing or bad samples are NaN and are never cut out. `role` says what the channel measures
    (`"ecg"`, `"spo2"`, …), or is None where that is unknown.
    """

    values: Floats
    fs: float
    label: str = ""
    unit: str = ""
    role: str | None = None

    def __post_init__(self) -> None:
        values = np.asarray(self.values, dtype=np.float64)
        if values.ndim != 1:
            raise InputError(f"channel {self.label!r} has shape {values.shape}, not one axis")
        if not 0 < self.fs < np.inf:
            raise InputError(f"channel {self.label!r} has a sampling rate of {self.fs} Hz")
        if (infinite := np.isinf(values)).any():
            values = np.where(infinite, np.nan, values)
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "fs", float(self.fs))

    @property
    def duration_s(self) -> float:
        return self.values.size / self.fs

    @property
    def valid_s(self) -> float:
        return int(np.count_nonzero(~np.isnan(self.values))) / self.fs

    @property
    def times_s(self) -> Floats:
        return np.arange(self.values.size) / self.fs

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"time_s": self.times_s, self.label or "value": self.values})

    def with_values(self, values: Floats) -> "Signal":
        return replace(self, values=values)

    def between(self, start_s: float, stop_s: float) -> tuple[Floats, Floats]:
        """Times and values of the samples from `start_s` up to `stop_s`."""
        bounds = np.ceil(np.array([start_s, stop_s]) * self.fs - 1e-6)
        first, last = np.clip(bounds, 0, self.values.size).astype(int)
        return np.arange(first, last) / self.fs, self.values[first:last]

    def require(self, method: str, *, min_fs: float = 0.0, min_s: float = 0.0) -> None:
        """Refuse, by name, a channel that is too slow or too short for `method`."""
        # Rates worked out from rounded time stamps fall a hair short of their nominal value.
        if self.fs < min_fs * 0.999:
            raise InputError(
                f"channel {self.label!r} is sampled at {self.fs:g} Hz; "
                f"{method} needs at least {min_fs:g} Hz"
            )
        if self.duration_s < min_s:
            raise InputError(
                f"channel {self.label!r} lasts {self.duration_s:g} s; "
                f"{method} needs at least {min_s:g} s"
            )
