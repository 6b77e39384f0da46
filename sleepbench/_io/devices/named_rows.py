"""The rows of an export whose columns have fixed names, however the table was saved."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from sleepbench._core.errors import InputError
from sleepbench._io.source import ReadParams
from sleepbench._io.text import read_text

_SEPARATORS = ",;\t|"


def _header(text: str, names: tuple[str, ...]) -> re.Match[str] | None:
    lines = re.finditer(r"[^\r\n]+", text[:2000].lower())
    return next((line for line in lines if set(re.findall(r"\w+", line[0])) >= set(names)), None)


def has_columns(head: bytes, *names: str) -> bool:
    """Whether one of the first lines holds all these lower-case names."""
    return _header(head[:2000].replace(b"\0", b"").decode("ascii", "ignore"), names) is not None


def named_rows(path: Path, params: ReadParams, *names: str) -> Iterator[list[str]]:
    """The cells of these columns, row by row."""
    text = read_text(path, params.encoding)
    if (header := _header(text, names)) is None:
        raise InputError(f"it needs the columns {', '.join(names)}")
    separator = max(_SEPARATORS, key=header[0].count)
    lines = csv.reader(
        io.StringIO(text[header.start() :]), delimiter=separator, skipinitialspace=True
    )
    columns = [name.strip().lower() for name in next(lines)]
    if not set(columns) >= set(names):
        raise InputError(f"it needs the columns {', '.join(names)}")
    places = [columns.index(name) for name in names]
    for cells in lines:
        if not "".join(cells).strip() or [cell.strip().lower() for cell in cells] == columns:
            continue
        if len(cells) <= max(places) or "".join(cells[len(columns) :]).strip():
            raise InputError(f"the row {separator.join(cells)[:60]!r} does not fit its header")
        yield [cells[place].strip() for place in places]
