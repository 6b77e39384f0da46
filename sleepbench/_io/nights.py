"""Chooses one device and one night from a file that holds several."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone

import numpy as np
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats, Ints, Mask
from sleepbench._core.errors import InputError, warn
from sleepbench._core.evidence import count_text
from sleepbench._io.clock import ClockTimes
from sleepbench._io.roles import fold
from sleepbench._io.source import ReadParams
from sleepbench._io.zones import zone_named

# A longer hole parts two sleeps. Readings get more room, as a sensor may slip for hours.
SLEEP_GAP_S = 2 * 3600.0
_READING_GAP_S = 6 * 3600.0
_DAY = timedelta(days=1)
_MAX_LISTED = 12


@dataclass(frozen=True)
class _Stretch:
    """Rows with no long hole between them, and when they begin and end in local time."""

    rows: Ints
    start: datetime
    end: datetime

    def belongs_to(self, night: date) -> bool:
        return self.end.date() == night or self.start <= datetime.combine(night, time(3)) < self.end

    def __str__(self) -> str:
        return f"{self.start:%H:%M} to {self.end:%H:%M}"


@dataclass(frozen=True)
class _Rows:
    onsets_s: Floats
    ends_s: Floats
    clock: ClockTimes
    zone: str
    offsets_s: Floats | None

    def local(self, at_s: float, row: int) -> datetime:
        clock = self.clock
        moment = datetime.combine(clock.start_date or date(2000, 1, 1), clock.start_time)
        moment += timedelta(seconds=at_s)
        if clock.utc_offset_s is None:
            return moment
        if self.zone:
            instant = moment.replace(tzinfo=timezone(timedelta(seconds=clock.utc_offset_s)))
            return instant.astimezone(zone_named(self.zone)).replace(tzinfo=None)
        if self.offsets_s is None:
            return moment
        return moment + timedelta(seconds=self.offsets_s[row] - clock.utc_offset_s)

    def stretches(self, kept: Mask, gap_s: float) -> list[_Stretch]:
        rows = np.flatnonzero(kept & np.isfinite(self.onsets_s))
        rows = rows[np.argsort(self.onsets_s[rows], kind="stable")]
        reached_s = np.maximum.accumulate(self.ends_s[rows])
        groups = np.split(
            rows, np.flatnonzero(self.onsets_s[rows[1:]] - reached_s[:-1] > gap_s) + 1
        )
        return [
            _Stretch(
                group,
                self.local(self.onsets_s[group[0]], group[0]),
                self.local(self.ends_s[group].max(), group[-1]),
            )
            for group in groups
            if group.size
        ]


def choose_night(
    onsets_s: ArrayLike,
    ends_s: ArrayLike,
    clock: ClockTimes | None,
    params: ReadParams,
    sources: Sequence[str] | None = None,
    *,
    offsets_s: Floats | None = None,
    readings: bool = False,
) -> Mask:
    """The rows of one device's one night. Asks where `read.source` or `read.night` is needed.

    Args:
        onsets_s: When each row begins, in seconds after the clock's start, in any order.
        ends_s: When each ends. A row that has no end of its own must be given the next onset.
        clock: When time 0 was. Without one, only the device is chosen.
        params: For `source`, `night` and `zone`.
        sources: Each row's device, if the file names them.
        offsets_s: Each row's own offset from UTC, for the right dates of someone who travels.
        readings: Whether the rows are samples. All of a day's are kept, but only its longest sleep.
    """
    onsets = np.asarray(onsets_s, dtype=float)
    names = np.asarray([""] * onsets.size if sources is None else sources, dtype=object)
    devices = sorted(set(names))
    if clock is None or not np.isfinite(onsets).any():
        return np.asarray(names == choose_source(devices, params)) if devices else onsets > 0
    rows = _Rows(onsets, np.fmax(ends_s, onsets), clock, params.zone, offsets_s)
    gap_s = _READING_GAP_S if readings else SLEEP_GAP_S
    night = wanted_night(params) if clock.start_date else None
    if night and len(devices) > 1 and not params.source:
        worn = (
            d
            for d in devices
            if any(s.belongs_to(night) for s in rows.stretches(names == d, gap_s))
        )
        devices = list(worn) or devices
    kept = np.asarray(names == choose_source(devices, params))
    every = rows.stretches(kept, gap_s)
    stretches = _of_one_day(every, night, clock)
    travels = offsets_s is not None and offsets_s.any()
    in_utc = clock.utc_offset_s == 0 and not params.zone and not travels
    if in_utc and len(stretches) < len(every):
        warn(
            "its nights are dated in UTC; for local dates, give -p read.zone=Europe/Berlin or yours"
        )
    if not readings and len(stretches) > 1:
        stretches = [_longest(stretches)]
    chosen = kept & ~np.isfinite(onsets)  # a row with no time is for the caller to refuse
    for stretch in stretches:
        chosen[_noon_to_noon(stretch, night, rows)] = True
    return chosen


def choose_source(devices: list[str], params: ReadParams) -> str:
    if devices == [""] or (len(devices) == 1 and not params.source):
        return devices[0]
    listed = ", ".join(f'"{device}"' for device in devices[:_MAX_LISTED])
    if not params.source:
        raise InputError(
            f"it holds {len(devices)} devices: {listed}; choose one with -p read.source=NAME"
        )
    wanted = _plain(params.source)
    matches = (
        [device for device in devices if device == params.source]
        or [device for device in devices if _plain(device) == wanted]
        or [device for device in devices if fold(device) == fold(wanted)]
        or [device for device in devices if wanted in _plain(device)]
    )
    if len(matches) != 1:
        raise InputError(
            f"{params.source!r} does not name one of its devices: {listed}; "
            "choose one with -p read.source=NAME"
        )
    return matches[0]


def _plain(name: str) -> str:
    """As it would be typed: Apple's names hold no-break spaces and curly apostrophes."""
    return unicodedata.normalize("NFKC", name).replace("\u2019", "'").casefold().strip()


