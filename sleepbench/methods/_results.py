"""What the results of several methods share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from sleepbench._core.hypnogram import Hypnogram
from sleepbench._core.signal import Signal
from sleepbench._core.tabular import Tabular

Rows = list[Signal | Sequence[Signal] | Mapping[str, Hypnogram] | Mapping[str, pd.DataFrame]]


@dataclass(frozen=True, eq=False)
class Measures(Tabular):
    """A result that is a list of numbers, beside the data that they were taken from."""

    def to_dict(self) -> dict[str, float]:
        """Give the measures that apply, by name."""
        return {name: value for name, value in vars(self).items() if isinstance(value, float)}

    def to_frame(self) -> pd.DataFrame:
        """Give one row per measure, with its `value`."""
        return pd.Series(self.to_dict(), name="value").rename_axis("measure").to_frame()
