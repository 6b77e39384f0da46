"""Time zones: their names in stamps, and the nights on which clocks change."""

import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn

HOUR_S = 3600.0
ZONE_ADVICE = "give the time zone with -p read.zone=ZONE, such as Europe/Berlin"
ZONE = re.compile(
    r"^\s*(?:(?:utc|gmt)?\s?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?"
    r"(?=$|\s|\[)(?:\s*[\[(].*[\])]|\s+[a-z]{3,4}$)?"
    r"|\(?(?P<name>z|utc|me[sz]z?|msk|(?!sat|oct|okt|sept|ao[uû]t)[a-z]{1,4}t)\b\)?)",
    re.IGNORECASE,
)
# Names with two meanings, such as CST, IST and BST, are left out on purpose.
_HOURS = {
    **{"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1},
    **{"MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "SAST": 2, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9},
    **{"AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EST": -5, "EDT": -4, "MDT": -6, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10},
}
# Beside its partner of the other season, such a name has one meaning.
_BESIDE = {"BST": ("GMT", 1), "PST": ("PDT", -8), "MST": ("MDT", -7)}
# Between them, these change their clocks on the nights and at the hours that most places do.
_CHANGING = (
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "America/New_York", "America/Santiago"),
    *("Australia/Sydney", "Pacific/Auckland", "Asia/Jerusalem"),
)


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"the time zone {name!r} is unknown; {ZONE_ADVICE}") from None


def _wall(wall_s: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=float(wall_s))


def _both_offsets_s(wall_s: float, zone: ZoneInfo) -> list[float]:
    """Before and after a change. They differ only in a repeated or a skipped hour."""
    moments = (_wall(wall_s).replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    return [(moment.utcoffset() or timedelta()).total_seconds() for moment in moments]


def stated_offsets_s(texts: list[str], wall_s: float | None, zone: str) -> Floats:
    """The offset from UTC that each text begins with, or NaN. `wall_s` tells the year."""
    matches = [ZONE.match(text) for text in texts]
    names = {match["name"].upper() for match in matches if match and match["name"]}
    hours = {name: hours for name, (other, hours) in _BESIDE.items() if other in names} | _HOURS
    if zone and wall_s is not None:
        for days in (-182, -91, 91, 182, 0):
            moment = _wall(wall_s + days * 24 * HOUR_S).replace(tzinfo=zone_named(zone))
            hours[moment.tzname() or ""] = (moment.utcoffset() or timedelta()) / timedelta(hours=1)
    if unknown := sorted(names - hours.keys()):
        doubt = f"the zone {unknown[0]} is unknown or has several meanings"
        if len(names) > 1 and not zone:
            raise InputError(f"{doubt}; {ZONE_ADVICE}")
        warn(f"{doubt}, so its times are read as " + (zone or f"a wall clock's; {ZONE_ADVICE}"))
        return np.full(len(texts), np.nan)

    def offset_h(match: re.Match[str]) -> float:
        if match["name"]:
            return hours[match["name"].upper()]
        size = int(match["hours"]) + int(match["minutes"] or 0) / 60
        return np.nan if size > 14 else -size if match["sign"] == "-" else size

    return np.array([offset_h(match) if match else np.nan for match in matches]) * HOUR_S


def offsets_in_zone_s(wall_s: Floats, zone: str) -> Floats:
    """Each stamp's offset from UTC. In a repeated hour, the order of the rows tells which."""
    quarters, rows = np.unique(wall_s // 900, return_inverse=True)
    place = zone_named(zone)
    old_s, new_s = np.array([_both_offsets_s(900 * q, place) for q in quarters])[rows].T
    offsets_s, days = old_s.copy(), (wall_s + 12 * HOUR_S) // (24 * HOUR_S)
    for day in np.unique(days[old_s != new_s]):
        night = days == day
        unsure = np.flatnonzero(night & (old_s != new_s))
        first, when = unsure[0], f"{_wall(wall_s[unsure].min()):%Y-%m-%d %H:%M}"
        steps_s = np.diff(wall_s[unsure])
        usual_s = np.median(steps_s) if steps_s.size else 0
        back = np.flatnonzero(steps_s < -10)
        is_autumn = old_s[first] > new_s[first]
        if is_autumn and back.size == 1:
            offsets_s[unsure[back[0] + 1 :]] = new_s[first]
        elif not is_autumn or (steps_s.size > 5 and np.allclose(steps_s, usual_s, atol=1)):
            before, after = wall_s[night].min() < wall_s[first], wall_s.max() > wall_s[unsure[-1]]
            offsets_s[night] = new_s[first] if is_autumn and after and not before else old_s[first]
            if before and after:
                warn(f"clocks in {zone} changed near {when}, but this one is read as running on")
        else:
            warn(f"{when} came twice in {zone}; times in that hour are taken for the first")
    return offsets_s


def _changes(wall_s: float, sign: int) -> bool:
    """Whether this time was repeated (1) or skipped (-1) in some widely used zone."""
    return any(
        np.sign(np.diff(_both_offsets_s(wall_s, zone_named(zone)))[0]) == -sign
        for zone in _CHANGING
    )


def _is_an_hour_off(steps_s: Floats, row: int, sign: int) -> bool:
    """Whether evenly spaced rows jump by an hour at this row."""
    near_s = np.delete(steps_s[max(row - 20, 0) : row + 21], min(row, 20))
    if near_s.size < 2 or (usual_s := np.median(near_s)) > 900:
        return False
    return bool(abs(steps_s[row] - usual_s - sign * HOUR_S) <= 1 + 0.1 * usual_s)


def changes_without_zone_s(wall_s: Floats, dated: bool, zone: str) -> Floats:
    """Ask about a repeated hour, and warn of a skipped one. Returns what to add to each stamp."""
    steps_s, hours = np.diff(wall_s), wall_s // HOUR_S
    added_s, by_night = np.zeros_like(wall_s), (hours[1:] + 1) % 24 <= 5
    back = np.flatnonzero(steps_s < -10)
    for row in back[by_night[back] & (hours[back] == hours[back + 1])][:400]:
        in_order = back.size <= 1 + wall_s.size // 10
        if _is_an_hour_off(steps_s, row, -1) or (dated and in_order and _changes(wall_s[row], 1)):
            if not zone:
                raise InputError(
                    f"the hour from {hours[row] % 24:02.0f}:00 repeats, as when summer time ends; "
                    + ZONE_ADVICE
                )
            added_s[row + 1 :] += HOUR_S
    for row in np.flatnonzero(by_night & (np.diff(hours) == 2))[:400]:
        skipped_s = (hours[row] + 1) * HOUR_S
        is_even = _is_an_hour_off(steps_s, row, 1) and wall_s[row + 1] % HOUR_S < 60
        if is_even or (dated and _changes(skipped_s, -1)):
            advice = ZONE_ADVICE if dated else f"give dates in full, and {ZONE_ADVICE}"
            warn(
                f"the hour from {(hours[row] + 1) % 24:02.0f}:00 is missing, and counts as a gap; "
                f"if summer time began then, {advice}"
            )
    return added_s
