"""A file's timed labels as a hypnogram, events and beats; and back."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.arrays import runs
from sleepbench._core.errors import InputError, warn
from sleepbench._core.events import RESPIRATORY_EVENTS, edges_s, make_events
from sleepbench._core.grid import check_grid
from sleepbench._core.hypnogram import EPOCH_S
from sleepbench._core.recording import Recording
from sleepbench._io.stage_spans import hypnogram_from_spans
from sleepbench._io.vocabulary import coded_stage, event_type, name_stages

_BEAT = "beat"
_STAGE = "Sleep stage "
_ROUNDING_S = 1.0


def from_annotations(
    onsets_s: ArrayLike,
    durations_s: ArrayLike,
    texts: Sequence[str],
    codes: Mapping[str, str] | None = None,
) -> Recording:
    """Sort timed labels into stages, beats and events. Events keep their own words in `label`."""
    onsets = np.asarray(onsets_s, dtype=float)
    durations = np.nan_to_num(np.broadcast_to(np.asarray(durations_s, dtype=float), onsets.shape))
    if (durations < 0).any():
        raise InputError(f"an annotation lasts {durations.min():g} s")
    check_grid(onsets.size, 0, float(np.max(np.abs(onsets) + durations, initial=0)))
    stage_of = {text: coded_stage(text, codes or {}) or "" for text in set(texts)}
    # What calls itself a stage must be one; this raises for any that is not.
    name_stages((t for t in stage_of if t.lower().startswith(_STAGE.lower())), codes or {})
    type_of = {text: event_type(text) for text in stage_of}
    labels = np.array(texts, dtype=object)
    stages = np.array([stage_of[text] for text in texts], dtype=str)
    is_stage, is_beat = stages != "", labels == _BEAT
    other = ~is_stage & ~is_beat
    types = [type_of[text] for text in labels[other]]
    events = make_events(onsets[other], durations[other], types, "scorer", label=labels[other])
    return Recording(
        events=_checked_events(events) if len(events) > 1 else events,
        hypnogram=hypnogram_from_spans(onsets[is_stage], durations[is_stage], stages[is_stage]),
        beats_s=np.sort(onsets[is_beat]) if is_beat.any() else None,
    )


def _checked_events(events: pd.DataFrame) -> pd.DataFrame:
    """Without copies, which would count twice. Two events of under a second can share a stamp."""
    # Some scorings only name each event's epoch, and one epoch may hold several.
    timed = (events["duration_s"] >= 1) & (events["duration_s"] != EPOCH_S)
    copies = events.duplicated(["onset_s", "duration_s", "label"]) & timed
    if copies.any():
        warn(f"{copies.sum()} rows are copies of others, and are left out")
        events = events[~copies].reset_index(drop=True)
    breathing = events[events["type"].isin(RESPIRATORY_EVENTS) & (events["duration_s"] != EPOCH_S)]
    onsets_s, ends_s = edges_s(breathing.sort_values("onset_s"))
    inside = onsets_s[1:] < np.maximum.accumulate(ends_s)[:-1] - _ROUNDING_S
    if inside.any():
        warn(
            f"{inside.sum()} apneas or hypopneas overlap an earlier one, first at "
            f"{onsets_s[1:][inside][0]:g} s; each is counted"
        )
    return events


def to_annotations(recording: Recording) -> list[tuple[float, float, str]]:
    """Onset, duration and text of everything that `from_annotations` reads back."""
    events = recording.events
    texts = events["label"].fillna(events["type"]) if "label" in events else events["type"]
    rows = list(zip(events["onset_s"], events["duration_s"], texts, strict=True))
    if (hypnogram := recording.hypnogram) is not None:
        for stage in np.unique(hypnogram.stages):
            text = _STAGE + ("R" if stage == "REM" else stage)
            for first, stop in zip(*runs(hypnogram.stages == stage), strict=True):
                onset_s = hypnogram.start_s + first * hypnogram.epoch_s
                rows.append((onset_s, (stop - first) * hypnogram.epoch_s, text))
    if recording.beats_s is not None:
        rows += [(beat_s, 0.0, _BEAT) for beat_s in recording.beats_s]
    return sorted(rows)
