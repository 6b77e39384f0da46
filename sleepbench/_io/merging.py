"""Further files of one night, put on the first file's clock."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import FileError, collect_warnings, warn
from sleepbench._core.events import concat_events, edges_s
from sleepbench._core.hypnogram import UNSCORED, Hypnogram
from sleepbench._core.recording import Recording, delayed_scoring, file_name_of
from sleepbench._core.units import DAY_S
from sleepbench._io.clock import start_difference_s
from sleepbench._io.source import Channel, Source

_LONG_PAUSE_S, _LONGEST_PAUSE_S = 4 * 3600, 12 * 3600


def merge(base: Source, other: Source, zone: str = "") -> Source:
    """A scoring continues an earlier one that it does not overlap, and otherwise replaces it."""
    delay_s = _delay_s(base.rest, other, zone)
    ours, theirs = base.rest, delayed_scoring(other.rest, delay_s)
    name = file_name_of(theirs)
    rest = replace(
        ours,
        events=concat_events([_kept_events(ours.events, theirs.events, name), theirs.events]),
        hypnogram=_stages(ours.hypnogram, theirs.hypnogram, name),
        beats_s=_beats(ours.beats_s, theirs.beats_s, name),
        files=tuple(dict.fromkeys(ours.files + theirs.files)),
    )
    return Source(_channels(base, other, delay_s), rest, base.needs_clock)


def in_order_of_time(sources: list[Source]) -> list[Source]:
    """A night in several files begins with its earliest part; other files stay as given."""
    first = next((source for source in sources if source.channels), sources[0])
    parts = [source for source in sources if source is not first and _continues(first, source)]
    if not parts:
        return sources

    def start_s(source: Source) -> float:
        with collect_warnings():  # `merge` gives them
            delay_s = start_difference_s(source.rest, first.rest)
        return np.inf if delay_s is None else delay_s

    earliest = min([first, *parts], key=start_s)
    return [earliest, *sorted((s for s in sources if s is not earliest), key=start_s)]


def _twin(channels: list[Channel], channel: Channel) -> int | None:
    twins = (
        index
        for index, ours in enumerate(channels)
        if (ours.label, ours.unit) == (channel.label, channel.unit)
        and np.isclose(ours.fs, channel.fs, rtol=1e-6)
    )
    return next(twins, None)


def _continues(base: Source, other: Source) -> bool:
    """Whether two files hold the same channel at different times, unlike two devices."""
    with collect_warnings():
        delay_s = start_difference_s(other.rest, base.rest)
    for channel in other.channels:
        if delay_s is not None and (index := _twin(base.channels, channel)) is not None:
            ours_s, theirs_s = (c.load().size / c.fs for c in (base.channels[index], channel))
            shared_s = min(ours_s, delay_s + theirs_s) - max(0, delay_s)
            return shared_s < min(ours_s, theirs_s) / 2
    return False


def _channels(base: Source, other: Source, delay_s: float) -> list[Channel]:
    name, channels, beside = file_name_of(other.rest), list(base.channels), []
    joins, unmatched = _continues(base, other), dict(enumerate(base.channels))
    for channel in other.channels:
        twin = _twin(list(unmatched.values()), channel) if joins else None
        if twin is None:
            beside.append(channel)
            continue
        index = list(unmatched)[twin]
        channels[index] = _joined(unmatched.pop(index), channel, delay_s, name)
    if twice := sorted({c.label for c in base.channels} & {c.label for c in beside}):
        warn(
            f"{name} also has {', '.join(map(repr, twice[:4]))}, but not at a later time and the "
            "same rate; the channels stand side by side, and are not joined end to end"
        )
    return channels + [channel.delayed(delay_s) for channel in beside]


def _joined(ours: Channel, theirs: Channel, delay_s: float, name: str) -> Channel:
    """End to end, with the time between them missing."""

    def load() -> Floats:
        old = ours.load()
        if (gap_s := delay_s - old.size / ours.fs) > _LONGEST_PAUSE_S:
            raise FileError(
                f"{name}: it begins {gap_s / 3600:,.0f} h after the file before it ends, so they "
                "are not of one night; give each night's files on their own"
            )
        if gap_s > _LONG_PAUSE_S:
            warn(f"{name} begins {gap_s / 3600:.0f} h after the file before it; is it one night?")
        new = theirs.delayed(delay_s).load()
        values = np.append(old, np.full(max(0, new.size - old.size), np.nan))
        shared = values[: new.size]
        if twice := np.count_nonzero(~np.isnan(shared) & ~np.isnan(new)):
            warn(f"{name} overlaps an earlier file by {twice / ours.fs:.3g} s; that one is kept")
        np.copyto(shared, new, where=np.isnan(shared))
        return values

    return replace(ours, load=load)


def _beats(ours: Floats | None, theirs: Floats | None, name: str) -> Floats | None:
    if ours is None or theirs is None or not (ours.size and theirs.size):
        return ours if theirs is None else theirs
    if ours[-1] < theirs[0] or theirs[-1] < ours[0]:
        return np.sort(np.append(ours, theirs))
    if not np.array_equal(ours, theirs):
        warn(f"the beats of {name} replace those of an earlier file")
    return theirs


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


def _delay_s(base: Recording, other: Source, zone: str) -> float:
    file = other.rest.files[0]
    # A scoring may begin long after its recording, but not long before.
    delay_s = start_difference_s(other.rest, base, earliest_s=-4 * 3600, zone=zone)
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
