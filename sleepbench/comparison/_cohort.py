"""Agreement across nights: of indices, of stages and of a slow device's readings."""

from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError, naming, warn
from sleepbench._core.evidence import Estimate, Origin
from sleepbench._core.outcome import Outcome, noting_warnings, with_parts
from sleepbench._datasets.chosen import is_set_name, open_chosen
from sleepbench._datasets.dataset import Folder
from sleepbench._datasets.each import map_records
from sleepbench.comparison._channels import READINGS
from sleepbench.comparison._flow import flow_sentence, night_flow
from sleepbench.comparison._pair import MeasuredPair, measure_pair
from sleepbench.comparison._pooled import pooled_readings, pooled_stages
from sleepbench.comparison._subgroups import by_subgroup
from sleepbench.comparison._values import agreement
from sleepbench.methods._indices import CUT_OFFS
from sleepbench.validation._agreement import cut_off_table, severity_table
from sleepbench.validation._binary import auc, roc_curve

_CUT_OFF_SCORES = {
    "accuracy": ("Accuracy", 100, "%", 0),
    "sensitivity": ("Sensitivity", 100, "%", 0),
    "specificity": ("Specificity", 100, "%", 0),
    "ppv": ("Positive predictive value", 100, "%", 0),
    "npv": ("Negative predictive value", 100, "%", 0),
    "lr_positive": ("Positive likelihood ratio", 1, "", 2),
    "lr_negative": ("Negative likelihood ratio", 1, "", 2),
    "auc": ("Area under the ROC curve", 1, "", 2),
}


@noting_warnings
def compare_cohort(
    manifest: str | PathLike[str], settings: Settings | None = None, data_dir: Folder = None
) -> Outcome:
    """Compare a device with the reference across many nights: indices, stages or slow readings.

    Args:
        manifest: A manifest whose records each name a `reference` and a `device` file, or a data
            set's name.
        settings: The methods' parameters. With None, the defaults.
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.

    Returns:
        An outcome with `finding`, `summary` and `nights`; and whichever the files allow of
        `indices` with `severity` and `roc`, `stages`, and a slow device's `channels`.
    """
    settings = settings or Settings()
    records = open_chosen(manifest, data_dir, settings.read)
    with naming(manifest):
        pairs = map_records(partial(measure_pair, settings), records, "Pairs")
        # Few people have all of a public set, and the origin's notes name what is absent.
        for entry in () if is_set_name(Path(manifest)) else records.absent:
            row = {"record": entry.name, "subject": entry.subject or entry.name}
            pairs.append(MeasuredPair(row | {"error": "a file is absent", "group": entry.group}))
        if all(pair.row["error"] for pair in pairs):
            raise InputError(f"no pair could be read: {pairs[0].row['error']}")
        return _pooled(pairs, records.origin(), settings)


def _pooled(pairs: list[MeasuredPair], origin: Origin, settings: Settings) -> Outcome:
    nights = pd.DataFrame(pair.row for pair in pairs)
    nights["coverage_percent"] = nights.get("coverage_percent", np.nan)
    others = _stages_and_readings(pairs, nights, origin, settings)
    outcome, sentences = Outcome(origin, {"summary": {}}), []
    if "ahi_device" in nights:
        reasons = [pair.row["error"] or pair.losses.get("index", "") for pair in pairs]
        try:
            outcome = index_agreement("cohort", nights.assign(error=reasons), origin, settings)
            sentences.append(outcome["finding"])
        except InputError as error:
            if not others:
                raise
            warn(f"the AHI is not compared: {error}")
    for other in others.values():
        flow = flow_sentence(other["summary"]["flow"])
        sentences.append(f"{other['name']}: {other['finding']} {flow}")
    parts: dict[str, Any] = {"nights": nights}
    summary = {"flow": night_flow(nights, nights["error"])} | outcome["summary"]
    if "stages" in others:
        stages = parts["stages"] = others.pop("stages")
        # Alone, they have the keys that two scorings of one night have.
        summary |= {"stages": stages["summary"]} if len(sentences) > 1 else stages["summary"]
    if others:
        parts["channels"] = others
        summary["channels"] = {role: other["summary"] for role, other in others.items()}
    summary["coverage_percent"], coverage = _coverage(nights[nights["error"] == ""])
    return with_parts(outcome, summary, finding=" ".join([*sentences, coverage]).strip(), **parts)


def _stages_and_readings(
    pairs: list[MeasuredPair], nights: pd.DataFrame, origin: Origin, settings: Settings
) -> dict[str, Outcome]:
    outcomes = {}
    for part in ("stages", *READINGS):
        reasons = [_why_without(pair, part) for pair in pairs]
        if used := [pair for pair, reason in zip(pairs, reasons, strict=True) if not reason]:
            pool = pooled_stages if part == "stages" else partial(pooled_readings, part)
            flow = night_flow(nights, pd.Series(reasons))
            outcomes[part] = with_parts(pool(used, origin, settings), {"flow": flow})
    return outcomes


def _why_without(pair: MeasuredPair, part: str) -> str:
    if pair.stages if part == "stages" else part in pair.readings:
        return ""
    loss = pair.losses.get("stages" if part == "stages" else "readings")
    return pair.row["error"] or loss or f"it has no {part} to compare"


