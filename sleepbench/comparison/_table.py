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
from sleepbench._core.outcome import Outcome, noting_warnings
from sleepbench._core.recording import Recording
from sleepbench._core.units import unit_factor
from sleepbench._io.origin import origin_of
from sleepbench._io.roles import fold, split_unit
from sleepbench._io.source import ReadParams
from sleepbench._io.tables.table import Table, read_table
from sleepbench.comparison._cells import measured, names_in, warn_of_wild_values
from sleepbench.comparison._epochs import holds_stages, staged_nights
from sleepbench.comparison._stages import stage_agreement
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

    Rows are epochs if `read.stages` is set or the cells name stages. A column such as `time`
    places them. Measurements may be durations, such as 6:10, which become minutes.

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
        if settings.read.stages or holds_stages(table, columns):
            nights = staged_nights(table, columns, settings.read)
            return stage_agreement("stages", columns["device"], nights, origin, settings)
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
    sides = [columns["reference"], columns["device"]]
    (reference, unit), (device, other) = measured(table, sides, settings.read)
    subjects = names_in(table, columns["subject"]).to_numpy() if "subject" in columns else None
    if subjects is not None:
        reference = np.where(subjects == "", np.nan, reference)
    name = f"{columns['device']} − {columns['reference']}"
    factor = unit_factor(other, unit)
    if factor is None:
        unit = "" if other else unit  # brackets may also hold names, as in "AHI (PSG)"
    elif factor != 1:
        warn(f"{columns['device']!r} is converted from {other} to {unit}")
        device = factor * device
    warn_of_wild_values(table, sides, np.column_stack([reference, device]))
    return agreement(
        "table", name, origin, reference, device, settings.agreement, subjects=subjects, unit=unit
    )
