"""Two recordings of one night, from two clocks."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._analysis.night import analyze
from sleepbench._analysis.result import Analysis, families_sought, with_stand_ins
from sleepbench._analysis.settings import Settings
from sleepbench._core.arrays import Mask
from sleepbench._core.errors import InputError, warn
from sleepbench._core.events import POSITIONS, concat_events, of_type
from sleepbench._core.evidence import Origin
from sleepbench._core.outcome import Outcome, noting_warnings, with_parts
from sleepbench._core.recording import Recording, file_name_of
from sleepbench._io.clock import in_zone
from sleepbench._io.origin import origin_of
from sleepbench.comparison._beats import beat_times_s, compare_beats, unit_corrected
from sleepbench.comparison._channels import compare_aligned, shared_channels
from sleepbench.comparison._clocks import add_clock_figures, clock_sentences, clock_summary
from sleepbench.comparison._coverage import covered_by_beats, covered_by_signal, night_on_device_s
from sleepbench.comparison._events import (
    FAMILIES,
    compare_events,
    families_in,
    warn_of_other_types,
)
from sleepbench.comparison._stages import compare_one_night
from sleepbench.validation._sync import Alignment, align, to_reference_clock
from sleepbench.validation._sync.readings import sparse_pairs

_WHOLE_PERCENT = 95  # Below this coverage, the finding names it.
_INDICES = {
    "ahi": "Apneas and hypopneas",
    "odi3": "Desaturations of 3 points",
    "odi4": "Desaturations of 4 points",
}


@noting_warnings
def compare_recordings(
    reference: Recording,
    device: Recording,
    settings: Settings | None = None,
    origin: Origin | None = None,
) -> Outcome:
    """Align two clocks, then compare every shared channel, the events and the indices.

    Args:
        reference: The reference's recording.
        device: The device's recording of the same night.
        settings: The methods' parameters. With None, the defaults.
        origin: What the result rests on. With None, the recordings' own files.

    Returns:
        An outcome with `finding`, `summary`, `alignment`, `channels`, `events` and `indices`, and
        the figures `offset`, `drift` and `coverage`. Beats on both sides give `channels["rr"]`.
    """
    settings = settings or Settings()
    origin = origin or origin_of(reference, device)
    reference, device = (in_zone(night, settings.read.zone) for night in (reference, device))
    reference, device = unit_corrected(reference, device)
    alignment = align(reference, device, settings.sync)
    for note in alignment.notes:
        warn(note)
    ours, theirs = (analyze_if_possible(night, settings) for night in (reference, device))
    clock = clock_summary(alignment, reference, device)
    channels, coverage_percent = _channels(ours, theirs, alignment, origin)
    if settings.agreement.acceptable and not any(c["acceptable"] for c in channels.values()):
        warn(
            f"the acceptable difference is not judged, as {settings.agreement.channel} is not "
            "shared in one unit; name a channel with -p agreement.channel=ROLE"
        )
    events = _events(ours, theirs, alignment, origin)
    summary = clock | {
        "coverage_percent": coverage_percent,
        "channels": {name: channel["summary"] for name, channel in channels.items()},
        "events": events["summary"],
        "reference": ours.summary,
        "device": theirs.summary,
    }
    parts: dict[str, Any] = {
        "alignment": alignment,
        "channels": channels,
        "events": events,
        "summary": summary,
    }
    if reference.hypnogram and (staged := device.hypnogram or theirs.estimated_hypnogram):
        middle_s = device.duration_s / 2
        staged = staged.delayed(float(alignment.to_reference(np.array([middle_s]))[0]) - middle_s)
        parts["stages"] = compare_one_night(reference.hypnogram, staged, origin, settings)
        summary["stages"] = parts["stages"]["summary"]
    finding = [*clock_sentences(clock, alignment), *_sentences(summary, channels, events)]
    outcome = Outcome(
        origin, parts | {"indices": _indices(ours, theirs), "finding": " ".join(finding)}
    )
    add_clock_figures(outcome, clock)
    outcome.add("coverage", "Reference's night covered by the device", coverage_percent, "%", 1)
    return outcome


def analyze_if_possible(recording: Recording, settings: Settings) -> Analysis:
    try:
        analysis = analyze(recording, settings)
    except InputError as error:
        analysis = Analysis(recording, settings, warnings=[f"no events or indices, as {error}"])
    for message in analysis.warnings:
        warn(f"{file_name_of(recording)}: {message}")
    return analysis


def _channels(
    ours: Analysis, theirs: Analysis, alignment: Alignment, origin: Origin
) -> tuple[dict[str, Outcome], float]:
    """Each compared channel, and the percentage of the night that any of them covers."""
    outcomes, covered, settings = {}, {}, ours.settings
    night_s = night_on_device_s(ours.recording, alignment)
    shared = [
        *shared_channels(with_stand_ins(ours), with_stand_ins(theirs)),
        *sparse_pairs(ours.recording, theirs.recording),
    ]
    for name, (first, second) in {name: pair for name, *pair in shared}.items():
        try:
            outcomes[name] = compare_aligned(name, first, second, alignment, origin, settings)
            covered[name] = covered_by_signal(second, night_s)
        except InputError as error:
            warn(f"{name} is not compared: {error}")
    reference_s, device_s = beat_times_s(ours.recording), beat_times_s(theirs.recording)
    if reference_s.size and device_s.size:
        try:
            outcomes["rr"] = compare_beats(
                reference_s, device_s, alignment.to_reference, origin, settings
            )
            covered["rr"] = covered_by_beats(device_s, night_s)
        except InputError as error:
            warn(f"the beats are not compared: {error}")
    recorded = (night_s >= theirs.recording.lead_in_s) & (night_s <= theirs.recording.duration_s)
    return (
        {name: _with_coverage(name, outcome, covered[name]) for name, outcome in outcomes.items()},
        100 * float(np.any([*covered.values()] or [recorded], axis=0).mean()),
    )


def _with_coverage(key: str, channel: Outcome, covered: Mask) -> Outcome:
    percent = 100 * float(covered.mean())
    channel.add(f"{key}_coverage", f"{channel['name']}: night covered", percent, "%", 1)
    return with_parts(channel, {"coverage_percent": percent})


def best_events(analysis: Analysis, *, scored_first: bool) -> tuple[pd.DataFrame, set[str]]:
    """Per family, a scorer's events or our detectors'; and the families that were looked for."""
    scored = analysis.recording.events
    detected = families_sought(analysis)
    if scored_first:
        warn_of_other_types(analysis.recording)
    from_scorer = families_in(scored) - (set() if scored_first else detected)
    tables = [
        of_type(scored if key in from_scorer else analysis.events, *FAMILIES[key][1])
        for key in detected | from_scorer
    ]
    return concat_events([*tables, of_type(analysis.events, *POSITIONS)]), detected | from_scorer


def _events(ours: Analysis, theirs: Analysis, alignment: Alignment, origin: Origin) -> Outcome:
    """Only within the time that both recordings cover."""
    reference, device = ours.recording, theirs.recording
    truth, in_reference = best_events(ours, scored_first=True)
    found, in_device = best_events(theirs, scored_first=False)
    found = found.assign(onset_s=alignment.to_reference(found["onset_s"].to_numpy()))
    first_s, last_s = alignment.to_reference(np.array([device.lead_in_s, device.duration_s]))
    span_s = max(first_s, reference.lead_in_s), min(last_s, reference.duration_s)
    signals = tuple(
        to_reference_clock(signal, alignment, min(signal.fs, 25), reference.duration_s)
        for signal in filter(None, map(device.get, ("spo2", "flow", "pressure")))
    )
    moved = Recording(signals=signals, events=found)
    return compare_events(
        replace(reference, events=truth), moved, in_reference & in_device, origin, span_s
    )


def _indices(ours: Analysis, theirs: Analysis) -> pd.DataFrame:
    """Our detectors on each whole recording."""
    rows = [
        (
            name,
            side,
            summary[key],
            f"{summary[f'{key}_hours']:.1f} h of {summary[f'{key}_denominator']}",
        )
        for key, name in _INDICES.items()
        for side, summary in (("Reference", ours.summary), ("Device", theirs.summary))
        if key in summary
    ]
    return pd.DataFrame(rows, columns=["Events", "Recording", "Per hour", "Divided by"])


def _sentences(summary: dict[str, Any], channels: dict[str, Outcome], events: Outcome) -> list[str]:
    sentences = []
    if (percent := summary["coverage_percent"]) < _WHOLE_PERCENT:
        sentences.append(f"It covered {percent:.0f}% of the reference's night.")
    for key, channel in channels.items():
        if "median_r" not in channel["summary"] or channel["acceptable"]:
            sentences.append(f"{channel['name']}: {channel['finding']}")
        elif key == summary["aligned_on"] or len(channels.keys() - {"rr"}) <= 2:
            sentences.append(
                f"{channel['name']} agrees with an r² of {channel[f'{key}_r_squared']}."
            )
    if "respiratory_sensitivity" in events:
        sentences.append(
            f"The device found {events['respiratory_sensitivity']} of the reference's "
            "apneas and hypopneas."
        )
    return sentences
