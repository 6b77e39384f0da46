"""HuGCDN: controls, and patients with and without desaturations."""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from sleepbench._analysis.labelled import minute_table
from sleepbench._analysis.scores import add_minute_scores
from sleepbench._analysis.settings import Settings
from sleepbench._core.events import of_type
from sleepbench._core.evidence import Origin
from sleepbench._core.outcome import Outcome, noting_warnings
from sleepbench._core.recording import Recording
from sleepbench._datasets.dataset import Dataset, Folder, Record, how_to_get, open_dataset
from sleepbench._datasets.each import first_usable, map_usable
from sleepbench._datasets.simulated import simulated_dataset
from sleepbench.methods._learning import Night, cross_validate
from sleepbench.methods._oximetry.alarms import find_alarms
from sleepbench.methods._oximetry.desaturation import averaged, find_desaturations
from sleepbench.methods._oximetry.minutes import RECIPE, minute_features
from sleepbench.studies._labels import name_method
from sleepbench.studies._one_night import one_night
from sleepbench.studies.oximetry_screening._indices import INDICES, indices_of, odi, sampled_at
from sleepbench.validation._binary import auc, outcomes, pooled_score, roc_curve
from sleepbench.validation._minutes import minute_labels

GROUPS = {"C": "Controls", "D": "Desaturating patients", "ND": "Non-desaturating patients"}
_LEVY_CUT_OFF = 0.6
# Seconds of averaging, and seconds between stored readings.
_OXIMETERS = ((0, 1), (4, 1), (8, 1), (16, 1), (0, 2), (0, 4), (8, 4))


def cohort_records(data_dir: Folder) -> Dataset:
    records = open_dataset("hugcdn2014-oxi", data_dir).with_signals()
    if records.n_subjects >= 5 and records.group("C") and records.group("D", "ND"):
        return records
    controls = simulated_dataset(
        [0, 2, 4, 1],
        hours=3,
        first_seed=600,
        group="C",
        advice=[how_to_get("hugcdn2014-oxi", data_dir)],
    )
    patients = simulated_dataset([30, 45, 60, 28], hours=3, first_seed=610, group="D")
    return replace(controls, records=patients.records + controls.records)


def spo2_night(record: Record, recording: Recording) -> Night:
    labels = minute_labels(recording)
    return Night(
        record.name, record.subject, minute_features(recording["spo2"], 60.0 * labels.size), labels
    )


def example_spo2(data_dir: Folder, record: str | None = None) -> Outcome:
    """Read one night of SpO2 to try the methods on: a patient of HuGCDN, or else simulated.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        record: The record's name. With None, the first usable patient who desaturates.

    Returns:
        An outcome with the recording as `night`, its `scored` events, the time `middle_s` of the
        middle one, and `labels` per minute: 1 for apnea, 0 for normal and −1 for unscored.
    """
    records = _examples(data_dir, record)
    return one_night(records, record, ["spo2", "pulse"], lambda night: find_alarms(night["spo2"]))


def _examples(data_dir: Folder, record: str | None) -> Dataset:
    records = cohort_records(data_dir)
    return records if record else records.group("D") or records


@noting_warnings
def alarms_of_a_night(data_dir: Folder, settings: Settings, record: str | None = None) -> Outcome:
    """Find one night's alarms and desaturations.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.
        record: The name of the record to show. With None, one is chosen.

    Returns:
        An outcome with its `name`, and the `spo2`, `events` and `start_s` to draw.
    """
    records, parts = first_usable(partial(_alarms, settings), _examples(data_dir, record), record)
    return Outcome(records.origin(), parts)


def _alarms(settings: Settings, record: Record) -> dict[str, Any]:
    night = record.read(["spo2", "pulse"])
    alarms = find_alarms(night["spo2"], night.get("pulse"), settings.alarms)
    lanes = {
        "Scorer": of_type(night.events, "apnea_minute", "hypopnea", "obstructive_apnea"),
        "Desaturations": find_desaturations(night["spo2"], settings.desaturation),
        "Alarms": alarms,
    }
    middle_s = alarms["onset_s"].median() if len(alarms) else night.duration_s / 2
    return {"name": record.name, "spo2": night["spo2"], "events": lanes, "start_s": middle_s}


