"""Finds the separator, the header and the first row of values among a table's opening lines."""

import csv
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from sleepbench._core.errors import InputError
from sleepbench._io.roles import fold, split_unit
from sleepbench._io.vocabulary import stage_name

WHITESPACE = r"\s+"
WIDE_COMMA = "\uff0c"  # as Chinese and Japanese keyboards type it
_VALUE = re.compile(
    r"\(?[-+−]?[\d.,' \u00a0\u202f]*\d([eE][-+]?\d+)?\s?[%)-]?|.*\d:\d\d.*|\d+([./-]\d+){2}"
    r"|(?i:nan)"
)
_UNIT = re.compile(r"[\[(].*[\])]|s|ms|%|[mµu]?V|bpm|")
_LONE_CLOCK = re.compile(r"(\S+\s+)?\S*\d:\d\d\S*\s*([ap]m)?", re.IGNORECASE)
_COMMA_NUMBER = re.compile(r"[-+]?[\d.]+(,\d+)?")


@dataclass(frozen=True)
class Layout:
    separator: str
    names: list[str] | None  # None where the table has no header
    first_row: int
    rows: list[list[str]]  # the opening rows of values, as a sample


def _split(lines: list[str], separator: str) -> list[list[str]]:
    if separator == WHITESPACE:
        return [line.split() for line in lines]
    try:
        rows = [
            next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines
        ]
    except csv.Error as error:
        raise InputError(f"it is not a table: {error}") from None
    return [[cell.strip() for cell in row] for row in rows]


def _separator(lines: list[str]) -> str:
    """The first of the usual separators that most lines hold."""
    if stated := re.fullmatch(r'"?sep=(.)"?', lines[0].rstrip("\r\n")):
        return stated[1]
    filled = [line.strip(" ") for line in lines if line.strip() and not line.startswith("#")][-60:]
    for separator in f"\t;|,{WIDE_COMMA}":
        if sum(len(row) > 1 for row in _split(filled, separator)) > 0.6 * len(filled):
            if separator == "," and _one_column_with_decimal_commas(lines):
                break
            return separator
    spaced = sum(len(row) > 1 and all(map(_VALUE.fullmatch, row)) for row in map(str.split, filled))
    is_clock = any(_LONE_CLOCK.fullmatch(line) for line in filled[-1:])
    return WHITESPACE if spaced > 0.6 * len(filled) and not is_clock else ";"


def _one_column_with_decimal_commas(lines: list[str]) -> bool:
    filled = [line.strip() for line in lines if line.strip()]
    is_number = [bool(_COMMA_NUMBER.fullmatch(line)) for line in filled]
    first = is_number.index(True) if True in is_number else 0
    return first > 0 and "," not in filled[first - 1] and all(is_number[first:-1])


def find_layout(lines: list[str], expected: Collection[str] = ()) -> Layout:
    """`expected` are folded column names; a row that holds one is the header."""
    if not any(line.strip() for line in lines):
        raise InputError("it is empty")
    separator = _separator(lines)
    return layout_of_rows(_split(lines, separator), expected, separator)


def layout_of_rows(
    rows: list[list[str]], expected: Collection[str], separator: str = ","
) -> Layout:
    filled = [index for index, row in enumerate(rows) if any(row)]
    if not filled:
        raise InputError("it is empty")
    header = _header_row(rows, filled, expected)
    if header is None:
        width = Counter(len(rows[index]) for index in filled).most_common(1)[0][0]
        first = next(index for index in filled if len(rows[index]) == width)
        return Layout(separator, None, first, rows[first:])
    names = [rows[header][0].lstrip("# "), *rows[header][1:]]
    first = header + 1
    below = rows[first] if first < len(rows) else []
    if any(below) and all(map(_UNIT.fullmatch, below)):
        units = [unit.strip("[]()") for unit in below] + [""] * len(names)
        names = [f"{n} ({u})" if u else n for n, u in zip(names, units, strict=False)]
        first += 1
    return Layout(separator, names, first, rows[first:])


def holds_values(row: list[str]) -> bool:
    return any(map(_VALUE.fullmatch, row)) or (len(row) == 1 and bool(stage_name(row[0])))


def _header_row(rows: list[list[str]], filled: list[int], expected: Collection[str]) -> int | None:
    sizes = {index: sum(map(bool, rows[index])) for index in filled}
    width = Counter(sizes[index] for index in reversed(filled)).most_common(1)[0][0]
    has_values = {index: holds_values(rows[index]) for index in filled}
    hits = {
        index: sum(
            fold(split_unit(cell)[0]) in expected
            for cell in rows[index]
            if cell.lstrip("# ")[:1].isalpha()
        )
        for index in filled
    }
    # Values begin at the first of three such rows running: a title block may hold a date too.
    body = next(
        (
            index
            for at, index in enumerate(filled)
            if not hits[index] and all(has_values[i] and not hits[i] for i in filled[at : at + 3])
        ),
        len(rows),
    )
    wide = [i for i in filled if sizes[i] >= 0.8 * width and not (has_values[i] and hits[i] < 2)]
    if named := [index for index in wide if hits[index]]:
        # A title block may be a small table too: a new heading below its values supersedes it.
        new = [i for i in named if not has_values[i] and rows.index(rows[i]) == i and hits[i] > 1]
        last = max((i for i in new if i <= filled[len(filled) // 2]), default=0)
        title_end = max((i for i in filled if i < last and has_values[i]), default=-1)
        return max((i for i in named if i > title_end), key=lambda index: hits[index])
    # Some columns may lack a heading, such as that of row numbers.
    enough = max(min(width - 1, 0.8 * width), 1)
    words = [i for i in filled if i < body and not has_values[i] and sizes[i] >= enough]
    words = [i for i in words if sizes[i] >= width] or words[-1:]
    if not words:
        return None
    return words[-1] if width == 1 and body < len(rows) else words[0]
