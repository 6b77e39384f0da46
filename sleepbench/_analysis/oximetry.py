"""The steps of an analysis that read SpO2."""

import numpy as np

from sleepbench._analysis.result import Analysis, add_events, add_index, add_minutes, caution
from sleepbench._core.errors import warn
from sleepbench._core.events import RESPIRATORY_EVENTS, of_type
from sleepbench._core.signal import Signal
from sleepbench.methods._filters import flat_stretches
from sleepbench.methods._indices import valid_seconds
from sleepbench.methods._oximetry.alarms import find_alarms
from sleepbench.methods._oximetry.desaturation import (
    TOLERANCE_POINTS,
    clean_spo2,
    find_desaturations,
)
from sleepbench.methods._oximetry.measures import hypoxic_burden, measure_spo2
from sleepbench.methods._oximetry.minutes import apnea_probability

_FROZEN_S = 3600  # No real night at hand holds one value for over 35 minutes.
# Each band of saturation by its key in the summary: from the first percentage to under the second.
SPO2_BANDS = {
    "spo2_from_95_s": (95, np.inf),
    "spo2_90_to_95_s": (90, 95),
    "spo2_85_to_90_s": (85, 90),
    "spo2_80_to_85_s": (80, 85),
    "spo2_70_to_80_s": (70, 80),
    "spo2_under_70_s": (0, 70),
}


def desaturations(analysis: Analysis) -> bool:
    if (spo2 := analysis.recording.get("spo2")) is None:
        return False
    params, usable_s = analysis.settings.desaturation, valid_seconds(clean_spo2(spo2))
    add_events(analysis, find_desaturations(spo2, params))
    for points in (2, 3, 4):
        found = find_desaturations(spo2, params.changed(drop_points=points))
        add_index(analysis, f"odi{points}", found, usable_s)
    if usable_s.mean() < 0.9:
        warn(f"channel {spo2.label!r} is invalid for {1 - usable_s.mean():.0%} of the time")
    frozen_s = flat_stretches(clean_spo2(spo2), _FROZEN_S).sum() / spo2.fs
    analysis.summary["spo2_unchanged_hours"] = frozen_s / 3600
    if frozen_s:
        text = f"channel {spo2.label!r} never changes for {frozen_s / 3600:.1f} h, as if frozen, "
        text += "so the index may be too low"
        caution(analysis, text, dict.fromkeys(("odi3", "ahi"), "frozen oximetry"))
    if params.drop_points != 3:
        caution(
            analysis,
            f"the desaturations listed are falls of {params.drop_points:g} points or more, as "
            "desaturation.drop_points asks; ODI 3 always counts falls of 3, so the two differ",
        )
    return True


def alarms_and_measures(analysis: Analysis) -> bool:
    """The burden goes with scored events where there is airflow, else with desaturations."""
    recording, params = analysis.recording, analysis.settings.alarms
    if "odi3" not in analysis.summary:
        return False
    spo2 = recording["spo2"]
    alarms = find_alarms(spo2, recording.get("pulse") or analysis.derived.get("pulse"), params)
    add_events(analysis, alarms)
    add_index(analysis, "alarm_index", alarms, analysis.usable_s["odi3"])
    has_airflow = analysis.summary.get("ahi_hours", 0) > 0
    events = of_type(analysis.events, *(RESPIRATORY_EVENTS if has_airflow else ["desaturation"]))
    measures = measure_spo2(spo2, params, recording.hypnogram)
    analysis.summary |= measures.to_dict() | {
        **_time_by_level(measures.spo2),
        "hypoxic_burden": hypoxic_burden(spo2, events, recording.hypnogram),
        "hypoxic_burden_from": "apneas and hypopneas" if has_airflow else "desaturations",
    }
    return True


def _time_by_level(spo2: Signal) -> dict[str, float]:
    """Seconds at or under 88%, and in each band, of the readings behind the time under 90%."""
    levels = spo2.values + TOLERANCE_POINTS
    masks = {"t88_s": spo2.values <= 88 + TOLERANCE_POINTS} | {
        key: (levels >= low) & (levels < high) for key, (low, high) in SPO2_BANDS.items()
    }
    return {key: mask.sum() / spo2.fs if spo2.valid_s else np.nan for key, mask in masks.items()}


def apnea_from_spo2(analysis: Analysis) -> bool:
    if "odi3" not in analysis.summary:
        return False
    probability = apnea_probability(analysis.recording["spo2"], analysis.recording.duration_s)
    add_minutes(analysis, "p_apnea_spo2", probability)
    analysis.summary |= {
        "apnea_minutes_spo2": np.sum(probability >= 0.5),
        "usable_minutes_spo2": np.sum(~np.isnan(probability)),
    }
    return True
