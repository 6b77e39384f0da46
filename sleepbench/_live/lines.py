"""Rows of values, from lines of text that come in chunks."""

import math
import re
from collections import deque

import pandas as pd

from sleepbench._core.errors import InputError, warn
from sleepbench._io.devices.vendors import vendor_of
from sleepbench._io.edf.growing import LiveChannel
from sleepbench._io.roles import fold, guess_role
from sleepbench._io.source import MAX_CHANNELS, ReadParams
from sleepbench._io.tables.columns import TIME_NAMES, find_time_column
from sleepbench._io.tables.layout import holds_values
from sleepbench._io.tables.signals import label_and_unit
from sleepbench._io.tables.table import BLANKS, Table
from sleepbench._io.tables.times import DATE_NAMES
from sleepbench._io.text import head_text
from sleepbench._live.stamps import StampReader

Row = tuple[float, list[float]]  # a stamp in seconds (0 where there are none), and the values

_MAX_LINE_BYTES = 10_000
_MAX_HEADERS = 50
_ROWS_TO_FIND_TIME = 3
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ufffd]")
_UP_TO_CONTROL = re.compile(r".*[\x00-\x08\x0b-\x1f\x7f\ufffd]")


def _separator(line: str) -> str | None:
    return next((mark for mark in "\t;|," if mark in line), None)


def _split(line: str, separator: str | None) -> list[str]:
    cells = [cell.strip().strip('"') for cell in line.split(separator)]
    return cells if separator in (",", None) else [cell.replace(",", ".") for cell in cells]


def _header(line: str, separator: str | None, width: int = 0) -> list[str]:
    """A board's start-up noise may run into its header."""
    line = _UP_TO_CONTROL.sub("", line).lstrip("# ")
    return [line.strip()] if width == 1 and not _separator(line) else _split(line, separator)


def _number(cell: str) -> float | None:
    """NaN for a blank, and None for what is no number."""
    try:
        value = float(cell.rstrip("%"))
    except ValueError:
        return math.nan if cell in BLANKS else None
    return value if math.isfinite(value) else math.nan


def _known_names(names: list[str]) -> int:
    return sum(bool(guess_role(name)) or fold(name) in TIME_NAMES for name in names)


