"""Signals, beat times or RR intervals from a table."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats, Mask
from sleepbench._core.errors import InputError, collect_warnings, warn
from sleepbench._core.grid import EvenGrid, check_grid
from sleepbench._core.recording import Recording
from sleepbench._core.units import DAY_S
from sleepbench._io.roles import fold, guess_role, is_oximetry, split_unit
from sleepbench._io.source import Channel, ReadParams, Source
from sleepbench._io.tables.columns import TIME_NAMES as TIME_NAMES
from sleepbench._io.tables.columns import (
    check_no_start_among_samples,
    check_rate_is_all_it_needs,
    find_time_column,
    has_unnamed_stamps,
    of_one_device,
)
from sleepbench._io.tables.intervals import could_be_intervals, stamped_beats, summed_beats
from sleepbench._io.tables.table import Table
from sleepbench._io.tables.times import DATE_NAMES, row_times

BEAT_NAMES = ("beat s", "beats s", "beat ms", "beat", "beats", "beat time", "r peak", "r peak s")
RR_NAMES = tuple(
    name + plural + unit
    for name in (
        "rr",
        "rr interval",
        "r r",
        "r r interval",
        "rri",
        "ibi",
        "nn",
        "pp interval",
        "ppi",
    )
    for plural in (("", "s") if name.endswith("interval") else ("",))
    for unit in ("", " ms", " s")
)
# What a logger notes about each interval, which is no signal.
_BOOKKEEPING = re.compile(r".*(time|since ?start|error|blocker|contact).*")
_MAX_BACKWARD_S = 10.0
_MAX_LEAD_IN_S = 12 * 3600
_MAX_LEAD_IN_SAMPLES = 20_000_000


def signals_from_table(table: Table, params: ReadParams) -> Source:
    table = of_one_device(table, params)
    beat_column = table.find(BEAT_NAMES)
    if beat_column and not _counts_beats(table, beat_column):
        times = row_times(table, beat_column, params)
        return Source(rest=times.start_of(beats_source(times.seconds).rest))
    check_no_start_among_samples(table)
    time_column = find_time_column(table, params)
    columns = [
        name
        for name in table.names
        if name not in (time_column, beat_column)
        and fold(name) not in DATE_NAMES
        and table.is_numeric(name, share=0.01 if guess_role(name) else 0.5)
    ]
    if not columns:
        raise InputError(f"none of its columns {table.names[:8]} holds a signal")
    rr = _interval_column(table, columns)
    if time_column is None:
        # Intervals must not be summed where stamps could show that some are missing.
        others = [name for name in columns if name != rr]
        if rr is None or (others and params.fs) or has_unnamed_stamps(table, others):
            return _at_stated_rate(table, columns, params.fs)
        intervals = table.numbers(rr)
        beats_s = summed_beats(intervals)
        seconds = np.append(np.full(intervals.size + 1 - beats_s.size, np.nan), beats_s[1:])
        return _beside_beats(table, others, seconds, beats_s)
    times = row_times(table, time_column, params)
    source = _with_intervals(table, columns, rr, times.seconds) if rr else None
    source = source or timed_signals(table, columns, times.seconds)
    return replace(source, rest=times.start_of(source.rest))


def timed_signals(table: Table, columns: list[str], stamps_s: Floats) -> Source:
    """These columns on an even grid, given each row's time."""
    timed = ~np.isnan(stamps_s)
    if lost := int(table.cells.loc[~timed, columns].notna().any(axis=1).sum()):
        warn(f"{lost} rows have no readable time and are left out")
    kept = timed & ~_copied_rows(table, stamps_s)
    rows = slice(None) if kept.all() else kept
    first_s = float(np.nanmin(stamps_s))
    seconds = stamps_s[rows] - first_s if first_s else stamps_s[rows]
    _check_order(seconds)
    grid = EvenGrid(seconds)
    _check_shared_stamps(seconds, grid.fs)
    channels = [_channel(name, table.numbers(name)[rows], grid) for name in columns]
    lead_in_s = kept_lead_in_s(first_s, grid.fs)
    delayed = [channel.delayed(lead_in_s) for channel in channels]
    return Source(delayed, Recording(lead_in_s=lead_in_s))


def _check_shared_stamps(seconds: Floats, fs: float) -> None:
    """A fast signal's clock may be coarse. A slow one's rows compete for one place."""
    if fs > 4 or np.all(seconds[1:] > seconds[:-1]):
        return
    if shared := seconds.size - np.unique(seconds).size:
        warn(
            f"{shared} rows have the time of another row, but other values; they are spread up to "
            f"the next stamp, and read at {fs:.3g} Hz, where some may find no place"
        )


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


