"""The text exports of scoring programs."""

import csv
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.hypnogram import EPOCH_S
from sleepbench._core.units import DAY_S
from sleepbench._io.annotations import from_annotations
from sleepbench._io.clock import parse_clock
from sleepbench._io.devices import domino
from sleepbench._io.edf.header import number
from sleepbench._io.roles import fold
from sleepbench._io.source import Format, ReadParams, Source
from sleepbench._io.tables.scoring import scoring_from_table
from sleepbench._io.tables.table import Table
from sleepbench._io.text import head_text, read_lines
from sleepbench._io.vocabulary import name_stages, parse_stage_codes, stage_name

_ACTIWARE_HEADER = re.compile(r'"?line"?([,;\t]).*sleep/wake', re.IGNORECASE)
_LUNA_FACTS = ("start_hms", "start_date", "duration_hms", "duration_sec", "epoch_sec")
_LUNA_CLOCK = re.compile(r"(?<![\d.])(\d\d?)[.:](\d\d)[.:](\d\d(?:\.\d+)?)$")


def _open_elan(path: Path, params: ReadParams) -> Source:
    """`time_base` is the seconds per value. `epoch_nb` can be wrong, and is not used."""
    lines = read_lines(path, params.encoding)
    first = next((i + 1 for i, line in enumerate(lines) if fold(line) == "epoch list"), len(lines))
    step_s = number(lines[0].split()[-1].replace(",", "."), "time_base")
    stages = np.array(name_stages(lines[first:], parse_stage_codes(params.stages)))
    if not (stages.size and step_s > 0):
        raise InputError("it needs a time_base above 0, and stages below epoch_list")
    changes = np.flatnonzero(np.append(True, stages[1:] != stages[:-1]))
    durations_s = np.diff(changes, append=stages.size) * step_s
    onsets_s = params.first_onset_s + changes * step_s
    return Source(rest=from_annotations(onsets_s, durations_s, stages[changes].tolist()))


def _open_actiware(path: Path, params: ReadParams) -> Source:
    """The epochs are the last section, and 1 is wake."""
    lines = read_lines(path, params.encoding)
    headers = [(i, m[1]) for i, m in enumerate(map(_ACTIWARE_HEADER.match, lines)) if m]
    if not headers:
        raise InputError("it has no epochs with Sleep/Wake; export it with epoch-by-epoch data")
    first, separator = headers[-1]
    names, *rows = csv.reader(lines[first:], delimiter=separator)
    cells = pd.DataFrame([(row + [""] * len(names))[: len(names)] for row in rows if any(row)])
    cells.columns = pd.Index(map(fold, names[: cells.shape[1]]))
    if not {"date", "time", "sleep wake"} <= set(cells):
        raise InputError("it holds no epochs with Date, Time and Sleep/Wake")
    stages = name_stages(cells["sleep wake"], parse_stage_codes(f"0=SLEEP,1=W,{params.stages}"))
    epochs = cells[["date", "time"]].assign(stage=stages)
    return scoring_from_table(Table(epochs, ".", True), params)


def _open_luna(path: Path, params: ReadParams) -> Source:
    """Rows of class, [instance, [channel,]] start and stop. Some only state a fact."""
    lines = (line for line in read_lines(path, params.encoding) if not line.startswith("#"))
    rows = [[c.strip() for c in line.split("\t" if "\t" in line else None)] for line in lines]
    facts = {row[0]: row[1] for row in rows if row[0] in _LUNA_FACTS and len(row) > 1}
    rows = [row for row in rows if row[0].lower() not in (*_LUNA_FACTS, "class")]
    timed = [row for row in rows if len(row) > 2 and _luna_edges(row)[0] != "."]
    if len(timed) < len(rows):
        warn(f"{path.name}: {len(rows) - len(timed)} rows have no time, and are left out")
    if not timed:
        warn(f"{path.name} lists no events")
        return Source()
    starts, stops = zip(*map(_luna_edges, timed), strict=True)
    stamps = [facts.get("start_hms", ""), *starts]
    origin = next((match for match in map(_luna_clock, stamps) if match), None)
    epoch_s = number(facts.get("epoch_sec", str(EPOCH_S)), "epoch_sec")
    onsets_s = np.array([_luna_seconds(start, origin, epoch_s) for start in starts])
    durations_s = _luna_durations(onsets_s, starts, stops, origin, epoch_s)
    texts = [
        row[1] if fold(row[0]) == "sleepstage" and stage_name(row[1]) else row[0] for row in timed
    ]
    scoring = from_annotations(onsets_s, durations_s, texts, parse_stage_codes(params.stages))
    if origin is None:
        return Source(rest=scoring)
    clock = parse_clock(pd.Series([":".join(origin.groups())], name="start_hms"))
    return Source(rest=replace(scoring, start_time=clock.start_time), needs_clock=not facts)


def _luna_edges(row: list[str]) -> list[str]:
    return row[3:5] if len(row) > 4 else row[-2:]


def _luna_clock(cell: str) -> re.Match[str] | None:
    return None if cell.startswith("0+") else _LUNA_CLOCK.search(cell)


def _luna_seconds(cell: str, origin: re.Match[str] | None, epoch_s: float) -> float:
    """From seconds, an epoch (`e:2`), an elapsed time (`0+00:00:30`) or a clock time."""
    if cell.startswith("e:"):
        return (number(cell[2:], "epoch") - 1) * epoch_s
    if (clock := _LUNA_CLOCK.search(cell)) is None:
        return number(cell.replace(",", "."), "time")
    since = origin if origin and not cell.startswith("0+") else None
    return (_of_day_s(clock) - (_of_day_s(since) if since else 0)) % DAY_S


def _of_day_s(clock: re.Match[str]) -> float:
    return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])


def _luna_durations(
    onsets_s: Floats,
    starts: tuple[str, ...],
    stops: tuple[str, ...],
    origin: re.Match[str] | None,
    epoch_s: float,
) -> list[float]:
    """A stop may also be a length (`+30`), or `...` for the next row's start."""
    durations_s = []
    until_next_s = np.diff(onsets_s, append=onsets_s[-1])
    for onset_s, next_s, start, stop in zip(onsets_s, until_next_s, starts, stops, strict=True):
        if stop in (".", "...", "-"):
            durations_s.append(epoch_s if start.startswith("e:") else next_s * (stop != "."))
        elif stop.startswith("+"):
            durations_s.append(number(stop[1:], "duration"))
        else:
            end_s = _luna_seconds(stop, origin, epoch_s) + epoch_s * stop.startswith("e:")
            durations_s.append(end_s - onset_s)
    return durations_s


def _opens_with(pattern: str, ending: str = "") -> Callable[[Path, bytes], bool]:
    def matches(path: Path, head: bytes) -> bool:
        opening = head_text(head[:2000]).replace("\r", "\n")
        found = re.match(pattern, opening, re.IGNORECASE | re.MULTILINE)
        return bool(found or (ending and path.suffix.lower() == ending))

    return matches


FORMATS: tuple[Format, ...] = (
    Format(_opens_with(domino.OPENING), domino.open_domino),
    Format(_opens_with(r"\s*time_base[ \t]+[-\d]"), _open_elan),
    Format(_opens_with(r"(sep=.\s+)?\W*actiware[ -]export"), _open_actiware),
    Format(_opens_with(r"(?s:.*?)^class\tinstance\tchannel\tstart\tstop", ".annot"), _open_luna),
)
