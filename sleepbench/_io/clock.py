"""Clock times and dates in any usual spelling, as seconds on one running clock."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import pandas as pd
from dateutil import parser as date_parser

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.recording import Recording, file_name_of, stamps_apart_s
from sleepbench._core.units import DAY_S
from sleepbench._io import zones

YEAR_2000_S, YEAR_2100_S = 946_684_800, 4_102_444_800  # in Unix time
_DAY_1970 = date(1970, 1, 1).toordinal()
_MAX_DAYS = 20_000
CLOCK = re.compile(
    r"(?P<before>.*?)(?<!\d)(?P<hour>\d{1,2}):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d+))?)?\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"(?P<after>.*)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class RowTimes:
    """Each row's time in seconds (NaN where it has none), and when time 0 was, if that is known."""

    seconds: Floats
    start_date: date | None = None
    start_time: time | None = None
    utc_offset_s: float | None = None  # None for a wall clock

    def start_of(self, recording: Recording) -> Recording:
        """The recording, with its time 0 where these times count from."""
        dated = replace(recording, start_date=self.start_date, start_time=self.start_time)
        return replace(dated, utc_offset_s=self.utc_offset_s)


@dataclass(frozen=True)
class ClockTimes(RowTimes):
    """Times that were read from a clock. They count from the earliest."""

    start_time: time = time()


def parse_clock(
    cells: pd.Series, date_order: str = "auto", zone: str = "", clock: str = "auto"
) -> ClockTimes:
    """Time runs on past midnight, whether or not the cells give dates.

    Stamps with offsets are instants, and so are dated stamps in a `zone`. `clock` is `read.clock`.
    """
    codes, texts = pd.factorize(cells.fillna("").astype(str).str.strip())
    parts = pd.Series(texts, dtype=str).str.extract(CLOCK)
    of_day_s = _seconds_of_day(parts)[codes]
    rows = np.flatnonzero(~np.isnan(of_day_s))
    if not rows.size:
        raise InputError(f"{cells.name!r} holds neither seconds nor clock times")
    tail_codes, tails = pd.factorize(parts["after"].fillna(""))
    rests = np.array([zones.ZONE.sub("", tail) for tail in tails], dtype=object)[tail_codes]
    days = (parts["before"] + " " + rests).str.replace(r"(?<=\d)T $", "", regex=True)
    days = days.str.strip(" ,").to_numpy()[codes[rows]]
    midnights_s, dated = None, False
    if (days != "").all():
        day_numbers, dated = _day_numbers(days, date_order)
        midnights_s = (day_numbers - _DAY_1970) * DAY_S
    steps_s = np.diff(of_day_s[rows] + (0 if midnights_s is None else midnights_s))
    if np.sum(steps_s < 0) > max(1, int(np.sum(steps_s > 0))):  # newest first
        rows, midnights_s = rows[::-1], None if midnights_s is None else midnights_s[::-1]
    wall_s = _running_s(of_day_s[rows], midnights_s, parts["half"].notna().any(), clock)
    offsets_s = zones.stated_offsets_s(list(tails), wall_s[0] if dated else None, zone)
    times = _placed(wall_s, offsets_s[tail_codes[codes[rows]]], dated, zone)
    seconds = np.full(len(cells), np.nan)
    seconds[rows] = times.seconds
    return replace(times, seconds=seconds)


