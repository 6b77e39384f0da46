"""One channel on the recording's clock."""

from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError
from sleepbench._core.tabular import Tabular


def is_number(value: object) -> bool:
    """One real number, of Python or NumPy."""
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and value.dtype.kind in "iuf"
    return isinstance(value, Real | Decimal)


@dataclass(frozen=True, eq=False)
class Signal(Tabular):
    """One channel of evenly spaced samples.

    Sample `i` lies `i / fs` seconds after the recording's start. Missing or bad samples are NaN and
    are never cut out.

    Attributes:
        values: The samples, from any array, list or Series. Infinite values become NaN.
        fs: The sampling rate, in Hz.
        label: The channel's name, as in its file.
        unit: The unit of the values, such as "mV" or "%".
        role: What it measures, such as "ecg" or "spo2", or None where that is unknown.

    Raises:
        InputError: If the values are not one axis of numbers, or `fs` is not a positive number.

    Examples:
        >>> spo2 = Signal([97, 96, float("nan"), 95], fs=1, unit="%", role="spo2")
        >>> spo2.duration_s, spo2.valid_s
        (4.0, 3.0)
    """

    values: Floats
    fs: float
    label: str = ""
    unit: str = ""
    role: str | None = None

    if TYPE_CHECKING:  # It takes any array, and holds floats.

        def __init__(
            self,
            values: ArrayLike,
            fs: float,
            label: str = "",
            unit: str = "",
            role: str | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        try:
            values = np.asarray(self.values, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"channel {self.label!r} must hold numbers: {error}") from None
        if not is_number(self.fs):
            raise InputError(f"channel {self.label!r} needs fs as a number of Hz, not {self.fs!r}")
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
        """The length in seconds, with any missing samples."""
        return self.values.size / self.fs

    @property
    def valid_s(self) -> float:
        """The seconds of samples that are not missing."""
        return int(np.count_nonzero(~np.isnan(self.values))) / self.fs

    @property
    def times_s(self) -> Floats:
        """The time of each sample, in seconds from the recording's start."""
        return np.arange(self.values.size) / self.fs

    def to_frame(self) -> pd.DataFrame:
        """Give the samples as a table.

        Returns:
            One row per sample: `time_s`, and a column named after the label (or `value`).
        """
        return pd.DataFrame({"time_s": self.times_s, self.label or "value": self.values})

    def with_values(self, values: Floats) -> "Signal":
        """Copy the signal with other samples, such as filtered ones.

        Args:
            values: The new samples, at the same rate.

        Returns:
            A signal with the same rate, label, unit and role.
        """
        return replace(self, values=values)

    def between(self, start_s: float, stop_s: float) -> tuple[Floats, Floats]:
        """Take the samples in a span of time.

        Args:
            start_s: The span's start, in seconds. A sample at this time is included.
            stop_s: Its end. A sample at this time is not included.

        Returns:
            The samples' times in seconds, and their values. Both are empty outside the signal.
        """
        bounds = np.ceil(np.array([start_s, stop_s]) * self.fs - 1e-6)
        first, last = np.clip(bounds, 0, self.values.size).astype(int)
        return np.arange(first, last) / self.fs, self.values[first:last]

    def require(self, method: str, *, min_fs: float = 0.0, min_s: float = 0.0) -> None:
        """Refuse a channel that is too slow or too short for a method.

        Args:
            method: The method's name, for the error message.
            min_fs: The lowest sampling rate that it accepts, in Hz.
            min_s: The shortest length that it accepts, in seconds.

        Raises:
            InputError: If the channel falls short of either.
        """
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
