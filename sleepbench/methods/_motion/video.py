"""Movement seen on video, after Sleep@Home: the share of pixels that change between frames."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sleepbench._core.events import count_overlaps, edges_s, events_from_mask, make_events
from sleepbench._core.params import Params, param
from sleepbench._core.signal import Signal


@dataclass(frozen=True)
class VideoParams(Params):
    start: str = param("", "[YYYY-MM-DD] HH:MM:SS of a video file's first frame; empty if unknown")
    pixel_threshold: float = param(
        15.0, "A pixel has changed if it differs by more (ours)", unit="of 255", low=0, high=254
    )
    moving_percent: float = param(
        2.0, "Share of changed pixels that counts as movement (ours)", unit="%", low=0.01, high=100
    )
    max_gap_s: float = param(
        15.0, "Frames further apart are not compared (ours)", unit="s", low=1, high=600
    )
    join_s: float = param(
        3.0, "Movements this close together are one (ours)", unit="s", low=0, high=120
    )
    alarm_within_s: float = param(
        30.0, "An alarm this near a movement accounts for it (ours)", unit="s", low=0, high=600
    )
    before_s: float = param(
        10.0, "A frame is shown this long before an event (ours)", unit="s", low=0, high=600
    )
    after_s: float = param(
        10.0, "A frame is shown this long after an event (ours)", unit="s", low=0, high=600
    )


def movement_index(
    frames: Iterable[tuple[float, np.ndarray]], duration_s: float, params: VideoParams
) -> Signal:
    """The largest share of changed pixels in each second, from grey frames in time order.

    Where frames are more than a second apart, their difference fills the seconds between them.
    """
    percent = np.full(math.ceil(duration_s), np.nan)
    previous_s, previous = -math.inf, np.empty(0, np.float32)
    for time_s, pixels in frames:
        frame = pixels.astype(np.float32)  # unsigned differences would wrap round
        comparable = 0 < time_s - previous_s <= params.max_gap_s and frame.shape == previous.shape
        if comparable and time_s >= 0:
            changed = 100 * np.mean(np.abs(frame - previous) > params.pixel_threshold)
            last = math.floor(time_s)
            seconds = percent[max(0, min(math.floor(previous_s) + 1, last)) : last + 1]
            np.fmax(seconds, changed, out=seconds)
        previous_s, previous = time_s, frame
    return Signal(percent, 1.0, "Movement", "%")


def movement_events(index: Signal, alarms: pd.DataFrame, params: VideoParams) -> pd.DataFrame:
    """Each stretch of movement: "movement" near an alarm, else "movement_without_alarm"."""
    moving = events_from_mask(index.values >= params.moving_percent, index.fs, "", "")
    onsets_s, ends_s = edges_s(moving)
    pauses = np.flatnonzero(onsets_s[1:] - ends_s[:-1] <= params.join_s)
    onsets_s, ends_s = np.delete(onsets_s, pauses + 1), np.delete(ends_s, pauses)
    reach_s = params.alarm_within_s + 1e-6
    near = count_overlaps(onsets_s - reach_s, ends_s + reach_s, alarms)
    types = np.where(near > 0, "movement", "movement_without_alarm")
    return make_events(onsets_s, ends_s - onsets_s, types, "video")
