"""The steps of an analysis that read accelerometers and sound."""

import numpy as np

from sleepbench._analysis.ahead import found_by
from sleepbench._analysis.result import Analysis, add_events, caution
from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError
from sleepbench._core.events import POSITIONS, RESPIRATORY_EVENTS, of_type, overlapped
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench.methods._indices import MIN_SHARE_HOURS, rate_during
from sleepbench.methods._motion.effort import breathing_period_s, derive_effort
from sleepbench.methods._motion.position import find_positions
from sleepbench.methods._motion.sensors import accelerometers, axes_matrix
from sleepbench.methods._motion.sound import sound_level


def search_effort(recording: Recording, settings: Settings) -> Signal | None:
    sensors = accelerometers(recording)
    return derive_effort(sensors, settings.effort) if sensors else None


def effort(analysis: Analysis) -> bool:
    if (found := found_by(search_effort)) is None:
        return False
    analysis.derived["effort"] = found
    analysis.summary["breathing_period_s"] = breathing_period_s(analysis.derived["effort"])
    return True


def position(analysis: Analysis) -> bool:
    """From accelerometers, else as the scoring gives it."""
    sensors = accelerometers(analysis.recording)
    spans = of_type(analysis.recording.events, *POSITIONS)
    if sensors:
        try:
            spans = find_positions(sensors, analysis.settings.position)
        except InputError as error:
            caution(analysis, f"the accelerometer gives no position: {error}")
            if spans.empty:
                raise
        else:
            _state_axes(analysis)
    add_events(analysis, spans[["onset_s", "duration_s", "type", "source"]])
    if len(spans):
        analysis.summary |= {
            f"{p}_min": of_type(spans, p)["duration_s"].sum() / 60 for p in POSITIONS
        }
    return bool(sensors)


def _state_axes(analysis: Analysis) -> None:
    """No file says how the sensor was worn, and the wrong axes give positions that look right."""
    axes = analysis.summary["position_axes"] = analysis.settings.position.axes
    left, upright, supine = (
        "-+"[int(row.sum() > 0)] + "XYZ"[np.abs(row).argmax()] for row in axes_matrix(axes)
    )
    caution(
        analysis,
        f"position assumes that the accelerometer's upward axis is {supine} when supine, "
        f"{left} on the left side, {upright} when upright; if not, set position.axes",
    )


def sound(analysis: Analysis) -> bool:
    signal = analysis.recording.get("sound")
    # A snore channel in pascals or volts has no full scale.
    if signal is None or signal.unit or not signal.valid_s or np.nanmax(np.abs(signal.values)) > 1:
        return False
    level = analysis.derived["sound"] = sound_level(signal)
    analysis.summary["sound_median_dbfs"] = np.nanmedian(level.values)
    return True


def index_by_position(analysis: Analysis) -> bool:
    """Supine and non-supine AHI. Under 15 minutes in a position gives none."""
    usable_s = analysis.usable_s.get("ahi")
    if usable_s is None or of_type(analysis.events, *POSITIONS).empty:
        return False
    events = of_type(analysis.events, *RESPIRATORY_EVENTS)
    for key, positions in (("ahi_supine", POSITIONS[:1]), ("ahi_non_supine", POSITIONS[1:])):
        lying = overlapped(of_type(analysis.events, *positions), 1, usable_s.size)
        found = rate_during(events, usable_s, lying, analysis.recording.hypnogram)
        enough = found.hours >= MIN_SHARE_HOURS
        analysis.summary |= {key: found.per_hour if enough else None, f"{key}_hours": found.hours}
    return False