def _running_s(of_day_s: Floats, midnights_s: Floats | None, has_pm: bool, clock: str) -> Floats:
    """Seconds since 1970 by the wall clock. Without dates, the first day is that of 1970."""
    first_day_s = 0.0 if midnights_s is None else midnights_s[0]
    if clock in ("am", "pm"):
        half_s = np.unwrap(of_day_s % (DAY_S / 2), period=DAY_S / 2)
        if midnights_s is not None and np.ptp(midnights_s) > DAY_S:
            raise InputError("a 12-hour clock over several days needs AM and PM in its times")
        return first_day_s + half_s + (clock == "pm") * DAY_S / 2
    wall_s = of_day_s if midnights_s is None else of_day_s + midnights_s
    if midnights_s is not None and clock in ("evening-date", "morning-date"):
        before_noon = of_day_s < DAY_S / 2
        return wall_s + DAY_S * (before_noon - float(clock == "morning-date"))
    steps_s = np.diff(wall_s)
    back = np.flatnonzero(steps_s < -zones.HOUR_S)
    if clock != "24h" and back.size and np.count_nonzero(steps_s > 0) >= back.size:
        hours, cause = of_day_s / 3600, f"time runs back by {-steps_s[back[0]] / 3600:.0f} h"
        cause += f" at row {back[0] + 2}"
        one_day = np.all(np.isclose(np.diff(of_day_s)[back], steps_s[back]))
        on_a_dial = not has_pm and hours.min() >= 1 and hours.max() < 13
        if one_day and on_a_dial and np.all(steps_s[back] < -8 * zones.HOUR_S):
            raise InputError(
                f"{cause}; its times need AM and PM, or say which the first is with "
                "-p read.clock=pm or -p read.clock=am"
            )
        if one_day and midnights_s is not None and np.all(steps_s[back] < -DAY_S / 2):
            raise InputError(
                f"{cause}; it needs a date that changes at midnight, or say which day the date "
                "names with -p read.clock=evening-date or -p read.clock=morning-date"
            )
    return np.unwrap(wall_s, period=DAY_S) if midnights_s is None else wall_s


def _placed(wall_s: Floats, offsets_s: Floats, dated: bool, zone: str) -> ClockTimes:
    """Stamps in the order of their rows, with NaN for an offset that is not stated."""
    if dated and not -60 * 365 * DAY_S < wall_s.min() <= wall_s.max() < 7000 * 365 * DAY_S:
        zone, offsets_s = "", np.full(wall_s.size, np.nan)  # a blanked date has no zone rules
    bare = np.isnan(offsets_s)
    if bare.any() and zone and dated:
        offsets_s[bare] = zones.offsets_in_zone_s(wall_s[bare], zone)
    elif bare.all():
        wall_s = wall_s + zones.changes_without_zone_s(wall_s, dated, zone)
    elif bare.any():
        warn(f"times with no zone are read in that of the row before; or {zones.ZONE_ADVICE}")
        offsets_s = pd.Series(offsets_s).ffill().bfill().to_numpy()
    seconds = wall_s - np.nan_to_num(offsets_s)
    first = int(seconds.argmin())
    start = datetime(1970, 1, 1) + timedelta(seconds=float(wall_s[first]))
    offset_s = None if np.isnan(offsets_s[first]) else float(offsets_s[first])
    elapsed_s = np.round(seconds - seconds[first], 6)
    times = ClockTimes(elapsed_s, start.date() if dated else None, start.time(), offset_s)
    local = in_zone(times.start_of(Recording()), zone) if zone else None
    if local is None or local.start_time is None:
        return times
    return ClockTimes(elapsed_s, local.start_date, local.start_time, local.utc_offset_s)


def unix_clock(unix_s: Floats, zone: str = "") -> ClockTimes:
    """Seconds since 1970 are instants."""
    place = zones.zone_named(zone) if zone else UTC
    try:
        first_s = float(np.min(unix_s[~np.isnan(unix_s)]))
        start = datetime.fromtimestamp(first_s, place)
    except (ValueError, OverflowError, OSError):
        raise InputError("its times are not seconds since 1970") from None
    offset = start.utcoffset() or timedelta()
    return ClockTimes(unix_s - first_s, start.date(), start.time(), offset.total_seconds())


def wall_clock(wall_s: Floats, zone: str = "") -> ClockTimes:
    """Seconds since 1970 as a clock on the wall counts them, such as a spreadsheet's."""
    known, seconds = ~np.isnan(wall_s), wall_s.copy()
    times = _placed(wall_s[known], np.full(known.sum(), np.nan), True, zone)
    seconds[known] = times.seconds
    return replace(times, seconds=seconds)


