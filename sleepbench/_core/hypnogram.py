"""Sleep stages on the recording's clock."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sleepbench._core.errors import InputError
from sleepbench._core.tabular import Tabular

UNSCORED = "?"
EPOCH_S = 30.0
# The stages of each scheme, by its number of classes.
SCHEMES = {
    5: ("W", "REM", "N1", "N2", "N3"),
    4: ("W", "REM", "LIGHT", "DEEP"),
    3: ("W", "REM", "NREM"),
    2: ("W", "SLEEP"),
}
STAGES = ("W", "N1", "N2", "N3", "REM", "LIGHT", "DEEP", "NREM", "SLEEP", UNSCORED)
# What changes on the way down to each scheme from the one above it.
_MERGES = {
    4: {"N1": "LIGHT", "N2": "LIGHT", "N3": "DEEP"},
    3: {"LIGHT": "NREM", "DEEP": "NREM"},
    2: {"NREM": "SLEEP", "REM": "SLEEP"},
}


@dataclass(frozen=True, eq=False)
class Hypnogram(Tabular):
    """One named stage per epoch; "?" is unscored. Times count from the recording's start."""

    stages: NDArray[np.str_]
    epoch_s: float = EPOCH_S
    start_s: float = 0.0
    lights_off_s: float | None = None
    lights_on_s: float | None = None

    def __post_init__(self) -> None:
        stages = np.asarray(self.stages, dtype=str)
        if unknown := sorted(set(stages.tolist()) - set(STAGES)):
            raise InputError(f"unknown stages {unknown}; the names are {', '.join(STAGES)}")
        if not self.epoch_s > 0:
            raise InputError(f"an epoch cannot last {self.epoch_s} s")
        object.__setattr__(self, "stages", stages.astype("U5"))

    @property
    def onsets_s(self) -> NDArray[np.float64]:
        return self.start_s + np.arange(self.stages.size, dtype=float) * self.epoch_s

    @property
    def end_s(self) -> float:
        return self.start_s + self.stages.size * self.epoch_s

    @property
    def classes(self) -> int:
        """The finest scheme, of 5, 4, 3 or 2 classes, that its stages allow."""
        return min(
            (
                n
                for n, merged in _MERGES.items()
                if np.isin(self.stages, list(merged.values())).any()
            ),
            default=5,
        )

    def at(self, times_s: ArrayLike) -> NDArray[np.str_]:
        """The stage at each time; unscored outside the hypnogram."""
        return np.append(self.stages, UNSCORED)[self._epochs_at(times_s)]

    def asleep_at(self, times_s: ArrayLike) -> NDArray[np.bool_]:
        return np.append(~np.isin(self.stages, ("W", UNSCORED)), False)[self._epochs_at(times_s)]

    def _epochs_at(self, times_s: ArrayLike) -> NDArray[np.int64]:
        index = np.floor((np.asarray(times_s) - self.start_s) / self.epoch_s).astype(np.int64)
        return np.where((index >= 0) & (index < self.stages.size), index, -1)

    def collapsed(self, classes: int) -> "Hypnogram":
        """With 4 classes (LIGHT, DEEP), 3 (NREM) or 2 (SLEEP)."""
        if classes not in SCHEMES or classes > self.classes:
            raise InputError(f"stages in {self.classes} classes cannot be put in {classes}")
        stages = self.stages.copy()
        for scheme in range(4, classes - 1, -1):
            for fine, coarse in _MERGES[scheme].items():
                stages[stages == fine] = coarse
        return replace(self, stages=stages)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"onset_s": self.onsets_s, "stage": self.stages})

    def delayed(self, delay_s: float) -> "Hypnogram":
        off_s, on_s = (
            t if t is None else t + delay_s for t in (self.lights_off_s, self.lights_on_s)
        )
        return replace(self, start_s=self.start_s + delay_s, lights_off_s=off_s, lights_on_s=on_s)

    def on_grid(self, start_s: float, end_s: float, epoch_s: float) -> "Hypnogram":
        """Each new epoch takes the stage at its middle."""
        count = max(0, math.ceil((end_s - start_s) / epoch_s - 0.5))
        stages = self.at(start_s + epoch_s * (np.arange(count) + 0.5))
        return replace(self, stages=stages, epoch_s=epoch_s, start_s=start_s)


def first_epoch_s(scored: Hypnogram | None) -> float:
    """Where an estimate's epochs must begin to fall on a scorer's."""
    return scored.start_s % EPOCH_S if scored else 0.0
