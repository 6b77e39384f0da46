"""R peaks and their quality.

Simons, Automatic Sleep Apnea Detection and Sleep Classification using the ECG and the SpO2
Signals, MSc thesis, Universidade Nova de Lisboa, 2009. Bad beats are masked, not cut out.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats, Mask, runs
from sleepbench._core.errors import InputError, warn
from sleepbench._core.events import make_events
from sleepbench._core.given import SignalLike, as_params, as_signal
from sleepbench._core.params import Params, param
from sleepbench._core.signal import Signal
from sleepbench._core.stages import stage
from sleepbench._core.tabular import Tabular
from sleepbench.methods._ecg.families import (
    cuts_an_interval,
    least_alike,
    match_families,
    spread,
    timeliness,
    widths,
)
from sleepbench.methods._ecg.qrs import find_qrs
from sleepbench.methods._ecg.template import (
    CORE,
    CORE_OFFSETS_S,
    R_INDEX,
    SHAPE_FS,
    average_beat,
    beat_shapes,
    prominence,
    unit_cores,
)
from sleepbench.methods._filters import flat_stretches
from sleepbench.methods._results import Rows

MIN_FS = 100.0
MIN_DURATION_S = 30.0
MIN_BEATS = 20
_FLAT_S = 2.0
_SHORTEST_PIECE_S = 3.0  # Any less may hold no beat to set the thresholds by.
_FLICKER_STEPS = 3  # A dead lead flickers by a step or two, in spikes that all look alike.
_REFRACTORY_S = 0.15
_SMOOTH_HZ = 30.0  # Keeps the QRS and drops mains hum.


@dataclass(frozen=True)
class BeatParams(Params):
    """Settings of `find_beats`: which R peaks count as good beats."""

    template_threshold: float = param(
        0.8, "Lowest correlation of a good beat with the template (ours)", low=0, high=1
    )
    template_passes: int = param(
        2, "With 1, one template of all beats; with 2, one per ordinary shape", low=1, high=2
    )
    min_rr_s: float = param(0.3, "Shortest possible RR (ours)", unit="s", low=0.2, high=0.6)
    max_rr_s: float = param(2.5, "Longest possible RR (ours)", unit="s", low=1, high=6)
    min_prominence: float = param(
        4.5, "Lowest ratio of QRS slope to median slope; noise gives 3 (ours)", low=0, high=20
    )


@dataclass(frozen=True, eq=False)
class RPeaks:
    """Unchecked R peaks. `ecg` is as recorded, with flat stretches NaN; `polarity` rights it."""

    times_s: Floats
    polarity: int
    ecg: Signal


@dataclass(frozen=True, eq=False)
class Beats(RPeaks, Tabular):
    """Every R peak of an ECG, and which of them passed the RR and template checks.

    Attributes:
        times_s: The time of each R peak, good or not.
        polarity: 1 if the ECG is upright, and -1 if it is inverted.
        ecg: The ECG as recorded, with flat stretches NaN.
        good: Whether each beat passed.
        correlation: Each beat's correlation with the nearest ordinary template; NaN at a gap.
        template: The average good beat of the main shape, upright and at its own rate.
        template_r_s: The time of the R peak within the template.
    """

    good: Mask
    correlation: Floats
    template: Signal
    template_r_s: float

    @property
    def good_times_s(self) -> Floats:
        """The times of the good beats."""
        return self.times_s[self.good]

    @property
    def duration_s(self) -> float:
        """The length of the ECG, in seconds."""
        return self.ecg.duration_s

    def to_frame(self) -> pd.DataFrame:
        """Give one row per beat: `time_s`, `good` and `correlation`."""
        return pd.DataFrame(
            {"time_s": self.times_s, "good": self.good, "correlation": self.correlation}
        )

    def rows(self) -> Rows:
        """Give the rows that `plots.traces` draws."""
        return [
            self.ecg,
            {
                "Good beats": make_events(self.good_times_s, type="beat"),
                "Rejected": make_events(self.times_s[~self.good], type="artefact"),
            },
        ]


def find_beats(
    ecg: SignalLike, params: BeatParams | None = None, *, fs: float | None = None, **changes: Any
) -> Beats:
    """Find the heartbeats in an ECG, and mark those of good quality.

    The detector follows Pan and Tompkins, with thresholds of our own. The template check follows
    Simons, MSc thesis, Universidade Nova de Lisboa, 2009.

    Args:
        ecg: A `Signal` or an array of any polarity and unit: at least 30 s, at 100 Hz or more.
        params: The settings; by default `BeatParams()`.
        fs: The sampling rate of an array, in Hz.
        **changes: Fields of `BeatParams` to change, such as `template_threshold=0.9`.

    Returns:
        Every R peak's time in `times_s`, and in `good` whether it passed the checks.

    Examples:
        >>> from sleepbench import simulate_night
        >>> night = simulate_night(hours=0.05, roles=["ecg"])
        >>> beats = find_beats(night["ecg"].values, fs=100)
        >>> bool(beats.good.mean() > 0.9)
        True
    """
    params = as_params(BeatParams, params, changes)
    return check_beats(detect_r_peaks(as_signal(ecg, fs, "ecg")), params)


@stage
def detect_r_peaks(ecg: Signal) -> RPeaks:
    """Find the R peaks between gaps and flat stretches."""
    ecg.require("beat detection", min_fs=MIN_FS, min_s=MIN_DURATION_S)
    if (flat := flat_stretches(ecg, _FLAT_S)).any():
        warn(f"channel {ecg.label!r} is flat for {flat.sum() / ecg.fs:.0f} s; no beats there")
        ecg = ecg.with_values(np.where(flat, np.nan, ecg.values))
    found = [np.empty(0)]
    for begin, end in zip(*runs(~np.isnan(ecg.values)), strict=True):
        if end - begin >= _SHORTEST_PIECE_S * ecg.fs:
            found.append(begin / ecg.fs + find_qrs(ecg.values[begin:end], ecg.fs))
    times_s = np.concatenate(found)
    if times_s.size < MIN_BEATS:
        return RPeaks(times_s, 1, ecg)
    polarity = _polarity(ecg, times_s)
    times_s = np.sort(_summits(ecg, times_s, polarity))
    times_s = times_s[np.diff(times_s, prepend=-1) > _REFRACTORY_S]
    return RPeaks(_without_intruders(ecg, times_s), polarity, ecg)


@stage
def check_beats(peaks: RPeaks, params: BeatParams = BeatParams()) -> Beats:
    """Reject the beats with an impossible RR interval or a shape unlike the ordinary beats'."""
    ecg = peaks.ecg
    _require_beats(ecg, peaks.times_s.size)
    shapes, prominences = _upright_shapes(peaks)
    cores, sizes = unit_cores(shapes[:, CORE])
    possible = _possible_rr(peaks.times_s, params) & (prominences >= params.min_prominence)
    possible &= ~np.isnan(sizes)
    _require_beats(ecg, possible.sum())
    if params.template_passes == 1:
        average = average_beat(shapes, sizes, possible)
        correlation = cores @ unit_cores(average[None, CORE])[0][0]
    else:
        correlation, ectopic, main = match_families(cores, peaks.times_s, possible)
        average = average_beat(
            shapes,
            sizes,
            main & (correlation >= min(params.template_threshold, correlation[main].max())),
        )
        possible &= ~ectopic
    good = possible & (correlation >= params.template_threshold)
    _require_beats(ecg, good.sum())
    if good.mean() < 0.5:
        warn(f"only {good.mean():.0%} of the beats in channel {ecg.label!r} are good")
    template = Signal(average, SHAPE_FS, "Template", ecg.unit)
    return Beats(
        peaks.times_s, peaks.polarity, ecg, good, correlation, template, R_INDEX / SHAPE_FS
    )


