"""Agreement of indices across nights."""

import math
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._analysis.night import ROLES_USED
from sleepbench._analysis.settings import Settings
from sleepbench._analysis.verdict import MEASURED_FROM, QUALITIES
from sleepbench._core.arrays import ratio
from sleepbench._core.errors import InputError, naming, warn
from sleepbench._core.events import RESPIRATORY_EVENTS, of_type
from sleepbench._core.evidence import Origin
from sleepbench._core.outcome import Outcome, noting_warnings
from sleepbench._core.recording import Recording
from sleepbench._datasets.chosen import is_set_name, open_chosen
from sleepbench._datasets.dataset import Folder, Record, device_of
from sleepbench._datasets.each import map_records
from sleepbench._io.reading import AXES
from sleepbench.comparison._events import warn_of_other_types
from sleepbench.comparison._recordings import analyze_if_possible, clock_summary
from sleepbench.comparison._values import agreement
from sleepbench.methods._indices import CUT_OFFS, MIN_SHARE_HOURS, rate
from sleepbench.validation._agreement import cut_off_table, severity_table
from sleepbench.validation._sync import AlignmentError, align

_CUT_OFF_SCORES = {
    "accuracy": ("Accuracy", 100, "%", 0),
    "sensitivity": ("Sensitivity", 100, "%", 0),
    "specificity": ("Specificity", 100, "%", 0),
    "lr_positive": ("Positive likelihood ratio", 1, "", 2),
    "lr_negative": ("Negative likelihood ratio", 1, "", 2),
}


@noting_warnings
def compare_cohort(
    manifest: str | PathLike[str], settings: Settings | None = None, data_dir: Folder = None
) -> Outcome:
    """Compare a device's indices with the reference's, across many nights.

    Args:
        manifest: A manifest whose records each name a `reference` and a `device` file, or a data
            set's name.
        settings: The methods' parameters. With None, the defaults.
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.

    Returns:
        An outcome with `finding`, `summary`, `nights`, `indices` and `severity`.
    """
    settings = settings or Settings()
    records = open_chosen(manifest, data_dir, settings.read)
    # Few people have all of a public set, and the origin's notes name what is absent.
    absent = () if is_set_name(Path(manifest)) else records.absent
    with naming(manifest):
        rows = map_records(partial(_measure_pair, settings), records, "Pairs")
        rows += [{"record": entry.name, "error": "a file is absent"} for entry in absent]
        nights = pd.DataFrame(rows)
        if "ahi_device" not in nights:
            raise InputError(f"no pair could be read: {nights['error'][0]}")
        return index_agreement("cohort", nights, records.origin(), settings)


def _measure_pair(settings: Settings, record: Record) -> dict[str, Any]:
    row: dict[str, Any] = {"record": record.name, "subject": record.subject, "error": ""}
    try:
        reference, device = (side.read((*ROLES_USED, AXES)) for side in (record, device_of(record)))
        ours, theirs = (
            analyze_if_possible(night, settings).summary for night in (reference, device)
        )
        row["ahi_reference"], row["reference_from"] = _reference_ahi(record, reference, ours)
        row["ahi_device"], row["device_from"] = _best_ahi(theirs)
        row |= {"device_quality": theirs["quality"], "device_screening": theirs["screening"]}
    except InputError as error:
        warn(f"{record.name} is left out: {error}")
        return row | {"error": str(error)}
    row |= {"odi_reference": ours.get("odi3", math.nan), "odi_device": theirs.get("odi3", math.nan)}
    try:
        clock = clock_summary(align(reference, device, settings.sync), reference, device)
    except AlignmentError as error:
        warn(f"{error}. Its indices still count; check that both files are of one night")
        return row
    return row | {key: clock[key] for key in ("offset_s", "drift_ppm")}


def _reference_ahi(record: Record, night: Recording, summary: dict[str, Any]) -> tuple[float, str]:
    if not math.isnan(record.ahi):
        return record.ahi, "manifest"
    warn_of_other_types(night)
    if len(scored := of_type(night.events, *RESPIRATORY_EVENTS)):
        return _scored_ahi(scored, night), "scoring"
    return _best_ahi(summary)


def _scored_ahi(scored: pd.DataFrame, night: Recording) -> float:
    """Over all of the scorer's sleep; without stages, over the time that was recorded."""
    if night.hypnogram:
        return rate(
            scored, np.ones(math.ceil(night.hypnogram.end_s), bool), night.hypnogram
        ).per_hour
    inside = scored["onset_s"].between(night.lead_in_s, night.duration_s)
    if not inside.all():
        warn(f"{(~inside).sum()} scored events lie outside the recording, and are left out")
    return ratio(3600 * inside.sum(), night.duration_s - night.lead_in_s)


def _best_ahi(summary: dict[str, Any]) -> tuple[float, str]:
    key = summary.get("main_index")
    if key and math.isnan(summary[key]) and summary["quality"] != "too short":
        raise InputError(f"a recording gives no index, as {QUALITIES[summary['quality']]}")
    if key is None or summary[f"{key}_hours"] < MIN_SHARE_HOURS:
        raise InputError("a recording has under 15 minutes of usable airflow, SpO2 or heartbeats")
    return summary[key], MEASURED_FROM[key]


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
    key: str, nights: pd.DataFrame, origin: Origin, settings: Settings, name: str = "AHI"
) -> Outcome:
    """`nights` has `subject`, `ahi_reference` and `ahi_device`, and perhaps the same for `odi`."""
    known = nights.dropna(subset=["ahi_reference", "ahi_device"])
    subjects = known["subject"] if known["subject"].duplicated().any() else None

    def agree(index: str, label: str) -> Outcome:
        pair = known[f"{index}_reference"], known[f"{index}_device"]
        params = settings.agreement
        return agreement(
            f"{key}_{index}", label, origin, *pair, params, subjects=subjects, unit="per hour"
        )

    indices = {"ahi": agree("ahi", name)}
    if "odi_device" in known and known[["odi_reference", "odi_device"]].notna().all(axis=1).any():
        try:
            indices["odi"] = agree("odi", "ODI")
        except InputError as error:
            warn(f"ODI is not compared: {error}")
    pair, age = (known["ahi_reference"], known["ahi_device"]), settings.scorer.age
    severities, cut_offs = severity_table(*pair, age), cut_off_table(*pair, CUT_OFFS[age], subjects)
    right = int(severities.to_numpy().trace())
    summary = {index: outcome["summary"] for index, outcome in indices.items()} | {
        "severity": severities.to_dict("index"),
        "cut_offs": cut_offs.to_dict("records"),
    }
    finding = f"{name}: {indices['ahi']['finding']} "
    finding += f"{right} of {len(known)} nights got the right severity band."
    finding += _doubted_nights(known)
    parts = {
        "nights": nights,
        "indices": indices,
        "severity": severities,
        "summary": summary,
        "finding": finding,
    }
    outcome = Outcome(origin, parts)
    outcome.add(
        f"{key}_severity", f"Nights in the right severity band (of {len(known)})", right, digits=0
    )
    for row in cut_offs.to_dict("records"):
        column = f"AHI ≥ {row['cut_off']:g} ({row['positives']} of {len(known)})"
        for score, (label, factor, unit, digits) in _CUT_OFF_SCORES.items():
            outcome.add(
                f"{key}_{score}_{row['cut_off']:g}",
                (label, column),
                row[score].times(factor),
                unit,
                digits,
            )
    return outcome
