"""The steps of an analysis that read the heart. Each says whether it had anything to work on."""

import numpy as np

from sleepbench._core.signal import Signal
from sleepbench._methods.ecg.apnea_minutes import apnea_probability
from sleepbench._methods.ecg.beats import find_beats
from sleepbench._methods.ecg.edr import derive_edr
from sleepbench._methods.ecg.rr import rr_series
from sleepbench._methods.learning import shipped
from sleepbench.studies._analysis.result import Analysis
from sleepbench.studies._heart import AhiScale


def ecg(analysis: Analysis) -> bool:
    signal = analysis.recording.get("ecg")
    if signal is None:
        return False
    beats = find_beats(signal, analysis.settings.beats)
    analysis.beats_s = beats.times_s[beats.good]
    analysis.derived["edr"] = derive_edr(beats, analysis.settings.edr)
    analysis.summary |= {"beats": beats.times_s.size, "beats_rejected": np.sum(~beats.good)}
    return True


def heart_rate(analysis: Analysis) -> bool:
    """Never enough for an analysis on its own."""
    if analysis.beats_s is not None:
        rr = rr_series(analysis.beats_s, analysis.recording.duration_s, fs=1.0)
        if rr.valid_s:
            analysis.derived["heart_rate"] = Signal(
                60 / rr.values, rr.fs, "Heart rate", "bpm", "pulse"
            )
            analysis.summary["heart_rate_mean_bpm"] = np.nanmean(60 / rr.values)
    return False


def apnea_from_beats(analysis: Analysis) -> bool:
    if analysis.beats_s is None:
        return False
    probability = apnea_probability(analysis.beats_s, analysis.recording.duration_s)
    analysis._add_minutes("p_apnea_ecg", probability)
    analysis.summary |= {
        "ahi_estimate_ecg": AhiScale(shipped("apnea_ecg").card["ahi_factor"]).estimate(probability),
        "apnea_minutes_ecg": np.sum(probability >= 0.5),
        "usable_minutes_ecg": np.sum(~np.isnan(probability)),
    }
    return True
