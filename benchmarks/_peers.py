"""NeuroKit2 and psgscoring, called as their manuals show. They come with the `benchmark` extra."""

import math

import mne
import neurokit2 as nk
import numpy as np
import psgscoring

from sleepbench import Signal
from sleepbench._core.arrays import fill_gaps
from sleepbench.methods._filters import resample

# Labels from which psgscoring tells each channel's role.
BREATHING_LABELS = {
    "flow": "Airflow",
    "pressure": "Nasal pressure",
    "thorax": "Thorax",
    "abdomen": "Abdomen",
    "spo2": "SpO2",
}


def neurokit_edr(ecg, method="vangent2019"):
    fs = round(ecg.fs)
    clean = nk.ecg_clean(fill_gaps(ecg.values), sampling_rate=fs)
    _, peaks = nk.ecg_peaks(clean, sampling_rate=fs)
    rate = nk.ecg_rate(peaks, sampling_rate=fs, desired_length=clean.size)
    return Signal(nk.ecg_rsp(rate, sampling_rate=fs, method=method), fs)


def as_raw(night, fs):
    """MNE holds one rate and no gaps. SpO2 is repeated, and is 0 where missing, as in an EDF."""
    signals = [night[role] for role in BREATHING_LABELS if night.get(role)]
    times_s = np.arange(int(min(signal.duration_s for signal in signals) * fs)) / fs
    rows = [
        np.nan_to_num(signal.values)[(times_s * signal.fs).astype(int)]
        if signal.role == "spo2"
        else fill_gaps(resample(signal, fs).values)[: times_s.size]
        for signal in signals
    ]
    info = mne.create_info([BREATHING_LABELS[signal.role] for signal in signals], fs)
    return mne.io.RawArray(rows, info, verbose="error")


def _all_asleep(raw):
    return ["N2"] * math.ceil(raw.times[-1] / 30)


def psgscoring_pipeline(raw):
    """It needs stages. With every epoch asleep its index is, like ours, per hour of monitoring."""
    found = psgscoring.run_pneumo_analysis(raw, _all_asleep(raw))["respiratory"]
    return _checked(found)


def psgscoring_core(raw):
    """Its event detector and oximetry alone, without the pipeline's further passes."""
    flow, pressure, thorax, abdomen, spo2 = raw.get_data()
    fs, stages = raw.info["sfreq"], _all_asleep(raw)
    _checked(psgscoring.analyze_spo2(spo2, fs, stages))
    return _checked(
        psgscoring.detect_respiratory_events(
            flow, thorax, abdomen, spo2, fs, fs, stages, hypop_flow=pressure, sf_hypop=fs
        )
    )


def _checked(result):
    """psgscoring returns its failures, which would otherwise pass for fast and empty nights."""
    if not result["success"]:
        raise ValueError(result["error"])
    return result
