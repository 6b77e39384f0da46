"""Gathers the parts of the night report."""

from collections.abc import Mapping, Sequence
from typing import Any

from sleepbench._analysis.night import analyze, analyze_files
from sleepbench._analysis.result import Analysis, families_sought
from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError, warn
from sleepbench._core.evidence import Origin
from sleepbench._core.outcome import Outcome, noting_warnings
from sleepbench._core.recording import Recording
from sleepbench._datasets.dataset import Dataset, Folder, eight_nights, how_to_get
from sleepbench._datasets.each import first_usable
from sleepbench._datasets.simulated import simulated_dataset
from sleepbench._io.origin import origin_of
from sleepbench._io.reading import File
from sleepbench.comparison._events import compare_events, families_in, warn_of_other_types
from sleepbench.comparison._stages import compare_one_night
from sleepbench.report._night import research, tables, timeline
from sleepbench.report._night.card import card_of
from sleepbench.report._night.methods import methods_of


def example_nights(data_dir: Folder) -> Dataset:
    return eight_nights(data_dir) or simulated_dataset(
        [24], hours=6, first_seed=1, advice=[how_to_get("apnea-ecg", data_dir)]
    )


@noting_warnings
def open_night(
    path: File | Analysis | None,
    settings: Settings,
    *,
    scorings: Sequence[File] = (),
    channels: Mapping[str, str] | None = None,
    video: File | None = None,
    data_dir: Folder = None,
) -> Outcome:
    """Analyse a night, and gather what its report shows.

    Args:
        path: The recording's file. None gives an example from the public data or the simulator.
            An `Analysis` is shown as it is, and the other arguments are then not used.
        settings: The parameters of every method.
        scorings: Files with a scorer's stages or events.
        channels: Labels by role, such as `{"flow": "Cannula"}`, where they are not recognised.
        video: A video file, or a folder of frames.
        data_dir: The folder of public data in which to look for the example.

    Returns:
        An outcome with the `analysis` and the report's parts: `card`, `methods`, `timeline`,
        `tables` (with those on `sleep` also apart), `quality`, `listed`, `closeup`, `research` and
        `research_timeline`. Where the night allows, it also has the `main_index`, and `events` and
        `stages`, which compare ours with the scorer's.

    Examples:
        >>> from sleepbench import Settings, analyze, simulate_night
        >>> analysis = analyze(simulate_night(hours=0.5, ahi=30, roles=["flow"]))
        >>> open_night(analysis, Settings())["analysis"] is analysis
        True
    """
    if path is None:
        records, analysis = first_usable(
            lambda record: analyze(record.read(), settings), example_nights(data_dir), default=2
        )
        origin = records.origin()
    else:
        analysis = (
            path
            if isinstance(path, Analysis)
            else analyze_files(path, settings, scorings, channels, video)
        )
        origin = origin_of(analysis.recording)
    card = card_of(analysis, origin.notes)
    parts = {
        "analysis": analysis,
        "card": card,
        "on_card": [*analysis.warnings, *origin.notes],  # so that no note repeats them
        "methods": methods_of(analysis),
        "timeline": timeline.night_rows(analysis),
        "tables": tables.tables_of(analysis),
        "sleep": tables.sleep_tables(analysis),
        "research": research.measures(analysis),
        "research_timeline": timeline.research_rows(analysis),
        "quality": tables.signal_quality(analysis),
        "listed": timeline.listed_events(analysis),
        "closeup": timeline.closeup_signals(analysis),
    }
    outcome = Outcome(origin, parts | _beside_scorer(analysis, origin))
    for message in analysis.warnings:
        warn(message)
    if key := analysis.summary.get("main_index"):
        outcome.add(
            "main_index",
            f"{card['name']} of {analysis.recording.name}",
            analysis.summary[key],
            "per hour",
            1,
        )
    return outcome


def _beside_scorer(analysis: Analysis, origin: Origin) -> dict[str, Any]:
    recording, parts = analysis.recording, {}
    if families := families_in(recording.events) & families_sought(analysis):
        detected = Recording(signals=recording.signals, events=analysis.events)
        warn_of_other_types(recording)
        span_s = (recording.lead_in_s, recording.duration_s)
        parts["events"] = compare_events(recording, detected, families, origin, span_s)
    if recording.hypnogram and analysis.estimated_hypnogram:
        try:
            parts["stages"] = noting_warnings(compare_one_night)(
                recording.hypnogram, analysis.estimated_hypnogram, origin, analysis.settings
            )
        except InputError as error:
            warn(f"the estimated stages are not compared with the scorer's: {error}")
    return parts
