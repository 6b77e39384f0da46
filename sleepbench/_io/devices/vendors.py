"""What a vendor's table needs beyond the common reader.

Wellue's and O2 Insight's CSV, Noxturnal's export and BIDS need nothing: their headings, dates and
codes for "missing" are ones that the reader knows.
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from sleepbench._core.errors import collect_warnings, warn
from sleepbench._io.devices.chung import RANGES_UV
from sleepbench._io.roles import ROLES
from sleepbench._io.source import ReadParams, Source
from sleepbench._io.tables import scoring as table_scoring
from sleepbench._io.tables import signals as table_signals
from sleepbench._io.tables.columns import with_intervals_named
from sleepbench._io.tables.table import NoRowsError, Table, read_table
from sleepbench._io.tables.xlsx import is_zip
from sleepbench._io.text import ends_mid_line, head_text, read_head


@dataclass(frozen=True)
class Vendor:
    opening: str  # a pattern found in the file's first lines
    header: str = ""  # a pattern for the row at which the table begins
    columns: str = ""  # names for a table that has none
    time_fix: tuple[str, str] | None = None  # a pattern in the time column, and its replacement
    date_order: str = ""  # where the rows leave it open


VENDORS = {
    "EMAY": Vendor(r"^date\W+time\W+spo2\W+pr\W*bpm", date_order="mdy"),
    "Sleep@Home": Vendor(
        r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d:\d{3} +\w+,",
        header=r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d:\d{3} ",
        columns="Time,Pleth,Bargraph,AvgSpO2,RealSpO2,HeartRate,Flags,RedGain,IRGain",
        time_fix=(r" +\w+$", ""),  # the beep follows the time with no comma between
    ),
    "Chung": Vendor(
        r"\A(-?[\d.]+[\s,]+){7}\d+:\d\d:\d\d\S*\s*$", columns=",".join([*RANGES_UV, "Time"])
    ),
    "RemLogic": Vendor(
        r"^remlogic event export",
        header=r".*time \[hh:mm:ss",
        time_fix=(r"^(\d+)\.(\d\d)\.(\d\d)", r"\1:\2:\3"),
    ),
    "Movesense": Vendor(r"^[ \t\"]*ECG\s+\d\d\.\d\d\.\d{4}\.", columns="Timestamp,ECG"),
    "Checkme": Vendor(r"\d:\d\d [a-z]+ \d+\uff0c", time_fix=("\uff0c", ", ")),
}
_HEADINGS = {
    *ROLES,
    *table_signals.TIME_NAMES,
    *table_signals.BEAT_NAMES,
    *table_signals.RR_NAMES,
    *table_scoring.ONSET_NAMES,
    *table_scoring.DURATION_NAMES,
    *table_scoring.EVENT_NAMES,
    *table_scoring.STAGE_NAMES,
} - {"t"}


def vendor_of(opening: str) -> Vendor:
    return next(
        (v for v in VENDORS.values() if re.search(v.opening, opening, re.I | re.M)), Vendor("")
    )


def open_table(path: Path, params: ReadParams) -> Source:
    """Any table, of signals or of a scoring."""
    head = read_head(path)
    vendor = vendor_of(head_text(head, params.encoding)[:4000])
    params = params.changed(columns=params.columns or vendor.columns)
    try:
        table = read_table(path, params, _HEADINGS, vendor.header)
    except NoRowsError as error:
        if error.names.isdisjoint(table_scoring.EVENT_NAMES):
            raise
        warn(f"{path.name} lists no events")
        return Source()
    if ends_mid_line(path) and not is_zip(head) and not table_scoring.is_scoring(table, params):
        warn(f"{path.name}: its last line seems half written, and is left out")
        table = replace(table, cells=table.cells.iloc[:-1])
    table = with_intervals_named(table, params)
    if vendor.time_fix and (column := table.find(table_signals.TIME_NAMES)):
        table.cells[column] = table.texts(column).str.replace(*vendor.time_fix, regex=True)
    with collect_warnings() as messages:
        source = _interpret(table, params)
    if vendor.date_order and params.date_order == "auto" and source.rest.start_date is None:
        return _interpret(table, params.changed(date_order=vendor.date_order))
    for message in messages:
        warn(message)
    return source


def _interpret(table: Table, params: ReadParams) -> Source:
    if table_scoring.is_scoring(table, params):
        return table_scoring.scoring_from_table(table, params)
    scored = table.find((*table_scoring.STAGE_NAMES, "event"))
    if scored and not table.is_numeric(scored):
        warn(f"the column {scored!r} is not read; a scoring needs a file of its own")
    return table_signals.signals_from_table(table, params)
