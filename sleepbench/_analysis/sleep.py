"""The steps of an analysis that give stages and the sleep summary."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sleepbench._analysis.bed import InBed
from sleepbench._analysis.result import Analysis
from sleepbench._core.arrays import Floats
from sleepbench._core.errors import warn
from sleepbench._core.hypnogram import first_epoch_s
from sleepbench.methods._ecg.beats import Beats
from sleepbench.methods._staging.stager import CLASSES, EPOCH_S, estimate_stages, to_hypnogram
from sleepbench.methods._staging.summary import measure_sleep


def scored_stages(analysis: Analysis) -> bool:
    if (scored := analysis.recording.hypnogram) is None:
        return False
    if (
        analysis.recording.signals
        and (excess_s := scored.end_s - analysis.recording.duration_s) > 300
    ):
        warn(
            f"the scoring runs {excess_s / 60:.0f} min beyond the recording; "
            "the sleep summary covers all of it"
        )
    analysis.stages = scored.collapsed(min(3, scored.classes)).to_frame().assign(source="scorer")
    analysis.summary |= {"sleep_source": "scorer", **measure_sleep(scored).to_dict()}
    return not analysis.recording.signals


def stages_from_beats(analysis: Analysis, beats: Beats | Floats, zero_s: float, bed: InBed) -> None:
    """On the scorer's epochs, where there is a scoring, so that the two can stand side by side.

    The beats count from `zero_s` of the recording. Epochs before that are left unscored.
    """
    scored = analysis.recording.hypnogram
    start_s = first_epoch_s(scored)
    in_bed = estimate_stages(beats, bed.end_s - zero_s, start_s).probabilities
    probabilities = np.vstack([np.full((round(zero_s / EPOCH_S), len(CLASSES)), np.nan), in_bed])
    estimate = to_hypnogram(probabilities, start_s)
    if bed.source:
        estimate = replace(estimate, lights_off_s=bed.start_s, lights_on_s=bed.end_s)
    analysis.estimated_hypnogram = estimate
    names = [f"p_{stage.lower()}" for stage in CLASSES]
    table = estimate.to_frame().assign(source="heartbeats")
    analysis.stages = table.join(pd.DataFrame(probabilities, columns=names))
    summary = analysis.summary["sleep_estimate"] = measure_sleep(estimate, classes=3).to_dict()
    if scored:
        analysis.stages["stage_scored"] = scored.at(estimate.onsets_s + estimate.epoch_s / 2)
    else:
        analysis.summary |= {"sleep_source": "estimate from heartbeats", **summary}


def withhold_estimate(analysis: Analysis) -> None:
    """The sleep summary from heartbeats keeps its keys, without values."""
    blank = dict.fromkeys(measure_sleep(list(CLASSES), classes=3).to_dict())
    analysis.estimated_hypnogram = None
    analysis.summary["sleep_estimate"] = blank
    if analysis.recording.hypnogram is None:
        analysis.summary |= {"sleep_source": None, **blank}
