"""The time in bed, which is the only time that the heart's models were trained on."""

import math
import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sleepbench._core.errors import InputError, warn
from sleepbench._core.events import lights_s
from sleepbench._core.hypnogram import UNSCORED, Hypnogram
from sleepbench._core.params import Params, param
from sleepbench._core.recording import Recording
from sleepbench._core.units import DAY_S
from sleepbench._io.clock import in_zone
from sleepbench._io.zones import ZONE_ADVICE

_DAYTIME_H = (8, 22)
_LONGEST_NIGHT_S = 14 * 3600
_CLOCK = re.compile(r"([01]?\d|2[0-4]):([0-5]\d)")
_HOURS = re.compile(r"\d{1,4}(\.\d*)?")


@dataclass(frozen=True)
class InBedParams(Params):
    """When the person was in bed. The heart's estimates use only that time."""

    start: str = param("", "Going to bed: a clock time such as 23:00, or hours from the start")
    end: str = param("", "Getting up: a clock time, or hours from the start")

    def __post_init__(self) -> None:
        super().__post_init__()
        start, end = str(self.start).strip(), str(self.end).strip()
        object.__setattr__(self, "start", start)
        object.__setattr__(self, "end", end)
        if not (start or end):
            return
        if not any(form.fullmatch(start) and form.fullmatch(end) for form in (_CLOCK, _HOURS)):
            raise InputError(
                "start and in_bed.end must both be clock times such as 23:00, or both hours from "
                f"the recording's start such as 1.5, not {start!r} and {end!r}"
            )
        if _seconds(start) == _seconds(end) or (":" not in start and float(start) > float(end)):
            hint = "" if ":" in start else "; write clock times as 23:00"
            raise InputError(f"start must come before in_bed.end, not {start} and {end}{hint}")


class InBed(NamedTuple):
    """Seconds from the recording's start. `source` is None where nobody stated them."""

    start_s: float
    end_s: float
    source: str | None


def time_in_bed(recording: Recording, params: InBedParams, zone: str = "") -> InBed:
    """As the user, the lights or a scorer state it; else all of a recording that may be a night."""
    if zone:  # local time, even where that equals UTC
        recording = replace(in_zone(recording, zone), utc_offset_s=None)
    off_s, on_s = _lights(recording)
    if params.start:
        bed = InBed(*_as_stated(recording, params), "parameters")
    elif off_s is not None and on_s is not None:
        bed = InBed(off_s, on_s, "lights")
    elif scored := _scored_span(recording.hypnogram):
        bed = InBed(off_s or scored[0], on_s or scored[1], "scorer")
    else:
        source = None if off_s is None and on_s is None else "lights"
        bed = InBed(off_s or recording.lead_in_s, on_s or recording.duration_s, source)
        _require_night(recording, bed)
    bed = InBed(max(bed.start_s, 0.0), min(bed.end_s, recording.duration_s), bed.source)
    if bed.start_s >= bed.end_s:
        raise InputError("the stated time in bed lies outside the recording")
    return bed


def _seconds(text: str) -> float:
    hours, _, minutes = text.partition(":")
    return 3600 * float(hours) + 60 * float(minutes or 0)


def _clock_s(recording: Recording) -> float | None:
    start = recording.start_time
    return None if start is None else 3600 * start.hour + 60 * start.minute + start.second


def _is_in_utc(recording: Recording) -> bool:
    """A start in UTC says nothing of the local hour."""
    return recording.utc_offset_s == 0


def _as_stated(recording: Recording, params: InBedParams) -> tuple[float, float]:
    """Clock times come round each day: the turn that holds most of the recording is meant."""
    start_s, end_s = _seconds(params.start), _seconds(params.end)
    if ":" not in params.start:
        return start_s, end_s
    if (clock_s := _clock_s(recording)) is None:
        raise InputError(
            "the file has no clock, so give in_bed.start and in_bed.end in hours from its start"
        )
    if _is_in_utc(recording):
        warn(f"the stated time in bed is taken as UTC, like the file's; if not, {ZONE_ADVICE}")
    length_s, duration_s = (end_s - start_s) % DAY_S, recording.duration_s
    starts_s = (start_s - clock_s) % DAY_S + DAY_S * np.arange(-1, math.ceil(duration_s / DAY_S))
    held_s = np.minimum(starts_s + length_s, duration_s) - np.maximum(starts_s, 0)
    best_s = float(starts_s[held_s.argmax()])
    return best_s, best_s + length_s


def _lights(recording: Recording) -> tuple[float | None, float | None]:
    if (scored := recording.hypnogram) and (scored.lights_off_s, scored.lights_on_s) != (None,) * 2:
        return scored.lights_off_s, scored.lights_on_s
    off_s, on_s = lights_s(recording.events)
    return off_s, on_s if on_s and on_s > 0 else None


def _scored_span(scored: Hypnogram | None) -> tuple[float, float] | None:
    """From the first scored epoch to the last; where a whole day is scored, of its sleep."""
    if scored is None:
        return None
    onsets_s = scored.onsets_s[scored.stages != UNSCORED]
    if onsets_s.size and np.ptp(onsets_s) > _LONGEST_NIGHT_S:
        onsets_s = onsets_s[scored.asleep_at(onsets_s + scored.epoch_s / 2)]
    return (float(onsets_s[0]), float(onsets_s[-1] + scored.epoch_s)) if onsets_s.size else None


def _require_night(recording: Recording, bed: InBed) -> None:
    clock_s = _clock_s(recording)
    hours = ((clock_s or 0) + np.arange(bed.start_s, bed.end_s, 60)) % DAY_S / 3600
    by_day = (hours >= _DAYTIME_H[0]) & (hours < _DAYTIME_H[1])
    if bed.end_s - bed.start_s > _LONGEST_NIGHT_S:
        why = f"lasts {(bed.end_s - bed.start_s) / 3600:.0f} h, longer than a night"
    elif clock_s is not None and by_day.sum() > by_day.size / 2:
        if _is_in_utc(recording):
            warn(f"its times are in UTC, so it is not known to be a night; {ZONE_ADVICE}")
            return
        why = "lies mostly in daytime"
    else:
        return
    example = (
        "-p in_bed.start=2 -p in_bed.end=9.5, in hours from the start"
        if clock_s is None
        else "-p in_bed.start=23:00 -p in_bed.end=07:00"
    )
    raise InputError(f"the recording {why}; state the time in bed, as in {example}")
