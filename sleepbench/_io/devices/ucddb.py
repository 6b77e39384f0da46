"""The event lists of the UCD Sleep Apnea Database."""

import re
from pathlib import Path

import pandas as pd

from sleepbench._core.errors import warn
from sleepbench._io.annotations import from_annotations
from sleepbench._io.clock import parse_clock
from sleepbench._io.source import ReadParams, Source
from sleepbench._io.text import read_text

_STARTS_WITH_TIME = re.compile(r"\s*\d+:\d\d")
_ROW = re.compile(r"\s*(\d+:\d\d:\d\d)\s+(PB EVENT|\S+)\s+(?:(?:PB|CS)\s+)?(\d+)(?:\s|$)", re.I)


def open_event_list(path: Path, params: ReadParams) -> Source:
    lines = list(filter(_STARTS_WITH_TIME.match, read_text(path, params.encoding).split("\n")))
    rows = [match.groups() for match in map(_ROW.match, lines) if match]
    if len(rows) < len(lines):
        warn(f"{path.name}: {len(lines) - len(rows)} rows are not events, and are left out")
    if not rows:
        return Source()
    times, types, durations_s = zip(*rows, strict=True)
    clock = parse_clock(pd.Series(times), zone=params.zone)
    scoring = from_annotations(clock.seconds, list(map(float, durations_s)), types)
    return Source(rest=clock.start_of(scoring), needs_clock=True)
