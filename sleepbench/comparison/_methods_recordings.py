"""The methods paragraph's sentences on clocks, channels, events and the nights of a cohort."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from sleepbench._core.evidence import count_text
from sleepbench._core.outcome import Outcome
from sleepbench._core.recording import AIRFLOW, EFFORT
from sleepbench.comparison._events import FAMILIES
from sleepbench.comparison._methods_agreement import listed
from sleepbench.validation._sync.stated import STATED

_NO_DRIFT = "drift was not measured"
_WORDS = {"spo2": "SpO2", "beats": "beat intervals", "ppg": "PPG", "ecg": "ECG"}
_INDEX_FROM = {"manifest": "the manifest", "scoring": "its scored events"}


def recording_methods(outcome: Outcome) -> Iterator[str]:
    if "alignment" in outcome:
        yield from _clocks(outcome)
    for role, channel in outcome.parts.get("channels", {}).items():
        yield from _channel(role, channel)
    if "events" in outcome:
        yield from _events(outcome["events"]["summary"])
        if "alignment" in outcome and FAMILIES.keys() & outcome["events"]["summary"]:
            yield (
                "For the reference, a scorer's events were preferred to sleepbench's; for the "
                "device, sleepbench's were preferred."
            )
    if isinstance(indices := outcome.parts.get("indices"), pd.DataFrame) and len(indices):
        counted = listed(dict.fromkeys(indices["Events"].str.lower()))
        yield f"Rates of {counted} came from sleepbench's detectors, on each whole recording."
    if isinstance(nights := outcome.parts.get("nights"), pd.DataFrame):
        yield from _coverage(nights)
        if "severity" in outcome:
            yield from _index_sources(nights)


def _clocks(outcome: Outcome) -> Iterator[str]:
    summary, alignment = outcome["summary"], outcome["alignment"]
    basis = _WORDS.get(alignment.basis, alignment.basis)
    if basis in STATED.values():
        yield f"The recordings were placed in time by {basis}, with no correction for drift."
        yield from alignment.notes  # whether the signals bear that out
    elif alignment.track.empty:
        yield (
            f"The clocks were aligned on the slow changes of {basis} over the night, by "
            "correlating its departures from a running mean; drift was not measured."
        )
    else:
        drift = "a linear drift was fitted" if alignment.drift_is_measured else _NO_DRIFT
        yield (
            f"The clocks were aligned by cross-correlation of {basis} (after Benistant, 2016), "
            f"and {drift}."
        )
    if jumps := len(summary["jumps"]):
        yield f"{count_text(jumps, 'jump')} of the device's clock had to be corrected."
    if lags := [_WORDS.get(role, role) for role in summary["response_lags_s"]]:
        yield f"The response lag of {listed(lags)} was measured, and not removed."
    yield f"The device covered {summary['coverage_percent']:.0f}% of the reference's recording."


def _channel(role: str, channel: Outcome) -> Iterator[str]:
    summary, name = channel["summary"], channel["name"]
    if "missed" in summary:
        yield (
            "Beats were matched one to one, missed and extra beats were counted, and RR intervals "
            "were compared between consecutive matched beats."
        )
    elif "reading_s" in summary:
        yield f"{name}: {channel['remark'].replace('Each', 'each', 1).replace(' is ', ' was ')}"
    elif "flow" in summary:  # pooled over a cohort's nights
        yield (
            f"{name} readings were each paired with the other side's mean over the reading's own "
            "interval, and pooled over the nights."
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


def _coverage(nights: pd.DataFrame) -> Iterator[str]:
    if "coverage_percent" in nights and len(shares := nights["coverage_percent"].dropna()):
        yield (
            f"The device covered a median {shares.median():.0f}% of the reference's night, over "
            f"the {len(shares)} nights where that was known."
        )


def _index_sources(nights: pd.DataFrame) -> Iterator[str]:
    nights = nights.dropna(subset=["ahi_reference", "ahi_device"])
    for side in "reference", "device":
        if f"{side}_from" in nights and len(counts := nights[f"{side}_from"].value_counts()):
            sources = listed(
                f"{_INDEX_FROM.get(str(source), f'sleepbench on {source}')} (n = {count})"
                for source, count in counts.items()
            )
            yield f"The {side}'s index came from {sources}."
