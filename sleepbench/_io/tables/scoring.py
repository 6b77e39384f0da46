"""Stages and events from a table."""

from dataclasses import replace

import numpy as np

from sleepbench._core.arrays import Floats, Mask
from sleepbench._core.errors import InputError, collect_warnings, warn
from sleepbench._core.events import concat_events
from sleepbench._core.hypnogram import Hypnogram
from sleepbench._core.recording import Recording
from sleepbench._core.units import DAY_S
from sleepbench._io.annotations import from_annotations
from sleepbench._io.clock import ClockTimes, RowTimes, shift_start, start_difference_s
from sleepbench._io.source import ReadParams, Source
from sleepbench._io.tables.scoring_columns import (
    DURATION_NAMES,
    END_NAMES,
    EVENT_NAMES,
    ONSET_NAMES,
    STAGE_NAMES,
    UNIT_NAMES,
    event_column,
    is_scoring,
    stage_column,
)
from sleepbench._io.tables.scoring_nights import rows_of_one_night
from sleepbench._io.tables.signals import TIME_NAMES
from sleepbench._io.tables.table import Table
from sleepbench._io.tables.times import row_times, unit_s
from sleepbench._io.vocabulary import coded_stage, is_in_bed, name_stages, parse_stage_codes

__all__ = [
    "DURATION_NAMES",
    "EVENT_NAMES",
    "ONSET_NAMES",
    "STAGE_NAMES",
    "is_scoring",
    "scoring_from_table",
]


def scoring_from_table(table: Table, params: ReadParams) -> Source:
    """The stages and events of one device and one night."""
    events = event_column(table)
    stages = stage_column(table, params, events)
    onsets = _onset_column(table, params)
    if onsets is None:
        if stages is None:
            raise InputError(
                f"it lists events, but none of its columns {table.names[:8]} gives an onset; "
                "name them, as in -p read.columns=onset_s,duration_s,type"
            )
        return Source(rest=Recording(hypnogram=_listed_stages(table, stages, params)))
    table = _without_time_in_bed(table, stages or events)
    times = row_times(table, onsets, params)
    durations_s = _durations(table, onsets, times, params)
    texts, names = _labels(table, events, stages, ~np.isnan(times.seconds), params)
    rows = (texts != "") | (names != "")
    rows[rows] = rows_of_one_night(
        _rows(table, rows),
        times.seconds[rows],
        durations_s[rows],
        names[rows],
        times if isinstance(times, ClockTimes) else None,
        params,
    )
    if np.any(~rows & ((texts != "") | (names != ""))):
        times = _counted_from(times, rows, _rows(table, rows), onsets, params)
    scored, staged = rows & (texts != ""), rows & (names != "")
    if (copies := scored & (durations_s >= 1) & table.cells.duplicated().to_numpy()).any():
        warn(f"{copies.sum()} rows are copies of others, and are left out")
        scored &= ~copies
    listed = from_annotations(times.seconds[scored], durations_s[scored], list(texts[scored]))
    scoring = from_annotations(times.seconds[staged], durations_s[staged], list(names[staged]))
    scoring = replace(scoring, events=concat_events([listed.events]), beats_s=listed.beats_s)
    return Source(rest=times.start_of(scoring), needs_clock=times.start_time is not None)


def _rows(table: Table, rows: Mask) -> Table:
    return replace(table, cells=table.cells[rows].reset_index(drop=True))


def _without_time_in_bed(table: Table, column: str | None) -> Table:
    if column is None:
        return table
    texts = table.texts(column)
    in_bed = texts.isin(list(filter(is_in_bed, texts.unique()))).to_numpy()
    if in_bed.all():
        raise InputError("it gives only the time in bed, and no stages")
    return _rows(table, ~in_bed) if in_bed.any() else table


