"""Two scorings of one night, or a scoring and our detectors."""

import math
from dataclasses import replace
from typing import Any

from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError, warn
from sleepbench._core.events import of_type
from sleepbench._core.outcome import Outcome
from sleepbench._core.recording import Recording, delayed_scoring
from sleepbench._io.clock import start_difference_s
from sleepbench._io.origin import origin_of
from sleepbench.comparison._events import (
    FAMILIES,
    Span,
    compare_events,
    families_in,
    warn_of_other_types,
)
from sleepbench.comparison._recordings import analyze_if_possible, best_events
from sleepbench.comparison._stages import compare_one_night

_APART_S = 3600


def compare_scorings(reference: Recording, device: Recording, settings: Settings) -> Outcome:
    origin = origin_of(reference, device)
    delay_s = _delay_s(reference, device, settings)
    spans = [_covered_s(reference, 0), _covered_s(device, delay_s)]
    (reference, ours), (device, theirs) = _scored(reference, settings), _scored(device, settings)
    device = delayed_scoring(device, delay_s)
    parts: dict[str, Any] = {"summary": {}}
    sentences = []
    if reference.hypnogram and device.hypnogram:
        stages = parts["stages"] = compare_one_night(
            reference.hypnogram, device.hypnogram, origin, settings
        )
        parts["summary"] |= stages["summary"]
        sentences.append(stages["finding"])
    if families := ours & theirs & (families_in(reference.events) | families_in(device.events)):
        span_s = _common_span(reference, device, spans)
        events = parts["events"] = compare_events(reference, device, families, origin, span_s)
        parts["summary"]["events"] = events["summary"]
        sentences += [
            f"{metric.cell[0]}: {metric} were found by both."
            for key, metric in events.metrics.items()
            if metric.cell and key.endswith("_agreement")
        ]
    if not sentences:
        raise InputError("they have neither stages nor any kind of event in common")
    for side, night, others in ("reference", reference, theirs), ("device", device, ours):
        for key in sorted(families_in(night.events) - others):
            name, types = FAMILIES[key]
            count = len(of_type(night.events, *types))
            sentences.append(f"{name}: the {side} has {count}, and the other file lists none.")
            warn(sentences[-1])
    return Outcome(origin, parts | {"finding": " ".join(sentences)})


def _delay_s(reference: Recording, device: Recording, settings: Settings) -> float:
    """Scorings have no signals to align on, so their stamps hold unless an offset is stated."""
    sync = settings.sync
    if sync.clock == "offset" or sync.offset_s:
        return sync.offset_s
    delay_s = start_difference_s(device, reference, zone=settings.read.zone)
    if delay_s is None and sync.clock == "stamps":
        raise InputError("one has no start stamp to trust; use --same-clock or --offset SECONDS")
    if delay_s is None and sync.clock != "same" and (reference.start_time or device.start_time):
        warn("only one file has a start time, so both are taken to start together")
    return delay_s or 0.0


def _covered_s(recording: Recording, delay_s: float) -> Span:
    """A list of events does not say how long its scorer looked."""
    if recording.signals:
        return recording.lead_in_s + delay_s, recording.duration_s + delay_s
    return -math.inf, math.inf


def _common_span(reference: Recording, device: Recording, spans: list[Span]) -> Span:
    first_s, last_s = max(span[0] for span in spans), min(span[1] for span in spans)
    ours, theirs = reference.events["onset_s"], device.events["onset_s"]
    if first_s >= last_s or max(ours.min() - theirs.max(), theirs.min() - ours.max()) > _APART_S:
        raise InputError("their events lie in different hours; check their start times")
    if outside := sum(int((~onsets.between(first_s, last_s)).sum()) for onsets in (ours, theirs)):
        warn(f"{outside} events lie outside the recording, and are left out")
    return first_s, last_s


def _scored(recording: Recording, settings: Settings) -> tuple[Recording, set[str]]:
    """With our detectors' events and stages where it has none; and the families looked for."""
    if not recording.signals and recording.beats_s is None:
        warn_of_other_types(recording)
        # An empty list of events is a night in which nothing was found.
        is_empty = recording.events.empty and recording.hypnogram is None
        return recording, set(FAMILIES) if is_empty else families_in(recording.events)
    analysis = analyze_if_possible(recording, settings)
    events, families = best_events(analysis, scored_first=True)
    hypnogram = recording.hypnogram or analysis.estimated_hypnogram
    return replace(recording, events=events, hypnogram=hypnogram), families
