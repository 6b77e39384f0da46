"""Two recordings of one night, from two clocks."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._analysis.night import analyze
from sleepbench._analysis.result import Analysis, families_sought, with_stand_ins
from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError, warn
from sleepbench._core.events import POSITIONS, concat_events, of_type
from sleepbench._core.evidence import Estimate, Origin
from sleepbench._core.outcome import Outcome, noting_warnings
from sleepbench._core.recording import Recording, file_name_of
from sleepbench._io.clock import start_difference_s
from sleepbench._io.origin import origin_of
from sleepbench.comparison._channels import compare_aligned, shared_channels
from sleepbench.comparison._events import (
    FAMILIES,
    compare_events,
    families_in,
    warn_of_other_types,
)
from sleepbench.comparison._stages import compare_one_night
from sleepbench.validation._sync import Alignment, align, to_reference_clock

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
        the figures `offset` and `drift`.
    """
    settings = settings or Settings()
    origin = origin or origin_of(reference, device)
    alignment = align(reference, device, settings.sync)
    for note in alignment.notes:
        warn(note)
    ours, theirs = (analyze_if_possible(night, settings) for night in (reference, device))
    clock = clock_summary(alignment, reference, device)
    channels = _channels(ours, theirs, alignment, origin)
    if settings.agreement.acceptable and not any(c["acceptable"] for c in channels.values()):
        warn(
            f"the acceptable difference is not judged, as {settings.agreement.channel} is not "
            "shared in one unit; name a channel with -p agreement.channel=ROLE"
        )
    events = _events(ours, theirs, alignment, origin)
    summary = clock | {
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
    outcome = Outcome(
        origin,
        parts | {"indices": _indices(ours, theirs), "finding": _finding(clock, channels, events)},
    )
    offset = _within(clock["offset_s"], alignment.offset_error_s)
    outcome.add("offset", "Device's first sample on the reference's clock", offset, "s", 3)
    outcome.add(
        "drift",
        "Drift of the clocks",
        _within(alignment.drift_ppm, alignment.drift_error_ppm),
        "ppm",
    )
    for role, lag_s in alignment.response_lags_s.items():
        outcome.add(
            f"lag_{role}",
            f"Response lag of the device's {role.replace('spo2', 'SpO2')}",
            lag_s,
            "s",
            1,
        )
    return outcome


def _within(value: float, error: float) -> Estimate:
    return Estimate(value, value - error, value + error)


def analyze_if_possible(recording: Recording, settings: Settings) -> Analysis:
    try:
        analysis = analyze(recording, settings)
    except InputError as error:
        analysis = Analysis(recording, settings, warnings=[f"no events or indices, as {error}"])
    for message in analysis.warnings:
        warn(f"{file_name_of(recording)}: {message}")
    return analysis


def clock_summary(alignment: Alignment, reference: Recording, device: Recording) -> dict[str, Any]:
    """The offset here counts from each file's first sample."""
    lead_in_s = device.lead_in_s * (1 + alignment.drift_ppm / 1e6) - reference.lead_in_s
    stamped_s = start_difference_s(device, reference)
    return {
        "offset_s": alignment.offset_s + lead_in_s,
        "drift_ppm": alignment.drift_ppm,
        "offset_error_s": alignment.offset_error_s,
        "drift_error_ppm": alignment.drift_error_ppm,
        "aligned_on": alignment.basis,
        "inverted": alignment.inverted,
        "jumps": alignment.jumps.to_dict("records"),
        "response_lags_s": alignment.response_lags_s,
        "start_stamp_error_s": None if stamped_s is None else stamped_s - alignment.offset_s,
    }


def _channels(
    ours: Analysis, theirs: Analysis, alignment: Alignment, origin: Origin
) -> dict[str, Outcome]:
    outcomes = {}
    reference, device = with_stand_ins(ours), with_stand_ins(theirs)
    for name, first, second in shared_channels(reference, device):
        try:
            outcomes[name] = compare_aligned(name, first, second, alignment, origin, ours.settings)
        except InputError as error:
            warn(f"{name} is not compared: {error}")
    return outcomes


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


def _finding(clock: dict[str, Any], channels: dict[str, Outcome], events: Outcome) -> str:
    when = "after" if clock["offset_s"] >= 0 else "before"
    sentences = [f"The device began {abs(clock['offset_s']):,.2f} s {when} the reference."]
    if abs(clock["drift_ppm"]) > clock["drift_error_ppm"]:
        sentences.append(
            f"The clocks drift apart by {abs(clock['drift_ppm']) * 0.0036:.3f} s an hour."
        )
    if jumps := len(clock["jumps"]):
        sentences.append(
            f"The device's clock has {jumps} jump{'s' * (jumps > 1)}; the offset is before that."
        )
    for key, channel in channels.items():
        if "median_r" not in channel["summary"] or channel["acceptable"]:
            sentences.append(f"{channel['name']}: {channel['finding']}")
        elif key == clock["aligned_on"] or len(channels) <= 2:
            sentences.append(
                f"{channel['name']} agrees with an r² of {channel[f'{key}_r_squared']}."
            )
    if "respiratory_sensitivity" in events:
        sentences.append(
            f"The device found {events['respiratory_sensitivity']} of the reference's "
            "apneas and hypopneas."
        )
    return " ".join(sentences)
