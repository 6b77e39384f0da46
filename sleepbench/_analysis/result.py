"""What is found in one recording."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._analysis.settings import Settings
from sleepbench._core.arrays import Floats, Mask
from sleepbench._core.errors import warn
from sleepbench._core.events import concat_events, make_events
from sleepbench._core.hypnogram import Hypnogram
from sleepbench._core.recording import EFFORT, Recording, present_channels
from sleepbench._core.signal import Signal
from sleepbench._core.tabular import Tabular
from sleepbench._io.video.night import Video
from sleepbench.methods._indices import Rate, rate

# The index which shows that each family of events was looked for.
_SOUGHT = {"respiratory": "ahi", "desaturation": "odi3", "dap": "dap_index"}


@dataclass
class Analysis(Tabular):
    """What `analyze` found in one night. What the channels do not allow is absent or empty.

    Times are seconds from the recording's start.

    Attributes:
        recording: What was analysed.
        settings: The parameters that were used.
        summary: Indices and measures by name, as plain Python values. An index such as `odi3` is
            per hour; `odi3_events`, `odi3_hours` and `odi3_denominator` say what was counted, and
            in which hours. `main_index` names the index that the verdict rests on, `screening`
            says whether an AHI of 15 or more is likely, and `cautions` lists what to read with it.
        events: The events that were found, one to a row.
        rejected: Candidate events that were not accepted.
        minutes: Each minute's probability of apnea, from the ECG and from SpO2.
        stages: Sleep stages, one epoch to a row.
        estimated_hypnogram: The stages estimated from heartbeats, or None.
        derived: Signals worked out from the channels, by name.
        beats_s: The times of the heartbeats, or None.
        warnings: What was missing, damaged or doubtful, and why a step did not run.
        usable_s: For each index, the seconds in which its events could have been found.
        video: The night's video, or None.

    Examples:
        >>> from sleepbench import analyze, simulate_night
        >>> night = analyze(simulate_night(hours=0.5, ahi=30, roles=["flow"]))
        >>> list(night.events.columns[:2])
        ['onset_s', 'duration_s']
    """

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
    usable_s: dict[str, Mask] = field(default_factory=dict)
    video: Video | None = None
    _doubts: dict[str, str] = field(default_factory=dict)

    def to_frame(self) -> pd.DataFrame:
        """Give the summary's single values as a table."""
        values = {
            key: value for key, value in self.summary.items() if not isinstance(value, dict | list)
        }
        return pd.Series(values, name="value", dtype=object).rename_axis("measure").to_frame()


def caution(analysis: Analysis, text: str, voids: Mapping[str, str] | None = None) -> None:
    """A warning that must be read with the verdict, so every output puts it beside that.

    `voids` gives the `quality` of each index that it puts in doubt. The first reason stands.
    """
    warn(text)
    analysis.summary.setdefault("cautions", []).append(text)
    analysis._doubts = {**(voids or {}), **analysis._doubts}


def doubts(analysis: Analysis) -> Mapping[str, str]:
    """For each index that cannot be taken as it stands, the reason in a word or two."""
    return analysis._doubts


def families_sought(analysis: Analysis) -> set[str]:
    return {family for family, index in _SOUGHT.items() if index in analysis.summary}


def with_stand_ins(analysis: Analysis) -> Recording:
    """Effort from an accelerometer stands in for a belt, and a derived pulse for a device's."""
    recording, extra = analysis.recording, []
    if "effort" in analysis.derived and not present_channels(recording, *EFFORT):
        extra.append(analysis.derived["effort"])
    if "pulse" in analysis.derived and not recording.get("pulse"):
        extra.append(analysis.derived["pulse"])
    return replace(recording, signals=(*recording.signals, *extra))


def add_index(analysis: Analysis, key: str, events: pd.DataFrame, usable_s: Mask) -> Rate:
    """Every index comes with its hours, and says whether they are of sleep or monitoring."""
    found = rate(events, usable_s, analysis.recording.hypnogram)
    analysis.usable_s[key] = usable_s
    analysis.summary |= {
        key: found.per_hour,
        f"{key}_events": found.events,
        f"{key}_hours": found.hours,
        f"{key}_denominator": found.denominator,
    }
    if analysis.recording.hypnogram is None and analysis.estimated_hypnogram is not None:
        estimate = rate(events, usable_s, analysis.estimated_hypnogram)
        analysis.summary[f"{key}_per_estimated_sleep"] = estimate.per_hour
    return found


def add_events(analysis: Analysis, events: pd.DataFrame) -> None:
    analysis.events = concat_events([analysis.events, events])


def add_minutes(analysis: Analysis, column: str, values: Floats) -> None:
    if analysis.minutes.empty:
        count = math.ceil(analysis.recording.duration_s / 60)
        empty = dict.fromkeys(("p_apnea_ecg", "p_apnea_spo2"), np.nan)
        analysis.minutes = pd.DataFrame({"minute": np.arange(count), **empty})
    analysis.minutes[column] = pd.Series(values)
