"""The methods paragraph's sentences on clocks, channels, events and the nights of a cohort."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from sleepbench._analysis.settings import Settings
from sleepbench._core.outcome import Outcome
from sleepbench._core.recording import AIRFLOW, EFFORT
from sleepbench.comparison._events import FAMILIES
from sleepbench.comparison._methods_agreement import listed

_WORDS = {"spo2": "SpO2", "beats": "beat intervals", "ppg": "PPG", "ecg": "ECG"}
_INDEX_FROM = {"manifest": "the manifest", "scoring": "its scored events"}


def recording_methods(outcome: Outcome, settings: Settings) -> Iterator[str]:
    if "alignment" in outcome:
        yield from _clocks(outcome["summary"], settings)
    for role, channel in outcome.parts.get("channels", {}).items():
        yield from _channel(role, channel)
    if "events" in outcome:
        yield from _events(outcome["events"]["summary"])
    if isinstance(indices := outcome.parts.get("indices"), pd.DataFrame) and len(indices):
        counted = listed(dict.fromkeys(indices["Events"].str.lower()))
        yield f"Rates of {counted} came from sleepbench's detectors, on each whole recording."
    if isinstance(nights := outcome.parts.get("nights"), pd.DataFrame):
        yield from _cohort(nights)


def _clocks(summary: Mapping[str, Any], settings: Settings) -> Iterator[str]:
    basis = _WORDS.get(summary["aligned_on"], summary["aligned_on"])
    yield f"The clocks were aligned by cross-correlation of {basis} (after Benistant, 2016)."
    if jumps := len(summary["jumps"]):
        yield f"{jumps} jump{'s' * (jumps > 1)} of the device's clock had to be corrected."


def _channel(role: str, channel: Outcome) -> Iterator[str]:
    summary, name = channel["summary"], channel["name"]
    if "missed" in summary:
        yield (
            "Beats were matched one to one, missed and extra beats were counted, and RR intervals "
            "were compared between consecutive matched beats."
        )
    elif "fs" in summary:
        filtered = ", after a 0.1–1 Hz band-pass (Benistant, 2016)" * (role in AIRFLOW + EFFORT)
        local = ""
        if "local_r" in channel:
            local = (
                f", by coherence, and by Pearson's {channel['local_r'].label} (after Chung, 2009)"
            )
        yield f"{name} was compared at {summary['fs']:.4g} Hz{filtered}, by r²{local}."
        if channel["unit"] == "SD":
            yield f"With no common unit, {name} was scaled to each side's own mean and SD."
        if "inverted" in channel.parts.get("remark", ""):
            yield f"The device's {name} was inverted."


def _events(summary: Mapping[str, Any]) -> Iterator[str]:
    if kinds := [name.lower() for key, (name, _) in FAMILIES.items() if key in summary]:
        yield f"Events ({'; '.join(kinds)}) were matched one to one, by overlap."
    if unjudged := sum(summary[key]["not_judged"] for key in FAMILIES if key in summary):
        yield (
            f"Of the device's events, {unjudged} were not judged, as the reference had no signal "
            "or scored no sleep there."
        )


def _cohort(nights: pd.DataFrame) -> Iterator[str]:
    if "error" in nights:
        read = int(nights["error"].fillna("").eq("").sum())
        yield f"Of {len(nights)} nights listed, {read} could be read and measured."
    for side in "reference", "device":
        if f"{side}_from" in nights and len(counts := nights[f"{side}_from"].value_counts()):
            sources = listed(
                f"{_INDEX_FROM.get(str(source), f'sleepbench on {source}')} (n = {count})"
                for source, count in counts.items()
            )
            yield f"The {side}'s index came from {sources}."
