"""The header of an EDF or BDF file, read with tolerance and checked against the file's size."""

import math
import re
from dataclasses import dataclass
from datetime import date, time
from pathlib import Path
from typing import BinaryIO

from sleepbench._core.errors import InputError, warn
from sleepbench._io.source import MAX_CHANNELS

# What our writer puts in the header for things that EDF+ has no way to say.
NO_START_TIME = "time_unknown"
SIMULATED = "sleepbench_simulated"
MISSING_CODE = "missing="
UTC_OFFSET = "UTC"  # as in UTC+01:00
NO_DATE = date(1985, 1, 1)

_BLOCK = 256
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8)


@dataclass(frozen=True)
class EdfChannel:
    label: str
    unit: str
    limits: tuple[str, ...]  # physical minimum and maximum, then digital, as written
    prefilter: str
    samples: int
    first_byte: int

    @property
    def holds_annotations(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class EdfHeader:
    channels: list[EdfChannel]
    sample_bytes: int
    header_bytes: int
    record_bytes: int
    n_records: int
    record_s: float
    has_gaps: bool
    is_simulated: bool
    start_date: date | None
    start_time: time | None
    utc_offset_s: float | None


def is_edf(head: bytes) -> bool:
    return head.startswith(b"\xffBIOSEMI") or (
        head.startswith(b"0       ") and b"\n" not in head[:8] + head[168:_BLOCK]
    )


def decode(raw: bytes) -> str:
    try:
        return raw.decode("utf-8").strip(" \0")
    except UnicodeDecodeError as error:
        # A fixed-width field may end in the middle of a character.
        if error.reason == "unexpected end of data" and not raw[: error.start].isascii():
            return decode(raw[: error.start])
        return raw.decode("latin-1").strip(" \0")


def number(text: str, name: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"its {name} is {text[:40]!r}, not a number")
    return value


def read_header(path: Path) -> EdfHeader:
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        if len(fixed) < _BLOCK:
            raise InputError(f"the file ends inside its header, after {len(fixed)} bytes")
        n_channels = int(number(decode(fixed[252:256]), "number of channels"))
        if not 0 < n_channels <= MAX_CHANNELS:
            raise InputError(f"the header claims {n_channels} channels (1 to {MAX_CHANNELS})")
        table = file.read(n_channels * _BLOCK)
    if len(table) < n_channels * _BLOCK:
        raise InputError(f"the header claims {n_channels} channels, more than the file holds")
    header_bytes = _BLOCK + len(table)
    if number(decode(fixed[184:192]), "size") != header_bytes:
        raise InputError(f"the header's size, {decode(fixed[184:192])}, does not fit its channels")
    sample_bytes = 3 if fixed[0] == 0xFF else 2
    channels = _channels(table, n_channels, sample_bytes)
    record_bytes = sum(channel.samples for channel in channels) * sample_bytes
    claimed = int(number(decode(fixed[236:244]), "number of records"))
    return EdfHeader(
        channels=channels,
        sample_bytes=sample_bytes,
        header_bytes=header_bytes,
        record_bytes=record_bytes,
        n_records=_whole_records(path, claimed, path.stat().st_size - header_bytes, record_bytes),
        record_s=number(decode(fixed[244:252]), "record duration"),
        has_gaps=fixed[195:197] == b"+D",
        is_simulated=SIMULATED in decode(fixed[88:168]),
        start_date=_start_date(path, decode(fixed[168:176]), decode(fixed[88:168])),
        start_time=_start_time(path, decode(fixed[176:184]), decode(fixed[88:168])),
        utc_offset_s=_utc_offset_s(decode(fixed[88:168])),
    )


def _channels(table: bytes, count: int, sample_bytes: int) -> list[EdfChannel]:
    columns, offset = [], 0
    for width in _FIELD_WIDTHS:
        columns.append([decode(table[offset + i * width :][:width]) for i in range(count)])
        offset += width * count
    channels, first_byte = [], 0
    for label, _, unit, *limits, prefilter, samples_text in zip(*columns, strict=True):
        samples = int(number(samples_text, f"sample count for {label!r}"))
        if samples < 1:
            raise InputError(f"channel {label!r} has {samples} samples per record")
        channels.append(EdfChannel(label, unit, tuple(limits), prefilter, samples, first_byte))
        first_byte += samples * sample_bytes
    return channels


def limits_now(file: BinaryIO, header: EdfHeader, channel: EdfChannel) -> tuple[str, ...]:
    """A file that is being recorded may have changed its scales since `header` was read."""
    file.seek(_BLOCK)
    table = file.read(header.header_bytes - _BLOCK)
    channels = _channels(table, header.header_bytes // _BLOCK - 1, header.sample_bytes)
    return next((c.limits for c in channels if c.first_byte == channel.first_byte), channel.limits)


def _whole_records(path: Path, claimed: int, data_bytes: int, record_bytes: int) -> int:
    held, spare_bytes = divmod(data_bytes, record_bytes)
    if held == 0:
        raise InputError(
            f"the header claims records of {record_bytes:,} bytes; the file holds {data_bytes:,}"
        )
    if held != claimed or spare_bytes:
        warn(f"{path.name}: the header claims {claimed} records; read the {held} whole ones there")
    return held


def _start_date(path: Path, text: str, recording_field: str) -> date | None:
    if recording_field.startswith("Startdate X"):
        return None
    full_year = re.match(r"Startdate \d\d-\w{3}-(\d{4})", recording_field)
    try:
        day, month, year = re.split(r"[.:/-]", text)
        century = 1900 if full_year is None and int(year) >= 85 else 2000
        start = date(int(full_year[1]) if full_year else century + int(year), int(month), int(day))
    except ValueError:
        warn(f"{path.name}: the start date {text!r} is impossible, so the date is unknown")
        return None
    return None if start == NO_DATE else start


def _start_time(path: Path, text: str, recording_field: str) -> time | None:
    if NO_START_TIME in recording_field:
        return None
    try:
        hour, minute, second = map(int, re.split(r"[.:-]", text))
        return time(hour, minute, second)
    except ValueError:
        warn(f"{path.name}: the start time {text!r} is impossible, so the time is unknown")
        return None


def _utc_offset_s(recording_field: str) -> float | None:
    pattern = rf"\b{UTC_OFFSET}([+-])([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?"
    if not (match := re.search(pattern, recording_field)):
        return None
    sign, hours, minutes, seconds = match.groups("0")
    return float(f"{sign}{int(hours) * 3600 + int(minutes) * 60 + int(seconds)}")


def identity_in(path: Path) -> dict[str, str]:
    """The patient's field, which nothing else reads, so that it reaches no output unasked."""
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
    return {"Patient, from the file": decode(fixed[8:88])} if is_edf(fixed) else {}
