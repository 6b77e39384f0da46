"""The time of each row of a table."""

import re

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.units import DAY_S
from sleepbench._io.clock import (
    YEAR_2000_S,
    YEAR_2100_S,
    RowTimes,
    parse_clock,
    unix_clock,
    wall_clock,
)
from sleepbench._io.roles import fold, guess_role, time_unit_s
from sleepbench._io.source import ReadParams
from sleepbench._io.tables.table import Table

DATE_NAMES = ("date", "datum")
_MAY_COUNT_DAYS = ("time", "timestamp", "time stamp", "datetime", "date time", "date", "start")
_STARTS = ("onset", "start", "start time", "time", "elapsed time")
_SPANS = ("duration", "dur", "length", "dauer", "duree", "end", "end time", "stop")
_ZERO = re.compile(r"0+:00(:00)?([.,]0+)?")
_USUAL_STEPS_S = (10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1800, 3600)
_SPREADSHEET_1970 = 25569


def unit_s(column: str, clock: str = "auto") -> float:
    """Seconds per unit of a column of times: by its heading, else by `read.clock`."""
    return time_unit_s(column) or (0.001 if clock == "ms" else 1.0)


def row_times(table: Table, column: str, params: ReadParams) -> RowTimes:
    """Elapsed times stay as they are; clock, Unix and spreadsheet times count from the earliest."""
    if table.is_numeric(column):
        return _from_numbers(table, column, params)
    cells, heading = table.texts(column), fold(column)
    filled = cells[cells != ""]
    # A full stamp beats a column of dates, which may name the night by its morning.
    is_bare = (
        not filled.iloc[:20].str.contains(r"\d[./-] ?\w+[./-] ?\d|\d{4}|[^\W\d]{3}.* \d").any()
    )
    is_bare |= bool(filled.iloc[:20].str.fullmatch(r"[\d:]+[.,]?\d* ?(?:[+-][\d:]+)?").all())
    days = table.find(DATE_NAMES) if is_bare else None
    is_elapsed = params.clock == "elapsed" or bool({"elapsed", "relative"} & {*heading.split()})
    if days and days != column and not is_elapsed:
        if (elapsed_s := _minutes_and_seconds(cells)) is not None:
            return RowTimes(elapsed_s)
        cells = (table.texts(days) + " " + cells).rename(column)
    elif is_bare and (elapsed_s := _elapsed_s(table, column, params, is_elapsed)) is not None:
        return RowTimes(elapsed_s)
    if {"utc", "gmt"} & {*heading.split()}:
        cells = cells.where(cells.str.contains(r"(?:[A-Z]|:\d\d\S* ?[+-][\d:]+)$"), cells + "Z")
    return parse_clock(cells, params.date_order, params.zone, params.clock)


def _stopwatch_s(cells: pd.Series, parts: int) -> Floats | None:
    """Times in two or three parts, the last being seconds; None if they are something else."""
    pattern = r"^(\d+):" + r"(\d\d):" * (parts - 2) + r"(\d\d(?:\.\d+)?)$"
    if cells[cells != ""].iloc[:20].str.count(":").median() != parts - 1:
        return None
    numbers = cells.str.replace(",", ".").str.extract(pattern).astype(float).to_numpy()
    seconds: Floats = numbers @ 60.0 ** np.arange(parts)[::-1]
    return seconds if 2 * np.isfinite(seconds).sum() > (cells != "").sum() else None


def _minutes_and_seconds(cells: pd.Series) -> Floats | None:
    """A stopwatch's 25:30 or 0:07.5, which no clock shows, makes the whole column mm:ss."""
    seconds = _stopwatch_s(cells, 2)
    if seconds is None or not np.array_equal(np.isnan(seconds), cells == ""):
        return None
    return seconds if np.any((seconds >= 25 * 60) | (seconds % 1 > 0)) else None


def _begins_at_zero(table: Table, column: str) -> bool:
    """A column of ends is of the same kind as its starts."""
    for name in filter(None, (column, table.find(_STARTS))):
        cells = table.texts(name)
        if any(_ZERO.fullmatch(cell) for cell in cells[cells != ""].iloc[:1]):
            return True
    return False


