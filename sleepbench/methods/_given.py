"""Arguments that several methods share: beat times, sets of channels, and stages."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, unknown_name
from sleepbench._core.given import SignalLike, as_numbers, as_signal
from sleepbench._core.grid import MAX_DURATION_S
from sleepbench._core.hypnogram import Hypnogram
from sleepbench._core.signal import Signal, is_number

Rates = float | Mapping[str, float] | None
_USUAL_INTERVAL_S = (0.2, 5.0)
_LENGTH_SLACK_SHARE, _LENGTH_SLACK_S = 0.02, 5.0


@runtime_checkable
class FoundBeats(Protocol):
    """What `find_beats` and `find_pulses` return."""

    @property
    def good_times_s(self) -> Floats: ...

    @property
    def duration_s(self) -> float: ...


BeatsLike = FoundBeats | ArrayLike


def as_beats(beats: BeatsLike, duration_s: float | None) -> tuple[Floats, float]:
    """Beat times and the recording's length, which by default ends at the last beat."""
    if duration_s is not None and not (is_number(duration_s) and 0 <= duration_s < np.inf):
        raise InputError(f"duration_s must be a number of seconds, not {duration_s!r}")
    if isinstance(beats, FoundBeats):
        return beats.good_times_s, beats.duration_s if duration_s is None else duration_s
    if isinstance(beats, Signal):
        raise InputError("beats must be beat times, not a Signal; use find_beats or find_pulses")
    times_s = as_numbers(beats, "beats")
    if duration_s is not None:
        return times_s, duration_s
    known_s = np.unique(times_s[np.isfinite(times_s)])
    if known_s.size < 2:
        raise InputError(f"beats must hold at least two times, not {known_s.size}")
    usual_s = np.median(np.diff(known_s))
    if not _USUAL_INTERVAL_S[0] <= usual_s <= _USUAL_INTERVAL_S[1]:
        raise InputError(
            f"beats must be times in seconds, but they lie {usual_s:g} apart; "
            "are they sample numbers, milliseconds or RR intervals?"
        )
    if not 0 < known_s[-1] <= MAX_DURATION_S:
        raise InputError(
            f"beats must count from the recording's start; one is at {known_s[-1]:g} s"
        )
    return times_s, float(known_s[-1])


def as_channels(given: Mapping[str, SignalLike | None], fs: Rates) -> dict[str, Signal]:
    """The channels that were given, by name. `fs` is one rate for all arrays, or a rate by name."""
    if isinstance(fs, Mapping):
        for name in fs.keys() - given.keys():
            raise unknown_name("channel", name, given)
    channels, lengths_s = {}, {}
    for name, values in given.items():
        if isinstance(values, Signal):
            channels[name] = as_signal(
                values, fs.get(name) if isinstance(fs, Mapping) else None, name
            )
        elif values is not None:
            rate = fs.get(name) if isinstance(fs, Mapping) else fs
            channels[name] = replace(as_signal(values, rate, name), role=name)
            lengths_s[name] = channels[name].duration_s
    # An array at the wrong rate shows only in its length.
    longest_s = max((signal.duration_s for signal in channels.values()), default=0)
    shortest_s = min((signal.duration_s for signal in channels.values()), default=0)
    if lengths_s and longest_s - shortest_s > _LENGTH_SLACK_SHARE * longest_s + _LENGTH_SLACK_S:
        lengths = ", ".join(f"{name} {s.duration_s:g} s" for name, s in channels.items())
        raise InputError(
            f"the channels differ in length ({lengths}); give each array its own rate in fs, "
            "as a dict by name, or pad the shorter with NaN"
        )
    return channels


def checked_hypnogram(hypnogram: Hypnogram | None) -> Hypnogram | None:
    if hypnogram is not None and not isinstance(hypnogram, Hypnogram):
        raise InputError(f"hypnogram must be a Hypnogram, not a {type(hypnogram).__name__}")
    return hypnogram
