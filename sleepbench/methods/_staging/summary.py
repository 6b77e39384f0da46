"""The sleep summary that a laboratory prints. docs/methods.md defines each measure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from sleepbench._core.arrays import ratio
from sleepbench._core.hypnogram import SCHEMES, UNSCORED, Hypnogram
from sleepbench.methods._results import Measures, Rows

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


@dataclass(frozen=True, eq=False)
class SleepSummary(Measures):
    """The sleep summary that a laboratory prints. A measure that is not defined is NaN.

    Each stage also has its minutes, its percent of sleep and its latency from sleep onset, as in
    `rem_min`, `rem_percent` and `rem_latency_min`. They are None for a stage of another scheme.

    Attributes:
        hypnogram: The stages that were summed up.
        tib_min: Time in bed: lights off to lights on, or else the first scored epoch to the last.
        spt_min: Sleep period, from the first epoch of sleep to the last.
        tst_min: Total sleep time.
        se_percent: Sleep efficiency: sleep time over time in bed.
        sol_min: Sleep onset latency.
        waso_min: Wake after sleep onset.
        awakenings: The number of awakenings within the sleep period.
        unscored_min: Time in bed that has no stage.
        w_min: Time in bed awake.
    """

    hypnogram: Hypnogram = field(repr=False)
    tib_min: float
    spt_min: float
    tst_min: float
    se_percent: float
    sol_min: float
    waso_min: float
    awakenings: float
    unscored_min: float
    w_min: float
    rem_min: float | None = None
    rem_percent: float | None = None
    rem_latency_min: float | None = None
    n1_min: float | None = None
    n1_percent: float | None = None
    n1_latency_min: float | None = None
    n2_min: float | None = None
    n2_percent: float | None = None
    n2_latency_min: float | None = None
    n3_min: float | None = None
    n3_percent: float | None = None
    n3_latency_min: float | None = None
    light_min: float | None = None
    light_percent: float | None = None
    light_latency_min: float | None = None
    deep_min: float | None = None
    deep_percent: float | None = None
    deep_latency_min: float | None = None
    nrem_min: float | None = None
    nrem_percent: float | None = None

    def rows(self) -> Rows:
        """Give the rows that `plots.traces` draws."""
        return [{"Stages": self.hypnogram}]


def measure_sleep(
    hypnogram: Hypnogram | Sequence[str] | ArrayLike, classes: int | None = None
) -> SleepSummary:
    """Sum up a night's stages: sleep time, efficiency, latencies and the time in each stage.

    Args:
        hypnogram: A `Hypnogram`, or stage names such as "W" and "N2", one per 30 s.
        classes: Merge the stages into 5, 4, 3 or 2 classes first; by default none are merged.

    Returns:
        The measures; NaN where one is not defined, such as the latency of a stage that never came.

    Examples:
        >>> summary = measure_sleep(["W", "N1", "N2", "REM"])
        >>> summary.tst_min, summary.se_percent
        (1.5, 75.0)
    """
    if not isinstance(hypnogram, Hypnogram):
        hypnogram = Hypnogram(hypnogram)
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
    measures = {key: float(value) * known for key, value in summary.items()}
    return SleepSummary(hypnogram.collapsed(classes), **measures)


def _in_bed(hypnogram: Hypnogram) -> np.ndarray:
    """From lights off to lights on, or else from the first scored epoch to the last."""
    epoch_s, scored_s = hypnogram.epoch_s, hypnogram.onsets_s[hypnogram.stages != UNSCORED]
    if not scored_s.size:
        return hypnogram.stages
    off_s = scored_s[0] if hypnogram.lights_off_s is None else hypnogram.lights_off_s
    on_s = scored_s[-1] + epoch_s if hypnogram.lights_on_s is None else hypnogram.lights_on_s
    start_s = hypnogram.start_s + round((off_s - hypnogram.start_s) / epoch_s) * epoch_s
    return hypnogram.on_grid(start_s, on_s, epoch_s).stages
