"""Everything known about one night, on one clock."""

from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError
from sleepbench._core.events import make_events
from sleepbench._core.evidence import Evidence
from sleepbench._core.hypnogram import Hypnogram
from sleepbench._core.signal import Signal
from sleepbench._core.tabular import Tabular
from sleepbench._core.units import DAY_S

AIRFLOW = ("flow", "pressure")
EFFORT = ("thorax", "abdomen", "resp")


@dataclass(frozen=True, eq=False)
class Recording(Tabular):
    """One night's signals, beat times and scoring, any of which may be absent.

    Time is seconds from the recording's start. `recording["spo2"]` gives a channel by role or
    label, and raises `InputError` if there is none.

    Attributes:
        name: The night's name in tables and messages.
        signals: The channels, each at its own rate.
        beats_s: The times of annotated heartbeats, or None.
        events: What a scorer or the file says, never what a detector found; see `make_events`.
        hypnogram: The scored sleep stages, or None.
        start_date: The date at time 0, or None if it is unknown.
        start_time: The time of day at time 0, or None.
        files: The files that it was read from.
        lead_in_s: The time before the file's first sample, as in a table that begins at 74 s.
        evidence: Whether the data is real, simulated, or real with implanted events.
        utc_offset_s: How far `start_time` is ahead of UTC, if the start is an instant. None if it
            is only what a clock on the wall showed.
    """

    name: str = ""
    signals: tuple[Signal, ...] = ()
    beats_s: Floats | None = None
    events: pd.DataFrame = field(default_factory=make_events)
    hypnogram: Hypnogram | None = None
    start_date: date | None = None
    start_time: time | None = None
    files: tuple[Path, ...] = ()
    lead_in_s: float = 0.0
    evidence: Evidence = Evidence.REAL
    utc_offset_s: float | None = None

    @property
    def duration_s(self) -> float:
        """The longest signal's length; without signals, the time of the last thing known."""
        if self.signals:
            return max(signal.duration_s for signal in self.signals)
        ends = [0.0, *(self.events["onset_s"] + self.events["duration_s"]).nlargest(1)]
        if self.beats_s is not None and self.beats_s.size:
            ends.append(self.beats_s[-1])
        if self.hypnogram is not None:
            ends.append(self.hypnogram.end_s)
        return float(max(ends))

    def to_frame(self) -> pd.DataFrame:
        """List what the recording holds.

        Returns:
            One row per channel, and one each for beats, stages and events where there are any. The
            columns are `label`, `role`, `fs`, `unit`, `count` and `valid_h`.
        """
        rows: list[tuple[Any, ...]] = [
            (s.label, s.role or "", s.fs, s.unit, s.values.size, s.valid_s / 3600)
            for s in self.signals
        ]
        counts = {
            "beats": 0 if self.beats_s is None else self.beats_s.size,
            "stages": self.hypnogram.stages.size if self.hypnogram else 0,
            "events": len(self.events),
        }
        rows += [(name, "", None, "", count, None) for name, count in counts.items() if count]
        return pd.DataFrame(rows, columns=["label", "role", "fs", "unit", "count", "valid_h"])

    def get(self, name: str) -> Signal | None:
        """Find a channel that may be absent.

        Args:
            name: A role, such as "spo2", or a label.

        Returns:
            The channel with this role, else with this label, else None.
        """
        matches = [signal for signal in self.signals if signal.role == name]
        matches += [signal for signal in self.signals if signal.label == name]
        return matches[0] if matches else None

    @property
    def airflow(self) -> Signal | None:
        """The thermistor, else nasal pressure."""
        return next(iter(present_channels(self, *AIRFLOW)), None)

    def __getitem__(self, name: str) -> Signal:
        signal = self.get(name)
        if signal is None:
            labels = ", ".join(repr(signal.label) for signal in self.signals) or "none"
            raise InputError(f"{self.name} has no {name!r} channel; its channels: {labels}")
        return signal


def hypnogram_of(recording: Recording) -> Hypnogram:
    if recording.hypnogram is None:
        raise InputError(f"{file_name_of(recording)} holds no sleep stages")
    return recording.hypnogram


def file_name_of(recording: Recording) -> str:
    return recording.files[0].name if recording.files else recording.name


def delayed_scoring(recording: Recording, delay_s: float) -> Recording:
    """Its events, stages and beats that much later. Signals cannot follow, and go."""
    stages = recording.hypnogram
    return replace(
        recording,
        signals=() if delay_s else recording.signals,
        events=recording.events.assign(onset_s=recording.events["onset_s"] + delay_s),
        hypnogram=stages and stages.delayed(delay_s),
        beats_s=None if recording.beats_s is None else recording.beats_s + delay_s,
    )


def present_channels(recording: Recording, *names: str) -> list[Signal]:
    return list(filter(None, map(recording.get, names)))


def stamps_apart_s(
    later: Recording, earlier: Recording, earliest_s: float = -DAY_S / 2
) -> float | None:
    """How long after `earlier` the other starts, by their stamps; None if one has no stamp.

    A stamp with no zone is in the other's. Without both dates, the answer lies in the 24 h from
    `earliest_s`.
    """
    if later.start_time is None or earlier.start_time is None:
        return None
    day = date(2000, 1, 1)
    apart = datetime.combine(day, later.start_time) - datetime.combine(day, earlier.start_time)
    apart_s = apart.total_seconds()
    if later.utc_offset_s is not None and earlier.utc_offset_s is not None:
        apart_s -= later.utc_offset_s - earlier.utc_offset_s
    if later.start_date and earlier.start_date:
        return apart_s + (later.start_date - earlier.start_date).days * DAY_S
    return (apart_s - earliest_s) % DAY_S + earliest_s
