"""Nights from other laboratories, which the SpO2 model never saw: Apnea-ECG's eight, and ucddb."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from scipy.special import expit, logit

from sleepbench._analysis.labelled import apnea_nights, shipped_minutes
from sleepbench._analysis.scores import add_minute_scores, night_scores
from sleepbench._analysis.settings import Settings
from sleepbench._analysis.sites import (
    advice_for_sites,
    minutes_left_out,
    origin_of_sites,
    read_sites,
)
from sleepbench._core.errors import InputError
from sleepbench._core.evidence import Evidence
from sleepbench._core.outcome import Outcome, no_data, noting_warnings
from sleepbench._datasets.dataset import (
    Dataset,
    Folder,
    Record,
    eight_nights,
    how_to_get,
    open_dataset,
    origin_of_all,
)
from sleepbench._datasets.each import map_usable_sets
from sleepbench._datasets.simulated import simulated_dataset
from sleepbench.studies._labels import name_method
from sleepbench.studies.oximetry_screening._cohort import spo2_night
from sleepbench.studies.oximetry_screening._indices import indices_of, sampled_at
from sleepbench.validation._binary import auc
from sleepbench.validation._bootstrap import bootstrap_summary

_NAMES = {
    "apnea-ecg": ("eight", "Apnea-ECG"),
    "ucddb": ("ucddb", "UCD"),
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
    outcome, rows, tables = Outcome(origin_of_all(sets)), [], {}
    for records, measured in usable:
        key, name = _NAMES[records.name]
        rows += [row | {"set": name} for row, _ in measured]
        minutes = tables[records.name] = pd.concat([table for _, table in measured])
        own = Outcome(records.origin())
        add_minute_scores(own, key, f"{name} ({len(measured)} nights)", minutes)
        name_method(own, "SpO2 model")
        outcome.metrics.update(own.metrics)
    nights = pd.DataFrame(rows)
    for index in ("odi3", "odi4"):
        error = bootstrap_summary((nights[index] - nights["ahi"]).abs(), nights["subject"])
        outcome.add(
            f"{index}_ahi_error",
            f"ODI ({index[-1]} points) against the AHI: mean absolute error",
            error,
            "per hour",
            1,
        )
    sites = read_sites(data_dir, settings.beats)
    sources = no_data("SpO2 is not compared with the heart here.", *advice_for_sites(data_dir))
    if sets[0].evidence == Evidence.SIMULATED:  # no model saw these
        heart = shipped_minutes("apnea_ecg", apnea_nights(sets[0], settings.beats)[1])
        hearts, origin = {sets[0].name: heart}, outcome.origin
    else:
        hearts = minutes_left_out(sites, tables) if sites else {}
        origin = outcome.origin + origin_of_sites(sites) if sites else outcome.origin
    if len(both := _with_heart(tables, hearts)):
        sources = Outcome(origin)
        _compare_sources(sources, both)
        name_method(sources, "Nights with SpO2 and ECG")
    scores = pd.concat(night_scores(records, tables[records.name]) for records in sets)
    parts = {"nights": nights, "sources": sources, "scores": scores, "sites": sites}
    return replace(outcome, parts=parts)


def _measure(settings: Settings, record: Record) -> tuple[dict[str, Any], pd.DataFrame]:
    recording = record.read(["spo2"])
    night = spo2_night(record, recording)
    row = {"record": record.name, "subject": record.subject, "ahi": record.ahi}
    minutes = shipped_minutes("apnea_spo2", [night])
    return row | indices_of(sampled_at(recording["spo2"], 1), settings), minutes


def _with_heart(
    minutes: Mapping[str, pd.DataFrame], hearts: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    """The minutes that also have `p_ecg`, from a heart model that never saw their hospital."""
    tables = [pd.DataFrame()]
    for name, heart in hearts.items():
        suffix = "r" * (name == "apnea-ecg")  # a01r holds the breathing of a01
        heart = heart.assign(record=heart["record"] + suffix, p_ecg=heart["p"])
        tables.append(minutes[name].merge(heart[["record", "minute", "p_ecg"]]).dropna())
    return pd.concat(tables)


def _compare_sources(outcome: Outcome, minutes: pd.DataFrame) -> None:
    """Both together is the mean of their log odds, which needs no further training."""
    pair = minutes[["p", "p_ecg"]].to_numpy(float).clip(1e-6, 1 - 1e-6)
    sources = {
        "spo2": ("SpO2 model", pair[:, 0]),
        "ecg": ("heart model", pair[:, 1]),
        "both": ("both models", expit(logit(pair).mean(axis=1))),
    }
    for key, (name, p) in sources.items():
        add_minute_scores(outcome, f"from_{key}", name, minutes.assign(p=p))
        outcome.add(
            f"from_{key}_auc",
            ("Per-minute AUC", name),
            auc(minutes["apnea"], p, minutes["subject"]),
            digits=3,
        )
