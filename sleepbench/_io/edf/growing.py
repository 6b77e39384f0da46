"""An EDF+ file that is whole at every moment while samples are added to it.

Records are written before the header counts them. The last one is filled up with the code for
"missing", and written again as its samples come.
"""

import math
import os
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from io import FileIO
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats, Ints
from sleepbench._core.errors import InputError, naming
from sleepbench._core.evidence import Evidence
from sleepbench._core.grid import MAX_DURATION_S
from sleepbench._core.recording import Recording
from sleepbench._io.edf.codes import record_duration
from sleepbench._io.edf.plain import ANNOTATION_CHANNEL, header_bytes, record_note
from sleepbench._io.edf.ranges import MISSING
from sleepbench._io.edf.reader import GAP_ANNOTATION
from sleepbench._io.edf.track import LiveChannel, Track
from sleepbench._io.edf.writer import header_remark, header_start
from sleepbench._io.output import whole

__all__ = ["GrowingEdf", "LiveChannel", "check_new"]

_COUNT_AT = 236  # where the header counts the records
_NOTE_SAMPLES = 40  # room for a record's time and one gap
_BLOCK_VALUES = 2**17  # held in memory at a time
_NIGHT_S = 12 * 3600.0
_EXISTS = "it exists already, and a recording never overwrites a file; choose another name"


def check_new(path: str | PathLike[str]) -> None:
    """Refuse a file that exists, or a place where none can be made."""
    path = Path(path)
    with naming(path):
        if os.path.lexists(path):
            raise InputError(_EXISTS)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path.parent).close()
        except OSError as error:
            raise InputError(f"its folder cannot be written to: {error.strerror}") from error


