"""Runs whatever one recording's channels allow."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sleepbench._analysis import breathing, heart, motion, oximetry, sleep, verdict
from sleepbench._analysis.ahead import running_ahead
from sleepbench._analysis.result import Analysis, add_events
from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError, collect_warnings, naming, warn
from sleepbench._core.events import RESPIRATORY_EVENTS, of_type
from sleepbench._core.hypnogram import UNSCORED
from sleepbench._core.recording import AIRFLOW, EFFORT, Recording
from sleepbench._core.stages import reusing_stages
from sleepbench._io.reading import AXES, File, read
from sleepbench._io.video.night import open_video
from sleepbench.methods._motion.video import movement_events, movement_index
from sleepbench.methods._oximetry.alarms import ALARMS

ROLES_USED = ("ecg", "ppg", *AIRFLOW, *EFFORT, "spo2", "pulse", "acc_x", "acc_y", "acc_z", "sound")
_SEARCHES = (breathing.search_pulse_wave, motion.search_effort, breathing.search_flow)
# Later steps use what earlier ones found.
_STEPS = (
    sleep.scored_stages,
    heart.heartbeats,
    heart.pulse,
    motion.effort,
    motion.position,
    motion.sound,
    oximetry.desaturations,
    breathing.scored_events,
    breathing.flow_reductions,
    breathing.pulse_drops,
    oximetry.alarms_and_measures,
    oximetry.apnea_from_spo2,
    motion.index_by_position,
    verdict.main_index,
)


def analyze(recording: Recording | File, settings: Settings | None = None) -> Analysis:
    """Score a night from whatever channels it has.

    Args:
        recording: A `Recording`, or the path of a file in any format that `read` knows. To add a
            scoring or to name channels, call `read` first.
        settings: The parameters of every method. None gives the defaults.

    Returns:
        The indices, events and derived signals. A step that cannot run leaves its reason in
        `warnings`, and its results are absent.

    Raises:
        InputError: If the file cannot be read, or no step could run.

    Examples:
        >>> from sleepbench import analyze, simulate_night
        >>> night = analyze(simulate_night(hours=0.5, ahi=30, roles=["flow"]))
        >>> night.summary["evidence"], night.summary["duration_s"]
        ('simulated', 1800.0)
    """
    settings = settings or Settings()
    if isinstance(recording, Recording):
        return _run_steps(recording, settings)
    if not isinstance(recording, str | PathLike):
        raise InputError(f"recording must be a Recording or a path, not {type(recording).__name__}")
    return analyze_files(recording, settings)


def analyze_files(
    path: File,
    settings: Settings,
    scorings: Sequence[File] = (),
    channels: Mapping[str, str] | None = None,
    video: File | None = None,
) -> Analysis:
    """Read the channels that the steps use, and analyse them and any video."""
    with collect_warnings() as messages, naming(path):
        only = (*ROLES_USED, AXES)
        analysis = _run_steps(
            read(path, *scorings, only=only, channels=channels, params=settings.read), settings
        )
        if video is not None:
            _add_video(analysis, Path(video))
    analysis.warnings[:0] = messages
    return analysis


def _add_video(analysis: Analysis, path: Path) -> None:
    recording, params = analysis.recording, analysis.settings.video
    analysis.video = open_video(path, recording, params)
    index = analysis.derived["movement"] = movement_index(
        analysis.video.frames(), recording.duration_s, params
    )
    events = movement_events(index, of_type(analysis.events, *ALARMS, *RESPIRATORY_EVENTS), params)
    add_events(analysis, events)
    analysis.summary["movements_without_alarm"] = len(of_type(events, "movement_without_alarm"))


def _scoring_counts(recording: Recording) -> dict[str, Any]:
    """What the files themselves said, so that a scoring that was half understood shows."""
    stages, beats_s = recording.hypnogram, recording.beats_s
    return {
        "epochs": 0 if stages is None else int(np.count_nonzero(stages.stages != UNSCORED)),
        "beats": 0 if beats_s is None else beats_s.size,
        "events": len(recording.events),
        "events_by_type": recording.events["type"].value_counts().sort_index().to_dict(),
    }


def _run_steps(recording: Recording, settings: Settings) -> Analysis:
    analysis = Analysis(recording, settings, beats_s=recording.beats_s)
    analysis.summary |= {"evidence": recording.evidence.value, "duration_s": recording.duration_s}
    analysis.summary |= {"scoring": _scoring_counts(recording), "cautions": []}
    ran, refusals = False, []
    with (
        collect_warnings() as analysis.warnings,
        reusing_stages(),
        running_ahead(_SEARCHES, analysis),
    ):
        for step in _STEPS:
            try:
                ran |= step(analysis)
            except InputError as error:
                refusals.append(str(error))
                warn(str(error))
    if not ran:
        raise InputError(
            "; ".join(dict.fromkeys(refusals))
            or "it has no airflow, SpO2, ECG, beats, PPG, accelerometer or sound; see its channels "
            "with `sleepbench info`, and name one with --channel ROLE=LABEL"
        )
    analysis.summary = _plain(analysis.summary)
    return analysis


def _plain(value: Any) -> Any:
    """Python's own numbers in place of NumPy's, which print badly and which JSON refuses."""
    if isinstance(value, dict):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value
