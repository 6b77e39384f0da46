"""The one reader of tables, for signals, scorings and paired measurements alike."""

import io
import re
import warnings
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, unknown_name, warn
from sleepbench._io.roles import fold, split_unit
from sleepbench._io.source import MAX_CHANNELS, ReadParams
from sleepbench._io.tables.layout import WIDE_COMMA, Layout, find_layout
from sleepbench._io.tables.xlsx import is_zip, sheet_text
from sleepbench._io.text import encoding_of, read_head, warn_if_garbled

_SAMPLE_LINES, _MAX_LINE = 200, 100_000
_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average")
BLANKS = ["", "-", "--", "---", ".", "NA", "N/A", "n/a", "na", "#N/A", "NaN", "nan", "NAN", "null"]
# Numbers whose {mark} cannot be a thousands separator; {other} is the other of point and comma.
_SURELY_DECIMAL = (
    r"[-+−]?(\d[\d{other}' \u00a0\u202f]*)?[{mark}](\d\d?|\d{{4,}})([eE].*)?%?"
    r"|[-+−]?(0|\d{{4,}}|[\d{other}]+[{other}]\d\d\d)[{mark}]\d+"
)
_SURELY_COMMA = re.compile(_SURELY_DECIMAL.format(mark=",", other="."))
_SURELY_POINT = re.compile(_SURELY_DECIMAL.format(mark=".", other=","))
_EITHER = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}")


class NoRowsError(InputError):
    def __init__(self, names: Iterable[str] = ()) -> None:
        super().__init__("it has no rows of values")
        self.names = {fold(name) for name in names}


@dataclass(frozen=True)
class Table:
    """Cells as they were read. `numbers` and `texts` interpret a column."""

    cells: pd.DataFrame
    decimal: str
    has_header: bool

    @property
    def names(self) -> list[str]:
        return list(self.cells.columns)

    def find(self, wanted: Iterable[str]) -> str | None:
        """The column for the first of these folded names that the table has."""
        for name in wanted:
            for column in self.names:
                if name in (fold(column), fold(split_unit(column)[0])):
                    return column
        return None

    def column(self, name: str) -> str:
        """The column that a user means by `name`."""
        found = name if name in self.names else self.find([fold(name)])
        if found is None:
            raise unknown_name("column", name, self.names)
        return found

    def texts(self, column: str) -> pd.Series:
        return self.cells[column].astype(object).fillna("").astype(str).str.strip()

    def is_numeric(self, column: str, share: float = 0.5) -> bool:
        """Whether that share of its filled cells hold numbers."""
        if pd.api.types.is_numeric_dtype(self.cells[column]):
            return True
        sample = _spread_sample(self.cells[column])
        return bool(np.count_nonzero(~np.isnan(self._parse(sample))) >= share * len(sample))

    def numbers(self, column: str) -> Floats:
        """Blank cells are NaN. So are cells that hold no number, with a warning."""
        cells = self.cells[column]
        values = self._parse(cells)
        if not pd.api.types.is_numeric_dtype(cells):
            texts = self.texts(column)
            if len(odd := texts[np.isnan(values) & ~texts.isin(BLANKS)]):
                warn(
                    f"{len(odd)} cells of {column!r} are not numbers, such as {odd.iloc[0][:30]!r}"
                )
        return values

    def _parse(self, cells: pd.Series) -> Floats:
        if pd.api.types.is_numeric_dtype(cells):
            values = cells.to_numpy(dtype=float)
        else:
            grouping = "." if self.decimal == "," else ","
            texts = cells.astype(str).str.normalize("NFKC").str.replace("−", "-").str.strip()
            # A spreadsheet may write −5 as (5) or 5-, and a percentage with its sign.
            texts = texts.str.rstrip("% ").str.replace(
                r"^\((.+)\)$|^(.*\d)-$", r"-\1\2", regex=True
            )
            separators = rf"(?<=\d)[{grouping}' \u00a0\u202f](?=\d{{3}}(\D|$))"
            texts = texts.str.replace(separators, "", regex=True)
            texts = texts.mask(texts.str.contains(grouping, regex=False))
            values = pd.to_numeric(texts.str.replace(",", "."), errors="coerce").to_numpy(float)
        infinite = np.isinf(values)
        return np.where(infinite, np.nan, values) if infinite.any() else values


