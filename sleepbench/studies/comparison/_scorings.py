"""Two scorings of one night, or a scoring and our detectors."""

from dataclasses import replace
from typing import Any

from sleepbench._core.errors import InputError, warn
from sleepbench._core.recording import Recording
from sleepbench._io.clock import start_difference_s
from sleepbench.studies._outcome import Outcome, origin_of
from sleepbench.studies._settings import Settings
from sleepbench.studies.comparison._events import compare_events, families_in
from sleepbench.studies.comparison._recordings import analyze_if_possible, best_events
from sleepbench.studies.comparison._stages import compare_one_night


def compare_scorings(reference: Recording, device: Recording, settings: Settings) -> Outcome:
    origin = origin_of(reference, device)
    delay_s = start_difference_s(device, reference)
    if delay_s is None and (reference.start_time or device.start_time):
        warn("only one file has a start time, so both are taken to start together")
    reference, device = (
        _scored(reference, settings),
        _scored(device, settings)._delayed(delay_s or 0),
    )
    parts: dict[str, Any] = {"summary": {}}
    sentences = []
    if reference.hypnogram and device.hypnogram:
        stages = parts["stages"] = compare_one_night(
            reference.hypnogram, device.hypnogram, origin, settings
        )
        parts["summary"] |= stages["summary"]
        sentences.append(stages["finding"])
    if families := families_in(reference.events) & families_in(device.events):
        events = parts["events"] = compare_events(reference, device, families, origin)
        parts["summary"]["events"] = events["summary"]
        sentences += [
            f"{metric.label.partition(',')[0]}: {metric} were found by both."
            for key, metric in events.metrics.items()
            if key.endswith("_agreement")
        ]
    if not sentences:
        raise InputError("they have neither stages nor any kind of event in common")
    return Outcome(origin, parts | {"finding": " ".join(sentences)})


def _scored(recording: Recording, settings: Settings) -> Recording:
    """A recording with no events or stages of its own gets those of our detectors."""
    if not recording.signals and recording.beats_s is None:
        return recording
    analysis = analyze_if_possible(recording, settings)
    events, _ = best_events(analysis, scored_first=True)
    return replace(
        recording, events=events, hypnogram=recording.hypnogram or analysis.estimated_hypnogram
    )
