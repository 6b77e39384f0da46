"""The steps that need the ECG itself: beats, EDR and the thesis's rule."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._analysis.labelled import apnea_nights, minute_table
from sleepbench._analysis.scores import add_always_normal
from sleepbench._analysis.settings import Settings
from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.events import make_events, overlapped
from sleepbench._core.outcome import Outcome, noting_warnings
from sleepbench._core.signal import Signal
from sleepbench._datasets.dataset import (
    Dataset,
    Folder,
    Record,
    how_to_get,
    open_dataset,
    origin_of_all,
)
from sleepbench._datasets.each import first_usable, map_usable, map_usable_sets
from sleepbench._datasets.simulated import simulated_dataset
from sleepbench.methods._breathing.amplitude_rule import AmplitudeRuleParams, find_amplitude_apneas
from sleepbench.methods._ecg.apnea_minutes import CHALLENGE_RECIPE, challenge_features
from sleepbench.methods._ecg.beats import Beats, find_beats
from sleepbench.methods._ecg.edr import EDR_METHODS, derive_edr, qrs_window
from sleepbench.methods._ecg.rr_features import edr_features
from sleepbench.methods._learning import cross_validate
from sleepbench.studies._labels import name_method
from sleepbench.studies._one_night import one_night
from sleepbench.studies.edr_apnea._classifier import learning_records
from sleepbench.validation._beats import TOLERANCE_S
from sleepbench.validation._binary import outcomes, pooled_score
from sleepbench.validation._bootstrap import MIN_SUBJECTS, bootstrap_summary
from sleepbench.validation._edr_score import edr_score
from sleepbench.validation._matching import match_counts
from sleepbench.validation._minutes import minute_labels

_METHOD_NAMES = {
    "fused": "fusion",
    "qrs_area": "QRS area (thesis)",
    "t_area": "T-wave area (thesis)",
    "r_amplitude": "R amplitude",
    "qrs_slopes": "QRS slopes",
    "pca": "principal component",
    "rsa": "sinus arrhythmia",
}


def records_with_ecg(data_dir: Folder) -> Dataset:
    records = learning_records(data_dir).where(lambda record: record.has_signals)
    return records or simulated_dataset(
        [45], hours=3, first_seed=1, advice=[how_to_get("apnea-ecg", data_dir)]
    )


def example_ecg(data_dir: Folder, record: str | None = None) -> Outcome:
    """Read one ECG to try the methods on: of Apnea-ECG's learning set, or else simulated.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        record: The record's name. With None, the first usable one.

    Returns:
        An outcome with the recording as `night`, its `scored` events, the time `middle_s` of the
        middle one, and `labels` per minute: 1 for apnea, 0 for normal and −1 for unscored.
    """
    records = records_with_ecg(data_dir)
    return one_night(records, record, ["ecg"], lambda night: find_beats(night["ecg"]))


def thesis_rule(breathing: Signal, params: AmplitudeRuleParams) -> pd.DataFrame:
    """Call an apnea wherever the breaths shrink far enough for long enough (Simons, 2009).

    Args:
        breathing: Any breathing signal, such as from `methods.derive_edr`.
        params: The rule's parameters, as in `Settings().amplitude_rule`.

    Returns:
        An event table of apneas.
    """
    return find_amplitude_apneas(breathing, params)


@noting_warnings
def one_ecg(data_dir: Folder, settings: Settings, record: str | None = None) -> Outcome:
    """Run each step of the thesis's method on one record.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.
        record: The name of the record to show. With None, one is chosen.

    Returns:
        An outcome with its `ecg`, `beats`, `template` and `edr`, and the events of the `rule`.
    """
    records, parts = first_usable(partial(_steps, settings), records_with_ecg(data_dir), record)
    good_share = parts.pop("good_share")
    outcome = Outcome(records.origin(), parts)
    outcome.add_share("good_beats", f"Beats of {parts['name']} that pass the checks", good_share)
    return outcome


def _steps(settings: Settings, record: Record) -> dict[str, Any]:
    night = record.read(only=["ecg"])
    beats = find_beats(night["ecg"], settings.beats)
    area = _thesis_edr(beats, settings)
    labels = minute_labels(night)
    apnea_minutes = np.flatnonzero(labels == 1)
    windows = {w: qrs_window(beats, settings.edr.changed(window=w)) for w in ("fixed", "template")}
    template_ms = 1000 * (beats.template.times_s - beats.template_r_s)
    return {
        "name": night.name,
        "good_share": beats.good.mean(),
        "ecg": beats.ecg,
        "beats": make_events(beats.times_s, 0.0, np.where(beats.good, "good beat", "rejected")),
        "template": pd.DataFrame({"time_ms": template_ms, "ecg": beats.template.values}),
        "windows_ms": {f"{name} window": 1000 * np.array(span) for name, span in windows.items()},
        "qrs_area": replace(area, label="QRS area"),
        "edr": replace(derive_edr(beats, settings.edr), label=f"EDR, {settings.edr.method}"),
        "rule": find_amplitude_apneas(area, settings.amplitude_rule),
        "scored": make_events(60.0 * apnea_minutes, 60.0, "apnea_minute"),
        "example_s": 60.0
        * float(apnea_minutes[apnea_minutes.size // 2] if apnea_minutes.size else 0),
    }


def _thesis_edr(beats: Beats, settings: Settings) -> Signal:
    return derive_edr(beats, settings.edr.changed(method="qrs_area"))


@noting_warnings
def beat_accuracy(data_dir: Folder, settings: Settings) -> Outcome:
    """Compare detected R peaks with reference beats, with the ECG upright and inverted.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.

    Returns:
        An outcome with a `table`, `beat_sensitivity` and `beat_ppv`.
    """
    work = partial(_count_beats, settings)
    example, _ = first_usable(work, records_with_ecg(data_dir))
    sets = [example, open_dataset("mitdb-100", data_dir).with_signals()]
    measured = map_usable_sets(work, [s for s in sets if s.evidence == example.evidence], "Beats")
    sets = [records for records, _ in measured]
    found = pd.DataFrame(row for _, counted in measured for rows in counted for row in rows)
    table = found[["Record", "ECG"]].assign(Beats=found["tp"] + found["fn"])
    table["Sensitivity (%)"] = 100 * found["tp"] / table["Beats"]
    table["PPV (%)"] = 100 * found["tp"] / (found["tp"] + found["fp"])
    outcome = Outcome(origin_of_all(sets), {"table": table})
    for key, name in (("sensitivity", "sensitivity"), ("ppv", "PPV")):
        lowest = table[f"{name[0].upper()}{name[1:]} (%)"].min()
        outcome.add(f"beat_{key}", f"Beat detection, lowest {name} of any record", lowest, "%")
    return outcome


def _count_beats(settings: Settings, record: Record) -> list[dict[str, Any]]:
    night = record.read(only=["ecg"])
    ecg, rows = night["ecg"], []
    reference = make_events(_where_recorded(night.beats_s, ecg), 0.0)
    for sign, polarity in ((1, "upright"), (-1, "inverted")):
        beats = find_beats(ecg.with_values(sign * ecg.values), settings.beats)
        counts = match_counts(reference, make_events(beats.times_s, 0.0), TOLERANCE_S)
        rows.append({"Record": record.name, "ECG": polarity, **counts})
    return rows


def _where_recorded(beats_s: Floats | None, ecg: Signal) -> Floats:
    if beats_s is None:
        raise InputError("the record has no reference beats")
    inside = beats_s[beats_s < ecg.duration_s]
    return inside[~np.isnan(ecg.values[(inside * ecg.fs).astype(int)])]


@noting_warnings
def edr_against_breathing(data_dir: Folder, settings: Settings) -> Outcome:
    """Compare each kind of ECG-derived respiration (EDR) with measured breathing, on bidmc.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.

    Returns:
        An outcome with each record's `scores`, and a figure per method, such as `edr_fused`.
    """
    records = open_dataset("bidmc", data_dir) or simulated_dataset(
        [5] * 8, hours=0.15, advice=[how_to_get("bidmc", data_dir)]
    )
    records, measured = map_usable(partial(_score_edrs, settings), records, "EDR")
    rows, traces = [], {}
    for record, (by_method, signals) in zip(records.records, measured, strict=True):
        rows += [(record.name, record.subject, *scored) for scored in by_method.items()]
        if signals:
            traces[record.name] = signals
    if not traces:
        raise InputError(f"no record of {records.title} has heartbeats that can be found")
    scores = pd.DataFrame(rows, columns=["record", "subject", "method", "score"])
    fused = scores[(scores["method"] == "fused") & scores["record"].isin(traces)].sort_values(
        "score"
    )
    typical = fused["record"].iloc[len(fused) // 2]
    parts = {"scores": scores, "typical": typical, "typical_signals": traces[typical]}
    outcome = Outcome(records.origin(), parts)
    for method, name in _METHOD_NAMES.items():
        own = scores[scores["method"] == method]
        median = bootstrap_summary(own["score"], own["subject"], np.median)
        outcome.add(f"edr_{method}", f"Correlation with breathing, EDR by {name}", median)
    return outcome


def _score_edrs(settings: Settings, record: Record) -> tuple[dict[str, float], list[Signal]]:
    """Each method's score, and traces to show. Finding no beats is the methods' own failure."""
    night = record.read(only=["ecg", "resp", "abdomen"])
    ecg, breathing = night["ecg"], night.get("resp") or night["abdomen"]
    try:
        beats = find_beats(ecg, settings.beats)
    except InputError as error:
        warn(f"it scores 0: {error}")
        return dict.fromkeys(EDR_METHODS, 0.0), []
    edrs = {m: derive_edr(beats, settings.edr.changed(method=m)) for m in EDR_METHODS}
    return {method: edr_score(edr, breathing) for method, edr in edrs.items()}, [
        replace(breathing, label="Breathing", unit=""),
        replace(edrs["fused"], label="Fused EDR"),
        replace(edrs["qrs_area"], label="QRS area"),
    ]


@noting_warnings
def with_waveforms(data_dir: Folder, settings: Settings, learning: Outcome) -> Outcome:
    """Set the thesis's rule beside the classifier, on the learning records that have an ECG.

    With the whole ECG of enough subjects, it also trains on RR, on EDR and on both.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.
        learning: The result of `learning_set`.

    Returns:
        An outcome with figures such as `rule_sensitivity`.
    """
    records, measured = map_usable(partial(_measure, settings), records_with_ecg(data_dir), "EDR")
    calls = pd.concat([calls for calls, _ in measured], ignore_index=True)
    outcome = Outcome(records.origin())
    methods = {
        "rule": ("thesis's rule", calls["rule"]),
        "running": ("rule with a running baseline", calls["running"]),
    }
    if learning.origin.evidence == outcome.origin.evidence:
        p = calls.merge(learning["minutes"], "left", on=["record", "minute"])["p"]
        methods["classifier"] = ("heart model", p >= 0.5)
    for key, (name, called) in methods.items():
        counts = outcomes(calls["apnea"], called)
        for score in ("accuracy", "sensitivity", "specificity"):
            estimate = pooled_score(counts, calls["subject"], score)
            outcome.add_share(f"{key}_{score}", (f"Per-minute {score}", name), estimate)
        add_always_normal(outcome, key, name, counts.assign(subject=calls["subject"]))
    name_method(outcome, "Records with an ECG")
    outcome.add_share(
        "apnea_share",
        "Minutes that the scorer marked as apnea, in the records with an ECG",
        calls["apnea"].mean(),
    )
    whole = records.where(lambda record: not record.is_excerpt)
    if whole.n_subjects >= MIN_SUBJECTS:
        edrs = {r.name: edr for r, (_, edr) in zip(records.records, measured, strict=True)}
        _compare_features(outcome, whole, edrs, settings)
    else:
        warn("Training on EDR features needs the whole ECG of at least three subjects.")
    return outcome


def _measure(settings: Settings, record: Record) -> tuple[pd.DataFrame, Signal]:
    """The rule's verdict on each scored minute that has an EDR, and the best EDR."""
    night = record.read(only=["ecg"])
    beats = find_beats(night["ecg"], settings.beats)
    area, labels = _thesis_edr(beats, settings), minute_labels(night)
    calls = pd.DataFrame({"record": record.name, "subject": record.subject, "apnea": labels == 1})
    rules = {"rule": settings.amplitude_rule}
    rules["running"] = settings.amplitude_rule.changed(baseline="running")
    for key, rule in rules.items():
        calls[key] = overlapped(find_amplitude_apneas(area, rule), 60, labels.size)
    known_s = np.bincount((area.times_s // 60).astype(int), ~np.isnan(area.values)) / area.fs
    usable = (labels >= 0) & (known_s[: labels.size] >= 30)
    return calls.reset_index(names="minute")[usable], derive_edr(beats, settings.edr)


def _compare_features(
    outcome: Outcome, records: Dataset, edrs: dict[str, Signal], settings: Settings
) -> None:
    _, nights = apnea_nights(records, settings.beats, features=challenge_features)
    both = [
        night.features.join(edr_features(edrs[night.name], 60.0 * night.labels.size, 60.0))
        for night in nights
    ]
    from_rr = list(nights[0].features.columns)
    from_edr = [name for name in both[0].columns if name not in from_rr]
    for key, name, columns in (
        ("rr", "RR alone", from_rr),
        ("edr", "EDR alone", from_edr),
        ("both", "RR and EDR", from_rr + from_edr),
    ):
        # All three are judged on the minutes that have both kinds of feature.
        chosen = [
            replace(night, features=table[columns].where(table.notna().all(axis=1), axis=0))
            for night, table in zip(nights, both, strict=True)
        ]
        minutes = minute_table(chosen, cross_validate(chosen, CHALLENGE_RECIPE, folds=5)).dropna()
        counts = outcomes(minutes["apnea"], minutes["p"] >= 0.5)
        label = f"Heart model: per-minute accuracy from {name}"
        outcome.add_share(
            f"features_{key}", label, pooled_score(counts, minutes["subject"], "accuracy")
        )