def _labels(
    table: Table, events: str | None, stages: str | None, timed: Mask, params: ReadParams
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's event and its stage; either is empty where the row has none."""
    codes = parse_stage_codes(params.stages)
    texts, names = (np.full(timed.size, "", dtype=object) for _ in range(2))
    if events is not None:
        texts[:] = table.texts(events)
        stage_of = {text: coded_stage(text, codes) or "" for text in set(texts)}
        # Bare numbers, and what calls itself a stage, must be stages.
        name_stages((t for t in set(texts[timed]) if _claims_to_be_stage(t)), codes)
        names[timed] = [stage_of[text] for text in texts[timed]]
    labelled = (texts != "") | (table.texts(stages).to_numpy() != "" if stages else False)
    if lost := np.count_nonzero(~timed & labelled):
        warn(f"{lost} rows have no readable onset and are left out")
    untyped = timed & (texts == "")
    texts[~timed | (names != "")] = ""
    # Where every row is an event, a column of stages gives the stage of each, not a hypnogram.
    lists_epochs = untyped.any() or params.stage_column
    if stages is not None and lists_epochs and not np.any(names != ""):
        names[timed] = name_stages(table.texts(stages)[timed], codes)
    elif untyped.any() and np.array_equal(untyped, timed):
        raise InputError(
            f"its {untyped.sum()} rows have no type; name each row's event or stage, such as "
            "hypopnea, in a column called type"
        )
    elif untyped.any():
        warn(f"{untyped.sum()} rows have no type, and are left out")
    return texts, names


def _claims_to_be_stage(text: str) -> bool:
    return text.lstrip("-").isdigit() or text.lower().startswith("sleep stage ")


def _counted_from(
    times: RowTimes, rows: Mask, chosen: Table, onsets: str, params: ReadParams
) -> RowTimes:
    """With time 0 at the first of the chosen rows, at the offset from UTC of their own season."""
    if times.start_time is None:
        return times
    first_s = float(times.seconds[rows].min())
    if times.utc_offset_s is not None:
        with collect_warnings():
            own = row_times(chosen, onsets, params)
        if own.start_date:
            return replace(own, seconds=times.seconds - first_s)
    day, clock = shift_start(times.start_date, times.start_time, first_s)
    return replace(times, seconds=times.seconds - first_s, start_date=day, start_time=clock)


def _onset_column(table: Table, params: ReadParams) -> str | None:
    named = table.find(name for name in (*ONSET_NAMES, *TIME_NAMES) if name not in UNIT_NAMES)
    if named or not (bare := table.find(UNIT_NAMES[:2])):
        return named
    if table.find((*DURATION_NAMES, *END_NAMES)) or not np.any(np.diff(table.numbers(bare)) < 0):
        return bare
    raise InputError(
        f"the column {bare!r} goes back and forth, so it could hold onsets or durations; "
        "call it onset_s or duration_s, in the file or with -p read.columns=A,B,…"
    )


def _listed_stages(table: Table, column: str, params: ReadParams) -> Hypnogram:
    """One row after another, from the recording's start."""
    labels, codes = table.texts(column), parse_stage_codes(params.stages)
    events = table.find(("events", *EVENT_NAMES))
    if events and events != column and (count := np.count_nonzero(table.texts(events) != "")):
        warn(f"the column {events!r} is not read, as its {count} entries have no onset")
    if numbered := table.find(["epoch"]):
        numbers = table.numbers(numbered)
        labels, numbers = labels[~np.isnan(numbers)], numbers[~np.isnan(numbers)]
        onsets_s = params.first_onset_s + (numbers - (numbers.min(initial=1) > 0)) * params.epoch_s
        names = name_stages(labels, codes)
        hypnogram = from_annotations(onsets_s, params.epoch_s, names).hypnogram
        if hypnogram is None:
            raise InputError(f"the column {numbered!r} holds no epoch numbers")
        return hypnogram
    if (lengths := table.find((*DURATION_NAMES, "minutes"))) and lengths != column:
        durations_s = table.numbers(lengths) * unit_s(lengths)
        onsets_s = params.first_onset_s + np.cumsum(durations_s) - durations_s
        if np.all(durations_s > 0) and (
            spans := from_annotations(onsets_s, durations_s, name_stages(labels, codes)).hypnogram
        ):
            return spans
        raise InputError(f"it gives no onsets, so every row needs a duration in {lengths!r}")
    if blanks := int((labels == "").sum()):
        warn(f"{blanks} blank rows count as unscored epochs")
    # With no header, the first stage was taken for one.
    heading = [column] if coded_stage(column, codes) else []
    stages = name_stages([*heading, *labels], codes)
    return Hypnogram(np.array(stages), params.epoch_s, params.first_onset_s)


def _durations(table: Table, onsets: str, times: RowTimes, params: ReadParams) -> Floats:
    ends = table.find(END_NAMES)
    if column := table.find(DURATION_NAMES):
        if table.is_numeric(column):
            return table.numbers(column) * unit_s(column)
        if ends is None:
            raise InputError(f"the column {column!r} must hold seconds")
    if ends:
        return _until_ends_s(table, ends, times, params)
    if (bare := table.find(UNIT_NAMES)) and bare != onsets and table.is_numeric(bare):
        values_s = table.numbers(bare) * unit_s(bare)
        runs_with_clock = np.nanstd(values_s - times.seconds) <= 1 and values_s.size > 1
        if not runs_with_clock:
            return values_s
    return np.zeros_like(times.seconds)


def _until_ends_s(table: Table, ends: str, first: RowTimes, params: ReadParams) -> Floats:
    with collect_warnings() as messages:
        last = row_times(table, ends, params)
    for message in messages:
        if repr(ends) in message:  # the others were given for the onsets
            warn(message)
    later, earlier = (times.start_of(Recording()) for times in (last, first))
    durations_s = last.seconds - first.seconds + (start_difference_s(later, earlier) or 0.0)
    # A row's one date is that of its onset, though it may end after midnight.
    past_midnight = (durations_s < -DAY_S / 2) & (first.start_time is not None)
    return np.where(past_midnight, durations_s + DAY_S, durations_s)
