"""The time of each row of a table."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError
from sleepbench._core.units import SECONDS
from sleepbench._io.clock import DAY_S, parse_clock
from sleepbench._io.roles import fold
from sleepbench._io.source import ReadParams
from sleepbench._io.tables.table import Table

DATE_NAMES = ("date", "datum")
_MAY_COUNT_DAYS = ("time", "timestamp", "time stamp", "datetime", "date time", "date", "start")
_SPREADSHEET_1970 = 25569
_YEAR_2000_S, _YEAR_2100_S = 946_684_800, 4_102_444_800


@dataclass(frozen=True)
class RowTimes:
    seconds: Floats
    start_date: date | None = None
    start_time: time | None = None


def unit_s(column: str) -> float:
    """Seconds per unit of a column of times, by the last word of its heading."""
    return SECONDS.get(fold(column).rpartition(" ")[2], 1.0)


def _minutes_and_seconds(cells: pd.Series) -> Floats | None:
    """A stopwatch's 25:30 or 0:07.5, which no clock shows, makes the whole column mm:ss."""
    if cells.iloc[:20].str.contains(r":.*:").any():
        return None
    parts = cells.str.replace(",", ".").str.extract(r"^(\d+):(\d\d(?:\.\d+)?)$").astype(float)
    minutes, seconds = parts.to_numpy().T
    fits = np.array_equal(np.isnan(minutes), cells == "")
    return minutes * 60 + seconds if fits and np.any((minutes > 24) | (seconds % 1 > 0)) else None


def row_times(table: Table, column: str, params: ReadParams) -> RowTimes:
    """Plain seconds stay as they are; clock, Unix and spreadsheet times count from the earliest."""
    if not table.is_numeric(column):
        cells = table.texts(column)
        if (elapsed_s := _minutes_and_seconds(cells)) is not None:
            return RowTimes(elapsed_s)
        if (days := table.find(DATE_NAMES)) and days != column:
            cells = (table.texts(days) + " " + cells).rename(column)
        clock = parse_clock(cells, params.date_order)
        return RowTimes(clock.seconds, clock.start_date, clock.start_time)
    seconds = table.numbers(column) * unit_s(column)
    if np.isnan(seconds).all():
        raise InputError(f"the column {column!r} holds no times")
    first, last = np.nanmin(seconds), np.nanmax(seconds)
    readings = [seconds, seconds / 1000] if first > _YEAR_2000_S else []
    # A spreadsheet counts days. As seconds, such a table would last less than a minute.
    if fold(column) in _MAY_COUNT_DAYS and last - first < 32:
        readings.append(np.round((seconds - _SPREADSHEET_1970) * DAY_S, 3))
    for unix_s in readings:
        if _YEAR_2000_S < np.nanmin(unix_s) < _YEAR_2100_S:
            start = datetime.fromtimestamp(np.nanmin(unix_s), UTC)
            return RowTimes(unix_s - np.nanmin(unix_s), start.date(), start.time())
    return RowTimes(seconds)