def wanted_night(params: ReadParams) -> date | None:
    try:
        return date.fromisoformat(params.night.strip()) if params.night else None
    except ValueError:
        raise InputError(
            f"{params.night!r} is not a date; give the date of waking as -p read.night=YYYY-MM-DD"
        ) from None


def _of_one_day(stretches: list[_Stretch], night: date | None, clock: ClockTimes) -> list[_Stretch]:
    days = sorted({stretch.end.date() for stretch in stretches})
    if not clock.start_date and stretches and stretches[-1].end - stretches[0].start > _DAY:
        if len(stretches) > 1:
            raise InputError(
                "it holds several nights, and their dates are not certain; if it gives dates, "
                "say their order with -p read.date_order=dmy or mdy"
            )
    elif night:
        if chosen := [stretch for stretch in stretches if stretch.belongs_to(night)]:
            return chosen
        raise InputError(f"it holds no night that ends on {night}, but {_offer(days, night)}")
    elif clock.start_date and len(days) > 1:
        raise InputError(f"it holds {_offer(days, days[-1])}")
    return stretches


def _offer(days: list[date], near: date) -> str:
    nearest = sorted(days, key=lambda day: abs(day - near))[:_MAX_LISTED]
    listed = ", ".join(map(str, sorted(nearest)))
    if len(days) > len(nearest):
        listed = f"{days[0]} to {days[-1]}, among them {listed}"
    return (
        f"{count_text(len(days), 'night')}, by the date of waking: {listed}; "
        f"choose one, as in -p read.night={min(nearest, key=lambda day: abs(day - near))}"
    )


def _longest(sleeps: list[_Stretch]) -> _Stretch:
    longest = max(sleeps, key=lambda sleep: sleep.end - sleep.start)
    others = " and ".join(str(sleep) for sleep in sleeps if sleep is not longest)
    warn(
        f"the day holds {len(sleeps)} separate sleeps; the longest, {longest}, is read, "
        f"and {others} is left out"
    )
    return longest


def _noon_to_noon(stretch: _Stretch, night: date | None, rows: _Rows) -> Ints:
    """A continuous recording is whole, unless it lasts for days and one night was asked for."""
    if night is None or stretch.end - stretch.start <= _DAY:
        return stretch.rows
    noon_s = (datetime.combine(night, time(12)) - stretch.start).total_seconds()
    noon_s += rows.onsets_s[stretch.rows[0]]
    inside = rows.onsets_s[stretch.rows] < noon_s
    inside &= rows.ends_s[stretch.rows] > noon_s - _DAY.total_seconds()
    warn(f"the recording runs on for days, so the 24 h up to noon on {night} are read")
    return stretch.rows[inside]