class LineDecoder:
    """`channels` stays empty until the opening lines have shown what the columns are."""

    def __init__(self, params: ReadParams) -> None:
        self.channels: list[LiveChannel] = []
        self.stamps: StampReader | None = None
        self.skipped = 0
        self.nameless_rows = 0
        self._params = params
        self._rest = b""
        self._after_return = self._may_be_a_tail = False
        self._headers: deque[str] = deque(maxlen=_MAX_HEADERS)
        self._opening: list[str] = []
        self._separator: str | None = None
        self._names: list[str] = []  # of the cells of a line
        self._time: str | None = None
        self._signals: list[str] = []

    def feed(self, chunk: bytes) -> list[Row]:
        if not chunk:
            return []
        text = chunk.removeprefix(b"\n") if self._after_return else chunk
        self._after_return = chunk.endswith(b"\r")
        *lines, rest = re.split(rb"\r\n?|\n", self._rest + text)
        self._rest = rest[: _MAX_LINE_BYTES + 1]
        return [row for line in lines for row in self._take(line)]

    def cut(self) -> None:
        """The link has ended, so what is left is half a line."""
        self.skipped += bool(self._rest.strip())
        self._rest = b""
        # With no stamp to betray it, the tail of 97,60 would pass for 7,60.
        self._may_be_a_tail = bool(self.channels) and self.stamps is None

    def _take(self, content: bytes) -> list[Row]:
        may_be_a_tail, self._may_be_a_tail = self._may_be_a_tail, False
        if len(content) > _MAX_LINE_BYTES:
            self.skipped += 1
            return []
        is_plain = content.isascii() and not self._params.encoding
        line = content.decode() if is_plain else head_text(content, self._params.encoding)
        if not self.channels:
            return self._open_with(line)
        row = self._row(line)
        if row and not may_be_a_tail:
            return [row]
        self.skipped += bool(line.strip()) and not self._is_header_again(line)
        return []

    def _open_with(self, line: str) -> list[Row]:
        if not line.strip():
            return []
        separator = _separator(line)
        cells = _split(line, separator)
        numbers = sum(_number(cell) is not None for cell in cells)
        if _CONTROL.search(line) or not holds_values(cells) or 2 * numbers < len(cells):
            self._headers.append(line)
            self.skipped += 1
            return []
        names = self._names_for(line, separator, len(cells))
        if names is None:
            self.nameless_rows += 1
            self.skipped += 1
            return []
        if names != self._names:
            self.skipped += len(self._opening)
            self._names, self._separator, self._opening = names, separator, []
        self._opening.append(line)
        if not self._choose_columns():
            return []
        self.skipped -= bool(self._headers)  # one of them was the header
        rows = [row for line in self._opening if (row := self._row(line))]
        self.skipped += len(self._opening) - len(rows)
        return rows

    def _names_for(self, line: str, separator: str | None, width: int) -> list[str] | None:
        if given := self._params.columns or vendor_of(line).columns:
            choices = [[name.strip() for name in given.split(",")]]
        else:
            choices = [_header(text, separator, width) for text in reversed(self._headers)]
            choices = [names for names in choices if names and not holds_values(names)]
        # A half line must not pair up with a greeting, where there is a true header.
        most = max(map(_known_names, choices), default=0)
        for names in choices:
            if len(names) == width <= MAX_CHANNELS and _known_names(names) == most:
                return [
                    f"{name} {at + 1}" if name and name in names[:at] else name
                    for at, name in enumerate(names)
                ]
        return None

    def _choose_columns(self) -> bool:
        rows = [_split(line, self._separator) for line in self._opening]
        cells = pd.DataFrame(rows, columns=self._names).drop(columns="", errors="ignore")
        table = Table(cells, ".", has_header=True)
        is_clear = self._params.fs or table.find(TIME_NAMES)
        if not table.names or not (is_clear or len(rows) >= _ROWS_TO_FIND_TIME):
            return False
        self._time = find_time_column(table, self._params)
        if self._time is None and not self._params.fs:
            raise InputError(
                f"none of its columns {table.names[:8]} is known to give the time; "
                "name one time_s, or give the rate with -p read.fs=HZ"
            )
        self._signals = [
            name
            for name in table.names
            if name != self._time
            and fold(name) not in DATE_NAMES
            and (guess_role(name) or _number(cells[name].iloc[-1]) is not None)
        ]
        if not self._signals:
            raise InputError(f"none of its columns {table.names[:8]} holds a signal")
        if unread := [name for name in table.names if name not in (self._time, *self._signals)]:
            warn(f"the columns {unread[:8]} hold no numbers, and are not recorded")
        if self._time:
            fix = vendor_of(self._opening[0]).time_fix
            self.stamps = StampReader(self._time, self._params, fix)
        self.channels = [LiveChannel(*label_and_unit(name)) for name in self._signals]
        return True

    def _row(self, line: str) -> Row | None:
        # In a lone column a blank line is a missing value, which keeps its place.
        cells = _split(line, self._separator) or [""]
        if len(cells) != len(self._names) or _CONTROL.search(line):
            return None
        by_name = dict(zip(self._names, cells, strict=True))
        values = [_number(by_name.get(name, "")) for name in self._signals]
        stamp_s = self.stamps.seconds(by_name.get(self._time or "", "")) if self.stamps else 0.0
        if math.isnan(stamp_s):
            return None
        if None in values:
            if not self.stamps and all(value is None or math.isnan(value) for value in values):
                return None
            self.skipped += 1
        return stamp_s, [math.nan if value is None else value for value in values]

    def _is_header_again(self, line: str) -> bool:
        """A sensor that restarts may also have changed its columns, which are matched by name."""
        names = _header(line, self._separator, len(self._names))
        if names == self._names:
            return True
        is_ours = {self._time or self._signals[0]} <= {*names} and {*names} & {*self._signals}
        if self._params.columns or not is_ours or not self._separator or len(names) < 2:
            return False
        warn(f"the header changed to {names[:8]}; the file keeps its channels, matched by name")
        self._names = names
        return True
