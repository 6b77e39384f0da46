"""The reference's verdict on each minute."""

import math

import numpy as np

from sleepbench._core.arrays import Ints
from sleepbench._core.events import RESPIRATORY_EVENTS, of_type, overlapped
from sleepbench._core.recording import Recording


def minute_labels(recording: Recording) -> Ints:
    """1 for a minute that any apnea or hypopnea overlaps, else 0; −1 where nobody scored."""
    labelled = of_type(recording.events, "apnea_minute", "normal_minute")
    count = math.ceil(recording.duration_s / 60)
    apnea = overlapped(of_type(recording.events, "apnea_minute", *RESPIRATORY_EVENTS), 60, count)
    if len(labelled):
        scored = overlapped(labelled, 60, count)
    elif (hypnogram := recording.hypnogram) is not None:
        middles_s = 60 * np.arange(count) + 30
        scored = (middles_s >= hypnogram.start_s) & (middles_s <= hypnogram.end_s)
    else:
        scored = np.ones(count, dtype=bool)
    return np.where(scored, apnea, -1).astype(np.int64)
