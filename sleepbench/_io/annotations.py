"""A file's timed labels as a hypnogram, events and beats; and back."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats, runs
from sleepbench._core.errors import InputError
from sleepbench._core.events import make_events
from sleepbench._core.grid import check_grid
from sleepbench._core.hypnogram import UNSCORED, Hypnogram
from sleepbench._core.recording import Recording
from sleepbench._io.vocabulary import coded_stage, event_type, name_stages

_BEAT = "beat"
_STAGE = "Sleep stage "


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
    return Recording(
        events=make_events(onsets[other], durations[other], types, "scorer", label=labels[other]),
        hypnogram=_hypnogram(onsets[is_stage], durations[is_stage], stages[is_stage]),
        beats_s=np.sort(onsets[is_beat]) if is_beat.any() else None,
    )


def _hypnogram(onsets_s: Floats, durations_s: Floats, stages: np.ndarray) -> Hypnogram | None:
    if not stages.size:
        return None
    order = np.argsort(onsets_s, kind="stable")
    onsets_s, durations_s, stages = onsets_s[order], durations_s[order], stages[order]
    epoch_s = _epoch_length(np.append(np.diff(onsets_s), durations_s[:-1]), durations_s[-1])
    # A stage with no duration lasts until the next one.
    until_next_s = np.append(np.diff(onsets_s), epoch_s)
    # In a list of every epoch, rather than of changes, an absent row is an unscored epoch.
    lists_repeats = np.any((stages[1:] == stages[:-1]) & (until_next_s[:-1] > 0))
    if lists_repeats and np.mean(until_next_s < 1.5 * epoch_s) > 0.9:
        until_next_s = np.where(until_next_s < 1.5 * epoch_s, until_next_s, epoch_s)
    ends_s = onsets_s + np.where(durations_s > 0, durations_s, until_next_s)
    firsts = np.rint((onsets_s - onsets_s[0]) / epoch_s).astype(int)
    stops = np.rint((ends_s - onsets_s[0]) / epoch_s).astype(int)
    epochs = np.full(stops.max(), UNSCORED, dtype="U5")
    for first, stop, stage in zip(firsts, stops, stages, strict=True):
        epochs[first:stop] = stage
    return Hypnogram(epochs, epoch_s, float(onsets_s[0]))


def _epoch_length(steps_s: Floats, last_s: float) -> float:
    """30 s, or another usual epoch that nearly all spans are made of; else whole seconds."""
    steps_s = steps_s[steps_s > 0.5] if steps_s.size else np.array([last_s or 30.0])
    for epoch_s in (30.0, 20.0, 15.0, 10.0, 5.0, 4.0, 2.0):
        error_s = np.abs(steps_s - np.rint(steps_s / epoch_s) * epoch_s)
        if np.count_nonzero(error_s > 0.3) <= 0.02 * steps_s.size:
            return epoch_s
    return 1.0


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
