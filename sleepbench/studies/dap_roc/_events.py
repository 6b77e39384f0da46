"""Automatic scoring against a human scoring, event by event."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._analysis.settings import Settings
from sleepbench._core.arrays import Mask
from sleepbench._core.errors import InputError, warn
from sleepbench._core.events import APNEAS, RESPIRATORY_EVENTS, of_type
from sleepbench._core.evidence import Evidence, Metric, count_text
from sleepbench._core.hypnogram import Hypnogram
from sleepbench._core.outcome import Outcome, no_data, noting_warnings
from sleepbench._core.recording import Recording
from sleepbench._datasets.dataset import Folder, Record, how_to_get
from sleepbench._datasets.each import map_usable
from sleepbench.comparison._cohort import index_agreement
from sleepbench.comparison._events import warn_of_other_types
from sleepbench.methods._indices import CUT_OFFS, MIN_SHARE_HOURS, in_sleep, rate
from sleepbench.studies.dap_roc._airflow import score_record
from sleepbench.studies.dap_roc._data import scored_by_event
from sleepbench.validation._binary import SCORE_NAMES, confusion, outcomes, pooled_score
from sleepbench.validation._matching import find_partners

_NONE = "none"
_TYPE_NAMES = {
    "obstructive_apnea": "Obstructive",
    "central_apnea": "Central",
    "mixed_apnea": "Mixed",
    "apnea": "Untyped apnea",
    "hypopnea": "Hypopnea",
    _NONE: "No event",
}


@noting_warnings
def scorer_by_event(data_dir: Folder, settings: Settings, manifest: Folder = None) -> Outcome:
    """Match automatic scoring's apneas and hypopneas one to one with those of a human scoring.

    The nights are those of `manifest` if it has airflow scored event by event, else ucddb's.

    Args:
        data_dir: The data folder. With None, SLEEPBENCH_DATA or else your cache folder.
        settings: The methods' parameters.
        manifest: The path of your own manifest, or a data set's name, in place of the default.

    Returns:
        An outcome with `event_sensitivity`, `event_ppv`, `event_f1`, `types`, `nights` and, with
        enough nights, `ahi`. Without such nights it has only a `finding`.
    """
    records = scored_by_event(data_dir, manifest)
    if not records:
        absent = no_data(
            "No night here has airflow scored event by event; ucddb's waveforms hold 25.",
            how_to_get("ucddb", data_dir, waveforms=True),
        )
        return Outcome(
            absent.origin, {"finding": "Automatic scoring was not judged event by event."}
        )
    records, measured = map_usable(partial(_measure, settings), records, "Events")
    nights = pd.DataFrame(row for row, _ in measured)
    pairs = pd.concat([table for _, table in measured], ignore_index=True)
    parts: dict[str, Any] = {"nights": _for_reading(nights), "types": _confusion(pairs)}
    outcome = Outcome(records.origin(), parts)
    for score, name in SCORE_NAMES.items():
        estimate = pooled_score(nights, nights["subject"], score)
        outcome.add_share(f"event_{score}", f"Automatic scoring: per-event {name}", estimate)
    _add_type_agreement(outcome, pairs)
    try:
        parts["ahi"] = index_agreement("event_nights", nights, outcome.origin, settings)
    except InputError as error:
        warn(f"The AHI is not compared across nights: {error}")
    parts["finding"] = _finding(outcome, len(nights))
    return outcome


def _measure(settings: Settings, record: Record) -> tuple[dict[str, Any], pd.DataFrame]:
    night, scoring, index = score_record(settings, record)
    if index.hours < MIN_SHARE_HOURS:
        raise InputError(f"it has under 15 minutes of usable airflow during {index.denominator}")
    scored = _scored_events(record, night, settings)
    pairs = pair_events(scored, scoring.events, night.hypnogram)
    counts = outcomes(pairs["reference"] != _NONE, pairs["ours"] != _NONE).sum()
    recorded = np.ones(math.ceil(night.duration_s), bool)
    ahi = rate(scored, recorded, night.hypnogram).per_hour if math.isnan(record.ahi) else record.ahi
    row = {"record": record.name, "subject": record.subject, **counts, "tn": math.nan}
    row |= {"ahi_reference": ahi, "ahi_device": index.per_hour}
    row["awake"] = len(scored) - counts["tp"] - counts["fn"]
    return row, pairs.assign(subject=record.subject)


def _scored_events(record: Record, night: Recording, settings: Settings) -> pd.DataFrame:
    """A night that nobody scored must not pass for one without events."""
    if len(of_type(night.events, "apnea_minute", "normal_minute")):
        raise InputError("its labels are per minute, not per event")
    warn_of_other_types(night)
    scored = of_type(night.events, *RESPIRATORY_EVENTS)
    if scored.empty and record.ahi >= CUT_OFFS[settings.scorer.age][0]:
        raise InputError(f"its AHI is {record.ahi:g}, but it has no scored apnea or hypopnea")
    if night.events.empty and math.isnan(record.ahi) and len(night.files) == 1:
        raise InputError("it has no scoring")
    inside = scored["onset_s"].between(0, night.duration_s)
    if not inside.all():
        warn(f"{(~inside).sum()} scored events lie outside the recording, and are left out")
    return scored[inside]


def pair_events(
    scored: pd.DataFrame, found: pd.DataFrame, hypnogram: Hypnogram | None
) -> pd.DataFrame:
    """The `reference`'s type and `ours` for each event in sleep; "none" where one side lacks it.

    Pairing comes first, so that two marks of one event on either side of sleep onset stay a pair.
    The reference's mark then decides whether the pair lies in sleep.
    """
    partner = find_partners(scored, found)
    ours = np.append(found["type"].to_numpy(object), _NONE)[partner]
    marked = pd.DataFrame({"reference": scored["type"].to_numpy(), "ours": ours})
    alone = ~np.isin(np.arange(len(found)), partner) & _asleep(found, hypnogram)
    extra = pd.DataFrame({"reference": _NONE, "ours": found["type"][alone]})
    return pd.concat([marked[_asleep(scored, hypnogram)], extra], ignore_index=True)


def _asleep(events: pd.DataFrame, hypnogram: Hypnogram | None) -> Mask:
    return events.index.isin(in_sleep(events, hypnogram).index)


def _confusion(pairs: pd.DataFrame) -> pd.DataFrame:
    seen = {*pairs["reference"], *pairs["ours"]}
    classes = [kind for kind in _TYPE_NAMES if kind != "apnea" or kind in seen]
    counts = confusion(pairs["reference"], pairs["ours"], classes)
    return counts.rename(index=_TYPE_NAMES, columns=_TYPE_NAMES)


def _add_type_agreement(outcome: Outcome, pairs: pd.DataFrame) -> None:
    typed = [kind for kind in APNEAS if kind != "apnea"]
    both = pairs[pairs["reference"].isin(typed) & pairs["ours"].isin(typed)]
    if len(both):
        counts = outcomes(np.ones(len(both), bool), both["reference"] == both["ours"])
        outcome.add_share(
            "event_apnea_type",
            f"Automatic scoring: same type, of the {len(both):,} apneas that both sides typed",
            pooled_score(counts, both["subject"], "sensitivity"),
        )


def _for_reading(nights: pd.DataFrame) -> pd.DataFrame:
    names = {
        "record": "Record",
        "tp": "Found",
        "fn": "Missed",
        "fp": "Extra",
        "awake": "Scored outside sleep",
        "ahi_reference": "Reference AHI",
        "ahi_device": "Our AHI",
    }
    counts = dict.fromkeys(("tp", "fn", "fp", "awake"), int)
    return nights[list(names)].astype(counts).rename(columns=names)


def _finding(outcome: Outcome, n_nights: int) -> str:
    figures: Mapping[str, Metric] = outcome.metrics
    kind = "simulated " * (outcome.origin.evidence == Evidence.SIMULATED)
    nights = count_text(n_nights, f"{kind}night")
    text = (
        f"Event by event on {nights}, automatic scoring found "
        f"{figures['event_sensitivity'].brief} of the "
        f"apneas and hypopneas, and {figures['event_ppv'].brief} of its events were right, "
        f"for an F1 of {figures['event_f1']}."
    )
    if "event_apnea_type" in figures:
        same = figures["event_apnea_type"].brief
        text += f" Of the apneas that both sides typed, {same} got the same type."
    if "ahi" in outcome:
        limits = outcome["ahi"]["indices"]["ahi"]
        right = outcome["ahi"]["event_nights_severity"].value
        text += (
            f" Its AHI differed from the reference by {limits['event_nights_ahi_bias'].brief} on "
            f"average, with an SD of {limits['event_nights_ahi_sd'].brief}, and "
            f"{right:.0f} of the {nights} got the right severity band."
        )
    return text
