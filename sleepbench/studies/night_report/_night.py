"""Gathers the parts of the night report."""

from collections.abc import Mapping, Sequence
from typing import Any

from sleepbench._core.errors import InputError, warn
from sleepbench._core.evidence import Origin
from sleepbench._core.recording import Recording
from sleepbench._datasets.dataset import Dataset, Folder, eight_nights, how_to_get
from sleepbench._datasets.simulated import simulated_dataset
from sleepbench._io.reading import File
from sleepbench.studies._analysis.files import analyze_files
from sleepbench.studies._analysis.night import analyze
from sleepbench.studies._analysis.result import Analysis
from sleepbench.studies._outcome import Outcome, noting_warnings, origin_of
from sleepbench.studies._records import first_usable
from sleepbench.studies._settings import Settings
from sleepbench.studies.comparison._events import compare_events, families_in, warn_of_other_types
from sleepbench.studies.comparison._stages import compare_one_night
from sleepbench.studies.night_report import _tables, _timeline
from sleepbench.studies.night_report._card import card_of
from sleepbench.studies.night_report._methods import methods_of


def example_nights(data_dir: Folder) -> Dataset:
    return eight_nights(data_dir) or simulated_dataset(
        [24], hours=6, first_seed=1, advice=[how_to_get("apnea-ecg", data_dir)]
    )


@noting_warnings
def open_night(
    path: File | None,
    settings: Settings,
    *,
    scorings: Sequence[File] = (),
    channels: Mapping[str, str] | None = None,
    video: File | None = None,
    data_dir: Folder = None,
) -> Outcome:
    """The night in `path`; with None, an example from the public data or the simulator."""
    if path is None:
        records, analysis = first_usable(
            lambda record: analyze(record.read(), settings), example_nights(data_dir), default=2
        )
        origin = records.origin()
    else:
        analysis = analyze_files(path, settings, scorings, channels, video)
        origin = origin_of(analysis.recording)
    card = card_of(analysis)
    parts = {
        "analysis": analysis,
        "card": card,
        "methods": methods_of(analysis),
        "timeline": _timeline.night_rows(analysis),
        "tables": _tables.tables_of(analysis),
        "quality": _tables.signal_quality(analysis),
        "listed": _timeline.listed_events(analysis),
        "closeup": _timeline.closeup_signals(analysis),
    }
    outcome = Outcome(origin, parts | _beside_scorer(analysis, origin))
    for message in analysis.warnings:
        warn(message)
    if key := analysis.summary.get("main_index"):
        outcome._add(
            "main_index",
            f"{card['name']} of {analysis.recording.name}",
            analysis.summary[key],
            "per hour",
            1,
        )
    return outcome


def _beside_scorer(analysis: Analysis, origin: Origin) -> dict[str, Any]:
    recording, parts = analysis.recording, {}
    if families := families_in(recording.events) & analysis._families:
        detected = Recording(signals=recording.signals, events=analysis.events)
        warn_of_other_types(recording)
        span_s = (recording.lead_in_s, recording.duration_s)
        parts["events"] = compare_events(recording, detected, families, origin, span_s)
    if recording.hypnogram and analysis.estimated_hypnogram:
        try:
            parts["stages"] = compare_one_night(
                recording.hypnogram, analysis.estimated_hypnogram, origin, analysis.settings
            )
        except InputError as error:
            warn(f"the estimated stages are not compared with the scorer's: {error}")
    return parts
