"""Apneic events: the flow reductions that a desaturation confirms.

Gil, Vergara and Laguna, Biomedical Signal Processing and Control 3 (2008) 267–277.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import warn
from sleepbench._core.events import make_events
from sleepbench._core.params import Params, param
from sleepbench._core.signal import Signal
from sleepbench.methods._oximetry.desaturation import TOLERANCE_POINTS

MIN_FS = 0.2


@dataclass(frozen=True)
class ApneicParams(Params):
    min_duration_s: float = param(5.0, "Shortest flow reduction", unit="s", low=0, high=60)
    after_s: float = param(
        20.0, "How long after the reduction's end SpO2 may fall", unit="s", low=0, high=120
    )
    fall_points: float = param(3.0, "Smallest desaturation", unit="points", low=1, high=20)
    artefact_below: float = param(50.0, "Lower SpO2 is an artefact", unit="%", low=1, high=90)
    baseline_percent: float = param(
        30.0, "Share of the night that a baseline must hold", unit="%", low=0, high=100
    )
    pair_gap_points: float = param(
        1.7, "Two values make a baseline if closer than this", unit="points", low=0, high=10
    )


def apneic_events(
    reductions: pd.DataFrame, spo2: Signal, params: ApneicParams = ApneicParams()
) -> pd.DataFrame:
    """The reductions with a desaturation, whose depth is in the column `fall_points`.

    SpO2 is searched from a reduction's onset until `after_s` past its end, or until the next
    reduction's onset if that is sooner.
    """
    spo2.require("the desaturation check", min_fs=MIN_FS)
    valid = (spo2.values >= params.artefact_below - TOLERANCE_POINTS) & (spo2.values <= 100.5)
    spo2 = spo2.with_values(np.where(valid, spo2.values, np.nan))
    baseline = _baseline(spo2.values[valid], params)
    long = reductions[reductions["duration_s"] >= params.min_duration_s - 1e-9]
    onsets_s, durations_s = long.sort_values("onset_s")[["onset_s", "duration_s"]].to_numpy(float).T
    stops_s = np.minimum(onsets_s + durations_s + params.after_s, np.append(onsets_s[1:], np.inf))
    windows = (spo2.between(*window)[1] for window in zip(onsets_s, stops_s, strict=True))
    falls = np.array([_fall(window, baseline) for window in windows])
    if unchecked := np.count_nonzero(np.isnan(falls)):
        warn(
            f"channel {spo2.label!r} has no valid SpO2 during {unchecked} of {falls.size} "
            "flow reductions; they are not counted as apneic events"
        )
    keep = falls >= params.fall_points - TOLERANCE_POINTS
    return make_events(
        onsets_s[keep], durations_s[keep], "apneic_event", "rfr", fall_points=falls[keep]
    )


def _baseline(values: Floats, params: ApneicParams) -> float | None:
    """The night's mode, else the mean of its two commonest values, if they are common enough."""
    if not values.size:
        return None
    counts = np.bincount(np.floor(values + 0.5).astype(int))
    first, second = np.argsort(counts, kind="stable")[[-1, -2]]
    needed = params.baseline_percent * values.size / 100
    if counts[first] >= needed:
        return float(first)
    if counts[first] + counts[second] >= needed and abs(first - second) < params.pair_gap_points:
        return float(first + second) / 2
    return None


def _fall(window: Floats, baseline: float | None) -> float:
    """From the baseline; without one, from a peak to the next trough or from start to minimum."""
    values = window[~np.isnan(window)]
    if not values.size:
        return np.nan
    if baseline is not None:
        return float(baseline - values.min())
    # A rise starts a new descent, so each sample is measured from the top of its own.
    tops = np.where(
        np.diff(values, prepend=values[0]) > TOLERANCE_POINTS, np.arange(values.size), 0
    )
    descents = values[np.maximum.accumulate(tops)] - values
    return float(max(descents.max(), values[0] - values.min()))
