"""Signals, beat times or RR intervals from a table."""

import numpy as np

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.grid import EvenGrid, check_grid
from sleepbench._core.recording import Recording
from sleepbench._io.roles import fold, guess_role, split_unit
from sleepbench._io.source import Channel, ReadParams, Source
from sleepbench._io.table import Table
from sleepbench._io.table_time import DATE_NAMES, row_times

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
    if column := table.find(BEAT_NAMES):
        times = row_times(table, column, params)
        return _beats(
            times.seconds, Recording(start_date=times.start_date, start_time=times.start_time)
        )
    numeric = [
        name for name in table.names if table.is_numeric(name) and fold(name) not in DATE_NAMES
    ]
    time_column = _time_column(table, params)
    columns = [name for name in numeric if name != time_column]
    if len(columns) == 1 and columns[0] == table.find(RR_NAMES):
        return _beats(_beats_from_intervals(table, columns[0], time_column, params), Recording())
    if not columns:
        raise InputError(f"none of its columns {table.names[:8]} holds a signal")
    if time_column is None:
        return _at_stated_rate(table, columns, params.fs)
    times = row_times(table, time_column, params)
    timed = ~np.isnan(times.seconds)
    rows = slice(None) if timed.all() else timed
    if lost := int(table.cells.loc[~timed, columns].notna().any(axis=1).sum()):
        warn(f"{lost} rows have no readable time and are left out")
    first_s = float(np.nanmin(times.seconds))
    seconds = times.seconds[rows] - first_s
    _check_order(seconds)
    grid = EvenGrid(seconds)
    channels = [_channel(name, table.numbers(name)[rows], grid) for name in columns]
    lead_in_s = _lead_in_s(first_s, grid.fs)
    rest = Recording(start_date=times.start_date, start_time=times.start_time, lead_in_s=lead_in_s)
    return Source([channel.delayed(lead_in_s) for channel in channels], rest)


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
    steps_s = np.diff(seconds)
    if steps_s.size and steps_s.min() < -_MAX_BACKWARD_S and steps_s.max() > 0:
        if np.unique(seconds).size < seconds.size:
            raise InputError(
                f"time runs back by {-steps_s.min():g} s at row {steps_s.argmin() + 2} and repeats "
                "itself, as when a clock is reset; split the file there"
            )
        warn("the rows were out of order, and are sorted by time")


def _at_stated_rate(table: Table, columns: list[str], fs: float) -> Source:
    if not fs:
        raise InputError(
            f"none of its columns {table.names[:8]} gives the time; name one time_s "
            "(or beat_s, or rr_ms), or give the rate with -p read.fs=HZ"
        )
    check_grid(len(table.cells), 0, len(table.cells) / fs)
    if len(columns) > 1 and (blank := int(table.cells.isna().all(axis=1).sum())):
        warn(f"{blank} empty rows count as missing samples")
    return Source([_loaded(name, table.numbers(name), fs) for name in columns])


def _channel(name: str, values: Floats, grid: EvenGrid) -> Channel:
    """A column filled in only every so many rows is a slower channel."""
    # An oximeter's readings are held, not interpolated: between 95 and "sensor off" lies no dip.
    is_reading = (guess_role(name) or ("",))[0] in ("spo2", "pulse")
    filled = np.flatnonzero(~np.isnan(values))
    if 2 < filled.size <= 0.55 * values.size:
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
) -> Floats:
    intervals = table.numbers(column)
    if np.isnan(intervals).all():
        raise InputError(f"the column {column!r} holds no intervals")
    intervals_s = intervals / (1000 if np.nanmedian(intervals) > 10 else 1)
    if not np.all(intervals_s > 0):
        row = int(np.argmin(intervals_s > 0)) + 1
        raise InputError(
            f"RR interval {row} is missing or not positive, so later beats have no time"
        )
    beats_s = np.cumsum(intervals_s)
    if time_column is not None:
        # Stamps are too coarse to time beats, but show where the device lost some.
        lost_s = np.diff(row_times(table, time_column, params).seconds) - intervals_s[1:]
        beats_s[1:] += np.cumsum(np.where(lost_s > 2, lost_s, 0))
    return np.append(0.0, beats_s)


def _beats(seconds: Floats, rest: Recording) -> Source:
    beats_s = np.unique(seconds[~np.isnan(seconds)])
    if beats_s[0] < 0:
        raise InputError(f"a beat lies at {beats_s[0]:g} s, before the recording's start")
    if beats_s.size > 1 and not 0.2 <= (usual_s := np.median(np.diff(beats_s))) <= 3:
        raise InputError(f"its beats are typically {usual_s:g} s apart; they must be in seconds")
    check_grid(beats_s.size, 4 * beats_s[-1], beats_s[-1])
    return Source(
        rest=Recording(beats_s=beats_s, start_date=rest.start_date, start_time=rest.start_time)
    )
