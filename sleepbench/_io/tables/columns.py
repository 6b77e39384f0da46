"""Which column of a table of signals gives the time, and what to ask for where none does."""

import re

import numpy as np
import pandas as pd

from sleepbench._core.errors import InputError, warn
from sleepbench._io.nights import choose_source
from sleepbench._io.roles import fold, guess_role, time_unit_s
from sleepbench._io.source import ReadParams
from sleepbench._io.tables.intervals import could_be_intervals, varies_like_beats
from sleepbench._io.tables.table import Table
from sleepbench._io.tables.times import DATE_NAMES

TIME_NAMES = (
    *("time s", "time", "t", "t s", "time sec", "seconds", "sec", "time ms", "time min"),
    *("elapsed time", "timestamp", "timestamp ms", "time stamp", "datetime", "date time", "zeit"),
)
_TIME_WORD = re.compile(r"time|stamp|elapsed|zeit|temps|tiempo|tempo|tijd|^ts?\b")
_UNIX_RANGES = ((1e9, 4e9), (1e12, 4e12))  # in s and in ms


def find_time_column(table: Table, params: ReadParams) -> str | None:
    if named := table.find((*TIME_NAMES, *DATE_NAMES)):
        return named
    if params.fs or len(table.names) == 1:
        return None
    first = table.names[0]
    # Whole numbers that rise may count samples, so only fractions pass for seconds.
    if not table.has_header and _rises(table, first) and np.any(table.numbers(first) % 1 > 0):
        return first
    return next((name for name in table.names if _is_surely_time(table, name)), None)


def _is_surely_time(table: Table, name: str) -> bool:
    """Clock times, Unix times, or rising numbers whose heading says time and gives its unit."""
    if not table.is_numeric(name):
        return _holds_clock(table, name)
    if not _rises(table, name):
        return False
    if _TIME_WORD.search(fold(name)) and time_unit_s(name):
        return True
    return any(low < np.nanmin(table.numbers(name)) < high for low, high in _UNIX_RANGES)


def _holds_clock(table: Table, name: str) -> bool:
    stamps = table.cells[name].dropna().astype(str)
    varies = name == table.names[0] or stamps.nunique() > 1
    return varies and bool(stamps.iloc[:20].str.contains(r"\d:\d\d").any())


def _rises(table: Table, name: str) -> bool:
    if guess_role(name) or not table.is_numeric(name):
        return False
    values = table.numbers(name)
    steps = np.diff(values[~np.isnan(values)])
    return bool(np.count_nonzero(steps >= 0) > 0.99 * steps.size and np.sum(steps > 0) > 1)


def _counts_rows(table: Table, name: str) -> bool:
    return table.is_numeric(name) and bool(np.all(np.diff(table.numbers(name)) == 1))


def _renaming(table: Table, column: str, name: str) -> str:
    names = ",".join(name if other == column else other for other in table.names)
    # Spaces and brackets would need quotes in a shell.
    return "-p read.columns=" + re.sub(r"[^\w,]+", "_", names)


def check_rate_is_all_it_needs(table: Table, fs: float) -> None:
    """A stated rate suits a table of samples, but not one of stamps, beats or intervals."""
    rising = [
        name
        for name in table.names
        if (_rises(table, name) if table.is_numeric(name) else _holds_clock(table, name))
    ]
    stamps = [name for name in rising if not _counts_rows(table, name)]
    if fs:
        if stamps:
            warn(f"{stamps[0]!r} looks like time, but the stated {fs:g} Hz is used, with no gaps")
        return
    lone = table.names[0] if len(table.names) == 1 else None
    problem = f"none of its columns {table.names[:8]} is known to give the time"
    rate = "give the rate with -p read.fs=HZ"
    if lone and stamps:
        raise InputError(
            f"its one column only rises; if it holds the times of beats, name it with "
            f"{_renaming(table, lone, 'beat_s')} (or beat_ms)"
        )
    if rising and not lone:
        column = (stamps or rising)[0]
        raise InputError(
            f"{problem}; if {column!r} does, name it with {_renaming(table, column, 'time_s')} "
            "(or time_ms)" + ("" if stamps else f"; if it counts samples, {rate}")
        )
    for name in filter(table.is_numeric, table.names):
        if not guess_role(name) and could_be_intervals(table.numbers(name)):
            raise InputError(
                f"{problem}; if {name!r} holds RR intervals, name it with "
                f"{_renaming(table, name, 'rr')}; if it holds samples, {rate}"
            )
    raise InputError(f"{problem}; name one time_s, or {rate}")


def check_no_start_among_samples(table: Table) -> None:
    """Empatica's start and rate would pass for samples, where an edit hides the format."""
    first = table.names[0]
    if not guess_role(first) and len(table.cells) > 2 and table.is_numeric(first):
        start, rate = pd.to_numeric(table.cells[first].iloc[:2], errors="coerce")
        is_dated = bool(re.search(r"\d:\d\d", str(table.cells[first].iloc[0])))
        if (is_dated or 1e9 < start < 4e9) and rate in (1, 4, 32, 64):
            raise InputError(
                "it seems to begin with a start and a rate, as Empatica's files do; "
                "these must be its first two lines, with the start in whole Unix seconds"
            )


def has_unnamed_stamps(table: Table, columns: list[str]) -> bool:
    return any(_rises(table, name) and not _counts_rows(table, name) for name in columns)


def with_intervals_named(table: Table, params: ReadParams) -> Table:
    """RR loggers write a bare list of numbers."""
    name = table.names[0]
    is_bare = len(table.names) == 1 and not table.has_header and table.is_numeric(name)
    if not is_bare or params.fs or params.stages:
        return table
    values = table.numbers(name)
    may_be_stages = np.nanmedian(values) < 10 and not np.any(values % 1 > 0)
    if may_be_stages or not could_be_intervals(values):
        return table
    if not varies_like_beats(values):
        check_rate_is_all_it_needs(table, 0)
    warn("its numbers have no heading, and are taken for RR intervals; -p read.columns=rr says so")
    return Table(table.cells.set_axis(["rr"], axis=1), table.decimal, has_header=True)


def of_one_device(table: Table, params: ReadParams) -> Table:
    """The readings of two devices would otherwise be blended into one signal."""
    column = table.find(("source", "source name", "sourcename", "device", "device name"))
    if column is None or table.is_numeric(column):
        return table
    devices = table.texts(column)
    names = sorted({name.casefold(): name for name in devices.unique() if name}.values())
    if len(names) < 2:
        return table
    is_chosen = devices.str.casefold() == choose_source(names, params).casefold()
    cells = table.cells[is_chosen].reset_index(drop=True)
    return Table(cells, table.decimal, table.has_header)
