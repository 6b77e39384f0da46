"""WFDB records and annotation files."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, naming, warn
from sleepbench._core.events import make_events
from sleepbench._core.grid import check_grid
from sleepbench._core.recording import Recording
from sleepbench._io.annotations import from_annotations
from sleepbench._io.source import Channel, ReadParams, Source

_BEAT_ENDINGS = (".qrs", ".ecg", ".atr")
ANNOTATION_ENDINGS = (*_BEAT_ENDINGS, ".apn", ".st", ".breath")
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
_SLPDB_EVENTS = {
    **dict.fromkeys(("H", "HA"), "hypopnea"),
    **dict.fromkeys(("OA", "X"), "obstructive apnea"),
    **dict.fromkeys(("CA", "CAA"), "central apnea"),
    **dict.fromkeys(("L", "LA"), "leg movement"),
    **{stage: f"Sleep stage {stage}" for stage in "W1234R"},
    **dict.fromkeys(("MT", "M"), "Sleep stage ?"),
    "A": "arousal",
}
_SLPDB_EPOCH_S = 30.0


def _record_name(path: Path) -> str:
    # Absolute, so that wfdb never takes it for a web address.
    return str(path.absolute().with_suffix(""))


def open_record(path: Path, params: ReadParams) -> Source:
    """A header, with its signals if they are there and with the beats that lie beside it."""
    import wfdb

    path = path.with_suffix(".hea")
    header = wfdb.rdheader(_record_name(path), rd_segments=True)
    segments = [part for part in getattr(header, "segments", [header]) if part is not None]
    names = {name for part in segments for name in part.file_name or () if name != "~"}
    files = sorted(path.parent / name for name in names)
    beats = next(filter(Path.is_file, map(path.with_suffix, _BEAT_ENDINGS)), None)
    rest = open_annotations(beats, params).rest if beats else Recording()
    present = [file for file in files if file.is_file()]
    if absent := ", ".join(file.name for file in files if file not in present):
        if not present and beats is None:
            raise InputError(f"its signal file {absent} is absent")
        warn(f"{path.name}: the signal file {absent} is absent")
    _check_length(header, present)
    layout, segmented = segments[0], hasattr(header, "segments")
    channels = [
        Channel(
            (label or f"signal {index + 1}").strip(),
            layout.units[index] or "",
            header.fs * (layout.samps_per_frame[index] or 1),
            partial(_load_segments, path, header, layout, index)
            if segmented
            else partial(_load, path, index),
        )
        for index, label in enumerate(layout.sig_name or ())
        if (segmented and present) or not absent or path.parent / layout.file_name[index] in present
    ]
    used = (path, *present, *([beats] if beats else []))
    start = {"start_date": header.base_date, "start_time": header.base_time}
    return Source(channels, replace(rest, files=used, **start))


def _check_length(header: Any, files: list[Path]) -> None:
    if not header.fs > 0:
        raise InputError(f"its sampling rate is {header.fs}")
    if files and header.sig_len:
        # Even FLAC and gaps between segments leave a byte for every few dozen frames.
        held_bytes = sum(file.stat().st_size for file in files)
        if header.sig_len > max(100 * held_bytes, 1_000_000):
            raise InputError(
                f"the header claims {header.sig_len:,} samples in {held_bytes:,} bytes"
            )
        check_grid(header.sig_len, 0, header.sig_len / header.fs)


def _load(path: Path, index: int) -> Floats:
    import wfdb

    record = wfdb.rdrecord(_record_name(path), channels=[index], smooth_frames=False)
    return np.asarray(record.e_p_signal[0], dtype=float)


def _load_segments(path: Path, header: Any, layout: Any, index: int) -> Floats:
    """A segment that is absent, or lacks the channel, is a gap of its stated length."""
    label, per_frame = layout.sig_name[index], layout.samps_per_frame[index] or 1
    parts = []
    for name, frames, segment in zip(header.seg_name, header.seg_len, header.segments, strict=True):
        part = np.full(frames * per_frame, np.nan)
        if frames and segment is not None and label in segment.sig_name:
            own = index if header.layout == "fixed" else segment.sig_name.index(label)
            if (path.parent / segment.file_name[own]).is_file():
                part[:] = _load(path.with_name(f"{name}.hea"), own)
        parts.append(part)
    return np.concatenate(parts)


def _read_marks(path: Path, params: ReadParams) -> tuple[Floats, np.ndarray, list[str]]:
    """The time, symbol and note of each annotation."""
    import wfdb

    _check_annotations(path.read_bytes())
    marks = wfdb.rdann(_record_name(path), path.suffix[1:])
    fs = marks.fs or params.fs
    if not fs:
        raise InputError("its rate is unknown; put its header beside it, or give -p read.fs=HZ")
    times_s, symbols = marks.sample / fs, np.array(marks.symbol, dtype=str)
    check_grid(times_s.size, 0, float(np.abs(times_s).max(initial=0)))
    return times_s, symbols, [note.strip("\0 ") for note in marks.aux_note]


def read_rhythms(path: Path, params: ReadParams) -> tuple[Floats, Floats, list[str]]:
    """The file's beats, when each labelled rhythm begins, and its code, such as "N" or "AFIB"."""
    with naming(path):
        times_s, symbols, notes = _read_marks(path, params)
    changes = [index for index, note in enumerate(notes) if note.startswith("(")]
    beats_s = times_s[np.isin(symbols, _BEAT_SYMBOLS)]
    return beats_s, times_s[changes], [notes[index][1:] for index in changes]


def open_annotations(path: Path, params: ReadParams) -> Source:
    times_s, symbols, notes = _read_marks(path, params)
    if path.suffix == ".apn":
        types = np.where(symbols == "A", "apnea_minute", "normal_minute")
        return Source(rest=Recording(events=make_events(times_s, 60.0, types, "scorer")))
    if path.suffix == ".st":
        return Source(rest=_staged_epochs(times_s, notes))
    if path.suffix == ".breath":
        return Source(rest=Recording(events=make_events(times_s, 0.0, "breath", notes)))
    is_beat = np.isin(symbols, _BEAT_SYMBOLS)
    if "+" in symbols and not is_beat.any():
        return Source(rest=Recording())  # rhythm changes alone must not replace another's beats
    return Source(rest=Recording(beats_s=np.unique(times_s[is_beat])))


def _check_annotations(content: bytes) -> None:
    if not content.endswith(b"\0\0"):
        raise InputError("it is cut off: a WFDB annotation file ends with two zero bytes")
    # wfdb never returns from a definition that it does not know, or from a second resolution.
    starts = re.finditer(rb"(?s)(.)[\xfc-\xff](?=## )", content)
    notes = b"|".join(content[start.end() :][: start[1][0]] for start in starts)
    resolution = rb"(## time resolution: 0*[1-9][^|]*\|?)?"
    if not re.fullmatch(
        resolution + rb"(## annotation type definitions\|## end of definitions)?", notes
    ):
        raise InputError("the definitions at its start are damaged")


def _staged_epochs(times_s: Floats, notes: list[str]) -> Recording:
    """Each note gives the stage of the 30 s after it, then the events in that time."""
    # The first epoch is marked at sample 1, as a note at sample 0 would describe the file.
    rows = [
        (round(time_s), _SLPDB_EVENTS.get(code, code))
        for time_s, note in zip(times_s, notes, strict=True)
        for code in note.split()
    ]
    scoring = from_annotations([row[0] for row in rows], _SLPDB_EPOCH_S, [row[1] for row in rows])
    return replace(scoring, events=scoring.events.assign(whole_epoch=True))
