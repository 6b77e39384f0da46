"""Two columns of a user's table: measurements, or epochs."""

import hashlib
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from sleepbench._analysis.settings import Settings
from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, collect_warnings, naming, warn
from sleepbench._core.evidence import Evidence, Origin
from sleepbench._core.outcome import Outcome, noting_warnings, with_parts
from sleepbench._core.recording import Recording
from sleepbench._core.units import unit_factor
from sleepbench._io.origin import origin_of
from sleepbench._io.roles import fold, split_unit
from sleepbench._io.source import ReadParams
from sleepbench._io.tables.table import Table, read_table
from sleepbench.comparison._ahi_table import holds_ahi, with_index
from sleepbench.comparison._cells import measured, names_in, warn_of_wild_values
from sleepbench.comparison._devices import paired_stages, paired_values, several_devices
from sleepbench.comparison._epochs import holds_stages, staged_nights
from sleepbench.comparison._stages import StagedNight, stage_agreement
from sleepbench.comparison._subgroups import by_subgroup, group_names, stages_by_subgroup
from sleepbench.comparison._values import agreement


@noting_warnings
def compare_columns(
    path: str | PathLike[str] | pd.DataFrame,
    reference: str,
    device: str | Sequence[str],
    settings: Settings | None = None,
    *,
    subject: str | None = None,
    night: str | None = None,
    group: str | None = None,
) -> Outcome:
    """Compare two columns of a table: measurements, or the stages of epochs.

    Rows are epochs if `read.stages` is set or the cells name stages. A column such as `time`
    places them. Measurements may be durations, such as 6:10, which become minutes.

    Args:
        path: A DataFrame, or the path of a table.
        reference: The reference's column.
        device: The device's column, or a list of several devices' columns.
        settings: The methods' parameters. With None, the defaults.
        subject: The column that names each row's subject, if people repeat.
        night: The column that tells one subject's nights of epochs apart.
        group: A column of subgroups, each of which also gets its own result.

    Returns:
        An outcome with `finding` and `summary`. Measurements give `result`, a Bland-Altman
        analysis, and figures such as `table_bias`; epochs give `confusion` and `stages_kappa`.
        SpO2 adds `table_arms`, an AHI adds `index`, and `group` adds `subgroups`. Several devices
        give `devices`, with an outcome for each, and figures such as `difference1_bias`.

    Examples:
        >>> import pandas as pd
        >>> ahi = pd.DataFrame({"psg": [4, 12, 22, 35, 51], "ring": [6, 11, 25, 36, 56]})
        >>> compare_columns(ahi, "psg", "ring")["table_bias"].value
        2.0
    """
    settings = settings or Settings()
    devices = [device] if isinstance(device, str) else list(device)
    given = {"reference": reference, "subject": subject, "night": night, "group": group}
    names = {role: name for role, name in given.items() if name}
    with nullcontext() if isinstance(path, pd.DataFrame) else naming(path):
        table, origin = _open(path, [*names.values(), *devices], settings.read)
        columns = {role: table.column(name) for role, name in names.items()}
        devices = [table.column(name) for name in devices]
        if columns["reference"] in devices:
            raise InputError(
                f"the reference and the device are both the column {columns['reference']!r}"
            )
        if not devices or len(set(devices)) < len(devices):
            raise InputError(f"name at least one device, and each only once, not {devices}")
        is_staged = settings.read.stages or holds_stages(table, columns)
        return (_epochs if is_staged else _measurements)(table, columns, devices, origin, settings)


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


def _keys(single: str, devices: list[str]) -> dict[str, str]:
    """What each device's figures begin with."""
    return {
        name: single if len(devices) == 1 else f"device{i}" for i, name in enumerate(devices, 1)
    }


def _with_subgroups(outcome: Outcome, subgroups: Outcome) -> Outcome:
    return with_parts(outcome, {"subgroups": subgroups["summary"]}, subgroups=subgroups)


def _epochs(
    table: Table, columns: dict[str, str], devices: list[str], origin: Origin, settings: Settings
) -> Outcome:
    nights, outcomes = {}, {}
    for name, key in _keys("stages", devices).items():
        own = {role: c for role, c in columns.items() if role != "group"} | {"device": name}
        nights[name] = staged_nights(table, own, settings.read)
        outcomes[name] = stage_agreement(key, name, nights[name], origin, settings)
        if "group" in columns:
            groups = _nights_by_group(table, own, columns["group"], settings.read)
            # A group that lacks a stage must still be judged in the same classes.
            alike = settings.changed({"stages.classes": len(outcomes[name]["confusion"])})
            subgroups = stages_by_subgroup(key, groups, origin, alike)
            outcomes[name] = _with_subgroups(outcomes[name], subgroups)
    if len(devices) == 1:
        return outcomes[devices[0]]
    paired = partial(paired_stages, nights, settings.stages.classes)
    return several_devices(outcomes, paired, origin)


def _nights_by_group(
    table: Table, columns: dict[str, str], group: str, params: ReadParams
) -> dict[str, list[StagedNight]]:
    nights = {}
    for name, cells in table.cells.groupby(group_names(names_in(table, group)).to_numpy()):
        try:
            with collect_warnings():  # They were given for the whole table.
                own = replace(table, cells=cells.reset_index(drop=True))
                nights[str(name)] = staged_nights(own, columns, params)
        except InputError as error:
            warn(f"the group {name!r} is left out: {error}")
    return nights


def _measurements(
    table: Table, columns: dict[str, str], devices: list[str], origin: Origin, settings: Settings
) -> Outcome:
    params, outcomes, values = settings.agreement, {}, {}
    subjects = names_in(table, columns["subject"]).to_numpy() if "subject" in columns else None
    for name, key in _keys("table", devices).items():
        sides = [columns["reference"], name]
        reference, device, unit = _in_one_unit(table, sides, subjects, settings.read)
        outcome = agreement(
            key,
            f"{name} − {sides[0]}",
            origin,
            reference,
            device,
            params,
            subjects=subjects,
            unit=unit,
            is_spo2=None if params.measure == "auto" else params.measure == "spo2",
        )
        if holds_ahi(sides, params.measure):
            outcome = with_index(outcome, reference, device, subjects, settings)
        if "group" in columns:
            groups = names_in(table, columns["group"])
            subgroups = by_subgroup(key, reference, device, groups, subjects, origin, params)
            outcome = _with_subgroups(outcome, subgroups)
        outcomes[name], values[name] = outcome, device
    if len(devices) == 1:
        return outcome
    paired = partial(paired_values, reference, values, subjects, params)
    return several_devices(outcomes, paired, origin)


def _in_one_unit(
    table: Table, sides: list[str], subjects: np.ndarray | None, params: ReadParams
) -> tuple[Floats, Floats, str]:
    (reference, unit), (device, other) = measured(table, sides, params)
    if subjects is not None:
        reference = np.where(subjects == "", np.nan, reference)
    factor = unit_factor(other, unit)
    if factor is None:
        unit = "" if other else unit  # brackets may also hold names, as in "AHI (PSG)"
    elif factor != 1:
        warn(f"{sides[1]!r} is converted from {other} to {unit}")
        device = factor * device
    warn_of_wild_values(table, sides, np.column_stack([reference, device]))
    return reference, device, unit
