"""Apple Health: export.xml, which may be zipped and hold gigabytes, and its tables."""

import io
import re
import sys
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import ParseError, fromstring

from sleepbench._core.errors import InputError
from sleepbench._io.devices.named_rows import has_columns, named_rows
from sleepbench._io.devices.tracks import STAGES, Row, Track, chosen_rows, moment_s, one_night
from sleepbench._io.nights import wanted_night
from sleepbench._io.source import Format, ReadParams, Source
from sleepbench._io.tables.xlsx import is_zip
from sleepbench._io.text import encoding_of

_FIELDS = ("type", "sourceName", "startDate", "endDate", "value")
_COLUMNS = tuple(name.lower() for name in _FIELDS)
_LABELS = {"sleepanalysis": STAGES, "heartrate": "Pulse", "oxygensaturation": "SpO2"}
_CODES = "asleepCore=LIGHT,asleepDeep=DEEP,asleepREM=REM,asleepUnspecified=SLEEP"
_SLEEP = re.compile(r"HKCategoryTypeIdentifierSleepAnalysis[\"']")
_READING = re.compile(r"HKQuantityTypeIdentifier(?:HeartRate|OxygenSaturation)[\"']")
_TAG = re.compile(r"""<Record(?:\s+[\w:]+\s*=\s*(?:"[^"<]*"|'[^'<]*'))*+(?=\s*/?>)""")
_BLOCK_CHARS = 1 << 20
_MAX_STAGES = 1_000_000  # a century of nights
_MAX_READINGS = 50_000  # kept while the night is not yet known
_MAX_UNPACKED_BYTES = 50_000_000_000


def _is_xml(_: Path, head: bytes) -> bool:
    if is_zip(head):
        return re.search(rb"apple_health_export/|[eE]xport\.xml", head) is not None
    return re.search(rb"<(!DOCTYPE\s+)?HealthData\b", head[:4000].replace(b"\0", b"")) is not None


def _is_table(_: Path, head: bytes) -> bool:
    kinds = rb"(?i)sleepanalysis|heartrate|oxygensaturation"
    return has_columns(head, *_COLUMNS[1:]) and bool(re.search(kinds, head.replace(b"\0", b"")))


def _open_table(path: Path, params: ReadParams) -> Source:
    tracks = _no_tracks()
    _add(tracks, named_rows(path, params, *_COLUMNS))
    return _night(tracks, params)


def _open_xml(path: Path, params: ReadParams) -> Source:
    """One pass, unless years of readings stand beside a single night that was not named."""
    night = wanted_night(params)
    tracks, is_whole = _scan(path, params, _days_around(night, night) if night else None)
    if not is_whole:
        if not tracks[STAGES].rows:
            raise InputError(
                "it holds no sleep stages, and the pulse or SpO2 of many days; choose a night "
                "by its date of waking with -p read.night=YYYY-MM-DD"
            )
        onsets_s = chosen_rows([tracks[STAGES]], params)[0].survey[0]
        first, last = (datetime.fromtimestamp(onsets_s[end], UTC).date() for end in (0, -1))
        tracks, _ = _scan(path, params, _days_around(first, last))
    return _night(tracks, params)


def _night(tracks: dict[str, Track], params: ReadParams) -> Source:
    if not any(track.rows for track in tracks.values()):
        raise InputError(
            "it holds no sleep stages (time in bed is not a stage), pulse or SpO2 to read"
        )
    return one_night(list(tracks.values()), params, margin_s=0)


def _days_around(first: date, last: date) -> list[str]:
    return [str(first + timedelta(days)) for days in range(-1, (last - first).days + 2)]


def _no_tracks() -> dict[str, Track]:
    readings = {label: Track(label, step_s=60) for label in ("Pulse", "SpO2")}
    return {STAGES: Track(STAGES, codes=_CODES), **readings}


def _add(tracks: dict[str, Track], records: Iterable[Sequence[str]]) -> None:
    for kind, source, start, end, value in records:
        label = _LABELS.get(kind.lower().rpartition("identifier")[2])
        if label == STAGES:
            stage = sys.intern(value.lower().rpartition("sleepanalysis")[2])
            if stage != "inbed":
                length_s = moment_s(end)[0] - moment_s(start)[0]
                tracks[label].rows.append(Row(start, stage, length_s, 0, sys.intern(source)))
        elif label:
            tracks[label].rows.append(Row(start, value, source=sys.intern(source)))


