"""One reader for the JSON exports of trackers, each described by a `Layout`."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from sleepbench._core.errors import InputError, warn
from sleepbench._core.units import DAY_S
from sleepbench._io.devices.tracks import Row, Track, moment_s, one_night, series_rows
from sleepbench._io.source import Format, ReadParams, Source
from sleepbench._io.text import read_text

Record = dict[str, Any]


class Layout(NamedTuple):
    """Where a JSON export keeps one quantity.

    Attributes:
        label: The channel's name, or `STAGES` or `OVERLAY`.
        under: A pattern for the key that the records lie under; the top level's key is empty.
        stamp: The field with the time. A number is Unix time in milliseconds.
        value: The field with the value, as in `value.bpm`; with `series`, a run of values.
        length: The field with the seconds that a value lasts, or with the stamp of its end.
        step_s: The device's usual step.
        codes: The meaning of its stage codes.
        series: Whether one record holds many values in a row.
        utc: Whether stamps are in UTC without saying so.
        date_order: Of dates that are not ISO.
        caution: What the user must be told of a night that holds this.
    """

    label: str
    under: str
    stamp: str
    value: str
    length: str = ""
    step_s: float = 0.0
    codes: str = ""
    series: bool = False
    utc: bool = False
    date_order: str = ""
    caution: str = ""


def json_format(mark: bytes, *layouts: Layout, unless_named: str = "") -> Format:
    """The format of JSON files in whose first bytes the pattern `mark` is found.

    A bare list whose file name fits `unless_named` is another quantity in the same layout.
    """

    def matches(_: Path, head: bytes) -> bool:
        if head[:256].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] not in (b"[", b"{"):
            return False
        return re.search(mark, head.replace(b"\0", b"")) is not None

    def reader(path: Path, params: ReadParams) -> Source:
        lists = list(_record_lists(load_json(path, params), ""))
        if unless_named and len(lists) == 1 and re.search(unless_named, path.stem.lower()):
            raise InputError(
                "by its name, it holds no stages, pulse or SpO2; if it does, rename it"
            )
        source = one_night([_track(layout, lists) for layout in layouts], params)
        for layout in layouts:
            if layout.caution and params.zone != "UTC":
                warn(f"{path.name}: {layout.caution}")
        return source

    return Format(matches, reader)


def load_json(path: Path, params: ReadParams) -> Any:
    try:
        return json.loads(read_text(path, params.encoding))
    except json.JSONDecodeError as error:
        raise InputError(f"it is not valid JSON: {error}") from None


def _record_lists(node: Any, key: str) -> Iterator[tuple[str, list[Record]]]:
    """Every object or list of objects, at any depth, with the key that it lies under."""
    items = node if isinstance(node, list) else [node]
    records = [item for item in items if isinstance(item, dict) and item.get("type") != "deleted"]
    if records:
        yield key, records
    for record in records:
        for name, child in record.items():
            if isinstance(child, list | dict):
                yield from _record_lists(child, name)


def _track(layout: Layout, lists: list[tuple[str, list[Record]]]) -> Track:
    field = layout.value.partition(".")[0]
    found = (
        [
            row
            for record in records
            if layout.stamp in record or field in record
            for row in _rows(layout, record)
        ]
        for key, records in lists
        if re.fullmatch(layout.under, key) and any(field in record for record in records)
    )
    # Nights may come newest first, and twice where two downloads were joined.
    runs = [_forwards(rows, layout) for rows in dict.fromkeys(map(tuple, found)) if rows]
    runs.sort(key=lambda rows: moment_s(rows[0].stamp, layout.date_order)[0])
    rows = [row for run in runs for row in run]
    step_s = layout.step_s or (min(row.length_s for row in rows) if rows and layout.series else 0)
    return Track(layout.label, rows, step_s, layout.codes, layout.date_order)


def _forwards(rows: tuple[Row, ...], layout: Layout) -> tuple[Row, ...]:
    first_s, last_s = (moment_s(rows[end].stamp, layout.date_order)[0] for end in (0, -1))
    return rows[::-1] if last_s < first_s else rows


def _rows(layout: Layout, record: Record) -> list[Row]:
    value: Any = record
    for name in layout.value.split("."):
        value = value.get(name) if isinstance(value, dict) else None
    if layout.series and not value:
        return []
    stamp = _stamp(layout, record, layout.stamp)
    length = record.get(layout.length) if layout.length else 0
    if isinstance(length, str) and ":" in length:
        length = moment_s(_stamp(layout, record, layout.length))[0] - moment_s(stamp)[0]
    length_s = float(length or layout.step_s * layout.series)
    needs_length = layout.series or (length is None and not layout.step_s)
    if needs_length and not 0 < length_s < DAY_S:
        raise InputError(f"its record at {stamp} has no usable {layout.length!r}")
    if layout.series:
        return series_rows(stamp, value, [length_s] * len(value))
    return [Row(stamp, value, length_s)]


def _stamp(layout: Layout, record: Record, field: str) -> str | float:
    stamp = record.get(field)
    if isinstance(stamp, str) and not stamp.isdigit():
        is_bare = layout.utc and not re.search(r"(Z|[+-]\d\d:?\d\d)$", stamp)
        return stamp + "Z" if is_bare else stamp
    if not isinstance(stamp, str | int | float) or not 1e11 < float(stamp) < 1e13:
        raise InputError(f"its {field!r} is {stamp!r:.40}: no date, nor Unix time in milliseconds")
    return float(stamp) / 1000
