"""Two columns of a user's table: measurements, or epochs."""

import hashlib
from collections.abc import Iterable
from contextlib import nullcontext
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError, naming, warn
from sleepbench._core.evidence import Evidence, Origin
from sleepbench._core.hypnogram import UNSCORED, Hypnogram
from sleepbench._core.outcome import Outcome, noting_warnings
from sleepbench._core.recording import Recording
from sleepbench._core.units import unit_factor
from sleepbench._io.origin import origin_of
from sleepbench._io.roles import fold, split_unit
from sleepbench._io.source import ReadParams
from sleepbench._io.tables.table import Table, read_table
from sleepbench._io.vocabulary import name_stages, parse_stage_codes, stage_name
from sleepbench.comparison._stages import StagedNight, stage_agreement
from sleepbench.comparison._values import agreement


@noting_warnings
def compare_columns(
    path: str | PathLike[str] | pd.DataFrame,
    reference: str,
    device: str,
    settings: Settings | None = None,
    *,
    subject: str | None = None,
    night: str | None = None,
) -> Outcome:
    """Compare two columns of a table: measurements, or the stages of epochs.

    Rows are epochs if `read.stages` is set or the cells name stages.

    Args:
        path: A DataFrame, or the path of a table.
        reference: The reference's column.
        device: The device's column.
        settings: The methods' parameters. With None, the defaults.
        subject: The column that names each row's subject, if people repeat.
        night: The column that tells one subject's nights of epochs apart.

    Returns:
        An outcome with `finding` and `summary`. Measurements give `result`, a Bland-Altman
        analysis, and figures such as `table_bias`; epochs give `confusion` and `stages_kappa`.

    Examples:
        >>> import pandas as pd
        >>> ahi = pd.DataFrame({"psg": [4, 12, 22, 35, 51], "ring": [6, 11, 25, 36, 56]})
        >>> compare_columns(ahi, "psg", "ring")["table_bias"].value
        2.0
    """
    settings = settings or Settings()
    given = {"reference": reference, "device": device, "subject": subject, "night": night}
    names = {role: name for role, name in given.items() if name}
    with nullcontext() if isinstance(path, pd.DataFrame) else naming(path):
        table, origin = _open(path, names.values(), settings.read)
        columns = {role: table.column(name) for role, name in names.items()}
        if columns["reference"] == columns["device"]:
            raise InputError(
                f"the reference and the device are both the column {columns['device']!r}"
            )
        if settings.read.stages or stage_name(table.texts(columns["reference"]).mode()[0]):
            return _epochs(table, columns, origin, settings)
        return _measurements(table, columns, origin, settings)


def _open(
    source: str | PathLike[str] | pd.DataFrame, columns: Iterable[str], params: ReadParams
) -> tuple[Table, Origin]:
    evidence = Evidence(params.evidence)
    if isinstance(source, pd.DataFrame):
        named_index = any(name and name not in source for name in source.index.names)
        cells = source.reset_index(drop=not named_index).rename(columns=str)
        if cells.empty or cells.columns.has_duplicates:
            raise InputError("the DataFrame needs rows, and a name of its own for each column")
        # Through NumPy's types, as pandas's own missing value is no number.
        cells = cells.astype(object).where(cells.notna(), np.nan).infer_objects()
        digest = hashlib.sha256(cells.to_csv().encode()).hexdigest()
        return Table(cells, ".", True), Origin(
            evidence, "Your table", ("table",), {"table": digest}
        )
    if not isinstance(source, str | PathLike):
        raise InputError(f"give a DataFrame or a table's path, not a {type(source).__name__}")
    path = Path(source)
    table = read_table(path, params, [fold(split_unit(name)[0]) for name in columns])
    return table, origin_of(Recording(path.stem, files=(path,), evidence=evidence))


def _measurements(
    table: Table, columns: dict[str, str], origin: Origin, settings: Settings
) -> Outcome:
    reference, device = table.numbers(columns["reference"]), table.numbers(columns["device"])
    subjects = table.texts(columns["subject"]).to_numpy() if "subject" in columns else None
    if subjects is not None:
        reference = np.where(subjects == "", np.nan, reference)
    name = f"{columns['device']} − {columns['reference']}"
    unit, other = (split_unit(columns[side])[1] for side in ("reference", "device"))
    factor = unit_factor(other, unit)
    if factor is None:
        unit = "" if other else unit  # brackets may also hold names, as in "AHI (PSG)"
    elif factor != 1:
        warn(f"{columns['device']!r} is converted from {other} to {unit}")
        device = factor * device
    return agreement(
        "table", name, origin, reference, device, settings.agreement, subjects=subjects, unit=unit
    )


def _epochs(table: Table, columns: dict[str, str], origin: Origin, settings: Settings) -> Outcome:
    """A night's rows are its epochs in order, or as a column named epoch numbers them."""
    rows = pd.DataFrame({role: table.texts(column) for role, column in columns.items()})
    rows = rows.reindex(columns=["reference", "device", "subject", "night"], fill_value="all")
    if numbered := table.find(["epoch"]):
        rows["epoch"] = table.numbers(numbered)
    if orphans := int(((rows["subject"] == "") & (rows["reference"] != "")).sum()):
        warn(f"{orphans} rows have no subject, and are left out")
    rows = rows[rows["subject"] != ""]
    codes = parse_stage_codes(settings.read.stages)
    labels = name_stages([*rows["reference"], *rows["device"]], codes)
    rows = rows.assign(reference=labels[: len(rows)], device=labels[len(rows) :])
    nights = []
    for (subject, night), own in rows.groupby(["subject", "night"], sort=False):
        name = f"{subject} {night}" if "night" in columns else subject
        own = _in_epoch_order(own, name) if numbered else own
        sides = [
            Hypnogram(own[side].to_numpy(), settings.read.epoch_s)
            for side in ("reference", "device")
        ]
        if ((sides[0].stages != UNSCORED) & (sides[1].stages != UNSCORED)).any():
            nights.append(StagedNight(name, subject, *sides))
        else:
            warn(f"{name} has no epoch that both scored, and is left out")
    if not nights:
        raise InputError("no epoch is scored in both columns")
    return stage_agreement("stages", columns["device"], nights, origin, settings)


def _in_epoch_order(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Epochs that the table skips are unscored."""
    numbers = rows["epoch"]
    if numbers.duplicated().any() or (numbers % 1 != 0).any() or np.ptp(numbers) > 100 * len(rows):
        warn(
            f"{name}: the epoch numbers repeat or are missing, so the rows count as one night in "
            "their order; tell nights apart with --subject and --night"
        )
        return rows
    every = np.arange(numbers.min(), numbers.max() + 1)
    return rows.set_index("epoch").reindex(every, fill_value=UNSCORED)