def _spread_sample(cells: pd.Series) -> pd.Series:
    """From the whole column, as a sensor may be off for the first hour."""
    filled = cells.dropna()
    return filled.iloc[:: len(filled) // 500 | 1]


def read_table(
    path: Path, params: ReadParams, expected: Collection[str] = (), header: str = ""
) -> Table:
    """From text or xlsx. `expected` are folded column names, which tell the header from titles.

    `header` is a pattern for the table's first row, where a format has a block of text above it.
    """
    head = read_head(path)
    if is_zip(head):
        params = params.changed(decimal="point") if params.decimal == "auto" else params
        return _parse_table(io.StringIO(sheet_text(path)), params, expected, header)
    warn_if_garbled(path, head, params.encoding)
    with path.open(encoding=encoding_of(head, params.encoding), errors="replace") as file:
        return _parse_table(file, params, expected, header)


def _parse_table(file: TextIO, params: ReadParams, expected: Collection[str], header: str) -> Table:
    every_line = iter(lambda: file.readline(_MAX_LINE), "")
    blank = sum(1 for _ in takewhile(str.isspace, every_line))
    _rewind(file, blank)
    lines = [file.readline(_MAX_LINE).rstrip("\n\x1a") for _ in range(_SAMPLE_LINES)]
    above = next((i for i, line in enumerate(lines) if re.match(header, line, re.IGNORECASE)), 0)
    layout = find_layout(lines[above:], expected)
    decimal, names = _decimal_mark(layout, params.decimal), column_names(layout, params)
    skipped = blank + above + layout.first_row
    _rewind(file, skipped)
    # Given a file's name, pandas reads it on several cores.
    by_name = _is_plain(file, lines[: above + layout.first_row])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        warnings.simplefilter("error", pd.errors.ParserWarning)
        try:
            cells = pd.read_csv(
                Path(file.name).absolute() if by_name else file,
                skiprows=skipped if by_name else 0,
                compression=None,
                encoding_errors="replace",
                sep=layout.separator,
                engine="python" if layout.separator == WIDE_COMMA else "c",
                header=None,
                names=names,
                index_col=False,
                decimal=decimal,
                skipinitialspace=layout.separator != "\t",
                # In a lone column a blank line is a missing value, which keeps its place.
                skip_blank_lines=len(names) > 1,
                keep_default_na=False,
                na_values=BLANKS,
            )
        except (pd.errors.ParserError, pd.errors.ParserWarning, UnicodeError) as error:
            raise InputError(f"its rows do not fit its header: {str(error).strip()}") from None
    if decimal == ".":
        # The first decimal comma may come long after the opening rows.
        texts = cells.select_dtypes(exclude="number")
        later = (str(cell) for name in texts for cell in _spread_sample(texts[name]))
        decimal = _decimal_mark(layout, params.decimal, [cell for cell in later if "," in cell])
    return Table(_trimmed(cells), decimal, bool(layout.names or params.columns))


def _is_plain(file: TextIO, title: list[str]) -> bool:
    """Whether pandas, opening the file itself, would see the same text and count the same lines."""
    return (
        file.encoding in ("utf-8", "utf-8-sig")
        and file.newlines in ("\n", "\r\n")
        and not any(line.count('"') % 2 for line in title)
    )


def _rewind(file: TextIO, line: int) -> None:
    file.seek(0)
    for _ in range(line):
        file.readline()


def _trimmed(cells: pd.DataFrame) -> pd.DataFrame:
    """Without blank rows at the end, a last row of totals, or empty nameless columns.

    Blank rows at the start stay: in a table with no times, they hold the others in place.
    """
    tail = max(0, len(cells) - 2) if cells.iloc[-2:].notna().any(axis=1).all() else 0
    filled = tail + np.flatnonzero(cells.iloc[tail:].notna().any(axis=1))
    if filled.size > 1 and any(fold(str(cell)) in _TOTALS for cell in cells.iloc[filled[-1]]):
        warn("the table's last row is a total or a mean, and is left out")
        filled = filled[:-1]
    if not filled.size:
        raise NoRowsError(cells.columns)
    cells = cells.iloc[: filled[-1] + 1]
    return cells.drop(
        columns=[c for c in cells if c.startswith("column ") and cells[c].isna().all()]
    )


def column_names(layout: Layout, params: ReadParams) -> list[str]:
    given = [n.strip() for n in params.columns.split(",")] if params.columns else layout.names or []
    width = max(len(given), *map(len, layout.rows), 1)
    if width > MAX_CHANNELS:
        raise InputError(f"it has {width} columns; the limit is {MAX_CHANNELS}")
    spilling = [row for row in layout.rows if any(row[len(given) :])]
    if layout.names and not params.columns and spilling:
        raise InputError(
            f"the row {spilling[0][:8]} has more cells than the header {given[:8]}; if its numbers "
            "have decimal commas, save it with semicolons, or name all with -p read.columns=A,B,…"
        )
    names: list[str] = []
    for index, name in enumerate(given + [""] * (width - len(given)), start=1):
        name = name or f"column {index}"
        names.append(f"{name} {index}" if name in names else name)
    return names


def _decimal_mark(layout: Layout, stated: str, later: Iterable[str] = ()) -> str:
    if stated != "auto":
        return "," if stated == "comma" else "."
    cells = {cell for row in layout.rows for cell in row}.union(later)
    commas = sum(bool(_SURELY_COMMA.fullmatch(cell)) for cell in cells)
    points = sum(bool(_SURELY_POINT.fullmatch(cell)) for cell in cells)
    if commas or points:
        return "," if commas > points else "."
    # 1,234 may be a thousand or one. So may 1.234, but only where the comma is free to be decimal.
    for match in filter(None, map(_EITHER.fullmatch, sorted(cells))):
        if match[1] == "," or (layout.separator == ";" and len(layout.rows[0]) > 1):
            raise InputError(
                f"{match[0]!r} could hold a decimal mark or a thousands separator; "
                "choose with -p read.decimal=point or comma"
            )
    return "."
