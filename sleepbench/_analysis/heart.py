"""The steps of an analysis that read the heart. Each says whether it had anything to work on."""

import math
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._analysis import sleep
from sleepbench._analysis.bed import InBed, time_in_bed
from sleepbench._analysis.result import Analysis, add_minutes, caution, doubts
from sleepbench._core.arrays import Floats, ratio
from sleepbench._core.errors import InputError, warn
from sleepbench._core.signal import Signal
from sleepbench._core.stages import reusing_stages
from sleepbench.methods._ecg.apnea_minutes import AhiScale, estimate_apnea
from sleepbench.methods._ecg.beats import Beats, find_beats
from sleepbench.methods._ecg.edr import derive_edr
from sleepbench.methods._ecg.rhythm import check_rhythm
from sleepbench.methods._learning import shipped
from sleepbench.methods._ppg.pulses import find_pulses, pulse_rate

PULSE_MEDIAN_S = 15
_POSSIBLE_BPM = (20, 250)
_INDEX = "ahi_estimate_ecg"
_MOST_IRREGULAR = 0.2  # of the minutes; beyond it the rest no longer stand for the night
_NOTABLE_IRREGULAR_MINUTES = 5


def heartbeats(analysis: Analysis) -> bool:
    """From the ECG, else as the file gives them; then the rhythm, apnea and sleep."""
    beats: Beats | Floats | None = analysis.beats_s
    try:
        beats = _from_ecg(analysis) or beats
    except InputError as error:
        if beats is None:
            raise
        warn(str(error))
    if beats is None:
        return False
    try:
        bed = time_in_bed(analysis.recording, analysis.settings.in_bed, analysis.settings.read.zone)
    except InputError as error:
        text = f"neither sleep nor apnea is estimated from the heart, as {error}"
        caution(analysis, text, {_INDEX: "time in bed unknown"})
        _check_rhythm(analysis, beats, 0, analysis.recording.duration_s)
        _add_estimate(analysis, np.full(1, np.nan))
        sleep.withhold_estimate(analysis)
    else:
        _estimate_in_bed(analysis, beats, bed)
    return True


def _from_ecg(analysis: Analysis) -> Beats | None:
    if (signal := analysis.recording.get("ecg")) is None:
        return None
    with reusing_stages():  # Its own, as its stages are large and no later step needs them.
        beats = find_beats(signal, analysis.settings.beats)
    analysis.beats_s = beats.times_s[beats.good]
    analysis.summary |= {"beats": beats.times_s.size, "beats_rejected": np.sum(~beats.good)}
    try:
        analysis.derived["edr"] = derive_edr(beats, analysis.settings.edr)
    except InputError as error:
        warn(str(error))
    return beats


def _estimate_in_bed(analysis: Analysis, beats: Beats | Floats, bed: InBed) -> None:
    """The models see the time in bed as a recording of its own, which begins on a whole minute."""
    first = math.floor(bed.start_s / 60)
    beats, duration_s = _between(beats, 60 * first, bed.end_s), bed.end_s - 60 * first
    analysis.summary |= {f"in_bed_{name}": value for name, value in bed._asdict().items()}
    _check_rhythm(analysis, beats, first, duration_s)
    refusals = []
    try:
        probability = estimate_apnea(beats, duration_s).probability
        _add_estimate(analysis, np.append(np.full(first, np.nan), probability))
    except InputError as error:
        refusals.append(str(error))
    try:
        sleep.stages_from_beats(analysis, beats, 60 * first, bed)
    except InputError as error:
        refusals.append(str(error))
    if _INDEX in doubts(analysis):
        sleep.withhold_estimate(analysis)
        if _INDEX not in analysis.summary:
            _add_estimate(analysis, np.full(1, np.nan))
        return
    for refusal in refusals:
        warn(refusal)
    if _INDEX not in analysis.summary and "edr" not in analysis.derived:
        raise InputError(refusals[0])


def _between(beats: Beats | Floats, start_s: float, end_s: float) -> Beats | Floats:
    """With `start_s` as time 0."""
    if not isinstance(beats, Beats):
        return beats[(beats >= start_s) & (beats <= end_s)] - start_s
    inside, ecg = (beats.times_s >= start_s) & (beats.times_s <= end_s), beats.ecg
    values = {item.name: getattr(beats, item.name) for item in fields(beats)}
    kept: dict[str, Any] = {
        name: value[inside]
        for name, value in values.items()
        if isinstance(value, np.ndarray) and value.shape[:1] == inside.shape
    }
    kept["times_s"] -= start_s
    samples = ecg.values[round(start_s * ecg.fs) : round(end_s * ecg.fs)]
    return replace(beats, ecg=replace(ecg, values=samples), **kept)


def _check_rhythm(analysis: Analysis, beats: Beats | Floats, first: int, duration_s: float) -> None:
    """`first` is the minute of the recording at which these beats begin."""
    times_s = beats.times_s if isinstance(beats, Beats) else beats
    if times_s.size < 2:
        return
    irregular = check_rhythm(beats, duration_s).irregular
    count = int(irregular.sum())
    share = ratio(count, np.unique(times_s // 60).size)
    add_minutes(analysis, "irregular_rhythm", np.append(np.full(first, np.nan), irregular))
    analysis.summary |= {"irregular_rhythm_min": count, "irregular_rhythm_percent": 100 * share}
    text = f"an irregular rhythm was found in {count} min ({share:.0%} of those with heartbeats)"
    if share > _MOST_IRREGULAR:
        text += ", so the heart gives no estimate of the AHI or of sleep; this is not a diagnosis"
        caution(analysis, text, {_INDEX: "irregular rhythm"})
    elif count:
        text += ", which get no apnea probability or stage from the heart"
        if count >= _NOTABLE_IRREGULAR_MINUTES:
            caution(analysis, text)
        else:
            warn(text)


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
            analysis.summary |= _pulse_range(rate)
            return source == "ppg"
    return False


def _pulse_range(rate: Signal) -> dict[str, float]:
    """Of a running median, so that neither a device's error code nor a stray beat sets it."""
    bpm = pd.Series(rate.values)
    width = max(3, round(PULSE_MEDIAN_S * rate.fs))
    steady = bpm.where(bpm.between(*_POSSIBLE_BPM)).rolling(width).median()
    return {"pulse_min_bpm": steady.min(), "pulse_max_bpm": steady.max()}


def _add_estimate(analysis: Analysis, probability: Floats) -> None:
    add_minutes(analysis, "p_apnea_ecg", probability)
    usable = np.sum(~np.isnan(probability))
    estimate = AhiScale(shipped("apnea_ecg").card["ahi_factor"]).estimate(probability)
    analysis.summary |= {
        _INDEX: np.nan if _INDEX in doubts(analysis) else estimate,
        f"{_INDEX}_hours": min(usable / 60, analysis.recording.duration_s / 3600),
        f"{_INDEX}_denominator": "monitoring",
        "apnea_minutes_ecg": np.sum(probability >= 0.5) if usable else None,
        "usable_minutes_ecg": usable,
    }
