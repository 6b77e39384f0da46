"""What the report draws: the whole night, and the signals around one event."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._analysis.result import Analysis
from sleepbench._core.arrays import fill_gaps, widen
from sleepbench._core.events import (
    POSITIONS,
    RESPIRATORY_EVENTS,
    concat_events,
    events_from_mask,
    of_type,
)
from sleepbench._core.recording import AIRFLOW, EFFORT, present_channels
from sleepbench._core.signal import Signal
from sleepbench.methods._indices import in_sleep
from sleepbench.methods._oximetry.alarms import ALARMS
from sleepbench.methods._oximetry.desaturation import clean_spo2
from sleepbench.validation._matching import find_partners

NAMES = {
    "obstructive_apnea": "Obstructive apnea",
    "central_apnea": "Central apnea",
    "mixed_apnea": "Mixed apnea",
    "apnea": "Apnea, not typed",
    "hypopnea": "Hypopnea",
    "desaturation": "Desaturation",
    "fast_alarm": "Fast alarm",
    "long_alarm": "Long alarm",
    "multiple_alarm": "Multiple alarm",
    "dap": "Pulse-wave drop",
    "movement_without_alarm": "Movement, no alarm",
}
_RESEARCH = (*ALARMS, "dap")
_PLAIN_NAMES = NAMES | {
    "fast_alarm": "Alarm: quick fall in SpO2",
    "long_alarm": "Alarm: SpO2 low for long",
    "multiple_alarm": "Alarm: low SpO2, unusual pulse",
}
_PROBABILITIES = {"p_apnea_ecg": "Apnea by ECG", "p_apnea_spo2": "Apnea by SpO2"}


def _lanes(events: pd.DataFrame, names: dict[str, str]) -> dict[str, pd.DataFrame]:
    return {
        name: of_type(events, kind) for kind, name in names.items() if kind in set(events["type"])
    }


def night_rows(analysis: Analysis) -> list[Any]:
    recording = analysis.recording
    stages = {"Scored": recording.hypnogram, "Estimated": analysis.estimated_hypnogram}
    events = _lanes(analysis.events, {k: name for k, name in NAMES.items() if k not in _RESEARCH})
    if len(scored := of_type(recording.events, "apnea_minute", *RESPIRATORY_EVENTS)):
        events = {"Scorer's events": scored.assign(type="scored"), **events}
    rows = [
        *({name: hypnogram} for name, hypnogram in stages.items() if hypnogram),
        _lanes(analysis.events, {position: position.capitalize() for position in POSITIONS}),
        events,
        _with_invalid(clean_spo2(recording["spo2"]), "SpO2")
        if "odi3" in analysis.summary
        else None,
        _with_invalid(analysis.derived["pulse"], "Pulse") if "pulse" in analysis.derived else None,
        *([] if analysis.summary.get("main_index") == "ahi" else _probabilities(analysis)),
        analysis.derived.get("movement"),
        analysis.derived.get("sound"),
    ]
    return [row for row in rows if row] or list(analysis.derived.values())


def research_rows(analysis: Analysis) -> list[Any]:
    lanes = _lanes(analysis.events, {kind: NAMES[kind] for kind in _RESEARCH})
    return [lanes] if lanes else []


def _with_invalid(signal: Signal, label: str) -> list[Signal]:
    """Invalid stretches are bridged by a straight line, to be drawn in another colour."""
    invalid = np.isnan(signal.values)
    line = np.where(widen(invalid, 1, 1), fill_gaps(signal.values), np.nan)
    bridge = (
        [replace(signal, values=line, label=f"{label} invalid")]
        if invalid.any() and signal.valid_s
        else []
    )
    return [replace(signal, label=label), *bridge]


def _probabilities(analysis: Analysis) -> list[Signal]:
    return [
        Signal(100 * analysis.minutes[column].to_numpy(), 1 / 60, label, "%")
        for column, label in _PROBABILITIES.items()
        if column in analysis.minutes and analysis.minutes[column].notna().any()
    ]


def listed_events(analysis: Analysis) -> pd.DataFrame:
    """The events behind the main index, and those that only the scorer or the video found."""
    recording, key = analysis.recording, analysis.summary.get("main_index")
    if key == "ahi_estimate_ecg":
        likely = analysis.minutes["p_apnea_ecg"].to_numpy() >= 0.5
        events = events_from_mask(likely, 1 / 60, "Minutes of likely apnea", "heartbeats")
    else:
        types = {"ahi": RESPIRATORY_EVENTS, "odi3": ("desaturation", *ALARMS)}.get(
            str(key), ("dap",)
        )
        events = of_type(analysis.events, *types)
    tables = [events, of_type(analysis.events, "movement_without_alarm")]
    if key == "ahi":
        scored = of_type(recording.events, *RESPIRATORY_EVENTS)
        missed = scored[find_partners(scored, events) < 0]
        tables.append(
            missed.assign(type=[f"{NAMES[kind]} (scorer only)" for kind in missed["type"]])
        )
    listed = concat_events(tables)
    asleep = listed.index.isin(in_sleep(listed, recording.hypnogram).index)
    return listed.assign(
        name=[_PLAIN_NAMES.get(kind, kind) for kind in listed["type"]],
        typical=listed.index == _typical(listed[asleep], set(events["type"]) - set(ALARMS)),
        remark=[
            _remark(row, counts) for (_, row), counts in zip(listed.iterrows(), asleep, strict=True)
        ],
    )


def _typical(events: pd.DataFrame, counted_types: set[str]) -> Hashable:
    """The row of median length among the commonest type that is counted; None if there is none."""
    counted = events[events["type"].isin(counted_types)]
    if counted.empty:
        return None
    commonest = counted[counted["type"] == counted["type"].mode().iloc[0]]
    return commonest.sort_values("duration_s", kind="stable").index[len(commonest) // 2]


def _remark(event: pd.Series, is_counted: bool) -> str:
    texts = {
        "flow_drop_percent": "flow −{:.0f}%",
        "desaturation_points": "SpO2 −{:.0f}",
        "depth": "SpO2 −{:.0f}",
        "nadir": "lowest {:.3g}%",
    }
    parts = [text.format(event[key]) for key, text in texts.items() if pd.notna(event.get(key))]
    return ", ".join(parts + ([] if is_counted else ["awake, not counted"]))


def closeup_signals(analysis: Analysis) -> list[Signal]:
    recording, derived = analysis.recording, analysis.derived
    breathing = present_channels(recording, *AIRFLOW, *EFFORT)
    others = (
        recording.get("spo2"),
        derived.get("pulse"),
        recording.get("ppg"),
        derived.get("movement"),
    )
    stand_ins = [] if breathing else [derived.get("effort"), derived.get("edr")]
    return [signal for signal in (*breathing, *stand_ins, *others) if signal]
