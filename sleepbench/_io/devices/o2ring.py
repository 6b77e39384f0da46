"""The binary files of a Wellue O2Ring."""

import struct
from datetime import datetime
from pathlib import Path

import numpy as np

from sleepbench._core.errors import InputError, warn
from sleepbench._core.recording import Recording
from sleepbench._io.source import Channel, ReadParams, Source

_HEADER = struct.Struct("<HHBBBBBII")  # version; year to second; file size; seconds
_HEADER_BYTES, _RECORD_BYTES, _MISSING = 40, 5, 255
_STEPS_S = (4, 2)
_COLUMNS = (("SpO2", "%", 0), ("Pulse", "bpm", 1), ("Motion", "", 3))


def is_o2ring(head: bytes) -> bool:
    return (
        len(head) >= _HEADER_BYTES
        and head[:2] == b"\x03\0"
        and 2000 <= _HEADER.unpack_from(head)[1] < 2100
    )


def _step_s(seconds: int, claimed: int, count: int) -> int:
    """The header gives no step, only the length and the size."""
    fitting = [step for step in _STEPS_S if claimed > 0 and abs(seconds / claimed - step) <= 0.5]
    fitting += [step for step in _STEPS_S if abs(seconds - step * count) <= 2 * step]
    if not fitting and claimed > 0:
        raise InputError(
            f"its header gives {claimed} readings in {seconds} s, not one every 4 s or 2 s"
        )
    return (fitting or _STEPS_S)[0]


def open_o2ring(path: Path, params: ReadParams) -> Source:
    content = path.read_bytes()
    _, *stamp, size, seconds = _HEADER.unpack_from(content)
    count = (len(content) - _HEADER_BYTES) // _RECORD_BYTES
    if count == 0:
        raise InputError("it holds no readings")
    step_s = _step_s(seconds, (size - _HEADER_BYTES) // _RECORD_BYTES, count)
    rows = np.frombuffer(content, np.uint8, count * _RECORD_BYTES, _HEADER_BYTES).reshape(count, -1)
    if size != len(content):
        # The readings have no marks, so after a lost byte the columns would change places unseen.
        spo2 = rows[:, 0]
        odd = ((spo2 > 100) & (spo2 != _MISSING)) | ((spo2 < 40) & (spo2 != 0))
        if odd.mean() > 0.02:
            raise InputError(
                f"it has {len(content)} of {size} bytes, and its readings are out of step"
            )
        warn(
            f"{path.name}: the header claims {size} bytes, not {len(content)}; "
            f"read {count} readings, taking the fault to be at the end"
        )
    values = np.where(rows == _MISSING, np.nan, rows)
    channels = [
        Channel.of(values[:, column], 1 / step_s, label, unit) for label, unit, column in _COLUMNS
    ]
    try:
        start = datetime(*stamp)
    except ValueError:
        warn(f"{path.name}: its start, {stamp}, is impossible, so it is unknown")
        return Source(channels)
    return Source(channels, Recording(start_date=start.date(), start_time=start.time()))
