"""The per-minute classifier, on subjects that it has not seen."""

import numpy as np
import pandas as pd

from sleepbench._analysis.labelled import apnea_nights, minute_table, shipped_minutes
from sleepbench._analysis.scores import add_minute_scores
from sleepbench._analysis.settings import Settings
from sleepbench._core.evidence import Origin
from sleepbench._core.outcome import Outcome, noting_warnings, set_published
from sleepbench._datasets.challenge import read_answers
from sleepbench._datasets.dataset import Dataset, Folder, how_to_get, locate, open_dataset
from sleepbench._datasets.simulated import simulated_dataset
from sleepbench.methods._ecg.apnea_minutes import CHALLENGE_RECIPE, AhiScale, challenge_features
from sleepbench.methods._learning import Night, cross_validate, shipped
from sleepbench.studies._labels import name_method
from sleepbench.validation._binary import auc, confusion, roc_curve
from sleepbench.validation._bootstrap import MIN_SUBJECTS, bootstrap_summary

_CHALLENGE_BEST = "92.62% (best entry of the 2000 challenge, which allowed resubmission)"
_CLASSES = ["A (apnea)", "B (borderline)", "C (control)"]
_SIMULATED_AHIS = (45, 1, 12, 3, 60, 25, 0, 35)


def learning_records(data_dir: Folder) -> Dataset:
    records = open_dataset("apnea-ecg", data_dir).group("learning")
    if records.n_subjects >= MIN_SUBJECTS:
        return records
    return simulated_dataset(_SIMULATED_AHIS, hours=3, advice=[how_to_get("apnea-ecg", data_dir)])


@noting_warnings
def learning_set(data_dir: Folder, settings: Settings) -> Outcome:
    """Leave one subject out of Apnea-ECG's a01–c10, and train anew for each.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.

    Returns:
        An outcome with `minutes`, `records`, `roc`, and figures such as `loso_accuracy`.
    """
    records, nights = apnea_nights(
        learning_records(data_dir), settings.beats, features=challenge_features
    )
    minutes = minute_table(nights, cross_validate(nights, CHALLENGE_RECIPE))
    scale = AhiScale.fit(minutes, reference_ahi(records))
    return score_minutes("loso", "leave-one-subject-out", minutes, records, records.origin(), scale)


@noting_warnings
def held_out_set(data_dir: Folder, settings: Settings) -> Outcome:
    """Score the challenge's frozen model on Apnea-ECG's x01–x35.

    That model learnt from a01–c10 alone, but most test records are of the same people. So the
    records of unseen people are also scored apart, by it and by the shipped model.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.

    Returns:
        An outcome with `minutes`, `records`, `roc`, `test_accuracy`, `unseen_accuracy` and
        `shipped_unseen_accuracy`.
    """
    records = open_dataset("apnea-ecg", data_dir).group("test")
    answers = open_dataset("challenge-2000", data_dir)
    if records and answers:
        labels = read_answers(answers.records[0].paths[0])
    else:
        labels, records = (
            {},
            simulated_dataset(
                _SIMULATED_AHIS[:6],
                hours=3,
                first_seed=100,
                advice=[how_to_get("apnea-ecg", data_dir), how_to_get("challenge-2000", data_dir)],
            ),
        )
    records, nights = apnea_nights(records, settings.beats, labels, challenge_features)
    origin = records.origin() + answers.origin() if labels else records.origin()
    outcome = score_model("apnea_ecg_challenge", "test", "test set", nights, records, origin)
    set_published(outcome, "test_accuracy", _CHALLENGE_BEST)
    # Taken from the manifest, as the model learnt from these whether or not their files are here.
    seen = {e.subject for e in locate("apnea-ecg", data_dir)[0].records if e.group == "learning"}
    unseen = outcome["minutes"].query("subject not in @seen", local_dict={"seen": seen})
    if strangers := records.where(lambda record: record.subject not in seen):
        label = f"{len(strangers.records)} test records of unseen people"
        add_minute_scores(outcome, "unseen", label, unseen)
        _, nights = apnea_nights(strangers, settings.beats, labels)
        minutes = shipped_minutes("apnea_ecg", nights)
        add_minute_scores(outcome, "shipped_unseen", f"{label} (shipped model)", minutes)
        name_method(outcome, "Heart model", like="unseen_")
        name_method(outcome, "Heart model", like="shipped_")
    return outcome


def score_model(
    name: str, key: str, label: str, nights: list[Night], records: Dataset, origin: Origin
) -> Outcome:
    minutes, scale = shipped_minutes(name, nights), AhiScale(shipped(name).card["ahi_factor"])
    return score_minutes(key, label, minutes, records, origin, scale)


def reference_ahi(records: Dataset) -> pd.Series:
    return pd.Series({record.name: record.ahi for record in records.records}, dtype=float)


def score_minutes(
    key: str,
    label: str,
    minutes: pd.DataFrame,
    records: Dataset,
    origin: Origin,
    scale: AhiScale,
) -> Outcome:
    # As in the challenge, every scored minute counts: an unusable one is called normal.
    judged = minutes.fillna({"p": 0.0})
    truth, called, subjects = judged["apnea"], judged["p"] >= 0.5, judged["subject"]
    per_record = _per_record(minutes, records, scale)
    names = np.array(["Normal", "Apnea"])
    parts = {
        "minutes": minutes,
        "records": per_record,
        "roc": roc_curve(truth, judged["p"]).assign(set=label),
        "confusion": confusion(names[truth.astype(int)], names[called.astype(int)], list(names)),
        "classes": confusion(per_record["class"], per_record["class_estimated"], _CLASSES),
        "ahi_factor": scale.factor,
    }
    outcome = Outcome(origin, parts)
    add_minute_scores(outcome, key, label, minutes)
    outcome.add(f"{key}_auc", ("Per-minute AUC", label), auc(truth, judged["p"], subjects), "", 3)
    outcome.add_share(f"{key}_unusable", ("Unusable minutes", label), minutes["p"].isna().mean())
    if (error := (per_record["ahi_estimated"] - per_record["ahi"]).abs()).notna().any():
        mean_error = bootstrap_summary(error, per_record["subject"])
        outcome.add(
            f"{key}_ahi_error", ("Mean absolute AHI error", label), mean_error, "per hour", 1
        )
    name_method(outcome, "Heart model")
    return outcome


def _per_record(minutes: pd.DataFrame, records: Dataset, scale: AhiScale) -> pd.DataFrame:
    groups = minutes.assign(called=minutes["p"] >= 0.5).groupby("record", sort=False)
    table = groups.agg(
        subject=("subject", "first"), apnea_minutes=("apnea", "sum"), called=("called", "sum")
    )
    table["class"] = table["apnea_minutes"].map(record_class)
    table["class_estimated"] = table["called"].map(record_class)
    table["ahi"] = reference_ahi(records)
    table["ahi_estimated"] = groups["p"].agg(scale.estimate)
    return table.reset_index()


def record_class(apnea_minutes: int) -> str:
    """Apnea-ECG's classes: A from 100 apnea minutes, C under 5."""
    return _CLASSES[0 if apnea_minutes >= 100 else 2 if apnea_minutes < 5 else 1]
