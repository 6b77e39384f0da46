"""EDF+ that strict readers accept, with gaps and annotations kept."""

import math
import unicodedata
import warnings
from collections.abc import Iterator
from datetime import datetime, time
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sleepbench._core.arrays import runs
from sleepbench._core.errors import InputError, naming, warn
from sleepbench._core.evidence import Evidence
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench._io.annotations import to_annotations
from sleepbench._io.edf import CONTINUED, GAP_ANNOTATION
from sleepbench._io.edf_header import MISSING_CODE, NO_DATE, NO_START_TIME, SIMULATED
from sleepbench._io.output import protect_inputs, whole

Annotation = tuple[float, float, str]

_CODE_LOW, _CODE_HIGH = -32768, 32767
# pyedflib stores one annotation per data record in each of at most this many channels.
_MAX_ANNOTATION_CHANNELS = 64
_MAX_ANNOTATION_BYTES = 40


def write_edf(recording: Recording, path: str | PathLike[str]) -> None:
    """Write EDF+, with the events, stages and beats as annotations.

    EDF has no missing value. Each channel reserves one code for it, the nearest to zero, and names
    that code in its prefilter field; annotations show the same gaps to other programs.
    """
    import pyedflib

    protect_inputs(recording.files, [Path(path)])
    signals = recording.signals
    record_s = _record_duration([signal.fs for signal in signals])
    n_records = max(1, math.ceil(recording.duration_s / record_s - 1e-9))
    encoded = [_encode(signal, record_s, n_records) for signal in signals]
    with naming(path), whole(Path(path)) as draft, warnings.catch_warnings():
        annotations = _annotations(recording, n_records)
        warnings.filterwarnings("ignore", "Forcing a specific record_duration|Sample frequency")
        with pyedflib.EdfWriter(str(draft), len(signals), pyedflib.FILETYPE_EDFPLUS) as writer:
            _write_start(writer, recording)
            if signals:
                writer.setDatarecordDuration(record_s)
                writer.setSignalHeaders([header for header, _ in encoded])
                writer.set_number_of_annotation_signals(
                    math.ceil(len(annotations) / n_records) or 1
                )
                for record in np.hstack([rows for _, rows in encoded]):
                    if writer.blockWriteDigitalShortSamples(record) < 0:
                        raise InputError("a data record could not be written")
            for onset_s, duration_s, text in annotations:
                writer.writeAnnotation(onset_s, duration_s or -1, text)


def _write_start(writer: Any, recording: Recording) -> None:
    from pyedflib import set_starttime_subsecond

    day = recording.start_date
    if day and not NO_DATE.year <= day.year <= 2084:
        warn(f"EDF cannot hold the date {day}, so it is written as unknown")
        day = None
    start = datetime.combine(day or NO_DATE, recording.start_time or time())
    # pyedflib scales microseconds ten times too much, so the fraction is set apart, in 100 ns.
    writer.setStartdatetime(start.replace(microsecond=0))
    set_starttime_subsecond(writer.handle, start.microsecond * 10)
    marks = {
        NO_START_TIME: recording.start_time is None,
        SIMULATED: recording.evidence == Evidence.SIMULATED,
    }
    writer.setRecordingAdditional(",".join(mark for mark, applies in marks.items() if applies))


def _record_duration(rates: list[float]) -> float:
    """The shortest record that holds a whole number of samples of every channel, or most nearly."""
    if not rates:
        return 1.0
    fs = np.array(rates)
    by_slowest = np.round(np.arange(1, 60 * fs.min() + 1)[:5000] / fs.min(), 5)
    options = np.concatenate(
        [np.arange(1.0, 61.0), by_slowest[(by_slowest >= 0.5) & (by_slowest <= 60)]]
    )
    samples = options[:, None] * fs
    error = np.abs(np.maximum(np.rint(samples), 1) / samples - 1).max(axis=1)
    return float(options[np.argmin(np.maximum(error, 1e-12))])


