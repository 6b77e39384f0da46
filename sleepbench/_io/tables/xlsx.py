"""The first filled sheet of a workbook, as the text of a table."""

import csv
import io
import warnings
import zipfile
from pathlib import Path

from sleepbench._core.errors import InputError, warn
from sleepbench._io.source import MAX_CHANNELS

# A sheet packs about tenfold. Small archives are harmless however well they pack.
_MAX_RATIO, _SMALL_BYTES, _MAX_BYTES = 50, 20_000_000, 2_000_000_000
_MAX_ROWS = 1_048_576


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
            for number, row in enumerate(sheet.iter_rows(values_only=True)):
                if number >= _MAX_ROWS or len(row) > MAX_CHANNELS:
                    raise InputError(
                        f"its sheet exceeds {_MAX_ROWS:,} rows or {MAX_CHANNELS} columns"
                    )
                csv.writer(text, delimiter="\t", lineterminator="\n").writerow(map(_cell, row))
            if text.getvalue().strip():
                if len(book.worksheets) > 1:
                    warn(f"{path.name} has several sheets; only {sheet.title!r} is read")
                return text.getvalue()
    raise InputError("it is empty")


def _check_archive(path: Path) -> None:
    """zipfile never unpacks more than a member declares, so the declared sizes are a true bound."""
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > min(_MAX_BYTES, max(_SMALL_BYTES, _MAX_RATIO * path.stat().st_size)):
            raise InputError(f"it would unpack to {unpacked:,} bytes, like a zip bomb")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("it is a zip archive and no xlsx workbook; unpack it first")


def _cell(value: object) -> str:
    return "" if value is None else str(value)
