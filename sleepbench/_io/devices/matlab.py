"""MATLAB files. The format says nothing of meaning, so each layout is known by its variables."""

import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError
from sleepbench._core.events import make_events
from sleepbench._core.grid import check_grid
from sleepbench._core.recording import Recording
from sleepbench._io.source import Channel, ReadParams, Source
from sleepbench._io.text import read_head

_HEADER_BYTES = 128
_COMPRESSED = 15
_PEEK_BYTES = 1024

_SIMONS = {"ecg": ("ECG", "", 200), "spo2": ("SpO2", "%", 2)}
_MAX_RATIO, _SMALL_BYTES = 100, 200_000_000
_HUGCDN_FS = 50
_HUGCDN_RR = "RR_notch_abs_pr_ada"
_MINUTE = 60 * _HUGCDN_FS
_MINUTES_BEFORE = 2
_WINDOW = 5 * _MINUTE


def is_matlab(head: bytes) -> bool:
    return head.startswith(b"MATLAB ")


def open_matlab(path: Path, params: ReadParams) -> Source:
    if not read_head(path).startswith(b"MATLAB 5.0"):
        raise InputError("it is a newer MATLAB file; save it again with -v7")
    names = list(_variable_names(path))
    for name, open_layout in _LAYOUTS.items():
        if name in names:
            return open_layout(path)
    raise InputError(
        f"its MATLAB variables ({', '.join(names) or 'none'}) are in no layout that sleepbench "
        f"reads; it knows files with {' or '.join(_LAYOUTS)}"
    )


def _variable_names(path: Path) -> Iterator[str]:
    """From the first bytes of each variable. scipy's `whosmat` inflates megabytes to find them."""
    with path.open("rb") as file:
        pair = struct.Struct("<II" if file.read(_HEADER_BYTES).endswith(b"IM") else ">II")
        while tag := file.read(pair.size):
            kind, size = pair.unpack(tag)
            head = tag + file.read(min(size, _PEEK_BYTES))
            file.seek(max(0, size - _PEEK_BYTES), 1)
            if kind == _COMPRESSED:
                head = zlib.decompressobj().decompress(head[pair.size :], _PEEK_BYTES)
            at = pair.size
            for _ in ("flags", "dimensions", "name"):
                kind, size = pair.unpack_from(head, at)
                # A field of up to four bytes shares eight with its tag.
                start, size = (at + 4, kind >> 16) if kind >> 16 else (at + 8, size)
                at = -(-(start + size) // 8) * 8
            yield head[start : start + size].decode("latin-1")


def _variable(path: Path, name: str) -> np.ndarray:
    from scipy.io import loadmat

    return np.ravel(loadmat(path, appendmat=False, variable_names=[name])[name])


def _open_hugcdn_spo2(path: Path) -> Source:
    return Source([Channel("SpO2", "%", _HUGCDN_FS, partial(_join_windows, path))])


def _join_windows(path: Path) -> Floats:
    """Cell i covers minutes i − 2 to i + 3, and is empty where that leaves the recording."""
    cells = _variable(path, "SAT")
    windows = {
        (index - _MINUTES_BEFORE) * _MINUTE: cell.ravel()
        for index, cell in enumerate(cells if cells.dtype == object else ())
        if cell.size
    }
    if not windows or min(windows) < 0 or any(w.size != _WINDOW for w in windows.values()):
        raise InputError("its SAT is not HuGCDN2014-OXI's cell array of 5-minute windows at 50 Hz")
    size = max(windows) + _WINDOW
    check_grid(len(windows) * _WINDOW, size, size / _HUGCDN_FS)
    values = np.full(size, np.nan)
    end = 0
    for start, window in windows.items():
        shared = max(0, end - start)
        seen, again = values[start : start + shared], window[:shared]
        # The plain comparison is several times quicker, and nearly always settles it.
        if not (np.array_equal(seen, again) or np.array_equal(seen, again, equal_nan=True)):
            raise InputError(f"its SAT windows disagree after minute {start // _MINUTE}")
        end = start + _WINDOW
        values[start + shared : end] = window[shared:]
    return values


def _open_hugcdn_beats(path: Path) -> Source:
    """Its windows lie as SAT's do. Each was processed alone, so each keeps its own start."""
    _check_packing(path)
    cells = _variable(path, _HUGCDN_RR)
    beats_s, end_s = [], 0.0
    filled = [i for i, cell in enumerate(cells if cells.dtype == object else ()) if cell.size]
    for index in filled:
        start_s = 60.0 * (index - _MINUTES_BEFORE)
        if start_s >= end_s or index == filled[-1]:
            times_s = start_s + np.cumsum(cells[index].ravel(), dtype=float) / 1000
            if not 0 <= start_s < times_s[-1] < start_s + 310:
                raise InputError(f"its window {index} does not hold 5 minutes of RR in ms")
            beats_s.append(times_s[times_s > end_s])
            end_s = start_s + 300
    if not beats_s:
        raise InputError(f"its {_HUGCDN_RR} is not HuGCDN2014-OXI's cell array of RR intervals")
    return Source(rest=Recording(beats_s=np.sort(np.concatenate(beats_s))))


def _open_hugcdn_labels(path: Path) -> Source:
    labels = _variable(path, "salida_man_1m")
    if labels.dtype.kind not in "biuf" or not np.isin(labels, (0, 1)).all():
        raise InputError("its salida_man_1m holds something other than 0 and 1")
    types = np.where(labels == 1, "apnea_minute", "normal_minute")
    events = make_events(60.0 * np.arange(labels.size), 60.0, types, "scorer")
    return Source(rest=Recording(events=events))


def _open_simons(path: Path) -> Source:
    """The struct also holds the patient's details, which are not copied."""
    _check_packing(path)
    struct = _variable(path, "dados")
    fields = {name.casefold(): name for name in struct.dtype.names or ()}
    channels = [
        Channel.of(np.ravel(struct[0][fields[field]]).astype(float), fs, label, unit)
        for field, (label, unit, fs) in _SIMONS.items()
        if field in fields and struct[0][fields[field]].size
    ]
    if not channels:
        raise InputError("its dados has neither ecg nor spo2")
    return Source(channels)


def _check_packing(path: Path) -> None:
    """Unpacks the compressed variables bit by bit, to refuse a bomb before it costs memory."""
    content, at = path.read_bytes(), _HEADER_BYTES
    allowed = max(_SMALL_BYTES, _MAX_RATIO * len(content))
    while at + 8 <= len(content):
        kind, size = np.frombuffer(
            content, "<u4" if content[126:128] == b"IM" else ">u4", 2, at
        ).tolist()
        packed, unpacker = (
            content[at + 8 : at + 8 + size] * (kind == _COMPRESSED),
            zlib.decompressobj(),
        )
        while packed and not unpacker.eof:
            allowed -= len(unpacker.decompress(packed, 1 << 24))
            packed = unpacker.unconsumed_tail
            if allowed < 0:
                raise InputError("it would unpack to far more than a recording, like a zip bomb")
        at += 8 + size


_LAYOUTS: dict[str, Callable[[Path], Source]] = {
    "dados": _open_simons,
    "SAT": _open_hugcdn_spo2,
    _HUGCDN_RR: _open_hugcdn_beats,
    "salida_man_1m": _open_hugcdn_labels,
}
