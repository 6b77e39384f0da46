"""When frames and video files were taken, from their names, on the recording's clock."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.recording import Recording
from sleepbench._core.units import DAY_S
from sleepbench._io.clock import parse_clock, start_difference_s

_DATE = r"(?<!\d)(?P<year>(?:19|20)\d\d)[-_.]?(?P<month>\d\d)[-_.]?(?P<day>\d\d)(?:[-_ T]*| at )"
_TIME = r"(?P<h>[01]\d|2[0-3]){0}(?P<m>[0-5]\d){0}(?P<s>[0-5]\d)"
_END = r"(?:s?[-_.,](?P<fraction>\d+)|(?P<ms>\d{3}))?(?P<half> ?[AP]M\b)?(?!\d)"
_DATED = re.compile(_DATE + _TIME.format("[-_.:hm]?") + _END, re.IGNORECASE)
# Stricter, so that a camera's number or a date in another order is not read as the hour.
_OF_DAY = re.compile(
    r"(?<!\d)(?<!\d[-.:])"
    + _TIME.format("[-_.:hm]")
    + r"(?:s?(?:[.,]|[-_](?=\d{3}(?!\d)))(?P<fraction>\d+))?(?P<half> ?[AP]M\b)?\D*$"
)
_SIX_DIGITS = re.compile(r"(?<![\d.])" + _TIME.format("") + r"(?:\.(?P<fraction>\d+))?s?$")
_SECONDS = re.compile(r"(?<![\d.])(?<!\d-)(\d{1,9}(?:\.\d+)?)s?$")


def frame_times_s(stems: Sequence[str], recording: Recording) -> Floats:
    """The time in each name, by the style that most names have; NaN for the others."""
    dated, of_day = ([_stamp(style, stem) for stem in stems] for style in (_DATED, _OF_DAY))
    stamps = max(dated, of_day, key=lambda texts: sum(map(bool, texts)))
    numbers = [
        None if a or b else _SECONDS.search(stem)
        for stem, a, b in zip(stems, dated, of_day, strict=True)
    ]
    if sum(map(bool, numbers)) > sum(map(bool, stamps)):
        return _numbered_times_s(numbers, recording)
    if not any(stamps):
        raise InputError(
            "it holds no JPEG or PNG frames named by time, such as 20240109_230512.jpg, "
            "23-05-12.jpg or 123.5.jpg (seconds from the recording's start)"
        )
    return _clock_times_s(stamps, recording)


def file_start_s(stem: str, start: str, length_s: float, recording: Recording) -> float:
    """When a video file starts: as stated, else as named, else with the recording."""
    stamp = start or _stamp(_DATED, stem) or _stamp(_OF_DAY, stem)
    if not stamp:
        warn(
            "the video has no start time, so it is taken to start with the recording; "
            "give one with -p video.start=HH:MM:SS"
        )
        return 0.0
    if not re.fullmatch(r"(\d{4}-\d\d-\d\d[ T])?([01]?\d|2[0-3]):[0-5]\d[\d:. APMapm]*", stamp):
        raise InputError(f"video.start must be [YYYY-MM-DD] HH:MM:SS, not {stamp!r}")
    return float(_clock_times_s([stamp], recording, length_s)[0])


def _stamp(style: re.Pattern[str], stem: str) -> str:
    """The time in a name, spelt for `parse_clock`; empty if there is none."""
    match = style.search(stem)
    if match is None:
        return ""
    part = match.groupdict("")
    fraction = part["fraction"] or part.get("ms") or "0"
    clock = f"{part['h']}:{part['m']}:{part['s']}.{fraction}{part.get('half', '')}"
    if "year" not in part:
        return clock
    try:
        return f"{date(int(part['year']), int(part['month']), int(part['day']))} {clock}"
    except ValueError:
        return ""


def _numbered_times_s(numbers: Sequence[re.Match[str] | None], recording: Recording) -> Floats:
    """Six digits are HHMMSS if every name can be, and they pass 000059. Else they are seconds."""
    seconds = np.array([float(number[1]) if number else np.nan for number in numbers])
    stamps = [_stamp(_SIX_DIGITS, number.string) if number else "" for number in numbers]
    example = next(filter(None, numbers))[1]
    if sum(map(bool, stamps)) == sum(map(bool, numbers)) and np.nanmax(seconds) >= 60:
        warn(
            f"frame names such as {example} are read as times of day (HHMMSS), as all of them "
            "can be; if they are seconds, name them without leading zeros"
        )
        return _clock_times_s(stamps, recording)
    if "." not in example:
        warn(
            f"frame names such as {example} are read as seconds from the recording's start; "
            "if they count frames or give the time of day, name them like 23-05-12.jpg"
        )
    return seconds


def _clock_times_s(stamps: Sequence[str], recording: Recording, length_s: float = 0.0) -> Floats:
    cells = pd.Series(stamps, name="video.start")
    if not cells.str.contains("-").any():
        cells = _in_order_of_night(cells)
    clock = parse_clock(cells)
    seconds = pd.Series(clock.seconds, cells.index).sort_index().to_numpy()
    video = clock.start_of(Recording(name="the video"))
    if video.utc_offset_s is None and recording.utc_offset_s:  # a camera shows local time
        video = replace(video, utc_offset_s=recording.utc_offset_s)
    delay_s = start_difference_s(video, recording)
    if delay_s is None:
        raise InputError(
            "the video gives clock times, but the recording has no start time; "
            "give one with -p read.start=HH:MM:SS"
        )
    undated = not (video.start_date and recording.start_date)
    if undated and delay_s + np.nanmax(seconds) + length_s < 0:
        # The nearest day misses, but a recording of over 12 h may reach the next.
        delay_s += DAY_S if delay_s + DAY_S < recording.duration_s else 0.0
    return seconds + delay_s


def _in_order_of_night(cells: pd.Series) -> pd.Series:
    """Times of day, starting after the longest stretch of the 24 hours that has none."""
    known = cells[cells != ""]
    around_s = parse_clock(known).seconds % DAY_S
    order = np.argsort(around_s)
    first = np.argmax(np.diff(around_s[order], prepend=around_s.max() - DAY_S))
    return pd.concat([known.iloc[np.roll(order, -first)], cells[cells == ""]])
