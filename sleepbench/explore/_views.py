"""What each live panel shows for one record and one set of parameters.

A panel calls these inside `reusing_stages`, so each slider recomputes only what depends on it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._analysis.labelled import beats_of
from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError
from sleepbench._core.events import count_overlaps, edges_s, of_type
from sleepbench._core.evidence import number_text
from sleepbench._core.hypnogram import first_epoch_s
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench._core.stages import stage
from sleepbench._io.origin import origin_of
from sleepbench.comparison._channels import compare_aligned, shared_channels
from sleepbench.comparison._stages import StagedNight, stage_agreement, staged_night
from sleepbench.methods._breathing.rfr import detect_rfr
from sleepbench.methods._ecg.beats import BeatParams
from sleepbench.methods._ecg.rr import rr_series
from sleepbench.methods._given import as_beats
from sleepbench.methods._indices import rate, valid_seconds
from sleepbench.methods._oximetry.alarms import ALARMS, find_alarms
from sleepbench.methods._oximetry.desaturation import clean_spo2
from sleepbench.methods._oximetry.measures import measure_spo2
from sleepbench.methods._ppg.dap import detect_dap
from sleepbench.methods._staging.wavelet import wavelet_bands, wavelet_hypnogram
from sleepbench.studies.dap_roc._airflow import airflow_of
from sleepbench.studies.hypnogram_comparison._from_heart import log_powers
from sleepbench.validation._binary import COUNTS, SCORES
from sleepbench.validation._matching import find_partners
from sleepbench.validation._sweep import (
    APNEA_TYPES,
    PER_MINUTE,
    Detector,
    MatchParams,
    count_outcomes,
)
from sleepbench.validation._sync import align

Pair = tuple[Recording, Recording]


@dataclass(frozen=True)
class View:
    """`rows` and `lanes` are for `plots.traces`; `stops` are the events that buttons step to.

    Where methods are compared, `method` names this one and `beside` has the scores of the others.
    `remarks` are shown under the scores.
    """

    rows: Sequence[Any]
    lanes: Mapping[str, pd.DataFrame]
    scores: Mapping[str, str]
    stops: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    agreement: Any = None
    method: str = ""
    beside: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    remarks: Sequence[str] = ()


def judged(
    night: Recording,
    rows: Sequence[Any],
    detected: pd.DataFrame,
    types: Sequence[str],
    match: MatchParams,
    masked: pd.DataFrame | None = None,
) -> View:
    """A detector's events beside the reference's, where the record has any."""
    lanes = {"Detected": detected} | ({} if masked is None else {"Masked": masked})
    scores = {"Detected events": str(len(detected))}
    reference = of_type(night.events, *types)
    by_minute = "apnea_minute" in types and len(
        of_type(night.events, "apnea_minute", "normal_minute")
    )
    if not (len(reference) or by_minute):
        return View(rows, lanes, scores, {"event": detected})
    match = PER_MINUTE if by_minute else match
    counts = count_outcomes(night, detected, types, match)
    for score, name in (("sensitivity", "Sensitivity"), ("ppv", "PPV"), ("f1", "F1")):
        value = 100 * SCORES[score](*(counts[key] for key in COUNTS))
        scores[f"{name} per {'epoch' if match.by == 'epoch' else 'event'} (%)"] = number_text(
            value, 1
        )
    if match.by == "epoch":
        found = count_overlaps(*edges_s(reference), detected) > 0
        right = count_overlaps(*edges_s(detected), reference) > 0
    else:
        partners = find_partners(reference, detected, match.onset_tolerance_s)
        found, right = partners >= 0, np.isin(np.arange(len(detected)), partners)
    stops = {"event": detected, "miss": reference[~found], "false alarm": detected[~right]}
    return View(rows, {"Reference": reference, **lanes}, scores, stops)


def dap_view(night: Recording, settings: Settings) -> View:
    found = detect_dap(night["ppg"], settings.dap)
    rows = [night["ppg"], [found.envelope, found.threshold]]
    return judged(night, rows, found.events, ["dap"], settings.match, found.artefacts)


def rfr_view(night: Recording, settings: Settings) -> View:
    found = detect_rfr(airflow_of(night), settings.rfr)
    rows = [airflow_of(night), [found.envelope, found.threshold]]
    return judged(night, rows, found.events, APNEA_TYPES, PER_MINUTE, found.artefacts)


def alarm_view(night: Recording, settings: Settings) -> View:
    spo2, pulse = night["spo2"], night.get("pulse")
    alarms = find_alarms(spo2, pulse, settings.alarms)
    view = judged(night, [clean_spo2(spo2), pulse], alarms, APNEA_TYPES, PER_MINUTE)
    index = rate(alarms, valid_seconds(clean_spo2(spo2)), night.hypnogram)
    under_s = measure_spo2(spo2, settings.alarms, night.hypnogram).to_dict()["time_under_s"]
    scores = {
        f"Alarms per hour of {index.denominator}": number_text(index.per_hour, 1),
        "Fast, long, multiple": ", ".join(str(len(of_type(alarms, kind))) for kind in ALARMS),
        "Minutes under the limit": number_text(under_s / 60, 1),
    }
    return replace(view, scores={**scores, **view.scores})


def detector_view(
    detector: Detector, types: Sequence[str], night: Recording, settings: Settings
) -> View:
    return judged(
        night, night.signals[:6], detector(night, settings.detector), types, settings.match
    )


def pair_view(pair: Pair, settings: Settings) -> View:
    alignment = align(*pair, settings.sync)
    shared = {name: (ours, theirs) for name, ours, theirs in shared_channels(*pair)}
    if not shared:
        raise InputError("the recordings are aligned, but share no channel to overlay")
    name = alignment.basis if alignment.basis in shared else next(iter(shared))
    origin = origin_of(*(replace(side, files=()) for side in pair))
    outcome = compare_aligned(name, *shared[name], alignment, origin, settings, in_full=False)
    scores = {
        "Offset (s)": number_text(alignment.offset_s, 3),
        "Drift (ppm)": number_text(alignment.drift_ppm, 2)
        if alignment.drift_is_measured
        else "not measured",
        **{metric.label: str(metric) for metric in outcome.metrics.values()},
        "Limits used": outcome["result"].kind,
    }
    return View([outcome["signals"]], {}, scores, agreement=outcome)


def _staged(night: StagedNight, rows: Sequence[Any], source: Recording, settings: Settings) -> View:
    origin = origin_of(replace(source, files=()))
    outcome = stage_agreement("night", "Stages", [night], origin, settings, in_full=False)
    example = outcome["examples"][night.name]
    scores = {metric.label: str(metric) for metric in outcome.metrics.values()}
    return View(
        [*rows, example["row"]], {"Differ": example["differ"]}, scores, {"event": example["differ"]}
    )


def stages_view(pair: Pair, settings: Settings) -> View:
    return _staged(staged_night(pair[0].name, "", *pair), [], pair[0], settings)


@stage
def _rr_of(night: Recording, params: BeatParams) -> Signal:
    beats_s = as_beats(beats_of(night, params), None)[0]
    return rr_series(beats_s, max(night.duration_s, beats_s[-1]))


def wavelet_view(night: Recording, settings: Settings) -> View:
    rr, start_s = _rr_of(night, settings.beats), first_epoch_s(night.hypnogram)
    staged = wavelet_hypnogram(rr, settings.wavelet, start_s)
    rows = log_powers(wavelet_bands(rr), settings, start_s)
    if night.hypnogram is None:
        minutes = {
            f"{s} (min)": f"{np.sum(staged.stages == s) / 2:g}" for s in ("W", "REM", "NREM")
        }
        return View([*rows, {"Rules": staged}], {}, minutes)
    return _staged(StagedNight(night.name, "", night.hypnogram, staged), rows, night, settings)
