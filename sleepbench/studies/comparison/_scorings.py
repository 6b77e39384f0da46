"""Two scorings of one night, or a scoring and our detectors."""

from dataclasses import replace

from sleepbench._core.errors import InputError, warn
from sleepbench._core.recording import Recording
from sleepbench._io.clock import start_difference_s
from sleepbench.studies._outcome import Outcome, origin_of
from sleepbench.studies._settings import Settings
from sleepbench.studies.comparison._events import compare_events, families_in
from sleepbench.studies.comparison._recordings import analyze_if_possible, best_events


def compare_scorings(reference: Recording, device: Recording, settings: Settings) -> Outcome:
    origin = origin_of(reference, device)
    delay_s = start_difference_s(device, reference)
    if delay_s is None and (reference.start_time or device.start_time):
        warn("only one file has a start time, so both are taken to start together")
    reference, device = (
        _scored(reference, settings),
        _scored(device, settings)._delayed(delay_s or 0),
    )
    families = families_in(reference.events) & families_in(device.events)
    if not families:
        raise InputError("they have no kind of event in common")
    events = compare_events(reference, device, families, origin)
    finding = " ".join(
        f"{metric.label.partition(',')[0]}: {metric} were found by both."
        for key, metric in events.metrics.items()
        if key.endswith("_agreement")
    )
    return Outcome(
        origin, {"events": events, "summary": {"events": events["summary"]}, "finding": finding}
    )


def _scored(recording: Recording, settings: Settings) -> Recording:
    """A recording with no events of its own is scored by our detectors."""
    if not recording.signals:
        return recording
    events, _ = best_events(analyze_if_possible(recording, settings), scored_first=True)
    return replace(recording, events=events)
