"""What people type into a table of paired measurements: names, durations and missing values."""

import re
import unicodedata

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._io.roles import split_unit
from sleepbench._io.source import ReadParams
from sleepbench._io.tables.table import Table

_DURATION = r"^(\d+) ?(?::|h[a-z]* ?)([0-5]?\d)(?::([0-5]\d(?:\.\d+)?)| ?m[a-z]*)?$"
_MISSING_CODES = (
    *(-1, -7, -8, -9, -77, -88, -99, -99.9, -777, -888, -999, -999.9, -9999, -99999, -32768),
    *(99, 99.9, 127, 255, 777, 888, 999, 999.9, 9999, 99999, 32767, 65535),
)
_WILD_SDS, _WILD_SPREADS, _ROWS_NAMED = 8, 10, 5


def names_in(table: Table, column: str) -> pd.Series:
    """Names that differ only in case, spacing or the coding of accents get their first spelling."""
    texts = table.texts(column)
    spellings: dict[str, list[str]] = {}
    for text in texts.unique():
        key = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
        spellings.setdefault(key, []).append(text)
    if alike := [" and ".join(map(repr, own)) for own in spellings.values() if len(own) > 1]:
        warn(
            f"in {column!r}, names that differ only in case, spacing or the coding of accents "
            f"count as one: {'; '.join(alike[:_ROWS_NAMED])}{'; …' * (len(alike) > _ROWS_NAMED)}"
        )
    return texts.map({text: own[0] for own in spellings.values() for text in own})


def measured(table: Table, columns: list[str], params: ReadParams) -> list[tuple[Floats, str]]:
    """The values and the unit of each column. Durations such as 6:10 become minutes."""
    durations = [c for c in columns if not table.is_numeric(c) and _holds_durations(table, c)]
    minutes = _minutes(table, durations) if durations else {}
    return [
        (minutes[c], "min") if c in minutes else (_numbers(table, c, params), split_unit(c)[1])
        for c in columns
    ]


def _numbers(table: Table, column: str, params: ReadParams) -> Floats:
    """A spreadsheet holds true numbers beside those that were typed, with a comma, as text."""
    if table.decimal == "," or params.decimal != "auto" or table.cells[column].dtype.kind in "iuf":
        return table.numbers(column)
    texts = table.texts(column)
    if not texts.str.fullmatch(r"[-+−]?[\d. ]*\d,(\d\d?|\d{4,}) ?%?").any():
        return table.numbers(column)
    pointed = texts.str.replace(r"[. ](?=.*,)", "", regex=True).str.replace(",", ".")
    return Table(pointed.to_frame(column), ".", True).numbers(column)


def _holds_durations(table: Table, column: str) -> bool:
    texts = table.texts(column)
    return bool(texts[texts != ""].str.match(_DURATION).mean() > 0.5)


def _minutes(table: Table, columns: list[str]) -> dict[str, Floats]:
    parts = {c: table.texts(c).str.extract(_DURATION).astype(float).to_numpy().T for c in columns}
    is_over_a_day = any(np.nanmedian(first) > 24 for first, _, _ in parts.values())
    minutes = {}
    for column, (first, second, third) in parts.items():
        texts = table.texts(column)
        if len(odd := texts[np.isnan(first) & (texts != "")]):
            warn(f"{len(odd)} cells of {column!r} are not durations, such as {odd.iloc[0][:30]!r}")
        minutes[column] = first * 60 + second + np.nan_to_num(third) / 60
        is_short = texts.str.fullmatch(r"\d+:\d+").to_numpy()
        if not is_short.any() or re.search(r"\bhh?:m", column, re.IGNORECASE):
            continue
        is_stated = bool(re.search(r"\bm(m|in)?:s", column, re.IGNORECASE))
        if is_stated or is_over_a_day:
            minutes[column][is_short] /= 60
        if not is_stated:
            example = np.argmax(is_short)
            warn(
                f"{column!r} is read as durations, so that {texts.iloc[example]} is "
                f"{minutes[column][example]:g} min; (h:mm) or (mm:ss) in its heading settles that"
            )
    if len(minutes) == 2 and (np.abs(np.subtract(*minutes.values())) > 12 * 60).any():
        raise InputError(
            "some pairs lie over 12 h apart. Give times of day as minutes since noon; for minutes "
            "and seconds, end both headings with (mm:ss)"
        )
    return minutes


def warn_of_wild_values(table: Table, columns: list[str], values: Floats) -> None:
    """One -999 decides the bias. It stays in, as only its owner knows what it means.

    `values` has a column for the reference and one for the device.
    """
    complete = np.flatnonzero(np.isfinite(values).all(axis=1))
    if complete.size < 3:
        return
    rows, sides = np.nonzero(_is_wild(values[complete]))
    if not rows.size:
        return
    places = [
        f"{table.texts(columns[side]).iloc[row].removesuffix('.0')} in {columns[side]!r}, "
        f"{_row_name(table, row, columns)}"
        for row, side in zip(complete[rows[:_ROWS_NAMED]], sides, strict=False)
    ]
    more = f"; and {rows.size - _ROWS_NAMED} more" * (rows.size > _ROWS_NAMED)
    warn(
        f"far from the other values, yet counted in every figure: {'; '.join(places)}{more}. "
        "If that is a slip or stands for a missing value, correct or empty the cell"
    )


def _row_name(table: Table, row: int, columns: list[str]) -> str:
    first = table.names[0]
    key = "" if first in columns else f" ({first} {table.texts(first).iloc[row][:30]})"
    return f"row {row + 1} below the header{key}"


def _is_wild(pairs: Floats) -> np.ndarray:
    is_code = np.isin(pairs, _MISSING_CODES)
    usual = pairs[~is_code]
    if np.unique(usual).size < 2:
        return np.zeros_like(is_code)
    low, high = usual.min(), usual.max()
    margin = (high - low) / 2
    wild = is_code & ((pairs < low - margin) | (pairs > high + margin) | (pairs < 0) & (low >= 0))
    if wild.any(axis=1).all():
        return wild
    rest = pairs[~wild.any(axis=1)]
    # Rounded readings may mostly be equal, which must not make every other one wild.
    step = np.median(np.diff(np.unique(usual))) * (np.unique(usual).size < usual.size / 2)
    spread = max(np.ptp(np.quantile(rest, [0.15, 0.85], method="nearest")), step)
    distance = np.abs(pairs - np.median(rest, axis=0))
    misfit = np.abs(np.diff(pairs) - np.median(np.diff(rest)))
    sd = max(1.5 * np.median(misfit[~wild.any(axis=1)]), step)
    is_further = distance == distance.max(axis=1, keepdims=True)
    disagrees = misfit > max(_WILD_SDS * sd, spread / 2)
    return wild | (distance > _WILD_SPREADS * spread) | (disagrees & is_further)
