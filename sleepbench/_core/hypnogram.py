"""Sleep stages on the recording's clock."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sleepbench._core.errors import InputError

UNSCORED = "?"
STAGES = ("W", "N1", "N2", "N3", "REM", "LIGHT", "DEEP", "NREM", "SLEEP", UNSCORED)


@dataclass(frozen=True, eq=False)
class Hypnogram:
    """One named stage per epoch. The first epoch begins `start_s` after the recording's start."""

    stages: NDArray[np.str_]
    epoch_s: float = 30.0
    start_s: float = 0.0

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

    def at(self, times_s: ArrayLike) -> NDArray[np.str_]:
        """The stage at each time; unscored outside the hypnogram."""
        index = np.floor((np.asarray(times_s) - self.start_s) / self.epoch_s).astype(int)
        inside = (index >= 0) & (index < self.stages.size)
        return np.append(self.stages, UNSCORED)[np.where(inside, index, -1)]

    def asleep_at(self, times_s: ArrayLike) -> NDArray[np.bool_]:
        return ~np.isin(self.at(times_s), ("W", UNSCORED))
