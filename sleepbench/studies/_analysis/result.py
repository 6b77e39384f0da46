"""What is found in one recording."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench._core.events import concat_events, make_events
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench.studies._settings import Settings


@dataclass
class Analysis:
    """Indices, events and derived signals. What the channels do not allow is absent."""

    recording: Recording
    settings: Settings
    summary: dict[str, Any] = field(default_factory=dict)
    events: pd.DataFrame = field(default_factory=make_events)
    minutes: pd.DataFrame = field(default_factory=pd.DataFrame)
    derived: dict[str, Signal] = field(default_factory=dict)
    beats_s: Floats | None = None
    warnings: list[str] = field(default_factory=list)

    def _add_events(self, events: pd.DataFrame) -> None:
        self.events = concat_events([self.events, events])

    def _add_minutes(self, column: str, values: Floats) -> None:
        if self.minutes.empty:
            count = math.ceil(self.recording.duration_s / 60)
            empty = dict.fromkeys(("p_apnea_ecg", "p_apnea_spo2"), np.nan)
            self.minutes = pd.DataFrame({"minute": np.arange(count), **empty})
        self.minutes[column] = pd.Series(values)
