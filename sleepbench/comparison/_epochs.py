"""A table with a row per epoch, as nights that both sides scored."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.hypnogram import UNSCORED, Hypnogram
from sleepbench._core.recording import hypnogram_of
from sleepbench._io.annotations import from_annotations
from sleepbench._io.roles import time_unit_s
from sleepbench._io.source import ReadParams, chosen_options
from sleepbench._io.tables.scoring import ONSET_NAMES
from sleepbench._io.tables.signals import TIME_NAMES
from sleepbench._io.tables.table import Table
from sleepbench._io.tables.times import row_times
from sleepbench._io.vocabulary import name_stages, parse_stage_codes, stage_name
from sleepbench.comparison._cells import names_in
from sleepbench.comparison._stages import StagedNight

_SIDES = ("reference", "device")
_BETWEEN_NIGHTS_S = 6 * 3600
_APART = "tell nights apart with --subject and --night"


def holds_stages(table: Table, columns: dict[str, str]) -> bool:
    """Whether most of the reference's scored cells name a stage."""
    counts = table.texts(columns["reference"]).value_counts().drop("", errors="ignore").iloc[:50]
    stages = [(stage_name(str(text)), count) for text, count in counts.items()]
    return sum(n if stage else -n for stage, n in stages if stage != UNSCORED) > 0


def staged_nights(table: Table, columns: dict[str, str], params: ReadParams) -> list[StagedNight]:
    """A night's rows are placed by a column of times, else of epoch numbers, else in order."""
    rows = pd.DataFrame(
        {
            role: table.texts(column) if role in _SIDES else names_in(table, column)
            for role, column in columns.items()
        }
    )
    rows = rows.reindex(columns=[*_SIDES, "subject", "night"], fill_value="all")
    if orphans := int(((rows["subject"] == "") & (rows["reference"] != "")).sum()):
        warn(f"{orphans} rows have no subject, and are left out")
    rows = rows[rows["subject"] != ""]
    labels = name_stages([*rows["reference"], *rows["device"]], parse_stage_codes(params.stages))
    rows = rows.assign(reference=labels[: len(rows)], device=labels[len(rows) :])
    # A date that names the night is no part of its rows' times.
    others = table.cells.drop(columns=list(columns.values()))
    nights = []
    for (subject, night), own in rows.groupby(["subject", "night"], sort=False):
        name = f"{subject} {night}" if "night" in columns else str(subject)
        try:
            pairs = _hypnograms(own, replace(table, cells=others.loc[own.index]), name, params)
        except InputError as error:
            raise InputError(f"{name}: {error}" if len(own) < len(rows) else error) from None
        for number, (reference, device) in enumerate(pairs, start=1):
            title = f"{name} ({number})" if len(pairs) > 1 else name
            if ((reference.stages != UNSCORED) & (device.stages != UNSCORED)).any():
                nights.append(StagedNight(title, str(subject), reference, device))
            else:
                warn(f"{title} has no epoch that both scored, and is left out")
    if not nights:
        raise InputError("no epoch is scored in both columns")
    return nights


def _hypnograms(
    rows: pd.DataFrame, others: Table, name: str, params: ReadParams
) -> list[list[Hypnogram]]:
    """Both sides of each night in these rows."""
    others = replace(others, cells=others.cells.reset_index(drop=True))
    timed = others.find((*ONSET_NAMES, *TIME_NAMES))
    # One time in every row is the night's start, and places no epoch.
    if timed and others.cells[timed].nunique() > 1:
        return _by_time(rows.assign(onset_s=_onsets_s(others, timed, params)), name, params)
    if numbered := others.find(["epoch"]):
        rows = _in_epoch_order(rows.assign(epoch=others.numbers(numbered)), name)
    return [[Hypnogram(rows[side].to_numpy(), params.epoch_s) for side in _SIDES]]


