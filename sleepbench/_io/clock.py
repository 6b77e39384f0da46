"""Clock times and dates in any usual spelling, as seconds on one running clock."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from dateutil import parser as date_parser

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.recording import Recording

DAY_S = 86400.0
CLOCK = re.compile(
    r"(?P<before>.*?)(?<!\d)(?P<hour>\d{1,2}):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d+))?)?\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"(?:\s*(?P<zone>z|utc|[+-]\d\d:?\d\d)$)?(?P<after>.*)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class ClockTimes:
    """Seconds after the earliest stamp (NaN where a cell holds none), and when that was."""

    seconds: Floats
    start_date: date | None
    start_time: time
    utc_offset_s: float | None = None  # None for a wall clock

    def start_of(self, recording: Recording) -> Recording:
        """The recording, with its time 0 at the earliest stamp."""
        start = {"start_date": self.start_date, "start_time": self.start_time}
        return replace(recording, **start, utc_offset_s=self.utc_offset_s)  # type: ignore[arg-type]


def parse_clock(cells: pd.Series, date_order: str = "auto", zone: str = "") -> ClockTimes:
    """Time runs on past midnight, whether or not the cells give dates."""
    codes, texts = pd.factorize(cells.fillna("").astype(str).str.strip())
    parts = pd.Series(texts).str.extract(CLOCK)
    of_day_s = _seconds_of_day(parts)[codes]
    known = ~np.isnan(of_day_s)
    if not known.any():
        raise InputError(f"{cells.name!r} holds neither seconds nor clock times")
    days = (
        (parts["before"] + " " + parts["after"])
        .str.replace(r"(?<=\d)T $", "", regex=True)
        .str.strip(" ,")
        .to_numpy()[codes][known]
    )
    seconds = of_day_s[known]
    start_date = None
    if (days != "").all():
        day_numbers, certain = _day_numbers(days, date_order)
        seconds = seconds + (day_numbers - day_numbers.min()) * DAY_S
        start_date = date.fromordinal(day_numbers.min()) if certain else None
    else:
        seconds = np.unwrap(seconds, period=DAY_S)
    start = shift_start(start_date, time(), float(seconds.min()))
    zones_s = np.array([_zone_s(zone) for zone in parts["zone"].fillna("z")])
    seconds = seconds - zones_s[codes][known]
    running_s = np.full(len(cells), np.nan)
    running_s[known] = seconds - seconds.min()
    return ClockTimes(running_s, start[0], start[1] or time())


def unix_clock(unix_s: Floats, zone: str = "") -> ClockTimes:
    """Seconds since 1970 are instants."""
    first_s = float(np.nanmin(unix_s))
    start = datetime.fromtimestamp(first_s, ZoneInfo(zone) if zone else UTC)
    offset = start.utcoffset() or timedelta()
    return ClockTimes(unix_s - first_s, start.date(), start.time(), offset.total_seconds())


def _seconds_of_day(parts: pd.DataFrame) -> Floats:
    hour, minute = parts["hour"].astype(float), parts["minute"].astype(float)
    second = (parts["second"].fillna("0") + "." + parts["fraction"].fillna("0")).astype(float)
    half = parts["half"].fillna("").str.lower()
    hour = hour.where(half == "", hour % 12 + 12 * (half == "p"))
    return (hour * 3600 + minute * 60 + second).where((minute < 60) & (second < 61)).to_numpy()


def _zone_s(zone: str) -> float:
    digits = re.sub(r"\D", "", zone) or "0000"
    return (-1 if zone[0] == "-" else 1) * (int(digits[:2]) * 3600 + int(digits[2:]) * 60)


def _day_numbers(days: np.ndarray, date_order: str) -> tuple[np.ndarray, bool]:
    """Each row's day, and whether the order of day and month is certain."""
    codes, texts = pd.factorize(days)
    orders = ("dmy", "mdy") if date_order == "auto" else (date_order,)
    readings = {tuple(_day_number(text, order) for text in texts[:400]) for order in orders}
    possible = sorted((days for days in readings if all(days)), key=np.ptp)
    if not possible or len(texts) > 400:
        raise InputError(f"cannot read the dates {list(texts[:3])} in order {'/'.join(orders)}")
    # Of two readings, the one whose days follow each other is right.
    certain = len(possible) == 1 or np.ptp(possible[0]) < np.ptp(possible[1])
    if not certain:
        warn(
            f"the date {texts[0]!r} could be day first or month first, so only the time of day "
            "is used; settle it with -p read.date_order=dmy or mdy"
        )
    return np.array(possible[0])[codes], bool(certain)


def _day_number(text: str, order: str) -> int:
    """The day's ordinal, or 0 if the text is no date in that order."""
    numeric = re.fullmatch(r"(\d\d?)([./-]) ?(\d\d?)[./-] ?(\d\d|\d{4})", text)
    try:
        if numeric is None:
            return date_parser.parse(text, default=datetime(2000, 1, 1)).toordinal()
        first, second, year = int(numeric[1]), int(numeric[3]), int(numeric[4])
        day, month = (first, second) if order == "dmy" else (second, first)
        century = 0 if year > 99 else 1900 if year >= 70 else 2000
        return date(century + year, month, day).toordinal()
    except (ValueError, OverflowError):
        return 0


def shift_start(
    day: date | None, clock: time | None, by_s: float
) -> tuple[date | None, time | None]:
    if clock is None:
        return day, None
    moved = datetime.combine(day or date(2000, 1, 1), clock) + timedelta(seconds=by_s)
    return day and moved.date(), moved.time()


def start_difference_s(
    later: Recording, earlier: Recording, earliest_s: float = -DAY_S / 2
) -> float | None:
    """How long after `earlier` the other starts, by their stamps; None if one has no stamp.

    Without both dates, the answer lies in the 24 h from `earliest_s`.
    """
    if later.start_time is None or earlier.start_time is None:
        return None
    if later.start_date and earlier.start_date:
        return (
            datetime.combine(later.start_date, later.start_time)
            - datetime.combine(earlier.start_date, earlier.start_time)
        ).total_seconds()
    day = date(2000, 1, 1)
    apart = datetime.combine(day, later.start_time) - datetime.combine(day, earlier.start_time)
    return (apart.total_seconds() - earliest_s) % DAY_S + earliest_s