def kept_lead_in_s(first_s: float, fs: float) -> float:
    """A table that begins at 74 s keeps its clock, so that its scoring still fits."""
    if 0 <= first_s <= _MAX_LEAD_IN_S and first_s * fs <= _MAX_LEAD_IN_SAMPLES:
        return round(first_s * fs) / fs
    warn(f"its times begin at {first_s:g} s; they are counted from there")
    return 0.0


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
    check_rate_is_all_it_needs(table, fs)
    check_grid(len(table.cells), 0, len(table.cells) / fs)
    if blank := int(table.cells.isna().all(axis=1).sum()):
        warn(f"{blank} empty rows count as missing samples")
    return Source([_loaded(name, table.numbers(name), fs) for name in columns])


def _channel(name: str, values: Floats, grid: EvenGrid) -> Channel:
    """A column filled in only every so many rows is a slower channel."""
    # An oximeter's readings are held, not interpolated: between 95 and "sensor off" lies no dip.
    is_reading = is_oximetry(name)
    is_filled = ~np.isnan(values)
    if 2 < np.count_nonzero(is_filled) <= 0.55 * values.size:
        filled = np.flatnonzero(is_filled)
        strides = np.diff(filled)
        if np.median(strides) > 1 and np.mean(np.abs(strides - np.median(strides)) <= 1) > 0.9:
            slower = EvenGrid(grid.times_of(filled))
            return _loaded(name, slower.place(values[filled], is_reading), slower.fs)
    return _loaded(name, grid.place(values, is_reading), grid.fs)


def label_and_unit(heading: str) -> tuple[str, str]:
    """Brackets hold a unit, as in "ECG (mV)", or part of the name, as in "Resp (nasal)"."""
    label, unit = split_unit(heading)
    return (heading, "") if len(unit) > 4 and unit.isalpha() else (label, unit)


def _loaded(heading: str, values: Floats, fs: float) -> Channel:
    return Channel.of(values, fs, *label_and_unit(heading))


def _interval_column(table: Table, columns: list[str]) -> str | None:
    """Beside other signals, RR may as well be the respiratory rate."""
    name = table.find(RR_NAMES)
    if name is None or name not in columns:
        return None
    if len(columns) > 1:
        return name if could_be_intervals(table.numbers(name)) else None
    if not np.any(table.numbers(name) > 0):
        raise InputError(f"the column {name!r} holds no intervals")
    return name


def _with_intervals(table: Table, columns: list[str], rr: str, seconds: Floats) -> Source | None:
    """None where the column is a signal, sampled with the others, and not a list of beats."""
    if np.nanmin(np.diff(seconds), initial=0) < -_MAX_BACKWARD_S or seconds[-1] < seconds[0]:
        _check_order(seconds[~np.isnan(seconds)])
        rows = np.arange(seconds.size)[:: -1 if seconds[-1] < seconds[0] else 1]
        rows = rows[np.argsort(seconds[rows], kind="stable")]
        table, seconds = replace(table, cells=table.cells.iloc[rows]), seconds[rows]
    with collect_warnings() as messages:
        beats_s, keep_pace = stamped_beats(table.numbers(rr), seconds)
    others = [name for name in columns if name != rr]
    if not keep_pace:
        problem = f"the intervals in {rr!r} do not add up to the time between their stamps"
        if others:
            warn(f"{problem}, so they are read as a signal, and not as beats")
            return None
        warn(f"{problem}, so the beats drift from the clock; is each beat listed once?")
    for message in messages:
        warn(message)
    return _beside_beats(table, others, seconds, beats_s)


def _beside_beats(table: Table, columns: list[str], seconds: Floats, beats_s: Floats) -> Source:
    beats = beats_source(beats_s)
    blocker = table.find(("blocker",))
    if blocker and (doubted := np.count_nonzero(table.numbers(blocker) == 1)):
        warn(f"the sensor marks {doubted} of its intervals as disturbed; they are kept")
    columns = [name for name in columns if not _BOOKKEEPING.fullmatch(fold(name))]
    if seconds.size < 2 * beats_s.size:
        # The beats of one packet repeat its other readings.
        lasts = ~(np.diff(seconds, append=np.inf) < 0.1)
        table, seconds = replace(table, cells=table.cells[lasts]), seconds[lasts]
    if not columns or seconds.size < 2:
        return beats
    source = timed_signals(table, columns, seconds)
    return replace(source, rest=replace(source.rest, beats_s=beats.rest.beats_s))


def beats_source(times_s: Floats) -> Source:
    """The times of beats, once they have passed for such."""
    beats_s = np.unique(times_s[~np.isnan(times_s)])
    if not beats_s.size:
        raise InputError("it holds no beats")
    if beats_s[0] < 0:
        raise InputError(f"a beat lies at {beats_s[0]:g} s, before the recording's start")
    if beats_s.size > 1 and not 0.2 <= (usual_s := np.median(np.diff(beats_s))) <= 3:
        raise InputError(f"its beats are typically {usual_s:g} s apart; they must be in seconds")
    check_grid(beats_s.size, 4 * beats_s[-1], beats_s[-1])
    return Source(rest=Recording(beats_s=beats_s))
