"""Further files of one night, put on the first file's clock."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sleepbench._core.errors import FileError, warn
from sleepbench._core.events import concat_events, edges_s
from sleepbench._core.hypnogram import UNSCORED, Hypnogram
from sleepbench._core.recording import Recording, delayed_scoring, file_name_of
from sleepbench._io.clock import DAY_S, start_difference_s
from sleepbench._io.source import Source


def merge(base: Source, other: Source) -> Source:
    """A scoring continues an earlier one that it does not overlap, and otherwise replaces it."""
    delay_s = _delay_s(base.rest, other)
    ours, theirs = base.rest, delayed_scoring(other.rest, delay_s)
    name = file_name_of(theirs)
    rest = replace(
        ours,
        events=concat_events([_kept_events(ours.events, theirs.events, name), theirs.events]),
        hypnogram=_stages(ours.hypnogram, theirs.hypnogram, name),
        beats_s=ours.beats_s if theirs.beats_s is None else theirs.beats_s,
        files=tuple(dict.fromkeys(ours.files + theirs.files)),
    )
    if twice := sorted({c.label for c in base.channels} & {c.label for c in other.channels}):
        warn(
            f"{name} also has {', '.join(map(repr, twice[:4]))}; channels of two files stand "
            "side by side, and are not joined end to end"
        )
    channels = base.channels + [channel.delayed(delay_s) for channel in other.channels]
    return Source(channels, rest, base.needs_clock)


def _kept_events(ours: pd.DataFrame, theirs: pd.DataFrame, name: str) -> pd.DataFrame:
    shared = ours["type"].isin(theirs["type"])
    if not shared.any():
        return ours
    old_s, old_ends_s = edges_s(ours[shared])
    new_s, new_ends_s = edges_s(theirs[theirs["type"].isin(ours["type"])])
    apart = old_ends_s.max() <= new_s.min() or new_ends_s.max() <= old_s.min()
    if apart and not np.isin(old_s, new_s).any():
        return ours
    if lost := np.count_nonzero(~np.isin(old_s.round(1), new_s.round(1))):
        warn(f"the events of {name} replace {lost} others of the same types, from an earlier file")
    return ours[~shared]


def _stages(ours: Hypnogram | None, theirs: Hypnogram | None, name: str) -> Hypnogram | None:
    if ours is None or theirs is None:
        return theirs or ours
    grid = (min(ours.start_s, theirs.start_s), max(ours.end_s, theirs.end_s), theirs.epoch_s)
    old, new = ours.on_grid(*grid), theirs.on_grid(*grid)
    scored = old.stages != UNSCORED
    if ours.epoch_s == theirs.epoch_s and not np.any(scored & (new.stages != UNSCORED)):
        return replace(new, stages=np.where(scored, old.stages, new.stages))
    if np.any(scored & (old.stages != new.stages)):
        warn(f"the stages of {name} replace those of an earlier file")
    return theirs


def _delay_s(base: Recording, other: Source) -> float:
    file = other.rest.files[0]
    # A scoring may begin long after its recording, but not long before.
    delay_s = start_difference_s(other.rest, base, earliest_s=-4 * 3600)
    if delay_s is None:
        if other.needs_clock:
            raise FileError(
                f"{file}: it gives clock times, but the recording has no start time; "
                "give one with -p read.start=HH:MM:SS"
            )
        if other.rest.start_time is not None:
            warn(f"{file.name} is taken to start with the recording, which has no start time")
        return 0.0
    if abs(delay_s) > 14 * DAY_S:
        raise FileError(
            f"{file}: it starts {abs(delay_s) / DAY_S:,.0f} days from the recording; if both are "
            "of one night, give the recording's true start with -p read.start=HH:MM:SS"
        )
    return delay_s
