"""The files of sensor loggers: wristbands, chest straps and boards."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats, Ints
from sleepbench._core.errors import InputError, warn
from sleepbench._core.grid import check_grid
from sleepbench._core.recording import Recording
from sleepbench._io.clock import parse_clock
from sleepbench._io.devices.empatica import is_empatica, open_empatica
from sleepbench._io.roles import fold
from sleepbench._io.source import Channel, Format, Reader, ReadParams, Source
from sleepbench._io.tables.intervals import summed_beats
from sleepbench._io.tables.signals import beats_source, timed_signals
from sleepbench._io.tables.table import read_table
from sleepbench._io.text import head_text, read_head, read_text

_HRM_BEATS, _HRM_LAPS = 238, 204  # codes in the place of a step in seconds
_OPENSIGNALS_LABELS = {"PZT": "Resp", "RIP": "Resp"}


def _started(source: Source, stamp: str, params: ReadParams) -> Source:
    clock = parse_clock(pd.Series([stamp], name="its start"), params.date_order, params.zone)
    return replace(source, rest=clock.start_of(source.rest))


def open_polar_stream(path: Path, params: ReadParams) -> Source:
    """The phone's stamps tell when packets came; the sensor's own give the rate and the gaps."""
    table = read_table(path, params, ("phone timestamp", "sensor timestamp"))
    table.cells.columns = [re.sub(r"(?i)^channel\b", "PPG", name) for name in table.names]
    phone, sensor = table.column("phone timestamp"), table.column("sensor timestamp")
    columns = [n for n in table.names if "timestamp" not in fold(n) and table.is_numeric(n)]
    ticks_ns = table.numbers(sensor)
    if np.isnan(ticks_ns[0]) or not columns:
        raise InputError("its first row has no sensor's stamp, or no sample")
    seconds = (ticks_ns - ticks_ns[0]) / 1e9
    if np.nanmin(seconds) < -1:
        raise InputError("the sensor's clock runs back, as when it is reset; split the file there")
    source = timed_signals(table, columns, seconds - np.nanmin(seconds))
    return _started(source, str(table.cells[phone].iloc[0]), params)


def open_hrm(path: Path, params: ReadParams) -> Source:
    """Polar's older watches: RR intervals, or the pulse every few seconds."""
    text = read_text(path, params.encoding)
    stated = dict(re.findall(r"(?m)^(\w+) *= *(\S+)", text))
    section = re.search(r"(?i)\[HRData\]([^\[]*)", text)
    rows = [line.split()[0] for line in (section[1] if section else "").split("\n") if line.strip()]
    step = stated.get("Interval", "")
    if not rows or not step.isdecimal() or int(step) in (0, _HRM_LAPS):
        raise InputError("it needs an Interval, and intervals or a pulse under [HRData]")
    values = pd.to_numeric(pd.Series(rows), errors="coerce").to_numpy(float)
    if int(step) == _HRM_BEATS:
        source = beats_source(summed_beats(values))
    else:
        check_grid(values.size, 0, values.size * int(step))
        source = Source([Channel.of(values, 1 / int(step), "HR", "bpm")])
    day = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", stated.get("Date", ""))
    if "StartTime" not in stated:
        return source
    return _started(source, f"{day} {stated['StartTime']}", params)


def open_opensignals(path: Path, params: ReadParams) -> Source:
    """PLUX's boards. A line of JSON describes the columns of each, and they stand side by side."""
    described = re.search(r"#\s*(\{[^\r\n]*\})", head_text(read_head(path), params.encoding))
    if described is None:
        raise InputError("its header lacks the line of JSON that describes the columns")
    boards = sorted(json.loads(described[1]).values(), key=lambda board: board.get("position", 0))
    table = read_table(path, params.changed(columns=""), header=r"(?!\W*#).*\w")
    if len(table.names) != sum(len(board["column"]) for board in boards):
        raise InputError(f"its {len(table.names)} columns are not those that its header lists")
    names, channels = iter(table.names), []
    for board in boards:
        columns = {column: table.numbers(next(names)) for column in board["column"]}
        channels += _board_channels(board, columns)
    hour, minute, second = boards[0]["time"].split(":")
    stamp = f"{boards[0]['date']} {hour}:{int(minute):02}:{float(second):06.3f}"
    return _started(Source(channels, Recording()), stamp, params)


def _board_channels(board: dict[str, Any], columns: dict[str, Floats]) -> list[Channel]:
    fs = float(board["sampling rate"])
    if not fs > 0:
        raise InputError(f"its sampling rate is {fs:g}")
    slots = _slots(columns["nSeq"])
    check_grid(slots.size, slots[-1], slots[-1] / fs)
    channels = []
    for sensor, column in zip(board["sensor"], board["label"], strict=True):
        label = _OPENSIGNALS_LABELS.get(sensor, sensor)
        values = np.full(slots[-1] + 1, np.nan)
        values[slots] = columns[column]
        is_unique = board["sensor"].count(sensor) == 1
        channels.append(Channel.of(values, fs, label if is_unique else f"{label} {column}", ""))
    return channels


def _slots(counter: Floats) -> Ints:
    """Each row's place, by a counter of samples that wraps at a power of two, such as 16."""
    steps = np.nan_to_num(np.diff(counter), nan=1)
    period = 2 ** np.ceil(np.log2(np.nanmax(counter, initial=15) + 1))
    steps = (steps - 1) % period + 1
    if np.mean(steps == 1) < 0.5:
        warn("its counter of samples does not count, so lost samples go unseen")
        return np.arange(counter.size)
    if lost := int(np.sum(steps - 1)):
        warn(f"its counter shows that at least {lost} samples were lost; they are left as gaps")
    return np.append(0, np.cumsum(steps)).astype(np.int64)


def _beginning_with(pattern: str, reader: Reader) -> Format:
    opening = re.compile(pattern, re.IGNORECASE)
    return Format(lambda _, head: bool(opening.match(head_text(head[:1000]))), reader)


FORMATS: tuple[Format, ...] = (
    Format(is_empatica, open_empatica),
    _beginning_with(r"(?s:.{0,300})phone timestamp\W+sensor timestamp", open_polar_stream),
    _beginning_with(r"\s*\[Params\]\s+(Version|Monitor|SMode)", open_hrm),
    _beginning_with(r"\s*#\s*OpenSignals", open_opensignals),
)
