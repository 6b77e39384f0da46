"""The first filled sheet of a workbook, as the text of a table."""

import csv
import io
import warnings
import zipfile
from collections import Counter
from collections.abc import Sequence
from itertools import chain, islice
from pathlib import Path

from sleepbench._core.errors import InputError, warn
from sleepbench._io.source import MAX_CHANNELS

# A sheet packs about tenfold. Small archives are harmless however well they pack.
_MAX_RATIO, _SMALL_BYTES, _MAX_BYTES = 50, 20_000_000, 2_000_000_000
_MAX_ROWS, _OPENING_ROWS = 1_048_576, 300


def is_zip(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


def sheet_text(path: Path) -> str:
    import openpyxl  # which refuses XML entities, as defusedxml is installed

    _check_archive(path)
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles, which we do not read
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            text = io.StringIO()
            rows = sheet.iter_rows(values_only=True)
            opening = list(islice(rows, _OPENING_ROWS))
            width = _width_without_notes(opening)
            for number, row in enumerate(chain(opening, rows)):
                if number >= _MAX_ROWS or len(row) > MAX_CHANNELS:
                    raise InputError(
                        f"its sheet exceeds {_MAX_ROWS:,} rows or {MAX_CHANNELS} columns"
                    )
                csv.writer(text, delimiter="\t", lineterminator="\n").writerow(
                    map(_cell, row[:width])
                )
            if text.getvalue().strip():
                if len(book.worksheets) > 1:
                    warn(f"{path.name} has several sheets; only {sheet.title!r} is read")
                return text.getvalue()
    raise InputError("it is empty")


def _width_without_notes(rows: Sequence[Sequence[object]]) -> int | None:
    """Notes stand right of an empty column, fill few rows, and have labels such as `ID:`."""
    cells = [(i, str(cell)) for row in rows for i, cell in enumerate(row) if cell is not None]
    counts = Counter(column for column, _ in cells)
    full = [column for column, count in counts.items() if count > 0.5 * max(counts.values())]
    gap = next((i for i in range(max(full, default=0), MAX_CHANNELS) if not counts[i]), None)
    if gap and any(column > gap and text.strip().endswith(":") for column, text in cells):
        return gap
    return None


def _check_archive(path: Path) -> None:
    """zipfile never unpacks more than a member declares, so the declared sizes are a true bound."""
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > min(_MAX_BYTES, max(_SMALL_BYTES, _MAX_RATIO * path.stat().st_size)):
            raise InputError(f"it would unpack to {unpacked:,} bytes, like a zip bomb")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("it is a zip archive, not an xlsx workbook; unpack it first")


def _cell(value: object) -> str:
    return "" if value is None else str(value)