@noting_warnings
def cohort(data_dir: Folder, settings: Settings) -> Outcome:
    """Judge each oximetry index as a screen, and the classifier in 5 folds by subject.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.

    Returns:
        An outcome with `nights`, `screening`, `roc`, `oximeters`, and figures such as
        `hugcdn_accuracy`. `roc_nd` leaves out the patients who desaturate, if others remain.
    """
    records, measured = map_usable(
        partial(_measure, settings), cohort_records(data_dir), "Oximetry"
    )
    rows, nights = zip(*measured, strict=True)
    minutes = minute_table(nights, cross_validate(nights, RECIPE, folds=5))
    table = pd.DataFrame(rows).set_index("record")
    table["classifier"] = (minutes["p"] >= 0.5).groupby(minutes["record"]).mean() * 60
    minutes["group"] = minutes["record"].map(table["group"])
    origin = records.origin()
    parts = {
        "nights": table.assign(group=table["group"].map(GROUPS)).reset_index(),
        "screening": _screening(table, origin),
        "roc": _curves(table),
        "oximeters": _oximeters(table),
        "minutes": minutes,
        "records": records,
        "features": nights,
        "levy": _levy(table, origin),
    }
    if "ND" in set(table["group"]):
        parts["roc_nd"] = _curves(table[table["group"] != "D"])
    outcome = Outcome(origin, parts)
    add_minute_scores(outcome, "hugcdn", "whole cohort", minutes)
    for group, own in minutes.groupby("group"):
        add_minute_scores(outcome, f"hugcdn_{str(group).lower()}", GROUPS[str(group)].lower(), own)
    name_method(outcome, "SpO2 model")
    return outcome


def _measure(settings: Settings, record: Record) -> tuple[dict[Any, Any], Night]:
    recording = record.read(["spo2"])
    spo2 = sampled_at(recording["spo2"], 1)
    row: dict[Any, Any] = {"record": record.name, "subject": record.subject, "group": record.group}
    row |= indices_of(spo2, settings)
    for averaging_s, step_s in _OXIMETERS:
        cheaper = sampled_at(averaged(spo2, averaging_s), 1 / step_s)
        row[f"{averaging_s}/{step_s}"] = odi(cheaper, settings.desaturation.changed(drop_points=3))
    return row, spo2_night(record, recording)


def _screening(table: pd.DataFrame, origin: Origin) -> Outcome:
    outcome = Outcome(origin)
    sets = {"all": ("all patients against controls", table)}
    if "ND" in set(table["group"]):
        sets["nd"] = ("non-desaturating patients against controls", table[table["group"] != "D"])
    for index, name in INDICES.items():
        for key, (label, rows) in sets.items():
            rows = rows.dropna(subset=index)
            area = auc(rows["group"] != "C", rows[index], rows["subject"])
            outcome.add(f"auc_{index}_{key}", (f"{name}: AUC", label), area, digits=3)
    return outcome


def _curves(table: pd.DataFrame) -> pd.DataFrame:
    known = {index: table.dropna(subset=index) for index in INDICES}
    return pd.concat(
        roc_curve(rows["group"] != "C", rows[i]).assign(index=INDICES[i])
        for i, rows in known.items()
    )


def _levy(table: pd.DataFrame, origin: Origin) -> Outcome:
    outcome, counts = (
        Outcome(origin),
        outcomes(table["group"] != "C", table["delta_levy"] > _LEVY_CUT_OFF),
    )
    for score in ("sensitivity", "specificity"):
        outcome.add_share(
            f"levy_{score}",
            f"Lévy's delta index over 0.6: per-person {score}",
            pooled_score(counts, table["subject"], score),
        )
    return outcome


def _oximeters(table: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for averaging_s, step_s in _OXIMETERS:
        medians = table.groupby("group")[f"{averaging_s}/{step_s}"].median()
        rows.append(
            {"Added averaging (s)": averaging_s, "A reading every (s)": step_s}
            | medians.rename(GROUPS).to_dict()
        )
    return pd.DataFrame(rows)
