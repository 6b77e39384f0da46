"""The steps of an analysis that read the heart. Each says whether it had anything to work on."""

from dataclasses import replace

import numpy as np

from sleepbench._analysis.result import Analysis, add_minutes
from sleepbench._core.stages import reusing_stages
from sleepbench.methods._ecg.apnea_minutes import AhiScale, estimate_apnea
from sleepbench.methods._ecg.beats import find_beats
from sleepbench.methods._ecg.edr import derive_edr
from sleepbench.methods._learning import shipped
from sleepbench.methods._ppg.pulses import find_pulses, pulse_rate


def ecg(analysis: Analysis) -> bool:
    signal = analysis.recording.get("ecg")
    if signal is None:
        return False
    with reusing_stages():  # Its own, as its stages are large and no later step needs them.
        beats = find_beats(signal, analysis.settings.beats)
    analysis.beats_s = beats.times_s[beats.good]
    analysis.derived["edr"] = derive_edr(beats, analysis.settings.edr)
    analysis.summary |= {"beats": beats.times_s.size, "beats_rejected": np.sum(~beats.good)}
    return True


def pulse(analysis: Analysis) -> bool:
    """From heartbeats, else from the pulse wave, else as the device gives it."""
    recording = analysis.recording
    rates = {"device": recording.get("pulse")}
    if analysis.beats_s is not None:
        rates = {"beats": pulse_rate(analysis.beats_s, recording.duration_s)}
    elif ppg := recording.get("ppg"):
        rates = {"ppg": pulse_rate(find_pulses(ppg), recording.duration_s)} | rates
    for source, rate in rates.items():
        if rate and rate.valid_s:
            analysis.derived["pulse"] = replace(rate, label="Pulse")
            analysis.summary |= {"pulse_mean_bpm": np.nanmean(rate.values), "pulse_source": source}
            return source == "ppg"
    return False


def apnea_from_beats(analysis: Analysis) -> bool:
    if analysis.beats_s is None:
        return False
    probability = estimate_apnea(analysis.beats_s, analysis.recording.duration_s).probability
    add_minutes(analysis, "p_apnea_ecg", probability)
    analysis.summary |= {
        "ahi_estimate_ecg": AhiScale(shipped("apnea_ecg").card["ahi_factor"]).estimate(probability),
        "ahi_estimate_ecg_hours": min(
            np.sum(~np.isnan(probability)) / 60, analysis.recording.duration_s / 3600
        ),
        "ahi_estimate_ecg_denominator": "monitoring",
        "apnea_minutes_ecg": np.sum(probability >= 0.5),
        "usable_minutes_ecg": np.sum(~np.isnan(probability)),
    }
    return True