def in_zone(recording: Recording, zone: str) -> Recording:
    """With its start as an instant, in that zone's local time. This takes a date and a zone."""
    place = zones.zone_named(zone) if zone else None
    day, clock = recording.start_date, recording.start_time
    if place is None or day is None or clock is None or not 1900 < day.year < 9000:
        return recording
    start = datetime.combine(day, clock, place)
    if recording.utc_offset_s is not None:
        in_utc = start.replace(tzinfo=UTC) - timedelta(seconds=recording.utc_offset_s)
        start = in_utc.astimezone(place)
    elif start.utcoffset() != start.replace(fold=1).utcoffset():
        warn(f"clocks in {zone} changed near {day} {clock}; that start is taken to lie before it")
    offset_s = (start.utcoffset() or timedelta()).total_seconds()
    local = start.time().replace(fold=0)
    return replace(recording, start_date=start.date(), start_time=local, utc_offset_s=offset_s)


def zone_label(utc_offset_s: float | None) -> str:
    """What follows a time: nothing for a wall clock, else " UTC" or " UTC+01:00"."""
    if not utc_offset_s:
        return "" if utc_offset_s is None else " UTC"
    hours, minutes = divmod(round(abs(utc_offset_s) / 60), 60)
    return f" UTC{'-' if utc_offset_s < 0 else '+'}{hours:02}:{minutes:02}"


def _seconds_of_day(parts: pd.DataFrame) -> Floats:
    hour, minute = parts["hour"].astype(float), parts["minute"].astype(float)
    second = (parts["second"].fillna("0") + "." + parts["fraction"].fillna("0")).astype(float)
    half = parts["half"].fillna("").str.lower()
    hour = hour.where(half == "", hour % 12 + 12 * (half == "p"))
    return (hour * 3600 + minute * 60 + second).where((minute < 60) & (second < 61)).to_numpy()


def _day_numbers(days: np.ndarray, date_order: str) -> tuple[np.ndarray, bool]:
    """Each row's day, and whether the order of day and month is certain."""
    codes, texts = pd.factorize(days)
    orders = ("dmy", "mdy") if date_order == "auto" else (date_order,)
    readings = {tuple(_day_number(text, order) for text in texts[:_MAX_DAYS]) for order in orders}
    possible = sorted((days for days in readings if all(days)), key=np.ptp)
    if not possible or len(texts) > _MAX_DAYS:
        raise InputError(f"cannot read the dates {list(texts[:3])} in order {'/'.join(orders)}")
    # Of two readings, the one whose days follow each other is right.
    certain = len(possible) == 1 or np.ptp(possible[0]) < np.ptp(possible[1])
    if not certain:
        warn(
            f"the date {texts[0]!r} could be day first or month first, so only the time of day "
            "is used; choose with -p read.date_order=dmy or mdy"
        )
    return np.array(possible[0])[codes], bool(certain)


def _day_number(text: str, order: str) -> int:
    """The day's ordinal, or 0 if the text is not a date in that order."""
    numeric = re.fullmatch(r"(\d\d?)([./-]) ?(\d\d?)[./-] ?(\d\d|\d{4})", text)
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return date.fromisoformat(text).toordinal()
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
    later: Recording, earlier: Recording, earliest_s: float = -DAY_S / 2, zone: str = ""
) -> float | None:
    """`stamps_apart_s`, with a wall clock read in `zone`; without one, it may need a warning."""
    later, earlier = in_zone(later, zone), in_zone(earlier, zone)
    apart_s = stamps_apart_s(later, earlier, earliest_s)
    if apart_s is not None and (later.utc_offset_s is None) != (earlier.utc_offset_s is None):
        wall, instant = (later, earlier) if later.utc_offset_s is None else (earlier, later)
        if not (zone and instant.start_date):
            warn(
                f"{file_name_of(instant) or 'one file'} is in{zone_label(instant.utc_offset_s)}, "
                f"but {file_name_of(wall) or 'the other'} has no zone and is taken to be so too, "
                f"which may put them hours apart; {zones.ZONE_ADVICE}"
            )
    return apart_s
