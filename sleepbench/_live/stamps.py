"""The time cell of one line, in seconds. Dated stamps count from 1970."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import lru_cache

import pandas as pd

from sleepbench._core.units import DAY_S
from sleepbench._io.clock import CLOCK, YEAR_2000_S, YEAR_2100_S, parse_clock
from sleepbench._io.source import ReadParams
from sleepbench._io.tables.times import unit_s

_EPOCH = datetime(1970, 1, 1)
_OFFSET = re.compile(r"Z|[+-]\d\d(:?\d\d)?")


@lru_cache(maxsize=16)
def _midnight_s(day: str, date_order: str) -> float:
    with suppress(ValueError, OverflowError):
        if found := parse_clock(pd.Series([f"{day} 12:00:00"]), date_order).start_date:
            return (found - _EPOCH.date()).days * DAY_S
    return math.nan


class StampReader:
    def __init__(self, heading: str, params: ReadParams, fix: tuple[str, str] | None) -> None:
        self._unit_s = unit_s(heading, params.clock)
        self._date_order, self._fix = params.date_order, fix
        self._is_wall_clock = False
        self._last_of_day_s: float | None = None
        self._midnights_s = 0.0

    @property
    def is_time_of_day(self) -> bool:
        return self._last_of_day_s is not None

    def seconds(self, cell: str) -> float:
        """NaN if the cell holds no time."""
        try:
            seconds = float(cell) * self._unit_s
        except ValueError:
            return self._clock_s(re.sub(*self._fix, cell) if self._fix else cell)
        for per_second in (1e3, 1e6, 1e9):
            if YEAR_2000_S < seconds / per_second < YEAR_2100_S:
                return seconds / per_second
        return seconds if math.isfinite(seconds) else math.nan

    def moment(self, seconds: float) -> datetime | None:
        """When a stamp was, if it has a date."""
        if not YEAR_2000_S < seconds < YEAR_2100_S:
            return None
        moment = _EPOCH + timedelta(seconds=seconds)
        return moment if self._is_wall_clock else moment.replace(tzinfo=UTC).astimezone()

    def _clock_s(self, cell: str) -> float:
        if not (parts := CLOCK.fullmatch(cell)):
            return math.nan
        if _OFFSET.fullmatch(parts["after"]):
            with suppress(ValueError, OverflowError):
                return datetime.fromisoformat(cell).timestamp()
        hour = int(parts["hour"])
        if parts["half"]:
            hour = hour % 12 + 12 * (parts["half"].lower() == "p")
        of_day_s = hour * 3600 + int(parts["minute"]) * 60
        second = float(f"{parts['second'] or 0}.{parts['fraction'] or 0}")
        if day := parts["before"].strip(" ,T"):
            self._is_wall_clock = True
            return _midnight_s(day, self._date_order) + of_day_s + second
        if self._last_of_day_s is not None:
            self._midnights_s += DAY_S * round((self._last_of_day_s - of_day_s) / DAY_S)
        self._last_of_day_s = of_day_s
        return self._midnights_s + of_day_s + second
