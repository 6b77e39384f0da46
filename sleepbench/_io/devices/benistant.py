"""The sensor logs of Benistant (MSc thesis, University of Twente, 2016)."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from sleepbench._core.arrays import Ints
from sleepbench._core.errors import InputError, warn
from sleepbench._core.grid import EvenGrid
from sleepbench._core.recording import Recording
from sleepbench._io.devices.bmp180 import compensate, read_calibration
from sleepbench._io.source import Channel, ReadParams, Source
from sleepbench._io.text import looks_like_text

_RECORD = np.dtype([("mark", "<u2"), ("ticks", "<i8"), ("payload", "V6")])
_PRESSURE = np.dtype([("temperature", "<u2"), ("pressure", "<u4")])
_PRESSURE_MARK = 0xFFBB
_TICKS_PER_S = 10_000_000
_FIRST_TICK, _LAST_TICK = (
    (datetime(y, 1, 1) - datetime.min).days * 86400 * _TICKS_PER_S for y in (2000, 2100)
)
_CODES_PER_G, _LONE_S = 4096, 60


def _starts(content: bytes) -> Ints:
    """Each place where a record could begin, judged by a time stamp in this century."""
    count = max(0, len(content) - _RECORD.itemsize + 1)
    ticks = np.ndarray(count, "<i8", content, offset=min(2, len(content)), strides=(1,))
    return np.flatnonzero((ticks >= _FIRST_TICK) & (ticks < _LAST_TICK))


def is_benistant(head: bytes) -> bool:
    if looks_like_text(head):  # a zero before a tab reads as a time stamp of this century
        return False
    starts = _starts(head)
    return np.isin(starts + _RECORD.itemsize, starts).sum() >= max(
        2, len(head) / _RECORD.itemsize / 2
    )


def open_benistant(path: Path, params: ReadParams) -> Source:
    content = path.read_bytes()
    records = _sound_records(content)
    if lost := -(-(len(content) - records.nbytes) // _RECORD.itemsize):
        warn(f"{path.name}: about {lost} damaged records are left out; the others keep their time")
    first, channels = int(records["ticks"].min()), []
    marks = np.unique(records["mark"])
    for mark in marks:
        own = records[records["mark"] == mark]
        grid = EvenGrid((own["ticks"] - first) / _TICKS_PER_S)
        payload = np.ascontiguousarray(own["payload"])
        if mark == _PRESSURE_MARK:
            columns = _pressures(payload.view(_PRESSURE), params)
        else:
            several = np.count_nonzero(marks != _PRESSURE_MARK) > 1
            columns = _accelerations(payload, f"Sensor {mark:04X} acc" if several else "Acc")
        channels += [
            Channel.of(grid.place(v), grid.fs, label, unit) for (label, unit), v in columns.items()
        ]
    start = datetime.min + timedelta(microseconds=first // 10)
    return Source(channels, Recording(start_date=start.date(), start_time=start.time()))


def _sound_records(content: bytes) -> np.ndarray:
    """Those that the next record follows in step, with a common mark and a stamp near another."""
    starts, size = _starts(content), _RECORD.itemsize
    starts = starts[np.isin(starts + size, starts) | (starts + 2 * size > len(content))]
    windows = np.lib.stride_tricks.sliding_window_view(np.frombuffer(content, np.uint8), size)
    records = windows[starts].view(_RECORD).ravel()
    marks, counts = np.unique(records["mark"], return_counts=True)
    records = records[np.isin(records["mark"], marks[counts > max(1, 0.02 * records.size)])]
    records = records[np.argsort(records["ticks"], kind="stable")]
    near = np.diff(records["ticks"]) < _LONE_S * _TICKS_PER_S
    if not near.any():
        raise InputError("it holds no undamaged records")
    return records[np.append(near, False) | np.append(False, near)]


def _pressures(payload: np.ndarray, params: ReadParams) -> dict[tuple[str, str], np.ndarray]:
    if not params.calibration:
        raise InputError("a BMP180 log needs its sensor's coefficients: -p read.calibration=FILE")
    coefficients = read_calibration(Path(params.calibration))
    celsius, pascals = compensate(
        payload["temperature"], payload["pressure"], coefficients, params.oversampling
    )
    return {("Nasal pressure", "Pa"): pascals, ("Temperature", "°C"): celsius}


def _accelerations(payload: np.ndarray, name: str) -> dict[tuple[str, str], np.ndarray]:
    codes = payload.view("<i2").reshape(-1, 3)
    beyond = np.abs(codes.astype(int)) > 2 * _CODES_PER_G
    if beyond.mean() > 0.02:
        raise InputError(
            "its values do not fit an accelerometer's 14 bits; the oximeter's log cannot be read"
        )
    values = np.where(beyond, np.nan, codes / _CODES_PER_G)
    return {(f"{name} {axis}", "g"): values[:, index] for index, axis in enumerate("XYZ")}
