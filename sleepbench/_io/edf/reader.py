"""EDF, EDF+ and BDF.

The samples are mapped here and not read with edfio, which loads all of a BDF file at once and
does not expose the record times that place the gaps of EDF+D. Tests compare the two.
"""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.evidence import Evidence
from sleepbench._core.grid import check_grid
from sleepbench._io.annotations import from_annotations
from sleepbench._io.clock import shift_start
from sleepbench._io.devices import resmed
from sleepbench._io.edf.header import (
    MISSING_CODE,
    EdfChannel,
    EdfHeader,
    decode,
    limits_now,
    number,
    read_header,
)
from sleepbench._io.edf.plain import Annotation
from sleepbench._io.edf.texts import in_our_words
from sleepbench._io.source import Channel, ReadParams, Source
from sleepbench._io.vocabulary import parse_stage_codes

GAP_ANNOTATION = "No data: "
CONTINUED = "(cont.)"
_TIMING = rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14"
_RECORD_TIME = re.compile(_TIMING)
_ANNOTATION = re.compile(_TIMING + rb"\x14?([^\0\x14][^\0]*)")


def open_edf(path: Path, params: ReadParams) -> Source:
    header = read_header(path)
    if is_resmed := resmed.is_resmed(header):
        header = resmed.mended_header(header)
    signals = [channel for channel in header.channels if not channel.holds_annotations]
    if signals and not header.record_s >= 1e-6:
        raise InputError(f"its data records last {header.record_s:g} s")
    first_s, onsets_s = _record_onsets(path, header)
    filled = header.n_records * max((signal.samples for signal in signals), default=0)
    if signals:
        span_s = onsets_s[-1] + header.record_s
        check_grid(filled, filled * span_s / (header.n_records * header.record_s), span_s)
    codes = parse_stage_codes(params.stages)
    rows = list(in_our_words(_annotations(path, header, first_s), codes))
    rows = resmed.mended_events(rows) if is_resmed else rows
    rest = from_annotations([r[0] for r in rows], [r[1] for r in rows], [r[2] for r in rows], codes)
    start_date, start_time = shift_start(header.start_date, header.start_time, first_s)
    channels = [
        Channel(
            signal.label,
            signal.unit,
            signal.samples / header.record_s,
            partial(_load, path, header, signal, onsets_s),
        )
        for signal in signals
    ]
    evidence = Evidence.SIMULATED if header.is_simulated else Evidence.REAL
    rest = replace(rest, start_date=start_date, start_time=start_time, evidence=evidence)
    return Source(channels, replace(rest, utc_offset_s=header.utc_offset_s if start_time else None))


def _bytes_of(file: Path | BinaryIO, header: EdfHeader, channel: EdfChannel) -> np.ndarray:
    """One row per data record."""
    shape = (header.n_records, header.record_bytes)
    records = np.memmap(file, np.uint8, "r", offset=header.header_bytes, shape=shape)
    stop = channel.first_byte + channel.samples * header.sample_bytes
    return np.array(records[:, channel.first_byte : stop])


def _record_onsets(path: Path, header: EdfHeader) -> tuple[float, Floats]:
    """The first record's delay after the header's start, and each record's onset after it."""
    onsets_s = np.arange(header.n_records, dtype=float) * header.record_s
    clock = next((channel for channel in header.channels if channel.holds_annotations), None)
    if clock is None:
        if header.has_gaps:
            raise InputError("it is marked as having gaps, but has no record times to place them")
        return 0.0, onsets_s
    if not header.has_gaps:
        first = _RECORD_TIME.match(_bytes_of(path, replace(header, n_records=1), clock).tobytes())
        # Only a fraction of a second: in a bare list of annotations it may be the first of them.
        return (float(first[1]) if first and 0 <= float(first[1]) < 1 else 0.0), onsets_s
    for index, row in enumerate(_bytes_of(path, header, clock)):
        if not (stamp := _RECORD_TIME.match(row.tobytes())):
            raise InputError(f"data record {index + 1} has no time stamp")
        onsets_s[index] = float(stamp[1])
    check_grid(header.n_records, 0, float(np.abs(onsets_s).max()))
    if (early := np.flatnonzero(np.diff(onsets_s) < header.record_s * 0.999)).size:
        raise InputError(f"data record {early[0] + 2} starts before the one before it has ended")
    return float(onsets_s[0]), onsets_s - onsets_s[0]


def _annotations(path: Path, header: EdfHeader, first_s: float) -> list[Annotation]:
    onsets_s: list[float] = []
    durations_s: list[float] = []
    texts: list[str] = []
    gaps_are_coded = any(MISSING_CODE in channel.prefilter for channel in header.channels)
    blocks = [
        np.pad(_bytes_of(path, header, channel), ((0, 0), (0, 1)))
        for channel in header.channels
        if channel.holds_annotations
    ]
    for onset, duration, raw in _ANNOTATION.findall(np.hstack(blocks).tobytes() if blocks else b""):
        for text in filter(None, map(decode, raw.split(b"\x14"))):
            if texts and text.startswith(CONTINUED) and onsets_s[-1] == float(onset) - first_s:
                texts[-1] += text.removeprefix(CONTINUED)
            elif not (gaps_are_coded and text.startswith(GAP_ANNOTATION)):
                onsets_s.append(float(onset) - first_s)
                durations_s.append(float(duration or 0))
                texts.append(text)
    return list(zip(onsets_s, durations_s, texts, strict=True))


def _load(path: Path, header: EdfHeader, channel: EdfChannel, onsets_s: Floats) -> Floats:
    with path.open("rb") as file:
        digital = _integers(_bytes_of(file, header, channel), header.sample_bytes)
        is_ours = MISSING_CODE in channel.prefilter
        limits = limits_now(file, header, channel) if is_ours else channel.limits
    low, high, code_low, code_high = (
        number(limit, f"range for {channel.label!r}") for limit in limits
    )
    if low == high or code_low == code_high or not abs(high - low) < 1e30:
        warn(f"{path.name}: channel {channel.label!r} has no usable range, so it counts as missing")
        values = np.full(digital.shape, np.nan)
    else:
        values = np.subtract(digital, code_low, dtype=np.float64)
        values *= (high - low) / (code_high - code_low)
        values += low
    if coded := re.search(MISSING_CODE + r"(-?\d+)", channel.prefilter):
        values[digital == int(coded[1])] = np.nan
    if not header.has_gaps:
        return values.ravel()
    firsts = np.rint(onsets_s * channel.samples / header.record_s).astype(int)
    spaced = np.full(firsts[-1] + channel.samples, np.nan)
    for first, row in zip(firsts, values, strict=True):
        spaced[first : first + channel.samples] = row
    return spaced


def _integers(rows: np.ndarray, sample_bytes: int) -> np.ndarray:
    if sample_bytes == 2:
        return rows.view("<i2")
    wide = np.zeros((len(rows), rows.shape[1] // 3, 4), dtype=np.uint8)
    wide[..., 1:] = rows.reshape(len(rows), -1, 3)
    return wide.view("<i4")[..., 0] >> 8