def _coverage(nights: pd.DataFrame) -> tuple[dict[str, float], str]:
    shares = nights["coverage_percent"].dropna()
    unknown = len(nights) - len(shares)
    summary = {"median": shares.median(), "lowest": shares.min(), "nights_unknown": unknown}
    if shares.empty:
        return summary, ""
    text = f"The device covered a median {shares.median():.0f}% of the night"
    text += f" (lowest {shares.min():.0f}%{f'; unknown for {unknown}' if unknown else ''})."
    return summary, text


def _doubted_nights(nights: pd.DataFrame) -> str:
    """They stay in, as leaving out a device's bad nights would flatter it."""
    if "device_quality" not in nights:
        return ""
    doubted = nights["device_quality"][~nights["device_quality"].isin(["good", "short"])]
    reasons = ", ".join(f"{name}: {count}" for name, count in doubted.value_counts().items())
    text = (
        f" The device's index is in doubt on {len(doubted)} of them, which still count ({reasons})."
    )
    return text if reasons else ""


def index_agreement(
    key: str,
    nights: pd.DataFrame,
    origin: Origin,
    settings: Settings,
    name: str = "AHI",
    device_name: str = "Device",
) -> Outcome:
    """`nights` has `subject`, `ahi_reference` and `ahi_device`, and perhaps the same for `odi`.

    It may have `group`, and `error` for why a night lacks an index.
    """
    reasons = _why_no_index(nights)
    known = nights[reasons == ""]
    subjects = known["subject"] if known["subject"].duplicated().any() else None

    def agree(index: str, label: str) -> Outcome:
        pair = known[f"{index}_reference"], known[f"{index}_device"]
        params = settings.agreement
        return agreement(
            f"{key}_{index}",
            label,
            origin,
            *pair,
            params,
            subjects=subjects,
            unit="per hour",
            device_name=device_name,
        )

    indices = {"ahi": agree("ahi", name)}
    if "odi_device" in known and known[["odi_reference", "odi_device"]].notna().all(axis=1).any():
        try:
            indices["odi"] = agree("odi", "ODI")
        except InputError as error:
            warn(f"ODI is not compared: {error}")
    outcome, flow = _screening(key, known, origin, settings), night_flow(nights, reasons)
    summary = {index: found["summary"] for index, found in indices.items()} | {"flow": flow}
    finding = f"{name}: {indices['ahi']['finding']} "
    finding += (
        f"{np.trace(outcome['severity'])} of {len(known)} nights got the right severity band."
    )
    finding += _doubted_nights(known) + f" {flow_sentence(flow)}" * bool(flow["left_out"])
    parts = {"nights": nights, "indices": indices, "finding": finding, "device_name": device_name}
    if "group" in known and known["group"].nunique() > 1:
        columns = (known[column] for column in ("ahi_reference", "ahi_device", "group", "subject"))
        ours, theirs, groups, people = columns
        params = settings.agreement
        parts["by_group"] = by_subgroup(key, ours, theirs, groups, people, origin, params)
        summary["groups"] = parts["by_group"]["summary"]
    return with_parts(outcome, summary, **parts)


def _why_no_index(nights: pd.DataFrame) -> pd.Series:
    ours, theirs = nights["ahi_reference"].isna(), nights["ahi_device"].isna()
    causes = {
        "neither side has an index": ours & theirs,
        "the reference has no index": ours,
        "the device has no index": theirs,
        "it names no subject": nights["subject"].fillna("") == "",
    }
    reasons = pd.Series(np.select(list(causes.values()), list(causes), ""), nights.index)
    stated = nights.get("error", reasons).fillna("")
    return reasons.mask((reasons != "") & (stated != ""), stated)


def _screening(key: str, known: pd.DataFrame, origin: Origin, settings: Settings) -> Outcome:
    """Severity bands, and the device's index as a test for each of the reference's cut-offs."""
    ours, theirs, people = known["ahi_reference"], known["ahi_device"], known["subject"]
    age = settings.scorer.age
    severities = severity_table(ours, theirs, age)
    subjects = people if people.duplicated().any() else None
    rows = cut_off_table(ours, theirs, CUT_OFFS[age], subjects).to_dict("records")
    summary = {"severity": severities.to_dict("index"), "cut_offs": rows}
    outcome, curves = Outcome(origin), []
    label = f"Nights in the right severity band (of {len(known)})"
    outcome.add(f"{key}_severity", label, int(np.trace(severities)), digits=0)
    for row in rows:
        ill, name = ours >= row["cut_off"], f"AHI ≥ {row['cut_off']:g}"
        row["auc"] = _area(ill, theirs, people)
        curves.append(roc_curve(ill, theirs).assign(cut_off=name))
        column = f"{name} ({row['positives']} of {len(known)})"
        for score, (label, factor, unit, digits) in _CUT_OFF_SCORES.items():
            figure = f"{key}_{score}_{row['cut_off']:g}"
            outcome.add(figure, (label, column), row[score].times(factor), unit, digits)
    roc = pd.concat(curves, ignore_index=True)
    return replace(outcome, parts={"severity": severities, "roc": roc, "summary": summary})


def _area(ill: pd.Series, index: pd.Series, people: pd.Series) -> Estimate:
    """Where no night is out of order, every resample is perfect too, which is no interval."""
    area = auc(ill, index, people)
    return Estimate(area.value) if area.low == area.high else area