class GrowingEdf:
    """Writes channels of one rate to a new file, which appears with the first samples."""

    def __init__(
        self,
        path: str | PathLike[str],
        channels: Sequence[LiveChannel],
        fs: float,
        start: datetime,
        evidence: str = "real",
    ) -> None:
        self._path, self._fs = Path(path), fs
        check_new(path)
        with naming(path):
            if not channels or not 1 / 3600 <= fs <= 1e6:
                raise InputError(f"{len(channels)} channels at {fs:g} Hz cannot be recorded")
        self._tracks = [Track(channel, fs) for channel in channels]
        self._record_s = (
            record_duration([fs] * len(channels), _NIGHT_S, lambda _: 2 * _NOTE_SAMPLES)
            if fs >= 1 / 60
            else round(1 / fs, 3)
        )
        self._per_record = max(1, round(fs * self._record_s))
        self._record_values = self._per_record * len(channels) + _NOTE_SAMPLES
        self._block_records = max(1, _BLOCK_VALUES // self._record_values)
        offset = start.utcoffset()
        about = Recording(
            start_date=start.date(),
            start_time=start.time(),
            utc_offset_s=None if offset is None else offset.total_seconds(),
            evidence=Evidence(evidence),
        )
        self._start, self._remark = header_start(about), header_remark(about)
        self._file: FileIO | None = None
        self._is_closed = False
        self._n_records = self._next_sample = self._n_waiting = 0
        self._waiting: list[tuple[int, Floats]] = []
        self._gaps: dict[int, tuple[int, int]] = {}  # by the record in which each ends
        self._synced_at = -math.inf

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def put(self, first_sample: int, values: ArrayLike) -> None:
        """Add rows with a value for each channel. NaN and skipped samples are missing."""
        rows = np.array(values, dtype=float).reshape(-1, len(self._tracks))
        if not len(rows):
            return
        with naming(self._path):
            if self._is_closed:
                raise InputError("the recording has ended")
            if not self._next_sample <= first_sample <= MAX_DURATION_S * self._fs:
                raise InputError(f"sample {first_sample} cannot follow {self._next_sample - 1}")
        if first_sample > self._next_sample:
            self._gaps[first_sample // self._per_record] = (self._next_sample, first_sample)
        self._waiting.append((first_sample, rows))
        self._next_sample = first_sample + len(rows)
        self._n_waiting += rows.size
        if self._file is None or self._n_waiting >= _BLOCK_VALUES:
            self.flush()

    def flush(self) -> None:
        """Make everything that was put readable. After an error the file takes no more."""
        if not self._waiting:
            return
        waiting, self._waiting, self._n_waiting = self._waiting, [], 0
        samples = np.concatenate([first + np.arange(len(rows)) for first, rows in waiting])
        columns = np.concatenate([rows for _, rows in waiting]).T
        with naming(self._path):
            try:
                pairs = zip(self._tracks, columns, strict=True)
                self._store(samples, np.array([track.encode(samples, new) for track, new in pairs]))
            except BaseException as error:
                self._abandon()
                if not isinstance(error, OSError):
                    raise
                kept_s = self._n_records * self._record_s
                kept = f"the first {kept_s:,.0f} s are kept" if kept_s else "nothing was recorded"
                raise InputError(f"cannot write: {error.strerror or error}; {kept}") from error

    def close(self) -> None:
        try:
            self.flush()
        finally:
            self._is_closed = True
            if self._file and not self._file.closed:
                with naming(self._path), self._file:
                    os.fsync(self._file.fileno())

    def _store(self, samples: Ints, codes: np.ndarray) -> None:
        if self._file is None:
            try:
                self._file = FileIO(self._path, "x+")
            except FileExistsError:
                raise InputError(_EXISTS) from None
            _write(self._file, 0, self._header(1) + self._records(self._file, 0, 1).tobytes())
            self._n_records = 1
        elif any(track.scale != track.old_scale for track in self._tracks):
            self._file = self._rewritten(self._file)
        self._add(self._file, samples, codes)
        # A killed process loses nothing that it wrote; this is for a power cut.
        if time.monotonic() - self._synced_at >= 0.5:
            os.fsync(self._file.fileno())
            self._synced_at = time.monotonic()

    def _add(self, file: FileIO, samples: Ints, codes: np.ndarray) -> None:
        numbers, places = np.divmod(samples, self._per_record)
        end = int(numbers[-1]) + 1
        for first in range(min(self._n_records, int(numbers[0])), end, self._block_records):
            stop = min(first + self._block_records, end)
            records = self._records(file, first, stop)
            part = slice(*np.searchsorted(numbers, [first, stop]))
            columns = places[part] + self._per_record * np.arange(len(codes))[:, None]
            records[numbers[part] - first, columns] = codes[:, part]
            _write(file, self._offset(first), records.tobytes())
            self._count(file, stop)
        self._gaps = {number: gap for number, gap in self._gaps.items() if number >= end - 1}

    def _count(self, file: FileIO, n_records: int) -> None:
        _write(file, _COUNT_AT, f"{n_records:<8}".encode())
        self._n_records = n_records

    def _records(self, file: FileIO, first: int, stop: int) -> np.ndarray:
        """One row for each record: as it is in the file, or else with every sample missing."""
        records = np.full((stop - first, self._record_values), MISSING, "<i2")
        if first < self._n_records:
            records[: self._n_records - first] = self._read(file, first, stop)
        notes = b"".join(map(self._note, range(first, stop)))
        records[:, -_NOTE_SAMPLES:] = np.frombuffer(notes, "<i2").reshape(-1, _NOTE_SAMPLES)
        return records

    def _read(self, file: FileIO, first: int, stop: int) -> np.ndarray:
        file.seek(self._offset(first))
        content = bytearray(file.read(self._offset(stop) - self._offset(first)))
        return np.frombuffer(content, "<i2").reshape(-1, self._record_values)

    def _note(self, number: int) -> bytes:
        """The record's time, and a gap for programs that do not know our code for missing."""
        gaps = []
        if number in self._gaps:
            first, stop = self._gaps[number]
            gaps.append((first / self._fs, (stop - first) / self._fs, f"{GAP_ANNOTATION}all"))
        note = record_note(number * self._record_s, gaps, self._start.microsecond / 1e6)
        return note.ljust(2 * _NOTE_SAMPLES, b"\0")

    def _rewritten(self, file: FileIO) -> FileIO:
        """A copy on the new scales takes the file's place in one step."""
        with whole(self._path) as draft, FileIO(draft, "x") as copy:
            _write(copy, 0, self._header(self._n_records))
            for first in range(0, self._n_records, self._block_records):
                records = self._read(file, first, first + self._block_records)
                for index, track in enumerate(self._tracks):
                    if track.scale != track.old_scale:
                        codes = records[:, index * self._per_record :][:, : self._per_record]
                        codes[:] = track.recode(first * self._per_record, codes)
                _write(copy, self._offset(first), records.tobytes())
            os.fsync(copy.fileno())
            status = os.fstat(file.fileno())
            if os.path.lexists(self._path) and not os.path.samestat(status, self._path.lstat()):
                raise InputError("another file has taken its place during the recording")
            draft.chmod(status.st_mode)
            file.close()  # Windows cannot replace an open file
        return FileIO(self._path, "r+")

    def _abandon(self) -> None:
        """Keeps the whole records of a write that failed, and cuts off the rest."""
        self._is_closed = True
        if self._file is None or self._file.closed:
            return
        with suppress(OSError), self._file as file:
            held = (os.fstat(file.fileno()).st_size - self._offset(0)) // (2 * self._record_values)
            if held > 0:
                file.truncate(self._offset(held))
                self._count(file, held)
        if not self._n_records:
            self._path.unlink(missing_ok=True)

    def _header(self, n_records: int) -> bytes:
        channels = [track.header() | {"samples": self._per_record} for track in self._tracks]
        channels.append(ANNOTATION_CHANNEL | {"samples": _NOTE_SAMPLES})
        return header_bytes(self._start, self._remark, channels, n_records, self._record_s)

    def _offset(self, record: int) -> int:
        return 256 * (len(self._tracks) + 2) + 2 * self._record_values * record


def _write(file: FileIO, offset: int, content: bytes) -> None:
    file.seek(offset)
    rest = memoryview(content)
    while rest:
        rest = rest[file.write(rest) :]
