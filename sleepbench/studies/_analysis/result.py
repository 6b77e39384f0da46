"""What is found in one recording."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats, Mask
from sleepbench._core.events import concat_events, make_events
from sleepbench._core.hypnogram import Hypnogram
from sleepbench._core.recording import EFFORT, Recording
from sleepbench._core.signal import Signal
from sleepbench._core.tabular import Tabular
from sleepbench._io.video import Video
from sleepbench._methods.indices import Rate, rate
from sleepbench.studies._settings import Settings

# The index which shows that each family of events was looked for.
_SOUGHT = {"respiratory": "ahi", "desaturation": "odi3", "dap": "dap_index"}


@dataclass
class Analysis(Tabular):
    """Indices, events and derived signals. What the channels do not allow is absent."""

    recording: Recording
    settings: Settings
    summary: dict[str, Any] = field(default_factory=dict)
    events: pd.DataFrame = field(default_factory=make_events)
    rejected: pd.DataFrame = field(default_factory=make_events)
    minutes: pd.DataFrame = field(default_factory=pd.DataFrame)
    stages: pd.DataFrame = field(default_factory=pd.DataFrame)
    estimated_hypnogram: Hypnogram | None = None
    derived: dict[str, Signal] = field(default_factory=dict)
    beats_s: Floats | None = None
    warnings: list[str] = field(default_factory=list)
    # Per index, the seconds in which its events could have been found.
    _usable: dict[str, Mask] = field(default_factory=dict)

    _video: Video | None = None

    def to_frame(self) -> pd.DataFrame:
        """The summary's single values."""
        values = {key: value for key, value in self.summary.items() if not isinstance(value, dict)}
        return pd.Series(values, name="value", dtype=object).rename_axis("measure").to_frame()

    @property
    def _families(self) -> set[str]:
        return {family for family, index in _SOUGHT.items() if index in self.summary}

    def _with_stand_ins(self) -> Recording:
        """Effort from an accelerometer stands in for a belt, and a derived pulse for a device's."""
        recording, extra = self.recording, []
        if "effort" in self.derived and not recording._present(*EFFORT):
            extra.append(self.derived["effort"])
        if "pulse" in self.derived and not recording.get("pulse"):
            extra.append(self.derived["pulse"])
        return replace(recording, signals=(*recording.signals, *extra))

    def _add_index(self, key: str, events: pd.DataFrame, usable_s: Mask) -> Rate:
        """Every index comes with its hours, and says whether they are of sleep or monitoring."""
        found = rate(events, usable_s, self.recording.hypnogram)
        self._usable[key] = usable_s
        self.summary |= {
            key: found.per_hour,
            f"{key}_events": found.events,
            f"{key}_hours": found.hours,
            f"{key}_denominator": found.denominator,
        }
        if self.recording.hypnogram is None and self.estimated_hypnogram is not None:
            estimate = rate(events, usable_s, self.estimated_hypnogram)
            self.summary[f"{key}_per_estimated_sleep"] = estimate.per_hour
        return found

    def _add_events(self, events: pd.DataFrame) -> None:
        self.events = concat_events([self.events, events])

    def _add_minutes(self, column: str, values: Floats) -> None:
        if self.minutes.empty:
            count = math.ceil(self.recording.duration_s / 60)
            empty = dict.fromkeys(("p_apnea_ecg", "p_apnea_spo2"), np.nan)
            self.minutes = pd.DataFrame({"minute": np.arange(count), **empty})
        self.minutes[column] = pd.Series(values)
