"""EDF+ that strict readers accept, with gaps and annotations kept."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime, time
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sleepbench._core.arrays import runs
from sleepbench._core.errors import InputError, naming, warn
from sleepbench._core.evidence import Evidence
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench._io.edf.codes import MAX_RECORD_BYTES, ascii_field, encode, record_duration
from sleepbench._io.edf.header import NO_DATE, NO_START_TIME, SIMULATED, UTC_OFFSET
from sleepbench._io.edf.plain import Annotation, save_plain
from sleepbench._io.edf.reader import CONTINUED, GAP_ANNOTATION
from sleepbench._io.edf.texts import standard_annotations
from sleepbench._io.edf.with_pyedflib import save_with_pyedflib
from sleepbench._io.output import protect_inputs, whole
from sleepbench._io.reading import load_signals, open_files
from sleepbench._io.source import ReadParams

# pyedflib stores one annotation per data record in each of at most this many channels.
_MAX_ANNOTATION_CHANNELS = 64
_MAX_ANNOTATION_BYTES = 40
_MAX_CHANNELS = 576  # its limit of 640, less those
_ANNOTATION_CHANNEL_BYTES = 120  # per record, with the text's times; the plain writer needs fewer


def write_edf(recording: Recording, path: str | PathLike[str]) -> None:
    """Write a recording as EDF+, with its events, stages and beats as annotations.

    Stages and events get the standard's texts, such as "Obstructive apnea", where it has one.
    EDF has no missing value. Each channel reserves one code for it, the nearest to zero, and names
    that code in its prefilter field; annotations show the same gaps to other programs.

    Args:
        recording: What to write. Its samples are rounded to 16 bits.
        path: The file to make or replace. It may not be one that the recording was read from.

    Raises:
        InputError: If EDF+ cannot hold the recording, or the file cannot be written.

    Examples:
        >>> from tempfile import TemporaryDirectory
        >>> from sleepbench import Recording, Signal, read
        >>> night = Recording(signals=(Signal([97, 96, 95], 1, "SpO2", "%"),))
        >>> with TemporaryDirectory() as folder:
        ...     write_edf(night, f"{folder}/night.edf")
        ...     read(f"{folder}/night.edf")["spo2"].values.round().tolist()
        [97.0, 96.0, 95.0]
    """
    _write(recording, lambda: enumerate(recording.signals), Path(path))


def convert_file(
    paths: list[Path], out: Path, channels: Mapping[str, str], params: ReadParams
) -> None:
    """Holds one channel in memory at a time, so that it serves a file of any size."""
    source = open_files(paths, params)
    _write(source.rest, lambda: load_signals(source, None, channels), out)


class _Shape(NamedTuple):
    fs: float
    duration_s: float
    label: str
    gaps: list[tuple[float, float]]


def _write(
    rest: Recording, signals: Callable[[], Iterable[tuple[int, Signal]]], path: Path
) -> None:
    """`signals` is gone through twice: to lay out the data records, and to fill them."""
    protect_inputs(rest.files, [path])
    shapes = [shape for _, shape in sorted((i, _shape_of(signal)) for i, signal in signals())]
    with naming(path), whole(path) as draft:
        if len(shapes) > _MAX_CHANNELS:
            raise InputError(f"at most {_MAX_CHANNELS} channels can be written, not {len(shapes)}")
        record_s, n_records, annotations = _layout(shapes, _annotations(rest))
        edges = np.cumsum([0, *(max(1, round(shape.fs * record_s)) for shape in shapes)])
        records = np.memmap(
            draft.with_name("records"), np.int16, "w+", shape=(n_records, max(1, edges[-1]))
        )
        headers = {}
        for index, signal in signals():
            headers[index], records[:, edges[index] : edges[index + 1]] = encode(
                signal, record_s, n_records
            )
        in_order = [headers[i] for i in sorted(headers)]
        save = save_with_pyedflib if find_spec("pyedflib") else save_plain
        save(
            draft, header_start(rest), header_remark(rest), in_order, records, record_s, annotations
        )
        del records  # Windows cannot remove a file that is still mapped


def _shape_of(signal: Signal) -> _Shape:
    starts, stops = runs(np.isnan(signal.values))
    gaps = list(zip(starts / signal.fs, (stops - starts) / signal.fs, strict=True))
    return _Shape(signal.fs, signal.duration_s, signal.label, gaps)


def header_start(recording: Recording) -> datetime:
    day = recording.start_date
    if day and not NO_DATE.year <= day.year <= 2084:
        warn(f"EDF cannot hold the date {day}, so it is written as unknown")
        day = None
    return datetime.combine(day or NO_DATE, recording.start_time or time())


def header_remark(recording: Recording) -> str:
    marks = {
        NO_START_TIME: recording.start_time is None,
        SIMULATED: recording.evidence == Evidence.SIMULATED,
    }
    if recording.start_time is not None and (offset_s := recording.utc_offset_s) is not None:
        minutes, seconds = divmod(round(abs(offset_s)), 60)
        offset = f"{minutes // 60:02}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)
        marks[f"{UTC_OFFSET}{'-' if offset_s < 0 else '+'}{offset}"] = True
    return ",".join(mark for mark, applies in marks.items() if applies)


def _layout(shapes: list[_Shape], rows: list[Annotation]) -> tuple[float, int, list[Annotation]]:
    """The duration and number of the data records, and the annotations that they will hold."""
    if not shapes:
        per_record = MAX_RECORD_BYTES // _ANNOTATION_CHANNEL_BYTES
        return 1.0, max(1, math.ceil(len(rows) / per_record)), rows
    duration_s = max(shape.duration_s for shape in shapes)
    gaps = sorted(_gaps(shapes), key=lambda gap: -gap[1])

    def count_records(record_s: float) -> int:
        return max(1, math.ceil(duration_s / record_s - 1e-9))

    def count_gaps(n_records: int) -> int:
        """The codes keep every gap; annotations show the longest, without doubling the file."""
        room = max(0, n_records * _MAX_ANNOTATION_CHANNELS - len(rows))
        return min(len(gaps), room, max(n_records, 50))

    def annotation_bytes(record_s: float) -> int:
        n_records = count_records(record_s)
        channels = math.ceil((len(rows) + count_gaps(n_records)) / n_records)
        return max(1, channels) * _ANNOTATION_CHANNEL_BYTES

    record_s = record_duration([shape.fs for shape in shapes], duration_s, annotation_bytes)
    n_records = count_records(record_s)
    if len(rows) > n_records * _MAX_ANNOTATION_CHANNELS:
        raise InputError(f"{len(rows)} annotations do not fit so short a recording")
    return record_s, n_records, sorted(rows + gaps[: count_gaps(n_records)], key=lambda row: row[0])


def _annotations(recording: Recording) -> list[Annotation]:
    rows = standard_annotations(recording)
    if early := sum(onset_s < 0 for onset_s, _, _ in rows):
        warn(f"{early} annotations begin before the recording, and are moved to its start")
    return [
        (max(onset_s, 0), max(duration_s + min(onset_s, 0), 0), piece)
        for onset_s, duration_s, text in rows
        for piece in _pieces(text)
    ]


def _pieces(text: str) -> Iterator[str]:
    """A long text goes on in further annotations, which our reader joins again."""
    while len(text.encode()) > _MAX_ANNOTATION_BYTES:
        piece = text.encode()[:_MAX_ANNOTATION_BYTES].decode(errors="ignore")
        piece = piece.rstrip() if piece.rstrip() != CONTINUED else piece  # readers trim spaces
        yield piece
        text = CONTINUED + text[len(piece) :]
    yield text


def _gaps(shapes: list[_Shape]) -> list[Annotation]:
    end_s, gaps = max(shape.duration_s for shape in shapes), []
    for shape in shapes:
        text = GAP_ANNOTATION + ascii_field(shape.label, 16)
        gaps += [(onset_s, length_s, text) for onset_s, length_s in shape.gaps]
        if end_s - shape.duration_s >= 1 / shape.fs:
            gaps.append((shape.duration_s, end_s - shape.duration_s, text))
    return gaps
