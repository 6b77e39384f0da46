"""Nights from other laboratories, which the SpO2 model never saw: Apnea-ECG's eight, and ucddb."""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from scipy.special import expit, logit

from sleepbench._analysis.labelled import apnea_nights, minute_table
from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError, warn
from sleepbench._core.outcome import Outcome, noting_warnings
from sleepbench._datasets.dataset import (
    Dataset,
    Folder,
    Record,
    eight_nights,
    how_to_get,
    open_dataset,
    origin_of_all,
)
from sleepbench._datasets.each import map_usable_sets, without
from sleepbench._datasets.simulated import simulated_dataset
from sleepbench.methods._ecg import apnea_minutes
from sleepbench.methods._learning import fit, shipped
from sleepbench.studies.oximetry_screening._cohort import score_spo2_minutes, spo2_night
from sleepbench.studies.oximetry_screening._indices import indices_of, sampled_at
from sleepbench.validation._binary import auc
from sleepbench.validation._bootstrap import MIN_SUBJECTS, bootstrap_summary

_ECG_COLUMNS = ["record", "minute", "p_ecg"]
_NAMES = {
    "apnea-ecg": ("eight", "Apnea-ECG"),
    "ucddb": ("ucddb", "ucddb"),
    "simulated": ("eight", "simulated"),
}


def other_sets(data_dir: Folder) -> list[Dataset]:
    ucddb = open_dataset("ucddb", data_dir).with_signals().where(_may_have_spo2)
    sets = [records for records in (eight_nights(data_dir), ucddb) if records]
    return sets or [
        simulated_dataset(
            [3, 40, 18, 55], hours=2, first_seed=620, advice=[how_to_get("apnea-ecg", data_dir)]
        )
    ]


def _may_have_spo2(record: Record) -> bool:
    """Most excerpts hold only beats. A damaged record stays, to be named when it is measured."""
    try:
        return not record.is_excerpt or record.read(["spo2"]).get("spo2") is not None
    except InputError:
        return True


@noting_warnings
def other_laboratories(data_dir: Folder, settings: Settings) -> Outcome:
    """Score the SpO2 model and the ODI on nights from laboratories that the model never saw.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.

    Returns:
        An outcome with `nights`, `sources` (SpO2 beside the ECG), and figures such as
        `odi3_ahi_error`.
    """
    usable = map_usable_sets(partial(_measure, settings), other_sets(data_dir), "Oximetry")
    sets = [records for records, _ in usable]
    outcome, rows, tables = Outcome(origin_of_all(sets)), [], []
    for records, measured in usable:
        key, name = _NAMES[records.name]
        rows += [row | {"set": name} for row, _ in measured]
        minutes = pd.concat([table for _, table in measured])
        own = Outcome(records.origin())
        score_spo2_minutes(own, key, f"{name} ({len(measured)} nights)", minutes)
        outcome.metrics.update(own.metrics)
        tables.append(
            minutes.merge(_from_ecg(records, data_dir, settings), on=["record", "minute"])
        )
    nights = pd.DataFrame(rows)
    for index in ("odi3", "odi4"):
        error = bootstrap_summary((nights[index] - nights["ahi"]).abs(), nights["subject"])
        outcome.add(
            f"{index}_ahi_error",
            f"ODI {index[-1]} against the AHI: mean absolute error",
            error,
            "per hour",
            1,
        )
    both = pd.concat(tables).dropna()
    names = set(both["record"])
    compared = [without(records, lambda record: record.name not in names) for records in sets]
    sources = Outcome(origin_of_all([records for records in compared if records] or sets))
    if len(both):
        _compare_sources(sources, both)
    return replace(outcome, parts={"nights": nights, "sources": sources})


def _measure(settings: Settings, record: Record) -> tuple[dict[str, Any], pd.DataFrame]:
    recording = record.read(["spo2"])
    night = spo2_night(record, recording)
    row = {"record": record.name, "subject": record.subject, "ahi": record.ahi}
    minutes = minute_table([night], [shipped("apnea_spo2").predict(night.features)])
    return row | indices_of(sampled_at(recording["spo2"], 1), settings), minutes


def _from_ecg(records: Dataset, data_dir: Folder, settings: Settings) -> pd.DataFrame:
    """The ECG model's verdicts. For Apnea-ECG's nights it is retrained without their subjects."""
    model, suffix = shipped("apnea_ecg"), ""
    if records.name == "apnea-ecg":
        learning = open_dataset("apnea-ecg", data_dir).group("learning")
        subjects, names = {r.subject for r in records.records}, {r.name for r in records.records}
        others = learning.where(lambda record: record.subject not in subjects)
        records, suffix = learning.where(lambda record: f"{record.name}r" in names), "r"
        if not records or others.n_subjects < MIN_SUBJECTS:
            return pd.DataFrame(columns=_ECG_COLUMNS)
        model = fit(apnea_nights(others, settings.beats)[1], apnea_minutes.RECIPE)
    try:
        _, nights = apnea_nights(records, settings.beats)
    except InputError as error:
        warn(f"SpO2 is not compared with the ECG, as {error}")
        return pd.DataFrame(columns=_ECG_COLUMNS)
    minutes = minute_table(nights, [model.predict(night.features) for night in nights])
    return minutes.assign(record=minutes["record"] + suffix, p_ecg=minutes["p"])[_ECG_COLUMNS]


def _compare_sources(outcome: Outcome, minutes: pd.DataFrame) -> None:
    """Both together is the mean of their log odds, which needs no further training."""
    pair = minutes[["p", "p_ecg"]].to_numpy(float).clip(1e-6, 1 - 1e-6)
    sources = {
        "spo2": ("SpO2", pair[:, 0]),
        "ecg": ("ECG", pair[:, 1]),
        "both": ("both", expit(logit(pair).mean(axis=1))),
    }
    for key, (name, p) in sources.items():
        score_spo2_minutes(outcome, f"from_{key}", name, minutes.assign(p=p))
        outcome.add(
            f"from_{key}_auc",
            ("Per-minute AUC", name),
            auc(minutes["apnea"], p, minutes["subject"]),
            digits=3,
        )
