"""The reference's verdict on each minute."""

import math

import numpy as np

from sleepbench._core.arrays import Ints, Mask
from sleepbench._core.events import RESPIRATORY_EVENTS, of_type, overlapped
from sleepbench._core.recording import Recording


def scored_epochs(recording: Recording, epoch_s: float) -> Mask:
    """The epochs that the scorer looked at: all of them, unless labels or stages say otherwise."""
    count = math.ceil(recording.duration_s / epoch_s)
    if len(labelled := of_type(recording.events, "apnea_minute", "normal_minute")):
        return overlapped(labelled, epoch_s, count)
    if (hypnogram := recording.hypnogram) is None:
        return np.ones(count, dtype=bool)
    middles_s = epoch_s * (np.arange(count) + 0.5)
    return (middles_s >= hypnogram.start_s) & (middles_s <= hypnogram.end_s)


def minute_labels(recording: Recording) -> Ints:
    """1 for a minute that any apnea or hypopnea overlaps, else 0; −1 where nobody scored."""
    scored = scored_epochs(recording, 60)
    events = of_type(recording.events, "apnea_minute", *RESPIRATORY_EVENTS)
    return np.where(scored, overlapped(events, 60, scored.size), -1).astype(np.int64)
