"""The steps of an analysis that give stages and the sleep summary."""

import pandas as pd

from sleepbench._analysis.result import Analysis
from sleepbench._core.errors import warn
from sleepbench._core.hypnogram import first_epoch_s
from sleepbench.methods._staging.stager import CLASSES, estimate_stages, to_hypnogram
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


def stages_from_beats(analysis: Analysis) -> bool:
    """On the scorer's epochs, where there is a scoring, so that the two can stand side by side."""
    if analysis.beats_s is None:
        return False
    scored = analysis.recording.hypnogram
    start_s = first_epoch_s(scored)
    probabilities = estimate_stages(
        analysis.beats_s, analysis.recording.duration_s, start_s
    ).probabilities
    estimate = analysis.estimated_hypnogram = to_hypnogram(probabilities, start_s)
    names = [f"p_{stage.lower()}" for stage in CLASSES]
    table = estimate.to_frame().assign(source="heartbeats")
    analysis.stages = table.join(pd.DataFrame(probabilities, columns=names))
    summary = analysis.summary["sleep_estimate"] = measure_sleep(estimate, classes=3).to_dict()
    if scored:
        analysis.stages["stage_scored"] = scored.at(estimate.onsets_s + estimate.epoch_s / 2)
    else:
        analysis.summary |= {"sleep_source": "estimate from heartbeats", **summary}
    return True