def _encode(signal: Signal, record_s: float, n_records: int) -> tuple[dict[str, Any], np.ndarray]:
    """The channel's header, and its codes with one row per data record."""
    per_record = max(1, round(signal.fs * record_s))
    values = _at_rate(signal, per_record / record_s)[: n_records * per_record]
    missing = np.isnan(values)
    low, high = (0.0, 0.0) if missing.all() else (np.nanmin(values), np.nanmax(values))
    if signal.role in ("spo2", "pulse"):
        low = min(low, 0.0)  # to other programs, zero means "sensor off"
    low, high = _header_number(low, math.floor), _header_number(high, math.ceil)
    high = high if high > low else _header_number(low + 1, math.ceil)
    step = (high - low) / (_CODE_HIGH - _CODE_LOW)
    exact = (np.nan_to_num(values) - low) / step + _CODE_LOW
    reserved = int(np.clip(round(-low / step) + _CODE_LOW, _CODE_LOW, _CODE_HIGH))
    codes = np.full(n_records * per_record, reserved, dtype=np.int16)
    codes[: values.size] = np.clip(np.rint(exact), _CODE_LOW, _CODE_HIGH)
    has_gaps = missing.any() or values.size < codes.size
    if has_gaps:
        clash = np.flatnonzero((codes[: values.size] == reserved) & ~missing)
        upward = ((exact[clash] >= reserved) & (reserved < _CODE_HIGH)) | (reserved == _CODE_LOW)
        codes[clash] += np.where(upward, 1, -1).astype(np.int16)
    header = {
        "label": _ascii(signal.label, 16),
        "dimension": _ascii(signal.unit, 8),
        "sample_frequency": per_record / record_s,
        "physical_min": low,
        "physical_max": high,
        "digital_min": _CODE_LOW,
        "digital_max": _CODE_HIGH,
        "transducer": "",
        "prefilter": f"{MISSING_CODE}{reserved}" if has_gaps else "",
    }
    return header, codes.reshape(n_records, per_record)


def _at_rate(signal: Signal, fs: float) -> np.ndarray:
    """The samples as they are, unless writing them at `fs` would move any by half a sample."""
    if abs(fs - signal.fs) * signal.duration_s < 0.5:
        return signal.values
    warn(f"EDF cannot hold {signal.label!r} at {signal.fs:g} Hz; it is interpolated to {fs:g} Hz")
    return np.interp(np.arange(int(signal.duration_s * fs)) / fs, signal.times_s, signal.values)


def _header_number(value: float, outward: Any) -> float:
    """The nearest number beyond `value` that fits eight characters."""
    for decimals in range(6, -1, -1):
        rounded = outward(value * 10**decimals) / 10**decimals
        if len(f"{rounded:.{decimals}f}") <= 8:
            return int(rounded) if rounded.is_integer() else rounded
    raise InputError(f"the value {value:g} is too large for an EDF header")


def _ascii(text: str, width: int) -> str:
    spelt = text.replace("µ", "u").replace("μ", "u").replace("°", "deg")
    plain = unicodedata.normalize("NFKD", spelt).encode("ascii", "ignore").decode()
    return "".join(filter(str.isprintable, plain))[:width].strip()


def _annotations(recording: Recording, n_records: int) -> list[Annotation]:
    rows = to_annotations(recording)
    if early := sum(onset_s < 0 for onset_s, _, _ in rows):
        warn(f"{early} annotations begin before the recording, and are moved to its start")
    rows = [
        (max(onset_s, 0), max(duration_s + min(onset_s, 0), 0), piece)
        for onset_s, duration_s, text in rows
        for piece in _pieces(text)
    ]
    if recording.signals:
        room = n_records * _MAX_ANNOTATION_CHANNELS - len(rows)
        if room < 0:
            raise InputError(f"{len(rows)} annotations do not fit so short a recording")
        # The codes keep every gap; annotations show the longest, without doubling the file's size.
        rows += sorted(_gaps(recording), key=lambda gap: -gap[1])[: min(room, max(n_records, 50))]
    return sorted(rows, key=lambda row: row[0])


def _pieces(text: str) -> Iterator[str]:
    """A long text goes on in further annotations, which our reader joins again."""
    while len(text.encode()) > _MAX_ANNOTATION_BYTES:
        piece = text.encode()[:_MAX_ANNOTATION_BYTES].decode(errors="ignore")
        piece = piece.rstrip() if piece.rstrip() != CONTINUED else piece  # readers trim spaces
        yield piece
        text = CONTINUED + text[len(piece) :]
    yield text


def _gaps(recording: Recording) -> list[Annotation]:
    gaps = []
    for signal in recording.signals:
        text = GAP_ANNOTATION + _ascii(signal.label, 16)
        for start, stop in zip(*runs(np.isnan(signal.values)), strict=True):
            gaps.append((start / signal.fs, (stop - start) / signal.fs, text))
        if (short_s := recording.duration_s - signal.duration_s) >= 1 / signal.fs:
            gaps.append((signal.duration_s, short_s, text))
    return gaps
