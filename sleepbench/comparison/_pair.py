"""What one night of a cohort gives: indices, stages, a slow device's readings, and coverage."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._analysis.night import ROLES_USED
from sleepbench._analysis.settings import Settings
from sleepbench._analysis.verdict import MEASURED_FROM, QUALITIES
from sleepbench._core.arrays import ratio
from sleepbench._core.errors import InputError, warn
from sleepbench._core.events import RESPIRATORY_EVENTS, of_type
from sleepbench._core.hypnogram import UNSCORED
from sleepbench._core.outcome import Outcome
from sleepbench._core.recording import Recording
from sleepbench._datasets.dataset import Record, device_of
from sleepbench._io.clock import in_zone
from sleepbench._io.reading import AXES
from sleepbench.comparison._beats import unit_corrected
from sleepbench.comparison._clocks import clock_summary
from sleepbench.comparison._coverage import covered_by_beats, covered_by_signal, night_on_device_s
from sleepbench.comparison._events import warn_of_other_types
from sleepbench.comparison._recordings import (
    analyze_if_possible,
    compare_recordings,
)
from sleepbench.comparison._stages import StagedNight, staged_night
from sleepbench.methods._indices import MIN_SHARE_HOURS, rate
from sleepbench.validation._stages import on_one_grid
from sleepbench.validation._sync import Alignment, AlignmentError, align
from sleepbench.validation._sync.readings import is_sparse

_CLOCK = ("offset_s", "drift_ppm")


@dataclass
class MeasuredPair:
    """`row` is its line of nights.csv. `losses` says why it lacks "index", "stages" or a role."""

    row: dict[str, Any]
    stages: StagedNight | None = None
    readings: dict[str, Outcome] = field(default_factory=dict)
    losses: dict[str, str] = field(default_factory=dict)
    alignment: Alignment | None = None


def measure_pair(settings: Settings, record: Record) -> MeasuredPair:
    """A night is left out only if it gives nothing at all."""
    row = {"record": record.name, "subject": record.subject, "error": "", "group": record.group}
    pair = MeasuredPair(row)
    try:
        sides = (side.read((*ROLES_USED, "pulse", AXES)) for side in (record, device_of(record)))
        reference, device = unit_corrected(*(in_zone(side, settings.read.zone) for side in sides))
    except InputError as error:
        return _left_out(pair, str(error))
    steps = {
        "readings": (_add_readings, any(map(is_sparse, device.signals))),
        "index": (_add_indices, _may_give_index(device)),
        "stages": (_add_stages, device.hypnogram),
    }
    for name, (add, applies) in steps.items():
        try:
            if applies:
                add(pair, record, reference, device, settings)
        except InputError as error:
            pair.losses[name] = str(error)
    if not (pair.readings or pair.stages or "ahi_device" in row):
        return _left_out(pair, next(iter(pair.losses.values())))
    return pair


def _left_out(pair: MeasuredPair, reason: str) -> MeasuredPair:
    warn(f"{pair.row['record']} is left out: {reason}")
    return MeasuredPair(pair.row | {"error": reason})


def _may_give_index(device: Recording) -> bool:
    """All but a hypnogram or a sparse pulse is tried, so that a failure has its reason."""
    others = [s for s in device.signals if not (s.role == "pulse" and is_sparse(s))]
    return bool(others) or device.beats_s is not None or not (device.hypnogram or device.signals)


def _add_readings(
    pair: MeasuredPair, record: Record, reference: Recording, device: Recording, settings: Settings
) -> None:
    night = compare_recordings(reference, device, settings)
    for note in night.origin.notes:
        warn(note)
    pair.readings = {
        role: found for role, found in night["channels"].items() if "reading_s" in found["summary"]
    }
    if not pair.readings:
        raise InputError("the two share no SpO2 or pulse that can be compared")
    pair.alignment = night["alignment"]
    pair.row |= {key: night["summary"][key] for key in (*_CLOCK, "coverage_percent")}
    for role, found in pair.readings.items():
        pair.row |= {f"{role}_{key}": found["summary"][key] for key in ("n", "bias", "sd")}


def _add_indices(
    pair: MeasuredPair, record: Record, reference: Recording, device: Recording, settings: Settings
) -> None:
    row = pair.row
    ours, theirs = (analyze_if_possible(night, settings).summary for night in (reference, device))
    row["ahi_reference"], row["reference_from"] = _reference_ahi(record, reference, ours)
    row["ahi_device"], row["device_from"] = best_ahi(theirs)
    row |= {"device_quality": theirs["quality"], "device_screening": theirs["screening"]}
    row |= {"odi_reference": ours.get("odi3", math.nan), "odi_device": theirs.get("odi3", math.nan)}
    if pair.alignment:
        return
    try:
        pair.alignment = align(reference, device, settings.sync)
    except AlignmentError as error:
        warn(f"{error}. Its indices still count; check that both files are of one night")
        return
    clock = clock_summary(pair.alignment, reference, device)
    row |= {key: clock[key] for key in _CLOCK}
    row["coverage_percent"] = _coverage_percent(reference, device, pair.alignment)


def _coverage_percent(reference: Recording, device: Recording, alignment: Alignment) -> float:
    """Of the reference's seconds, those with a reading; from the oximeter, if there is one."""
    times_s = night_on_device_s(reference, alignment)
    if signal := device.get("spo2") or device.airflow or next(iter(device.signals), None):
        covered = covered_by_signal(signal, times_s)
    else:
        covered = covered_by_beats(np.asarray(device.beats_s), times_s)
    return 100 * float(covered.mean())


def _add_stages(
    pair: MeasuredPair, record: Record, reference: Recording, device: Recording, settings: Settings
) -> None:
    night = staged_night(record.name, record.subject, reference, device)
    if pair.alignment and device.hypnogram:  # signals place it better than stamps do
        middle_s = np.array([device.duration_s / 2])
        delay_s = float((pair.alignment.to_reference(middle_s) - middle_s)[0])
        night = night._replace(device=device.hypnogram.delayed(delay_s))
    classes = min(night.reference.classes, night.device.classes)
    shared = on_one_grid(night.reference.collapsed(classes), night.device.collapsed(classes))[0]
    both_s, ours_s = (
        np.count_nonzero(side.stages != UNSCORED) * side.epoch_s
        for side in (shared, night.reference)
    )
    pair.stages = night
    pair.row.setdefault("coverage_percent", 100 * ratio(both_s, ours_s))


def _reference_ahi(record: Record, night: Recording, summary: dict[str, Any]) -> tuple[float, str]:
    if not math.isnan(record.ahi):
        return record.ahi, "manifest"
    warn_of_other_types(night)
    if len(scored := of_type(night.events, *RESPIRATORY_EVENTS)):
        return _scored_ahi(scored, night), "scoring"
    return best_ahi(summary)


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


def best_ahi(summary: dict[str, Any]) -> tuple[float, str]:
    key = summary.get("main_index")
    if key and math.isnan(summary[key]) and summary["quality"] != "too short":
        raise InputError(f"a recording gives no index, as {QUALITIES[summary['quality']]}")
    if key is None or summary[f"{key}_hours"] < MIN_SHARE_HOURS:
        raise InputError("a recording has under 15 minutes of usable airflow, SpO2 or heartbeats")
    return summary[key], MEASURED_FROM[key]
