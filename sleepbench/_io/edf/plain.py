"""Saves EDF+ where pyedflib is not installed, as it has no wheel for every Python.

edfio would need the whole recording in memory; this writes one data record at a time.
"""

import math
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

Annotation = tuple[float, float, str]

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_COLUMNS = {
    "label": 16,
    "transducer": 80,
    "dimension": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "prefilter": 80,
    "samples": 8,
    "reserved": 32,
}
ANNOTATION_CHANNEL = {
    "label": "EDF Annotations",
    "physical_min": -1,
    "physical_max": 1,
    "digital_min": -32768,
    "digital_max": 32767,
}


def save_plain(
    path: Path,
    start: datetime,
    remark: str,
    headers: list[dict[str, Any]],
    records: np.ndarray,
    record_s: float,
    annotations: list[Annotation],
) -> None:
    record_s = record_s if headers else 0
    notes = _notes_by_record(annotations, len(records), record_s, start.microsecond / 1e6)
    note_samples = math.ceil(max(map(len, notes)) / 2)
    channels = [h | {"samples": round(h["sample_frequency"] * record_s)} for h in headers]
    channels.append(ANNOTATION_CHANNEL | {"samples": note_samples})
    with path.open("wb") as file:
        file.write(header_bytes(start, remark, channels, len(records), record_s))
        for record, note in zip(np.asarray(records), notes, strict=True):
            if headers:
                file.write(record.astype("<i2").tobytes())
            file.write(note.ljust(2 * note_samples, b"\0"))


def header_bytes(
    start: datetime, remark: str, channels: list[dict[str, Any]], n_records: int, record_s: float
) -> bytes:
    day = f"{start:%d}-{_MONTHS[start.month - 1]}-{start:%Y}"  # %b would follow the locale
    fields: list[tuple[str | float, int]] = [
        ("0", 8),
        ("X X X X", 80),
        (f"Startdate {day} X X X {remark}", 80),
        (f"{start:%d.%m.%y%H.%M.%S}", 16),
        (256 * (len(channels) + 1), 8),
        ("EDF+C", 44),
        (n_records, 8),
        (record_s, 8),
        (len(channels), 4),
        *((channel.get(key, ""), size) for key, size in _COLUMNS.items() for channel in channels),
    ]
    texts = ((v if isinstance(v, str) else _decimal(v, 6)).ljust(size) for v, size in fields)
    return "".join(texts).encode("ascii")


def _notes_by_record(
    annotations: list[Annotation], n_records: int, record_s: float, first_s: float
) -> list[bytes]:
    """Each record's time stamp, then an equal share of the annotations, in their order."""
    share = math.ceil(len(annotations) / n_records)
    return [
        record_note(index * record_s, annotations[index * share : (index + 1) * share], first_s)
        for index in range(n_records)
    ]


def record_note(record_onset_s: float, annotations: list[Annotation], first_s: float) -> bytes:
    """`first_s` is the part of a second by which the recording starts after the header's time."""
    note = f"+{_decimal(first_s + record_onset_s, 6)}\x14\x14\0"
    for onset_s, duration_s, text in annotations:
        # Times are kept to 0.1 ms, as pyedflib does.
        onset = _decimal(first_s + round(onset_s, 4), 6)
        duration = f"\x15{_decimal(duration_s, 4)}" if duration_s else ""
        note += f"+{onset}{duration}\x14{text}\x14\0"
    return note.encode()


def _decimal(value: float, places: int) -> str:
    return f"{value + 0.0:.{places}f}".rstrip("0").rstrip(".")  # adding zero turns -0 into 0
