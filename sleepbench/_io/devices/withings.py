"""Withings' raw tables: each row has a start, a list of durations and a list of values."""

import json
import re
from pathlib import Path
from typing import Any

from sleepbench._core.errors import InputError
from sleepbench._io.devices.named_rows import has_columns, named_rows
from sleepbench._io.devices.tracks import STAGES, Track, one_night, series_rows
from sleepbench._io.source import Format, ReadParams, Source

_COLUMNS = ("start", "duration", "value")
_QUANTITIES = {STAGES: r"sleep state|stages?", "Pulse": r"hr|heart rate|pulse", "SpO2": r"spo2"}
# Files such as raw_spo2_quality_score.csv are about a quantity, and do not hold it.
_ABOUT = r"quality|confidence|score|variability|rms|sdnn|zone"
_CODES = "0=W,1=LIGHT,2=DEEP,3=REM"


def _matches(_: Path, head: bytes) -> bool:
    return b"[" in head[:2000] and has_columns(head, *_COLUMNS)


def _open(path: Path, params: ReadParams) -> Source:
    track = Track(_quantity(params.columns.split(",")[-1] or path.stem), step_s=60, codes=_CODES)
    for start, durations, values in named_rows(path, params, *_COLUMNS):
        track.rows += series_rows(start, _list(values), list(map(float, _list(durations))))
    return one_night([track], params)


def _quantity(name: str) -> str:
    words = re.sub(r"[\W_]+", " ", name.lower())
    labels = [label for label, said in _QUANTITIES.items() if re.search(rf"\b({said})\b", words)]
    if len(labels) != 1 or re.search(_ABOUT, words):
        raise InputError(
            "only the name of a Withings file tells what it holds, and this one names neither "
            "sleep-state, hr nor spo2; if it is one of them, give "
            "-p read.columns=start,duration,NAME with stage, pulse or spo2 as NAME"
        )
    return labels[0]


def _list(cell: str) -> list[Any]:
    try:
        values = json.loads(cell)
    except ValueError:
        values = None
    if not isinstance(values, list):
        raise InputError(f"{cell[:40]!r} is not a list of numbers, such as [60,60]")
    return values


FORMAT = Format(_matches, _open)