def _elapsed_s(table: Table, column: str, params: ReadParams, stated: bool) -> Floats | None:
    """Times since the start, written like a clock's; None if they are times of day."""
    cells, heading = table.texts(column), fold(column)
    if params.clock in ("24h", "am", "pm"):
        return None
    at_zero = _begins_at_zero(table, column)
    if (short_s := _stopwatch_s(cells, 2)) is not None:
        in_hours = params.clock == "h:mm" or bool(re.search(r"\bhh? ?mm\b", heading))
        if in_hours:
            return short_s * 60 if stated or at_zero else None
        named = params.clock == "mm:ss" or re.search(r"\b(mm? ?ss|min sec)\b", heading)
        if named or _minutes_and_seconds(cells) is not None:
            return short_s
        doubt = f"the times in {column!r} could be hours and minutes, or minutes and seconds"
        advice = "say which with -p read.clock=h:mm or -p read.clock=mm:ss"
        if stated or at_zero:
            raise InputError(f"{doubt}; {advice}")
        if not np.any(np.diff(short_s[~np.isnan(short_s)]) < -12 * 60):  # no midnight
            warn(f"{doubt}, and are read as times of day; {advice}")
        return None
    if not (stated or at_zero) or (seconds := _stopwatch_s(cells, 3)) is None:
        return None
    if not stated:
        warn(
            "times that begin at 00:00:00 are read as time since the start; say so with "
            "-p read.clock=elapsed, or give -p read.clock=24h if it began at midnight"
        )
    known = ~np.isnan(seconds)
    seconds[known] = np.unwrap(seconds[known], period=DAY_S)
    return seconds


def _from_numbers(table: Table, column: str, params: ReadParams) -> RowTimes:
    in_ms = params.clock == "ms" and time_unit_s(column) is None
    if in_ms and (others := [name for name in table.names if fold(name) in _SPANS]):
        raise InputError(f"end the headings {[column, *others]} with their units, as in start_ms")
    seconds = table.numbers(column) * unit_s(column, params.clock)
    if np.isnan(seconds).all():
        raise InputError(f"the column {column!r} holds no times")
    first, last = np.nanmin(seconds), np.nanmax(seconds)
    for per_second in (1, 1e3, 1e6, 1e9):
        if YEAR_2000_S < first / per_second < YEAR_2100_S:
            return unix_clock(seconds / per_second, params.zone)
    # A spreadsheet counts days. As seconds, such a table would last less than a minute.
    if fold(column) in _MAY_COUNT_DAYS and last - first < 32:
        wall_s = np.round((seconds - _SPREADSHEET_1970) * DAY_S, 3)
        if YEAR_2000_S < np.nanmin(wall_s) < YEAR_2100_S:
            return wall_clock(wall_s, params.zone)
    if params.clock not in ("s", "ms") and time_unit_s(column) is None:
        _check_not_milliseconds(table, column, seconds)
    return RowTimes(seconds)


def _check_not_milliseconds(table: Table, column: str, seconds: Floats) -> None:
    steps_s = np.diff(np.unique(seconds[:2000][np.isfinite(seconds[:2000])]))
    if not steps_s.size or (step_s := float(np.median(steps_s))) < 1:
        return
    roles = {guess[0] for name in table.names if (guess := guess_role(name))}
    is_even = steps_s.size > 3 and np.mean(np.abs(steps_s - step_s) <= 0.1 * step_s) > 0.8
    is_odd = is_even and step_s > 6 and not np.isclose(step_s, _USUAL_STEPS_S, rtol=0.02).any()
    too_slow = bool(roles & {"ecg", "ppg"}) or (step_s >= 2 and bool(roles - {"spo2", "pulse"}))
    doubt = f"the times in {column!r} have no unit, and could be milliseconds"
    advice = "say which with -p read.clock=ms or -p read.clock=s"
    if any(fold(name) in _SPANS for name in table.names):
        advice = "end each heading with its unit, as in onset_ms and duration_s"
    if is_odd and step_s >= 1000:
        raise InputError(f"{doubt} or seconds; {advice}")
    if (is_odd and roles) or too_slow or np.nanmax(seconds) - np.nanmin(seconds) > 1.5 * DAY_S:
        warn(f"{doubt}, but are read as seconds; {advice}")
