"""Desaturations, by our definition and by two published ones.

- "benistant" (MSc thesis, University of Twente, 2016): from any local peak to the lowest value
  before the next peak.
- "sleepbench": the same, but a small rebound is no peak and slow drift is no fall.
- "simons" (MSc thesis, Universidade Nova de Lisboa, 2009): below the baseline before the event.
  That baseline is ours: the 95th centile of the two minutes before.
- "simons_first_samples": below the mean of the night's first ten readings, as in his counts.

What counts as an artefact is ours, and the same for all.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter, percentile_filter

from sleepbench._core.arrays import Floats, Mask, fill_gaps, long_runs, mask_from_runs, runs
from sleepbench._core.errors import InputError
from sleepbench._core.events import make_events
from sleepbench._core.given import SignalLike, as_params, as_signal
from sleepbench._core.params import Params, param
from sleepbench._core.signal import Signal
from sleepbench._core.stages import stage
from sleepbench._core.units import is_fraction

MIN_FS = 0.25
TOLERANCE_POINTS = 0.05  # EDF stores 96 and 93 as, say, 95.999 and 93.001.
_LOWEST_TROUGH, _TROUGH_EDGE, _LONGEST_TROUGH_S = 20, 60, 90
_SPIKE_POINTS = 4.0
_MEDIAN_S = 5
_TRANSIENT_S = 8
_TRANSIENT_POINTS_PER_S = 2.0
_BRIDGED_S = 4
_NOISY_POINTS = 0.2
_BASELINE_S = 120
_BASELINE_CENTILE = 95
_FIRST_SAMPLES = 10

Dip = tuple[int, int, int, float]


@dataclass(frozen=True)
class DesaturationParams(Params):
    """Settings of `find_desaturations`: what counts as a dip."""

    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "simons": {
            "definition": "simons",
            "drop_points": 4,
            "rebound_points": 1,
            "min_duration_s": 0,
        },
        "benistant": {"definition": "benistant", "min_duration_s": 0},
    }

    drop_points: float = param(3.0, "Least fall from the baseline", unit="points", low=1, high=20)
    rebound_points: float = param(
        2.0, "A smaller rise does not end a dip (ours)", unit="points", low=0.5, high=10
    )
    drift_s: float = param(
        20.0, "A fall that takes longer for one point is drift (ours)", unit="s", low=5, high=300
    )
    min_duration_s: float = param(
        5.0, "Shortest dip, from fall to recovery (ours)", unit="s", low=0, high=60
    )
    max_recovery_s: float = param(
        60.0, "A dip ends this long after its nadir at the latest (ours)", unit="s", low=5, high=600
    )
    definition: str = param(
        "sleepbench",
        "What a fall is measured from",
        choices=("sleepbench", "simons", "simons_first_samples", "benistant"),
    )
    averaging_s: float = param(
        0.0, "Moving average applied first; 0 for none", unit="s", low=0, high=60
    )


def clean_spo2(spo2: SignalLike, *, fs: float | None = None) -> Signal:
    """Mask the SpO2 readings that cannot be true. Every method that takes SpO2 does this first.

    Masked are zeros, values above 100, jumps below 50, spikes, and the moments in which the probe
    comes off or goes on.

    Args:
        spo2: SpO2 at 0.25 Hz or more, as a `Signal` or an array, in percent or as a fraction.
        fs: The sampling rate of an array, in Hz.

    Returns:
        SpO2 in percent at the same rate, NaN where masked. Its `valid_s` is the time to divide a
        count of events by.

    Examples:
        >>> clean_spo2([0.96, 0.96, 0, 0.96, 0.96], fs=1).values.tolist()
        [96.0, 96.0, nan, 96.0, 96.0]
    """
    return _cleaned(as_spo2(spo2, fs))


def as_spo2(spo2: SignalLike, fs: float | None) -> Signal:
    """An array without one reading is refused, lest it pass for a night without events."""
    signal = as_signal(spo2, fs, "spo2", "spo2")
    if signal is not spo2 and not _cleaned(signal).valid_s:
        raise InputError("spo2 holds no usable reading from 50 to 100 %, or from 0.5 to 1")
    return signal


def _in_percent(spo2: Signal) -> Signal:
    return replace(spo2, values=100 * spo2.values, unit="%") if is_fraction(spo2.values) else spo2


@stage
def _cleaned(spo2: Signal) -> Signal:
    spo2 = _in_percent(spo2)
    spo2.require("the desaturation detector", min_fs=MIN_FS)
    possible = (spo2.values >= 50 - TOLERANCE_POINTS) & (spo2.values <= 100 + TOLERANCE_POINTS)
    possible |= _true_troughs(spo2)
    values = np.where(possible, spo2.values, np.nan)
    if possible.any():
        slow, step = about_each_second(spo2.with_values(values))
        values[np.repeat(_artefacts(slow), step)[: values.size]] = np.nan
        # What is briefer than a second shows only against that second's median.
        values[np.abs(values - np.repeat(slow.values, step)[: values.size]) > _SPIKE_POINTS] = (
            np.nan
        )
    return spo2.with_values(values)


def _true_troughs(spo2: Signal) -> Mask:
    """Brief time under 50 that SpO2 sinks into and climbs out of: the gravest dips of all."""
    values = spo2.values
    starts, stops = runs((values >= _LOWEST_TROUGH) & (values < 50))
    beside = np.concatenate([[np.nan], values, [np.nan]])
    gradual = np.maximum(beside[starts], beside[stops + 1]) <= _TROUGH_EDGE
    gradual &= np.minimum(beside[starts], beside[stops + 1]) >= 50
    keep = gradual & (stops - starts <= _LONGEST_TROUGH_S * spo2.fs)
    return mask_from_runs(starts[keep], stops[keep], values.size)


@stage
def averaged(spo2: Signal, averaging_s: float) -> Signal:
    """Clean SpO2 as the mean of its last `averaging_s`, so it lags as an oximeter's display does.

    Invalid samples stay NaN and enter no mean.
    """
    clean = clean_spo2(spo2)
    width = round(averaging_s * clean.fs)
    if width <= 1:
        return clean
    means = pd.Series(clean.values).rolling(width, min_periods=1).mean().to_numpy()
    return clean.with_values(np.where(np.isnan(clean.values), np.nan, means))


def find_desaturations(
    spo2: SignalLike,
    params: DesaturationParams | None = None,
    *,
    fs: float | None = None,
    **changes: Any,
) -> pd.DataFrame:
    """Find each dip in SpO2, from the start of its fall to its recovery.

    No dip spans a dropout of more than a few seconds, and a fall that ends in one does not count.
    The default definition is ours, after Benistant, MSc thesis, University of Twente, 2016.

    Args:
        spo2: SpO2 at 0.25 Hz or more, as a `Signal` or an array. It is cleaned by `clean_spo2`.
        params: The settings; by default `DesaturationParams()`.
        fs: The sampling rate of an array, in Hz.
        **changes: Fields of `DesaturationParams` to change, such as `drop_points=4`.

    Returns:
        An event table, with the further columns `baseline`, `nadir`, `nadir_s` and `depth`.

    Examples:
        >>> import numpy as np
        >>> spo2 = np.interp(np.arange(120), [40, 60, 70], [97, 91, 97])
        >>> find_desaturations(spo2, fs=1)["depth"].tolist()
        [6.0]
    """
    params = as_params(DesaturationParams, params, changes)
    return _desaturations(as_spo2(spo2, fs), params)


@stage
def _desaturations(spo2: Signal, params: DesaturationParams) -> pd.DataFrame:
    slow = _trend(spo2, params.averaging_s)
    rows = []
    for start, stop in zip(*runs(~np.isnan(slow.values)), strict=True):
        values = slow.values[start:stop]
        if params.definition == "sleepbench":
            dips = _dips(values, slow.fs, params)
        elif params.definition == "benistant":
            dips = _peak_to_trough(values, slow.fs, params)
        else:
            dips = _under_baseline(values, _baseline(values, slow, params.definition), params)
        rows += [(start + on, start + low, start + end, top) for on, low, end, top in dips]
    table = np.reshape(rows, (-1, 4)).T
    (onset, nadir, end), baseline = table[:3].astype(int), table[3]
    events = make_events(
        onset / slow.fs,
        (end - onset) / slow.fs,
        "desaturation",
        "oximetry",
        baseline=baseline,
        nadir=slow.values[nadir],
        nadir_s=nadir / slow.fs,
        depth=baseline - slow.values[nadir],
    )
    return events[events["duration_s"] >= params.min_duration_s].reset_index(drop=True)


def about_each_second(spo2: Signal) -> tuple[Signal, int]:
    """The median of each `step` samples, and that step. No oximeter has faster news."""
    step = max(1, round(spo2.fs))
    padded = np.pad(spo2.values, (0, -spo2.values.size % step), constant_values=np.nan)
    blocks = np.sort(padded.reshape(-1, step))
    middle = np.count_nonzero(~np.isnan(blocks), axis=1) // 2
    return Signal(blocks[np.arange(middle.size), middle], spo2.fs / step), step


def _running_median(values: Floats, fs: float) -> Floats:
    width = max(3, round(_MEDIAN_S * fs) | 1)
    return median_filter(fill_gaps(values), width, mode="mirror")


def _artefacts(slow: Signal) -> Mask:
    values, step_s = slow.values, 1 / slow.fs
    # A true nadir stands further from its neighbours when they are further away in time.
    bad = np.abs(values - _running_median(values, slow.fs)) > _SPIKE_POINTS * np.sqrt(step_s)
    steep = np.abs(np.diff(values)) >= _TRANSIENT_POINTS_PER_S * np.sqrt(step_s) - TOLERANCE_POINTS
    reach = round(_TRANSIENT_S * slow.fs)
    for start, stop in zip(*runs(long_runs(np.isnan(values), 2 * slow.fs)), strict=True):
        first = max(0, start - reach)
        if (before := np.flatnonzero(steep[first:start])).size:
            bad[first + before[0] + 1 : start] = True
        if (after := np.flatnonzero(steep[stop : stop + reach])).size:
            bad[stop : stop + after[-1] + 1] = True
    return bad


@stage
def _trend(spo2: Signal, averaging_s: float) -> Signal:
    """Clean SpO2 at about 1 Hz, with short gaps bridged."""
    slow, _ = about_each_second(averaged(spo2, averaging_s))
    values = fill_gaps(slow.values)
    # Smoothing shaves a sharp nadir, so it is kept for traces whose noise would deepen one.
    bends = np.abs(np.diff(slow.values, 2))
    if slow.fs > 0.5 and np.sum(bends > _NOISY_POINTS) > np.sum(bends <= _NOISY_POINTS):
        values = _running_median(values, slow.fs)
    lost = long_runs(np.isnan(slow.values), _BRIDGED_S * slow.fs + 0.5) | (not slow.valid_s)
    return slow.with_values(np.where(lost, np.nan, values))


def _dips(values: Floats, fs: float, params: DesaturationParams) -> Iterator[Dip]:
    """Onset, nadir, end and baseline of each dip of a stretch without gaps."""
    least = params.drop_points - TOLERANCE_POINTS
    patience = max(1, round(params.drift_s * fs))
    legs = _falling_legs(values, min(params.rebound_points - TOLERANCE_POINTS, least))
    for (peak, trough), (next_peak, _) in pairwise([*legs, (values.size - 1, 0)]):
        if values[peak] - values[trough] < least:
            continue
        falls = [
            (peak + top, peak + onset, peak + nadir)
            for top, onset, nadir in _falls(values[peak : trough + 1], patience)
            if values[peak + top] - values[peak + nadir] >= least
        ]
        for (top, onset, nadir), (_, limit, _) in pairwise([*falls, (0, next_peak, 0)]):
            after = values[nadir : min(limit, nadir + round(params.max_recovery_s * fs)) + 1]
            highest = after.max()
            rebounded = highest - after[0] >= params.rebound_points - TOLERANCE_POINTS
            if not rebounded and nadir + patience >= values.size:
                continue  # The signal ends in the fall, as when the probe slips.
            # Recovered: within a point of the baseline, or as high as it gets.
            level = min(values[top] - min(1, least / 2), highest if rebounded else np.inf)
            back = np.flatnonzero(after >= level - TOLERANCE_POINTS)
            yield onset, nadir, nadir + (back[0] if back.size else after.size - 1), values[top]


def _peak_to_trough(values: Floats, fs: float, params: DesaturationParams) -> Iterator[Dip]:
    """Benistant's rule, in which a rise of one point, the step of most oximeters, ends a fall."""
    rise = 1 - TOLERANCE_POINTS
    legs = _falling_legs(values, rise)
    for (peak, nadir), (next_peak, _) in pairwise([*legs, (values.size - 1, 0)]):
        if values[peak] - values[nadir] < params.drop_points - TOLERANCE_POINTS:
            continue
        after = values[nadir : next_peak + 1]
        if after.max() - after[0] >= rise:  # Else the signal ends in the fall.
            back = np.argmax(after >= min(values[peak], after.max()) - TOLERANCE_POINTS)
            yield (
                peak,
                nadir,
                nadir + min(int(back), round(params.max_recovery_s * fs)),
                values[peak],
            )


