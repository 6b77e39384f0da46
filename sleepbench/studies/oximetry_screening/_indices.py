"""Every oximetry index of one night."""

import numpy as np

from sleepbench._analysis.settings import Settings
from sleepbench._core.signal import Signal
from sleepbench.methods._indices import rate, valid_seconds
from sleepbench.methods._oximetry.alarms import find_alarms
from sleepbench.methods._oximetry.desaturation import (
    DesaturationParams,
    clean_spo2,
    find_desaturations,
)
from sleepbench.methods._oximetry.measures import hypoxic_burden, measure_spo2

INDICES = {
    "odi2": "ODI, 2 points",
    "odi3": "ODI, 3 points",
    "odi4": "ODI, 4 points",
    "odi_simons": "ODI by Simons",
    "odi_benistant": "ODI by Benistant",
    "delta_levy": "Delta index by Lévy",
    "delta_aires": "Delta index by Aires",
    "spectral_peak": "Spectral peak",
    "hypoxic_burden": "Hypoxic burden",
    "t90_percent": "Time under 90%",
    "alarm_index": "Alarms per hour",
    "classifier": "SpO2 model's apnea minutes",
}


def odi(spo2: Signal, params: DesaturationParams) -> float:
    return rate(find_desaturations(spo2, params), valid_seconds(clean_spo2(spo2))).per_hour


def sampled_at(spo2: Signal, fs: float) -> Signal:
    """As an oximeter that stores only every so many of its readings."""
    step = max(1, round(spo2.fs / fs))
    return Signal(
        np.ascontiguousarray(spo2.values[::step]), spo2.fs / step, spo2.label, spo2.unit, spo2.role
    )


def indices_of(spo2: Signal, settings: Settings) -> dict[str, float]:
    """Per hour of monitoring, as an oximeter alone would give them."""
    params = settings.desaturation
    values = {f"odi{points}": odi(spo2, params.changed(drop_points=points)) for points in (2, 3, 4)}
    values |= {f"odi_{name}": odi(spo2, params.preset(name)) for name in ("simons", "benistant")}
    alarms = rate(find_alarms(spo2, None, settings.alarms), valid_seconds(clean_spo2(spo2)))
    burden = hypoxic_burden(spo2, find_desaturations(spo2, params))
    return (
        values
        | measure_spo2(spo2, settings.alarms).to_dict()
        | {"alarm_index": alarms.per_hour, "hypoxic_burden": burden}
    )
