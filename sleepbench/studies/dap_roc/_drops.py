"""The DAP detector: on one trace, swept, and around apneas."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from sleepbench._analysis.settings import Settings
from sleepbench._analysis.sweeps import sweep
from sleepbench._core.arrays import ratio
from sleepbench._core.errors import InputError, warn
from sleepbench._core.events import of_type
from sleepbench._core.evidence import Evidence
from sleepbench._core.outcome import Outcome, noting_warnings, set_published, with_parts
from sleepbench._core.recording import Recording
from sleepbench._core.stages import reusing_stages
from sleepbench._datasets.dataset import Dataset, Record
from sleepbench._datasets.each import first_usable, map_usable
from sleepbench.methods._breathing.apneic import apneic_events
from sleepbench.methods._breathing.rfr import detect_rfr
from sleepbench.methods._indices import CUT_OFFS
from sleepbench.methods._ppg.dap import DapParams, detect_dap
from sleepbench.studies._labels import name_method
from sleepbench.studies._one_night import one_night
from sleepbench.studies.dap_roc._airflow import airflow_of
from sleepbench.validation._dap_apnea import WINDOWS_S, dap_around_apneas
from sleepbench.validation._groups import compare_groups, compare_summaries

GRID = {
    "up_percent": (30, 35, 40, 45, 50, 60),
    "lp_cycles": (5, 10, 15, 20, 25, 30, 40, 50, 60, 80),
}
_PUBLISHED_GROUPS = ((21.13, 8.93, 11), (13.49, 6.35, 11))  # mean, SD and n
_PUBLISHED_WINDOW_S = (3, 8)
_PUBLISHED_SHARES = {40: "16 / 23", 50: "28 / 36", 60: "38 / 53", 70: "47 / 62"}
_KINDS = {Evidence.IMPLANTED: "Implanted DAP", Evidence.SIMULATED: "Simulated DAP"}


def dap_events(recording: Recording, params: DapParams) -> pd.DataFrame:
    return detect_dap(recording["ppg"], params).events


def example_ppg(records: Dataset, record: str | None = None) -> Outcome:
    """Read one pulse wave (PPG) with known drops, to try the detector on.

    Args:
        records: The nights, as from `choose_data` or `sleepbench.open_dataset`.
        record: The record's name. With None, the first usable one.

    Returns:
        An outcome with the recording as `night`, its `scored` drops, and the time `middle_s` of
        the middle one.
    """
    return one_night(records, record, ["ppg"], lambda night: detect_dap(night["ppg"]), ["dap"])


@noting_warnings
def one_ppg(records: Dataset, settings: Settings, record: str | None = None) -> Outcome:
    """Run the pulse-amplitude detector on one record.

    Args:
        records: The nights, as from `choose_data` or `sleepbench.open_dataset`.
        settings: The methods' parameters.
        record: The name of the record to show. With None, one is chosen.

    Returns:
        An outcome with its `name`, and the `rows`, `events` and `start_s` to draw.
    """
    records, parts = first_usable(partial(_trace, settings), records, record)
    return Outcome(records.origin(), parts)


def _trace(settings: Settings, record: Record) -> dict[str, Any]:
    night = record.read(["ppg"])
    found = detect_dap(night["ppg"], settings.dap)
    reference = of_type(night.events, "dap", "shallow_drop", "movement")
    return {
        "name": record.name,
        "rows": [
            replace(night["ppg"], label="Pulse wave", unit=""),
            [found.envelope, found.threshold],
        ],
        "events": {"Reference": reference, "Detected": found.events, "Masked": found.artefacts},
        "start_s": max(0.0, of_type(reference, "dap")["onset_s"].min() - 60),
    }


def dap_sweep(
    records: Dataset,
    settings: Settings,
    *,
    grid: Mapping[str, Sequence[Any]] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Outcome:
    """Score the pulse-amplitude detector at each setting of a grid, with events matched by onset.

    Args:
        records: The nights, as from `choose_data` or `sleepbench.open_dataset`.
        settings: The methods' parameters.
        grid: The values to try, by parameter name. With None, sixty settings.
        jobs: How many records to work on at once.
        scheduler: The address of a Dask scheduler, in place of `jobs`.

    Returns:
        The outcome of `sleepbench.sweep`, and the `key` with which its figures begin.
    """
    name = _KINDS.get(records.evidence, "DAP")
    outcome = sweep(
        dap_events,
        settings.dap,
        GRID if grid is None else grid,
        records,
        reference=["dap"],
        match=settings.match,
        only=["ppg"],
        name=name,
        jobs=jobs,
        scheduler=scheduler,
    )
    name_method(outcome, "Threshold on the pulse wave")
    key = name.lower().replace(" ", "_")
    set_published(outcome, f"{key}_sensitivity", "73%, on real drops in children")
    set_published(outcome, f"{key}_ppv", "75%")
    return with_parts(outcome, key=key)


@noting_warnings
def dap_and_apneas(records: Dataset, settings: Settings) -> Outcome:
    """Count the apneas with a pulse-amplitude drop (DAP) before them and at their end.

    Args:
        records: The nights, as from `choose_data` or `sleepbench.open_dataset`.
        settings: The methods' parameters.

    Returns:
        An outcome with the table `windows`, and DAP per hour by group as `groups_…`.
    """
    records, measured = map_usable(partial(_measure, settings), records, "DAP around apneas")
    verdicts = pd.concat([table for table, _ in measured])
    shares = verdicts.groupby(["window", "up"], sort=False).agg(
        apneas=("late", "size"), before=("before", "mean"), late=("late", "mean")
    )
    rows = [
        (
            f"−{window[0]:g} to +{window[1]:g} s",
            up,
            int(row["apneas"]),
            100 * row["before"],
            100 * row["late"],
            _PUBLISHED_SHARES[up] if window == _PUBLISHED_WINDOW_S else "",
        )
        for (window, up), row in shares.iterrows()
    ]
    columns = [
        "Window at the end",
        "Threshold Up (%)",
        "Apneas",
        "Before (%)",
        "At the end (%)",
        "Published: before / at the end (%)",
    ]
    outcome = Outcome(records.origin(), {"windows": pd.DataFrame(rows, columns=columns)})
    _compare_groups(outcome, records, [per_hour for _, per_hour in measured], settings)
    return outcome


def _measure(settings: Settings, record: Record) -> tuple[pd.DataFrame, float]:
    night = record.read(["ppg", "flow", "pressure", "spo2"])
    flow = detect_rfr(airflow_of(night), settings.rfr)
    apneas = apneic_events(flow.events, night["spo2"], settings.apneic)
    tables = []
    with reusing_stages():
        for window_s in WINDOWS_S:
            for up in _PUBLISHED_SHARES:
                found = detect_dap(night["ppg"], settings.dap.changed(up_percent=up))
                table = dap_around_apneas(
                    apneas, found.events, found.artefacts, flow.artefacts, window_s
                )
                tables.append(table.assign(window=[window_s] * len(table), up=up))
        found = detect_dap(night["ppg"], settings.dap)
    return pd.concat(tables), ratio(3600 * len(found.events), found.valid_s)


def _compare_groups(
    outcome: Outcome, records: Dataset, per_hour: list[float], settings: Settings
) -> None:
    """Each subject counts once, in the group that the reference AHI gives."""
    nights = pd.DataFrame([(r.subject, r.ahi) for r in records.records], columns=["subject", "ahi"])
    people = nights.assign(dap=per_hour).dropna().groupby("subject").mean()
    has_apnea = people["ahi"] >= CUT_OFFS[settings.scorer.age][0]
    try:
        groups = compare_groups(people["dap"][has_apnea], people["dap"][~has_apnea])
    except InputError as error:
        warn(f"DAP per hour cannot be compared by the records' AHI: {error}")
        return
    for index, key in enumerate(("with", "without")):
        spread = f"{groups.n[index]} people, SD {groups.sds[index]:.1f}"
        label = f"Pulse-wave drops per hour {key} apnea ({spread})"
        published = "{} ± {}, {} children".format(*_PUBLISHED_GROUPS[index])
        outcome.add(f"groups_{key}", label, groups.means[index], digits=1, published=published)
    label = "Pulse-wave drops per hour, with apnea minus without"
    outcome.add("groups_difference", label, groups.difference, digits=1, published="7.64")
    label = "Pulse-wave drops per hour: p for equal spread in both groups (Levene's test)"
    outcome.add("groups_levene_p", label, groups.levene_p, digits=3)
    outcome.add(
        "groups_p",
        "Pulse-wave drops per hour: p for equal means in both groups "
        f"({groups.test.replace('welch', 'Welch')} t-test)",
        groups.p,
        digits=3,
    )
    recomputed = compare_summaries(*_PUBLISHED_GROUPS[0], *_PUBLISHED_GROUPS[1])
    set_published(
        outcome,
        "groups_p",
        "0.033; its summaries give {welch:.4f} by Welch, {pooled:.4f} pooled".format(**recomputed),
    )
