"""Tells a scoring from a table of signals, and finds its columns."""

import pandas as pd

from sleepbench._core.errors import InputError, warn
from sleepbench._io.roles import fold, guess_role
from sleepbench._io.source import ReadParams
from sleepbench._io.tables.signals import BEAT_NAMES, RR_NAMES, TIME_NAMES
from sleepbench._io.tables.table import Table
from sleepbench._io.vocabulary import event_type, is_in_bed, stage_name

ONSET_NAMES = (
    *("onset s", "onset", "start s", "start", "start time", "heure de debut", "anfangszeit"),
    *("onset sec", "start sec", "starttime", "startdate", "begin", "beginn", "startzeit"),
)
DURATION_NAMES = (
    *("duration s", "duration", "duration sec", "duration ms", "duree", "dauer"),
    *("dur s", "dur", "length s", "length", "duration seconds", "duration min", "duration minutes"),
)
END_NAMES = (
    *("end s", "end", "end time", "stop s", "stop", "offset s", "heure de fin", "endzeit"),
    *("end sec", "endtime", "enddate", "stop time", "ende"),
)
EVENT_NAMES = (
    *("event", "type", "event type", "trial type", "evenement", "ereignis"),
    *("annotation", "description", "label"),
)
STAGE_NAMES = ("stage", "sleep stage", "stages", "hypnogram")
# Headings that are only a unit may mean the time since the start, or a duration.
UNIT_NAMES = ("seconds", "sec", "minutes")
_SCORED_ENDINGS = ("apnea", "hypopnea", "desaturation", "arousal")
_SAMPLE_ROWS, _MAX_WORDS = 200, 40


def is_scoring(table: Table, params: ReadParams) -> bool:
    """Whether the rows are stages or events, and no samples."""
    has_signals = any(guess_role(name) and table.is_numeric(name, 0.01) for name in table.names)
    has_beats = table.find((*BEAT_NAMES, *RR_NAMES))
    if _column_of_events(table) or (_lists_epochs(table) and not params.fs):
        return True
    has_spans = table.find(ONSET_NAMES) and table.find((*DURATION_NAMES, *END_NAMES))
    is_named = table.find(EVENT_NAMES) or stage_columns(table) or params.stage_column
    if has_beats:
        return False
    if has_signals:
        return bool(is_named and (has_spans or table.find((*DURATION_NAMES, "onset s", "onset"))))
    if is_named or has_spans:
        return True
    if len(table.names) > 1 or params.fs:
        times = {*TIME_NAMES, *ONSET_NAMES, *DURATION_NAMES, *UNIT_NAMES, "epoch"}
        others = (name for name in table.names if fold(name) not in times)
        return bool(_column_of_stages(table)) and not any(map(table.is_numeric, others))
    # A lone column with a handful of different values is a list of stages.
    return table.texts(table.names[0]).nunique() <= 12


def _lists_epochs(table: Table) -> bool:
    """Numbered epochs with no times, perhaps with each one's SpO2 and pulse beside its stage."""
    return bool(table.find(["epoch"]) and stage_columns(table) and not table.find(TIME_NAMES))


def _word_shares(table: Table) -> dict[str, pd.Series]:
    """For each column of a few different words, the share of the opening rows that hold each."""
    opening = table.cells.iloc[:_SAMPLE_ROWS].select_dtypes(exclude="number")
    shares = {name: opening[name].astype(str).value_counts() / len(opening) for name in opening}
    return {str(name): share for name, share in shares.items() if len(share) <= _MAX_WORDS}


def _column_of_events(table: Table) -> str | None:
    """Whatever its heading. Samples may be labelled too, but they come in long runs."""
    for name, shares in _word_shares(table).items():
        scored = [w for w in shares.index if event_type(str(w)).endswith(_SCORED_ENDINGS)]
        if shares[scored].sum() >= 0.5 and not _is_sampled(table):
            return name
    return None


def _is_sampled(table: Table) -> bool:
    """Whether a signal's rows follow each other faster than events do."""
    column = table.find(TIME_NAMES)
    if not any(guess_role(name) for name in table.names) or table.find(DURATION_NAMES):
        return False
    if column is None:
        return not table.find(ONSET_NAMES)
    opening = table.cells[column].iloc[:_SAMPLE_ROWS]
    if not pd.api.types.is_numeric_dtype(opening):
        seconds = opening.astype(str).str.extract(r"\d:\d\d:(\d\d)")[0].astype(float)
        return bool((seconds.diff() % 60).median() < 5)
    return bool(opening.diff().median() < 5 or opening.diff().nunique() == 1)


def _column_of_stages(table: Table) -> str | None:
    for name, shares in _word_shares(table).items():
        staged = [w for w in shares.index if stage_name(str(w)) or is_in_bed(str(w))]
        if shares[staged].sum() >= 0.8:
            return name
    return None


def stage_columns(table: Table) -> list[str]:
    return [
        name for name in table.names if {"stage", "stages", "hypnogram"} & {*fold(name).split()}
    ]


def event_column(table: Table) -> str | None:
    """By its heading, unless only another column holds events that we know."""
    named, known = table.find(EVENT_NAMES), _column_of_events(table)
    if named and known:
        types = map(event_type, table.texts(named).unique())
        return named if any(kind.endswith(_SCORED_ENDINGS) for kind in types) else known
    return named or known


def stage_column(table: Table, params: ReadParams, events: str | None) -> str | None:
    if params.stage_column:
        return table.column(params.stage_column)
    columns = table.names if len(table.names) == 1 else stage_columns(table)
    if len(columns) > 1 and events is None:
        choice = f"it has stages in {columns}; choose with -p read.stage_column=NAME"
        if (plain := table.find(["stage"])) is None:
            raise InputError(choice)
        warn(f"the column {plain!r} is read, but {choice}")
        return plain
    if columns:
        return columns[0]
    found = _column_of_stages(table)
    return None if found == events else found
