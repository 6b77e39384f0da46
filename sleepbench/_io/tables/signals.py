"""Signals, beat times or RR intervals from a table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats, Mask
from sleepbench._core.errors import InputError, warn
from sleepbench._core.grid import EvenGrid, check_grid
from sleepbench._core.recording import Recording
from sleepbench._io.clock import DAY_S
from sleepbench._io.roles import fold, guess_role, split_unit
from sleepbench._io.source import Channel, ReadParams, Source
from sleepbench._io.tables.table import Table
from sleepbench._io.tables.times import DATE_NAMES, RowTimes, row_times

TIME_NAMES = (
    *("time s", "time", "t", "t s", "time sec", "seconds", "sec", "time ms", "time min"),
    *("elapsed time", "timestamp", "timestamp ms", "time stamp", "datetime", "date time", "zeit"),
)
BEAT_NAMES = ("beat s", "beats s", "beat ms", "beat", "beats", "beat time", "r peak", "r peak s")
RR_NAMES = tuple(
    name + unit for name in ("rr", "rr interval", "rri", "ibi", "nn") for unit in ("", " ms", " s")
)
_MAX_BACKWARD_S = 10.0
_MAX_LEAD_IN_S = 12 * 3600
_MAX_LEAD_IN_SAMPLES = 20_000_000


def signals_from_table(table: Table, params: ReadParams) -> Source:
    beat_column = table.find(BEAT_NAMES)
    if beat_column and not _counts_beats(table, beat_column):
        return _beats(row_times(table, beat_column, params))
    time_column = _time_column(table, params)
    columns = [
        name
        for name in table.names
        if name not in (time_column, beat_column)
        and fold(name) not in DATE_NAMES
        and table.is_numeric(name, share=0.01 if guess_role(name) else 0.5)
    ]
    if len(columns) == 1 and columns[0] == table.find(RR_NAMES):
        return _beats(_beats_from_intervals(table, columns[0], time_column, params))
    if not columns:
        raise InputError(f"none of its columns {table.names[:8]} holds a signal")
    if time_column is None:
        return _at_stated_rate(table, columns, params.fs)
    times = row_times(table, time_column, params)
    timed = ~np.isnan(times.seconds)
    if lost := int(table.cells.loc[~timed, columns].notna().any(axis=1).sum()):
        warn(f"{lost} rows have no readable time and are left out")
    kept = timed & ~_copied_rows(table, times.seconds)
    rows = slice(None) if kept.all() else kept
    first_s = float(np.nanmin(times.seconds))
    seconds = times.seconds[rows] - first_s if first_s else times.seconds[rows]
    _check_order(seconds)
    grid = EvenGrid(seconds)
    channels = [_channel(name, table.numbers(name)[rows], grid) for name in columns]
    lead_in_s = _lead_in_s(first_s, grid.fs)
    rest = Recording(start_date=times.start_date, start_time=times.start_time, lead_in_s=lead_in_s)
    return Source([channel.delayed(lead_in_s) for channel in channels], rest)


def _counts_beats(table: Table, column: str) -> bool:
    """Whole numbers under a heading with no unit number the beats, or flag them."""
    if fold(column) not in ("beat", "beats", "r peak") or not table.is_numeric(column):
        return False
    return not np.any(table.numbers(column) % 1 > 0)


def _copied_rows(table: Table, seconds: Floats) -> Mask:
    """Rows written twice. Where different rows share a stamp too, the clock is just coarse."""
    if not np.all(seconds[1:] > seconds[:-1]):
        repeats = pd.Series(seconds).duplicated().to_numpy() & ~np.isnan(seconds)
        if 0 < repeats.mean() <= 0.5 and table.cells.duplicated().to_numpy()[repeats].all():
            warn(f"{repeats.sum()} rows are copies of others, and are left out")
            return repeats
    return np.zeros(seconds.size, dtype=bool)


def _lead_in_s(first_s: float, fs: float) -> float:
    """A table that begins at 74 s keeps its clock, so that its scoring still fits."""
    if 0 <= first_s <= _MAX_LEAD_IN_S and first_s * fs <= _MAX_LEAD_IN_SAMPLES:
        return round(first_s * fs) / fs
    warn(f"its times begin at {first_s:g} s; they are counted from there")
    return 0.0


def _time_column(table: Table, params: ReadParams) -> str | None:
    if named := table.find((*TIME_NAMES, *DATE_NAMES)):
        return named
    first = table.names[0]
    if params.fs or len(table.names) == 1:
        return None
    if not table.is_numeric(first):
        return first if table.texts(first).iloc[:20].str.contains(r"\d:\d\d").any() else None
    if table.has_header:
        return None
    # Whole numbers that rise may count samples, so only fractions pass for seconds.
    values = table.numbers(first)
    rises = np.count_nonzero(np.diff(values) >= 0) > 0.99 * (values.size - 1)
    return first if rises and np.any(values % 1 > 0) else None


def _check_order(seconds: Floats) -> None:
    if np.all(seconds[1:] >= seconds[:-1]):
        return
    steps_s = np.diff(seconds)
    if steps_s.min() < -_MAX_BACKWARD_S and steps_s.max() > 0:
        if np.unique(seconds).size < seconds.size:
            raise InputError(
                f"time runs back by {-steps_s.min():g} s at row {steps_s.argmin() + 2} and repeats "
                "itself, as when a clock is reset; split the file there"
            )
        back_s = -steps_s[steps_s < -_MAX_BACKWARD_S]
        if back_s.size == 1 and min(abs(back_s[0] - np.array([DAY_S / 2, DAY_S]))) < 600:
            raise InputError(
                f"time runs back by {back_s[0] / 3600:.0f} h at row {steps_s.argmin() + 2}; "
                "its times need AM and PM, or a date that changes at midnight"
            )
        warn("the rows were out of order, and are sorted by time")


def _at_stated_rate(table: Table, columns: list[str], fs: float) -> Source:
    if not fs:
        raise InputError(
            f"none of its columns {table.names[:8]} gives the time; name one time_s "
            "(or beat_s, or rr_ms), or give the rate with -p read.fs=HZ"
        )
    check_grid(len(table.cells), 0, len(table.cells) / fs)
    if blank := int(table.cells.isna().all(axis=1).sum()):
        warn(f"{blank} empty rows count as missing samples")
    return Source([_loaded(name, table.numbers(name), fs) for name in columns])


def _channel(name: str, values: Floats, grid: EvenGrid) -> Channel:
    """A column filled in only every so many rows is a slower channel."""
    # An oximeter's readings are held, not interpolated: between 95 and "sensor off" lies no dip.
    is_reading = (guess_role(name) or ("",))[0] in ("spo2", "pulse")
    is_filled = ~np.isnan(values)
    if 2 < np.count_nonzero(is_filled) <= 0.55 * values.size:
        filled = np.flatnonzero(is_filled)
        strides = np.diff(filled)
        if np.median(strides) > 1 and np.mean(np.abs(strides - np.median(strides)) <= 1) > 0.9:
            slower = EvenGrid(grid.times_of(filled))
            return _loaded(name, slower.place(values[filled], is_reading), slower.fs)
    return _loaded(name, grid.place(values, is_reading), grid.fs)


def _loaded(heading: str, values: Floats, fs: float) -> Channel:
    label, unit = split_unit(heading)
    # Brackets hold a unit, as in "ECG (mV)", or part of the name, as in "Resp (nasal)".
    if len(unit) > 4 and unit.isalpha():
        label, unit = heading, ""
    return Channel.of(values, fs, label, unit)


def _beats_from_intervals(
    table: Table, column: str, time_column: str | None, params: ReadParams
) -> RowTimes:
    intervals = table.numbers(column)
    if np.isnan(intervals).all():
        raise InputError(f"the column {column!r} holds no intervals")
    first = int(np.argmin(np.isnan(intervals)))
    intervals_s = intervals[first:] / (1000 if np.nanmedian(intervals) > 10 else 1)
    if not np.all(intervals_s > 0):
        row = int(np.argmin(intervals_s > 0)) + first + 1
        raise InputError(
            f"RR interval {row} is missing or not positive, so later beats have no time"
        )
    beats_s = np.append(0.0, np.cumsum(intervals_s))
    if time_column is None:
        return RowTimes(beats_s)
    # Stamps are too coarse to time beats, but show where they begin and where some were lost.
    times = row_times(table, time_column, params)
    steps_s = np.diff(times.seconds[first:])
    tick_s = np.median(steps_s[steps_s > 0]) if np.any(steps_s > 0) else 0
    lost_s = steps_s - intervals_s[1:]
    beats_s[2:] += np.cumsum(np.where(lost_s > max(2, 1.5 * tick_s), lost_s, 0))
    return replace(times, seconds=beats_s + np.fmax(times.seconds[first] - intervals_s[0], 0))


def _beats(times: RowTimes) -> Source:
    beats_s = np.unique(times.seconds[~np.isnan(times.seconds)])
    if beats_s[0] < 0:
        raise InputError(f"a beat lies at {beats_s[0]:g} s, before the recording's start")
    if beats_s.size > 1 and not 0.2 <= (usual_s := np.median(np.diff(beats_s))) <= 3:
        raise InputError(f"its beats are typically {usual_s:g} s apart; they must be in seconds")
    check_grid(beats_s.size, 4 * beats_s[-1], beats_s[-1])
    return Source(
        rest=Recording(beats_s=beats_s, start_date=times.start_date, start_time=times.start_time)
    )
