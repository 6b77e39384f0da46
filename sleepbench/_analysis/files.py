"""From the files of one night to its analysis."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from sleepbench._analysis.night import ROLES_USED, analyze
from sleepbench._analysis.result import Analysis, add_events
from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import collect_warnings, naming
from sleepbench._core.events import RESPIRATORY_EVENTS, of_type
from sleepbench._io.reading import AXES, File, read
from sleepbench._io.video.night import open_video
from sleepbench.methods._motion.video import movement_events, movement_index
from sleepbench.methods._oximetry.alarms import ALARMS


def analyze_files(
    path: File,
    settings: Settings,
    scorings: Sequence[File] = (),
    channels: Mapping[str, str] | None = None,
    video: File | None = None,
) -> Analysis:
    with collect_warnings() as messages, naming(path):
        only = (*ROLES_USED, AXES)
        analysis = analyze(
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