def _onsets_s(table: Table, column: str, params: ReadParams) -> Floats:
    if table.is_numeric(column) and time_unit_s(column) is None:
        numbers = table.numbers(column)
        if np.nanmax(numbers) < 10_000 and (step := _usual_step(numbers)) in (0.5, 1):
            warn(
                f"{column!r} has no unit and goes up by {step:g}, which is taken for an epoch of "
                f"{params.epoch_s:g} s; -p read.epoch_s=SECONDS gives another length"
            )
            return numbers / step * params.epoch_s
    return row_times(table, column, params).seconds


def _usual_step(times: Floats) -> float:
    steps = np.diff(np.unique(times[~np.isnan(times)]))
    return float(np.quantile(steps, 0.5, method="lower")) if steps.size else np.nan


def _by_time(rows: pd.DataFrame, name: str, params: ReadParams) -> list[list[Hypnogram]]:
    if untimed := int(rows["onset_s"].isna().sum()):
        warn(f"{name}: {untimed} rows have no readable time, and are left out")
    rows = rows.dropna(subset="onset_s")
    step_s = _usual_step(rows["onset_s"].to_numpy())
    if not step_s >= 0.5:
        raise InputError("its times are not those of epochs; give them in a column time_s")
    step_s = float(round(step_s)) if abs(step_s - round(step_s)) < 0.3 else step_s
    if "epoch_s" in chosen_options(params) and step_s != params.epoch_s:
        warn(f"the times give epochs of {step_s:g} s, so read.epoch_s is not used")
    onsets_s = np.sort(rows["onset_s"])
    if repeats := np.count_nonzero(np.diff(onsets_s) == 0):
        # A few may be copies, or an hour that the clock repeats, which the shared checks know.
        if repeats >= len(rows) / 3:
            raise InputError(
                f"{repeats} of {len(rows)} rows repeat the time of another; {_APART}, give times "
                "to the second, or, if the clocks changed, give -p read.zone=ZONE"
            )
        warn(f"{name}: {repeats} rows repeat the time of another, and each time counts once")
    steps_s = np.diff(np.unique(onsets_s))
    if (short_s := steps_s[steps_s < 0.75 * step_s]).size:
        raise InputError(
            f"most rows are {step_s:g} s apart, but {short_s.size} are as close as "
            f"{short_s.min():g} s; give epochs of one length, or {_APART}"
        )
    starts_s = onsets_s[1:][np.diff(onsets_s) > _BETWEEN_NIGHTS_S]
    if starts_s.size:
        warn(f"{name}: breaks of over 6 h divide the rows into {starts_s.size + 1} nights")
    nights = rows.groupby(np.searchsorted(starts_s, rows["onset_s"], side="right"))
    return [[_placed(own, side, step_s) for side in _SIDES] for _, own in nights]


def _placed(rows: pd.DataFrame, side: str, step_s: float) -> Hypnogram:
    """In the table's own epochs, so that each row counts once."""
    onsets_s = rows["onset_s"] - rows["onset_s"].min()
    try:
        stages = hypnogram_of(from_annotations(onsets_s, step_s, list(rows[side])))
    except InputError as error:
        # The cause holds here too, but the advice is for a file of one device's stages.
        cause = str(error).partition(". ")[0]
        raise InputError(f"{cause}. Keep one row for each epoch, or {_APART}") from None
    return stages.on_grid(0, round(onsets_s.max() / step_s + 1) * step_s, step_s)


def _in_epoch_order(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Epochs that the table skips are unscored."""
    numbers = rows["epoch"]
    if numbers.duplicated().any() or (numbers % 1 != 0).any() or np.ptp(numbers) > 100 * len(rows):
        warn(
            f"{name}: the epoch numbers repeat or are missing, so the rows count as one night in "
            f"their order; {_APART}"
        )
        return rows
    every = np.arange(numbers.min(), numbers.max() + 1)
    return rows.set_index("epoch").reindex(every, fill_value=UNSCORED)
