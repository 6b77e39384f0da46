"""Sleep stages on the recording's clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sleepbench._core.errors import InputError
from sleepbench._core.signal import is_number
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
    """One sleep stage per epoch. Times are seconds from the recording's start.

    Attributes:
        stages: Any sequence of "W", "N1", "N2", "N3" and "REM", or of the coarser "LIGHT", "DEEP",
            "NREM" and "SLEEP". "?" is unscored. It is held as an array.
        epoch_s: The length of an epoch.
        start_s: When the first epoch begins.
        lights_off_s: When the lights went off, or None if that is unknown.
        lights_on_s: When they came on again, or None.

    Raises:
        InputError: If a stage is unknown, or `epoch_s` is not a positive number.

    Examples:
        >>> night = Hypnogram(["W", "N1", "N3", "REM"])
        >>> night.collapsed(3).stages.tolist()
        ['W', 'NREM', 'NREM', 'REM']
        >>> night.at([45, 500]).tolist()
        ['N1', '?']
    """

    stages: NDArray[np.str_]
    epoch_s: float = EPOCH_S
    start_s: float = 0.0
    lights_off_s: float | None = None
    lights_on_s: float | None = None

    if TYPE_CHECKING:  # It takes any sequence, and holds an array.

        def __init__(
            self,
            stages: Sequence[str] | ArrayLike,
            epoch_s: float = EPOCH_S,
            start_s: float = 0.0,
            lights_off_s: float | None = None,
            lights_on_s: float | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        try:
            stages = np.asarray(self.stages, dtype=str)
        except ValueError:
            raise InputError("stages must be one name per epoch, not nested lists") from None
        if stages.ndim != 1:
            raise InputError(f"stages must be a sequence of names, not of shape {stages.shape}")
        if unknown := sorted(set(stages.tolist()) - set(STAGES)):
            raise InputError(f"unknown stages {unknown}; the names are {', '.join(STAGES)}")
        if not (is_number(self.epoch_s) and 0 < self.epoch_s < math.inf):
            shown = self.epoch_s if is_number(self.epoch_s) else repr(self.epoch_s)
            raise InputError(f"an epoch cannot last {shown} s")
        if not (is_number(self.start_s) and math.isfinite(self.start_s)):
            raise InputError(f"start_s must be a number of seconds, not {self.start_s!r}")
        object.__setattr__(self, "stages", stages.astype("U5"))

    @property
    def onsets_s(self) -> NDArray[np.float64]:
        """When each epoch begins, in seconds."""
        return self.start_s + np.arange(self.stages.size, dtype=float) * self.epoch_s

    @property
    def end_s(self) -> float:
        """When the last epoch ends, in seconds."""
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
        """Look up the stage at each time.

        Args:
            times_s: Seconds from the recording's start.

        Returns:
            One stage per time; "?" outside the hypnogram.
        """
        return np.append(self.stages, UNSCORED)[self._epochs_at(times_s)]

    def asleep_at(self, times_s: ArrayLike) -> NDArray[np.bool_]:
        """Tell whether the person is asleep at each time.

        Args:
            times_s: Seconds from the recording's start.

        Returns:
            One value per time: False if awake, unscored or outside the hypnogram.
        """
        return np.append(~np.isin(self.stages, ("W", UNSCORED)), False)[self._epochs_at(times_s)]

    def _epochs_at(self, times_s: ArrayLike) -> NDArray[np.int64]:
        index = np.floor((np.asarray(times_s) - self.start_s) / self.epoch_s).astype(np.int64)
        return np.where((index >= 0) & (index < self.stages.size), index, -1)

    def collapsed(self, classes: int) -> "Hypnogram":
        """Merge stages into fewer classes.

        Args:
            classes: 5 (no change), 4 (W, REM, LIGHT, DEEP), 3 (W, REM, NREM) or 2 (W, SLEEP).

        Returns:
            A copy in that scheme. Unscored epochs stay unscored.

        Raises:
            InputError: If there is no such scheme, or the stages are already coarser.
        """
        if classes not in SCHEMES or classes > self.classes:
            raise InputError(f"stages in {self.classes} classes cannot be put in {classes}")
        stages = self.stages.copy()
        for scheme in range(4, classes - 1, -1):
            for fine, coarse in _MERGES[scheme].items():
                stages[stages == fine] = coarse
        return replace(self, stages=stages)

    def to_frame(self) -> pd.DataFrame:
        """Give the stages as a table.

        Returns:
            One row per epoch, with `onset_s` and `stage`.
        """
        return pd.DataFrame({"onset_s": self.onsets_s, "stage": self.stages})

    def delayed(self, delay_s: float) -> "Hypnogram":
        """Move the hypnogram in time.

        Args:
            delay_s: Seconds to add; a negative number moves it earlier.

        Returns:
            A copy with its epochs and its lights moved.
        """
        off_s, on_s = (
            t if t is None else t + delay_s for t in (self.lights_off_s, self.lights_on_s)
        )
        return replace(self, start_s=self.start_s + delay_s, lights_off_s=off_s, lights_on_s=on_s)

    def on_grid(self, start_s: float, end_s: float, epoch_s: float) -> "Hypnogram":
        """Put the stages on other epochs. Each takes the stage at its middle.

        Args:
            start_s: When the first new epoch begins, in seconds.
            end_s: The end of the span. An epoch is kept if its middle lies before this.
            epoch_s: The length of the new epochs, in seconds.

        Returns:
            A copy on those epochs, unscored where they lie outside this one.
        """
        count = max(0, math.ceil((end_s - start_s) / epoch_s - 0.5))
        stages = self.at(start_s + epoch_s * (np.arange(count) + 0.5))
        return replace(self, stages=stages, epoch_s=epoch_s, start_s=start_s)


def first_epoch_s(scored: Hypnogram | None) -> float:
    """Where an estimate's epochs must begin to fall on a scorer's."""
    return scored.start_s % EPOCH_S if scored else 0.0