def _scan(path: Path, params: ReadParams, days: list[str] | None) -> tuple[dict[str, Track], bool]:
    """All stages, the readings of these days (None for all), and whether all were kept."""
    tracks, is_whole = _no_tracks(), True
    for block in _blocks(path, params.encoding):
        _add(tracks, _records(block, _SLEEP, None))
        if is_whole and (days is None or any(day in block for day in days)):
            _add(tracks, _records(block, _READING, days))
        n_readings = len(tracks["Pulse"].rows) + len(tracks["SpO2"].rows)
        is_whole = days is not None or n_readings <= _MAX_READINGS
        if max(len(tracks[STAGES].rows), n_readings) > _MAX_STAGES:
            raise InputError(f"it holds over {_MAX_STAGES:,} stages, or readings of one night")
    return tracks, is_whole


def _records(block: str, kind: re.Pattern[str], days: list[str] | None) -> Iterator[list[str]]:
    """Only the wanted tags are parsed, each alone, so no DOCTYPE ever reaches the parser."""
    for found in kind.finditer(block):
        start = block.rfind("<", 0, found.start())
        if not block.startswith("<Record", start):
            continue
        tag = _TAG.match(block, start)
        if tag and days and not any(day in tag[0] for day in days):
            continue
        try:
            fields = fromstring(tag[0] + "/>" if tag else "").attrib
            yield [fields[name] for name in _FIELDS]
        except (ParseError, KeyError):
            raise InputError(f"this record is damaged: {block[start : start + 200]!r}") from None


def _blocks(path: Path, encoding: str) -> Iterator[str]:
    """The text in pieces that end between tags, without comments."""
    rest = ""
    with _xml_file(path) as file:
        encoding = encoding_of(file.read(1 << 16), encoding)
        file.seek(0)
        text = io.TextIOWrapper(file, encoding, errors="replace", newline="")
        while more := text.read(_BLOCK_CHARS):
            block = rest + more
            cut = block.rfind("<")
            if "!" in block:
                if "<!ENTITY" in block:
                    raise InputError("it declares an XML entity, which no export needs")
                block, opening, comment = _without_comments(block)
                cut = len(block) if opening else block.rfind("<")
                block += opening + comment
            block, rest = block[: max(cut, 0)], block[max(cut, 0) :]
            if len(rest) > _BLOCK_CHARS:
                raise InputError("its XML is damaged: a tag or comment does not end")
            yield block
    if not re.match(r"</HealthData\s*>", rest):
        raise InputError("it is cut off before </HealthData>; export it again")


def _without_comments(block: str) -> tuple[str, str, str]:
    """The text outside whole comments; then the opening and text of one that is still open."""
    kept = []
    while True:
        before, opening, block = block.partition("<!--")
        kept.append(before)
        comment, closing, block = block.partition("-->")
        if not closing:
            return "".join(kept), opening, comment


@contextmanager
def _xml_file(path: Path) -> Iterator[IO[bytes]]:
    with path.open("rb") as file:
        is_zipped = is_zip(file.read(4))
        file.seek(0)
        if not is_zipped:
            yield file
            return
        with zipfile.ZipFile(file) as archive, archive.open(_export_in(archive)) as member:
            yield member


def _export_in(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    """By its content, as the name follows the phone's language."""
    for member in archive.infolist():
        # Other methods of packing cannot be unpacked in small steps.
        is_plain = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if member.filename.lower().endswith(".xml") and is_plain:
            if member.file_size > _MAX_UNPACKED_BYTES:
                raise InputError(f"it would unpack to {member.file_size:,} bytes, like a zip bomb")
            with archive.open(member) as file:
                if _is_xml(Path(), file.read(4000)):
                    return member
    raise InputError("no export.xml of Apple Health can be read in it; unpack it first")


FORMATS = (Format(_is_xml, _open_xml), Format(_is_table, _open_table))