@stage
def _upright_shapes(peaks: RPeaks) -> tuple[Floats, Floats]:
    """Each beat's shape, and its prominence, which is NaN if it is flat or meets a gap."""
    shapes = beat_shapes(peaks.ecg, peaks.times_s, cutoff_hz=_SMOOTH_HZ)
    shapes *= peaks.polarity
    flicker = _FLICKER_STEPS * _resolution(peaks.ecg)
    flat = ~(np.abs(shapes[:, R_INDEX] - shapes[:, CORE.start]) > flicker)  # This clears most.
    flat[flat] = ~(np.ptp(shapes[flat], axis=1) > flicker)
    return shapes, np.where(flat, np.nan, prominence(shapes))


def _resolution(ecg: Signal) -> float:
    """The smallest step between the recorded values, judged on a sample of them."""
    levels = np.unique(ecg.values[:: 1 + ecg.values.size // 20_000])
    steps = np.diff(levels[~np.isnan(levels)])
    return float(steps.min()) if steps.size else 0.0


def _require_beats(ecg: Signal, count: int) -> None:
    if count < MIN_BEATS:
        raise InputError(
            f"channel {ecg.label!r} holds {count} usable heartbeats; at least {MIN_BEATS} are "
            "needed. Is it an ECG, with its leads on?"
        )


def _possible_rr(times_s: Floats, params: BeatParams) -> Mask:
    """A beat fails if it comes too soon, or has no neighbour near enough on either side."""
    rr_s = np.diff(times_s, prepend=-np.inf, append=np.inf)
    return (rr_s[:-1] >= params.min_rr_s) & (np.minimum(rr_s[:-1], rr_s[1:]) <= params.max_rr_s)


def _cores(ecg: Signal, times_s: Floats) -> Floats:
    return unit_cores(beat_shapes(ecg, times_s, CORE_OFFSETS_S, _SMOOTH_HZ))[0]


def _polarity(ecg: Signal, times_s: Floats) -> int:
    """The direction of the QRS's largest deflection, by a vote of narrow beats that are on time."""
    cores = _cores(ecg, times_s[spread(np.flatnonzero(timeliness(times_s) >= 0.95))])
    cores = cores[~np.isnan(cores[:, 0])]
    if not cores.size:
        return 1
    width = widths(cores)
    cores = cores[width <= 1.1 * np.median(width)]
    return (
        1 if np.median(cores.max(axis=1) + cores.min(axis=1) - 2 * np.median(cores, 1)) >= 0 else -1
    )


def _without_intruders(ecg: Signal, times_s: Floats) -> Floats:
    """Drop the waves and noise that were taken for beats. Only peaks in doubt are looked at."""
    if times_s.size < MIN_BEATS:
        return times_s
    sample = _cores(ecg, times_s[spread(np.flatnonzero(timeliness(times_s) >= 0.95))])
    typical = np.median(np.nan_to_num(sample), axis=0)
    typical /= np.linalg.norm(typical) or 1
    for _ in range(3):
        doubtful = cuts_an_interval(times_s)
        if not doubtful.any():
            break
        likeness = np.ones(times_s.size)
        likeness[doubtful] = _cores(ecg, times_s[doubtful]) @ typical
        times_s = times_s[~least_alike(likeness)]
    return times_s


def _summits(ecg: Signal, times_s: Floats, polarity: int) -> Floats:
    """Move each time to the top of its R wave, between samples. Beside a gap it stays."""
    step_s = 0.004
    offsets_s = np.arange(-15, 16, dtype=float) * step_s
    shapes = beat_shapes(ecg, times_s, offsets_s, _SMOOTH_HZ)
    shapes *= polarity
    top = 1 + shapes[:, 1:-1].argmax(axis=1)
    before, peak, after = (shapes[np.arange(top.size), top + side] for side in (-1, 0, 1))
    bend = before - 2 * peak + after
    vertex = np.divide(before - after, 2 * bend, out=np.zeros_like(bend), where=bend < 0)
    return times_s + np.where(np.isnan(peak), 0, offsets_s[top] + vertex.clip(-1, 1) * step_s)