def _baseline(stretch: Floats, night: Signal, definition: str) -> Floats:
    if definition == "simons_first_samples":
        return np.full(stretch.size, night.values[~np.isnan(night.values)][:_FIRST_SAMPLES].mean())
    width = round(_BASELINE_S * night.fs) | 1
    padded = np.pad(stretch, (width, 0), constant_values=stretch[0])
    return percentile_filter(padded, _BASELINE_CENTILE, width, origin=width // 2)[width:]


def _under_baseline(values: Floats, baseline: Floats, params: DesaturationParams) -> Iterator[Dip]:
    """Simons' rule. A dip lasts until it is `rebound_points` above the level it had to reach."""
    edge = max(params.drop_points - params.rebound_points, 0.5) + TOLERANCE_POINTS
    for onset, end in zip(*runs(baseline - values > edge), strict=True):
        nadir = onset + int(values[onset:end].argmin())
        deep = baseline[onset] - values[nadir] >= params.drop_points - TOLERANCE_POINTS
        if deep and onset > 0 and end < values.size:
            yield onset, nadir, end, baseline[onset]


def _falling_legs(values: Floats, reversal: float) -> list[tuple[int, int]]:
    """Each peak and the trough after it, where a turn counts once it has gone `reversal` far."""
    legs = []
    peak = trough = 0
    high = low = values[0]
    changes = np.pad(values[1:] != values[:-1], 1, constant_values=True)
    indices = np.flatnonzero(changes[1:] | changes[:-1])  # Only a plateau's ends matter.
    for index, value in zip(indices.tolist(), values[indices].tolist(), strict=True):
        falling = high - low >= reversal
        if falling and value - low >= reversal:
            legs.append((peak, trough))
            peak, trough, high, low = index, index, value, value
        elif not falling and value >= high:
            peak, trough, high, low = index, index, value, value
        elif value < low:
            trough, low = index, value
    return [*legs, (peak, trough)] if high - low >= reversal else legs


def _falls(leg: Floats, patience: int) -> Iterator[tuple[int, int, int]]:
    """Top, onset and nadir of each part of a leg that loses a point every `patience` samples."""
    points_lost = np.floor(leg[0] - np.minimum.accumulate(leg) + 0.5)
    steps = ((points_lost[1:] != points_lost[:-1]).nonzero()[0] + 1).tolist()
    breaks = [i for i in range(1, len(steps)) if steps[i] - steps[i - 1] > patience]
    nadir = 0
    for begin, end in pairwise([0, *breaks, len(steps)]):
        first_step, last_step = steps[begin], steps[end - 1]
        first = max(nadir, first_step - patience)
        top = first + int(leg[first:first_step].argmax())
        nadir = last_step + int(leg[last_step : last_step + patience].argmin())
        # The fall starts where the top's plateau ends, give or take the last digit's flicker.
        slack = min(1.0, (leg[top] - leg[nadir]) / 10)
        yield top, top + (leg[top : nadir + 1] >= leg[top] - slack).nonzero()[0][-1], nadir
