"""SOMNOmedics' DOMINO: `Key: value` lines, then stamped rows of stages, events or samples."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sleepbench._core.errors import InputError, collect_warnings, warn
from sleepbench._core.recording import delayed_scoring
from sleepbench._core.units import DAY_S
from sleepbench._io.clock import parse_clock, shift_start
from sleepbench._io.roles import fold, guess_role, is_oximetry
from sleepbench._io.source import ReadParams, Source
from sleepbench._io.tables.scoring import scoring_from_table
from sleepbench._io.tables.signals import signals_from_table
from sleepbench._io.tables.table import Table
from sleepbench._io.text import read_lines
from sleepbench._io.vocabulary import stage_name

OPENING = r"(?s:.{0,400}?)^\W*signal[ -]?(id|type?) ?:(?s:.*?)^\W*start ?(time|zeit) ?:"
_TIME = r"\d\d?:\d\d:\d\d(?:[,.]\d+)?"
_DATE = r"(?:\d+[./-]\d+[./-]\d+ +)?"
_ROW = re.compile(rf"({_DATE}{_TIME})(?: ?- ?{_DATE}({_TIME}))? *;(.*)")
_KEY = re.compile(r"([^\W\d][^:;]*):(.*)")
_UNSCORED = ("a", "artefact", "artifact", "artefakt", "movement", "bewegung")


def open_domino(path: Path, params: ReadParams) -> Source:
    lines = read_lines(path, params.encoding)
    first = next((i for i, line in enumerate(lines) if _ROW.match(line)), len(lines))
    header = {fold(m[1]): m[2].strip(" ;") for m in map(_KEY.match, lines[:first]) if m}
    rows = [match.groups("") for match in map(_ROW.match, lines[first:]) if match]
    odd = sum(line[0].isdigit() for line in lines[:first]) + len(lines) - first - len(rows)
    if odd and not rows:
        raise InputError("its rows are not stamped as dd.mm.yyyy HH:MM:SS,mmm; and a value")
    if odd:
        warn(f"{path.name}: {odd} rows have no readable time, and are left out")
    if not rows:
        warn(f"{path.name} lists no events")
        return Source()
    if params.date_order == "auto" and "." in rows[0][0][:3]:
        params = params.changed(date_order="dmy")
    cells = pd.DataFrame(rows, columns=["time", "end", "values"])
    if (cells["end"] != "").any():
        return _from_stated_start(_events(cells, params), header)
    values = cells["values"].str.replace(r";.*", "", regex=True).str.strip()
    numbers = pd.to_numeric(values.str.replace(",", "."), errors="coerce")
    if numbers.notna().mean() > 0.5 and "profil" not in header.get("signal id", "").lower():
        return _signal(cells["time"], numbers, header, params)
    return _profile(cells["time"], values, params)


def _scoring(params: ReadParams, **columns: pd.Series) -> Source:
    return scoring_from_table(Table(pd.DataFrame(columns), ".", True), params)


def _events(cells: pd.DataFrame, params: ReadParams) -> Source:
    """The number before an event's name may be its depth, so its stamps give its length."""
    onsets, ends = (
        pd.to_timedelta(cells[name].str.extract(f"({_TIME})$")[0].str.replace(",", "."))
        for name in ("time", "end")
    )
    durations_s = (ends - onsets).dt.total_seconds() % DAY_S
    if (durations_s > DAY_S / 2).any():
        raise InputError(
            f"the event at {cells['time'][durations_s.idxmax()]} ends before it begins"
        )
    names = cells["values"].str.extract(r"^(?:[-\d\s.,]*;)?([^;]*)")[0].str.strip()
    return _scoring(params, time=cells["time"], duration_s=durations_s, type=names)


def _from_stated_start(events: Source, header: dict[str, str]) -> Source:
    """Events count from the header's time of day. Its date follows the computer's locale."""
    rest, stated = events.rest, header.get("start time") or header.get("startzeit", "")
    clock = re.search(r"\d\d?:\d\d:\d\d( ?[ap]m)?", stated, re.IGNORECASE)
    if clock is None or rest.start_time is None:
        return events
    with collect_warnings():
        both = pd.Series([clock[0], rest.start_time.isoformat()], name="Start Time")
        lead_s = float(np.diff(parse_clock(both).seconds)[0])
    if not 0 < lead_s < DAY_S / 2:
        return events
    day, start = shift_start(rest.start_date, rest.start_time, -lead_s)
    rest = replace(delayed_scoring(rest, lead_s), start_date=day, start_time=start)
    return replace(events, rest=rest)


def _profile(stamps: pd.Series, values: pd.Series, params: ReadParams) -> Source:
    """Of stages, or of something else, such as the body's position."""
    words = values.unique()
    if any(stage_name(word) or word.isdigit() for word in words) or all(map(_is_unscored, words)):
        return _scoring(params, time=stamps, stage=values.mask(values.map(_is_unscored), "?"))
    changes = values != values.shift()
    return _scoring(params, time=stamps[changes], type=values[changes])


def _is_unscored(word: str) -> bool:
    return fold(word) in _UNSCORED


def _signal(
    stamps: pd.Series, values: pd.Series, header: dict[str, str], params: ReadParams
) -> Source:
    named = [header.get(key, "") for key in ("signal id", "signal type", "signaltyp", "signal typ")]
    labels = [re.sub(r"_Type?$", "", part) for name in named for part in name.split("\\") if part]
    label = next((name for name in labels if guess_role(name)), labels[0] if labels else "signal")
    if is_oximetry(label):
        values = values.mask(values == 0)
    if (length := header.get("length", "")).isdecimal() and int(length) != len(values):
        warn(f"its header counts {length} samples, but it holds {len(values)}")
    unit = header.get("unit") or header.get("einheit")
    cells = pd.DataFrame({"time": stamps, f"{label} ({unit})" if unit else label: values})
    return signals_from_table(Table(cells, ".", True), params)
