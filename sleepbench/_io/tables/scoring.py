"""Stages and events from a table."""

from dataclasses import replace

import numpy as np

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.events import concat_events
from sleepbench._core.hypnogram import Hypnogram
from sleepbench._core.recording import Recording
from sleepbench._io.annotations import from_annotations
from sleepbench._io.clock import start_difference_s
from sleepbench._io.roles import fold, guess_role
from sleepbench._io.source import ReadParams, Source
from sleepbench._io.tables.signals import BEAT_NAMES, RR_NAMES, TIME_NAMES
from sleepbench._io.tables.table import Table
from sleepbench._io.tables.times import row_times, unit_s
from sleepbench._io.vocabulary import coded_stage, name_stages, parse_stage_codes

ONSET_NAMES = (
    "onset s",
    "onset",
    "start s",
    "start",
    "start time",
    "heure de debut",
    "anfangszeit",
)
DURATION_NAMES = (
    *("duration s", "duration", "duration sec", "duration ms", "duree", "dauer"),
    *("dur s", "dur", "length s", "length"),
)
END_NAMES = ("end s", "end", "end time", "stop s", "stop", "offset s", "heure de fin", "endzeit")
EVENT_NAMES = (
    *("event", "type", "event type", "trial type", "evenement", "ereignis"),
    *("annotation", "description", "label"),
)
STAGE_NAMES = ("stage", "sleep stage", "stages", "hypnogram")


def _stage_columns(table: Table) -> list[str]:
    return [
        name for name in table.names if {"stage", "stages", "hypnogram"} & {*fold(name).split()}
    ]


def is_scoring(table: Table, params: ReadParams) -> bool:
    has_signals = any(guess_role(name) and table.is_numeric(name, 0.01) for name in table.names)
    has_spans = table.find((*DURATION_NAMES, "onset s", "onset"))
    if table.find((*BEAT_NAMES, *RR_NAMES)) or (has_signals and not has_spans):
        return False
    if table.find(EVENT_NAMES) or _stage_columns(table) or params.stage_column:
        return True
    if len(table.names) > 1 or params.fs:
        return False
    # A lone column with a handful of different values is a list of stages.
    return table.texts(table.names[0]).nunique() <= 12


def scoring_from_table(table: Table, params: ReadParams) -> Source:
    codes = parse_stage_codes(params.stages)
    events, onsets = table.find(EVENT_NAMES), table.find((*ONSET_NAMES, *TIME_NAMES))
    stages = _stage_column(table, params, required=events is None)
    if onsets is None:
        if stages is None:
            raise InputError(
                f"none of its columns {table.names[:8]} gives an onset, such as onset_s"
            )
        return Source(rest=Recording(hypnogram=_listed_stages(table, stages, params)))
    times = row_times(table, onsets, params)
    timed = ~np.isnan(times.seconds)
    durations_s = _durations(table, onsets, times.seconds, params)
    scoring, lists_epochs = Recording(), events is None or bool(params.stage_column)
    if events is not None:
        texts = table.texts(events).to_numpy()
        if lost := np.count_nonzero(~timed & (texts != "")):
            warn(f"{lost} rows have no readable onset and are left out")
        rows = timed & (texts != "")
        lists_epochs |= bool(np.any(timed & ~rows))
        # Two events of under a second can truly share a stamp.
        if (copies := rows & (durations_s >= 1) & table.cells.duplicated().to_numpy()).any():
            warn(f"{copies.sum()} rows are copies of others, and are left out")
            rows &= ~copies
        scoring = from_annotations(times.seconds[rows], durations_s[rows], list(texts[rows]), codes)
        if unnamed := [text for text in scoring.events["label"] if text.lstrip("-").isdigit()]:
            name_stages(unnamed, codes)
    # Where every row is an event, a column of stages gives the stage of each, not a hypnogram.
    if stages is not None and scoring.hypnogram is None and lists_epochs:
        names = name_stages(table.texts(stages)[timed], codes)
        staged = from_annotations(times.seconds[timed], durations_s[timed], names)
        scoring = replace(staged, events=concat_events([scoring.events]))
    dated = replace(scoring, start_date=times.start_date, start_time=times.start_time)
    return Source(rest=dated, needs_clock=times.start_time is not None)


def _stage_column(table: Table, params: ReadParams, required: bool) -> str | None:
    if params.stage_column:
        return table.column(params.stage_column)
    columns = table.names if len(table.names) == 1 else _stage_columns(table)
    if len(columns) > 1 and required:
        choice = f"it has stages in {columns}; choose with -p read.stage_column=NAME"
        if (plain := table.find(["stage"])) is None:
            raise InputError(choice)
        warn(f"the column {plain!r} is read, but {choice}")
        return plain
    return columns[0] if columns else None


def _listed_stages(table: Table, column: str, params: ReadParams) -> Hypnogram:
    """One row per epoch, from the recording's start."""
    labels, codes = table.texts(column), parse_stage_codes(params.stages)
    if numbered := table.find(["epoch"]):
        numbers = table.numbers(numbered)
        labels, numbers = labels[~np.isnan(numbers)], numbers[~np.isnan(numbers)]
        onsets_s = params.first_onset_s + (numbers - (numbers.min(initial=1) > 0)) * params.epoch_s
        names = name_stages(labels, codes)
        hypnogram = from_annotations(onsets_s, params.epoch_s, names).hypnogram
        if hypnogram is None:
            raise InputError(f"the column {numbered!r} holds no epoch numbers")
        return hypnogram
    if blanks := int((labels == "").sum()):
        warn(f"{blanks} blank rows count as unscored epochs")
    # With no header, the first stage was taken for one.
    heading = [column] if coded_stage(column, codes) else []
    stages = name_stages([*heading, *labels], codes)
    return Hypnogram(np.array(stages), params.epoch_s, params.first_onset_s)


def _durations(table: Table, onsets: str, onsets_s: Floats, params: ReadParams) -> Floats:
    if column := table.find(DURATION_NAMES):
        if table.is_numeric(column):
            return table.numbers(column) * unit_s(column)
        raise InputError(f"the column {column!r} must hold seconds")
    if ends := table.find(END_NAMES):
        return _elapsed_s(table, onsets, ends, params)
    return np.zeros_like(onsets_s)


def _elapsed_s(table: Table, onsets: str, ends: str, params: ReadParams) -> Floats:
    if table.is_numeric(ends):
        return (table.numbers(ends) - table.numbers(onsets)) * unit_s(ends)
    first, last = row_times(table, onsets, params), row_times(table, ends, params)
    later, earlier = (Recording(start_time=times.start_time) for times in (last, first))
    return last.seconds - first.seconds + (start_difference_s(later, earlier) or 0.0)
