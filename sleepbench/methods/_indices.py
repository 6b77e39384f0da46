"""Events per hour of valid time, and the severity bands."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Mask, ratio
from sleepbench._core.hypnogram import Hypnogram
from sleepbench._core.signal import Signal

SEVERITIES = ("normal", "mild", "moderate", "severe")
CUT_OFFS = {"adult": (5, 15, 30), "child": (1, 5, 10)}
SHORT_HOURS = 4.0
MIN_HOURS = 2.0
MIN_SHARE_HOURS = 0.25  # of a position or a stage, for an index of its own


class Rate(NamedTuple):
    events: int
    hours: float
    denominator: str  # "sleep" or "monitoring"

    @property
    def per_hour(self) -> float:
        return ratio(self.events, self.hours)


def valid_seconds(signal: Signal) -> Mask:
    """For each second, whether the sample at its middle is known."""
    middles = (np.arange(round(signal.duration_s)) + 0.5) * signal.fs
    return ~np.isnan(signal.values[np.minimum(middles.astype(int), signal.values.size - 1)])


def in_sleep(events: pd.DataFrame, hypnogram: Hypnogram | None) -> pd.DataFrame:
    """The events that begin or end in an epoch of sleep; all of them, without a hypnogram."""
    if hypnogram is None:
        return events
    last_s = events["onset_s"] + np.maximum(events["duration_s"] - 1e-6, 0)
    return events[hypnogram.asleep_at(events["onset_s"]) | hypnogram.asleep_at(last_s)]


def rate(events: pd.DataFrame, usable_s: Mask, hypnogram: Hypnogram | None = None) -> Rate:
    """Per hour of usable sleep if there is a hypnogram, else per hour of usable monitoring."""
    if hypnogram is None:
        return Rate(len(events), np.count_nonzero(usable_s) / 3600, "monitoring")
    asleep = usable_s & hypnogram.asleep_at(np.arange(usable_s.size) + 0.5)
    return Rate(len(in_sleep(events, hypnogram)), np.count_nonzero(asleep) / 3600, "sleep")


def rate_during(
    events: pd.DataFrame, usable_s: Mask, during_s: Mask, hypnogram: Hypnogram | None
) -> Rate:
    """The same for the events that begin in some of the seconds, such as those spent supine."""
    onsets = np.clip(events["onset_s"].to_numpy(int), 0, usable_s.size - 1)
    return rate(events[during_s[onsets]], usable_s & during_s, hypnogram)


def severity(per_hour: float, age: str = "adult") -> str | None:
    """A cut-off belongs to the band above it."""
    if np.isnan(per_hour):
        return None
    return SEVERITIES[int(np.searchsorted(CUT_OFFS[age], per_hour, side="right"))]
