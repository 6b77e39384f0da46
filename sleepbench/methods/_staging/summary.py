"""The sleep summary that a laboratory prints. docs/methods.md defines each measure."""

import math

import numpy as np

from sleepbench._core.arrays import ratio
from sleepbench._core.hypnogram import SCHEMES, UNSCORED, Hypnogram

_NAMES = {
    "tib_min": "Time in bed (min)",
    "spt_min": "Sleep period (min)",
    "tst_min": "Sleep time (min)",
    "se_percent": "Sleep efficiency (%)",
    "sol_min": "Sleep onset latency (min)",
    "waso_min": "Wake after sleep onset (min)",
    "awakenings": "Awakenings",
    "unscored_min": "Unscored (min)",
    "w_min": "Wake (min)",
}
_PER_STAGE = {"min": "(min)", "percent": "(% of sleep)", "latency_min": "latency (min)"}


def measure_name(key: str) -> str:
    stage, _, kind = key.partition("_")
    return _NAMES.get(key) or f"{stage.upper()} {_PER_STAGE[kind]}"


def sleep_summary(hypnogram: Hypnogram, classes: int | None = None) -> dict[str, float]:
    """NaN where a measure is not defined, such as the latency of a stage that never came."""
    classes = classes or hypnogram.classes
    stages, epoch_min = _in_bed(hypnogram.collapsed(classes)), hypnogram.epoch_s / 60
    asleep = np.flatnonzero(~np.isin(stages, ("W", UNSCORED)))
    period = stages[asleep[0] : asleep[-1] + 1] if asleep.size else stages[:0]
    scored_period = period[period != UNSCORED]
    if_slept = 1 if asleep.size else math.nan
    onset = asleep[0] if asleep.size else 0
    summary = {
        "tib_min": stages.size * epoch_min,
        "spt_min": period.size * epoch_min * if_slept,
        "tst_min": asleep.size * epoch_min,
        "se_percent": 100 * ratio(asleep.size, stages.size),
        "sol_min": onset * epoch_min * if_slept,
        "waso_min": np.sum(stages[onset:] == "W") * epoch_min * if_slept,
        "awakenings": np.sum((scored_period[1:] == "W") & (scored_period[:-1] != "W")) * if_slept,
        "unscored_min": np.sum(stages == UNSCORED) * epoch_min,
        "w_min": np.sum(stages == "W") * epoch_min,
    }
    for stage in SCHEMES[classes][1:] if classes > 2 else ():
        epochs, key = np.flatnonzero(period == stage), stage.lower()
        summary[f"{key}_min"] = epochs.size * epoch_min
        summary[f"{key}_percent"] = 100 * ratio(epochs.size, asleep.size)
        if stage != "NREM":  # sleep nearly always begins with it
            summary[f"{key}_latency_min"] = epochs[0] * epoch_min if epochs.size else math.nan
    # With nothing scored, even "no sleep" would be a claim.
    known = 1 if np.any(stages != UNSCORED) else math.nan
    return {key: float(value) * known for key, value in summary.items()}


def _in_bed(hypnogram: Hypnogram) -> np.ndarray:
    """From lights off to lights on, or else from the first scored epoch to the last."""
    epoch_s, scored_s = hypnogram.epoch_s, hypnogram.onsets_s[hypnogram.stages != UNSCORED]
    if not scored_s.size:
        return hypnogram.stages
    off_s = scored_s[0] if hypnogram.lights_off_s is None else hypnogram.lights_off_s
    on_s = scored_s[-1] + epoch_s if hypnogram.lights_on_s is None else hypnogram.lights_on_s
    start_s = hypnogram.start_s + round((off_s - hypnogram.start_s) / epoch_s) * epoch_s
    return hypnogram.on_grid(start_s, on_s, epoch_s).stages
