"""Apnea as a fall in breath amplitude (Simons, MSc thesis, Universidade Nova de Lisboa, 2009)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats, Mask, mask_from_runs, runs
from sleepbench._core.errors import InputError
from sleepbench._core.events import make_events
from sleepbench._core.params import Params, param
from sleepbench._core.signal import Signal
from sleepbench._methods.breathing.breaths import find_breaths
from sleepbench._methods.filters import bandpass

_BASELINE_BREATHS = 10
_LONGEST_SWING_S = 4.0


@dataclass(frozen=True)
class AmplitudeRuleParams(Params):
    fall_percent: float = param(
        90.0, "Least fall in amplitude; the thesis also gives 80", unit="%", low=10, high=99
    )
    min_duration_s: float = param(10.0, "Shortest apnea", unit="s", low=3, high=60)
    met_percent: float = param(
        90.0, "Share of the event for which the fall must hold", unit="%", low=50, high=100
    )
    baseline: str = param(
        "first_breaths",
        "The mean of the first ten breaths, or the larger breaths just before (ours)",
        choices=("first_breaths", "running"),
    )
    running_s: float = param(
        120.0, "Span of the running baseline (ours)", unit="s", low=30, high=600
    )
    max_duration_s: float = param(
        180.0, "A longer fall is a lost signal, not an apnea (ours)", unit="s", low=60, high=86400
    )
    lowpass_hz: float = param(
        1.0, "Faster ripples are not breaths; 0 keeps them (ours)", unit="Hz", low=0, high=5
    )


def find_amplitude_apneas(
    breathing: Signal, params: AmplitudeRuleParams = AmplitudeRuleParams()
) -> pd.DataFrame:
    """The thesis's apneas on any breathing signal. No event reaches into missing time."""
    breathing.require("the amplitude rule", min_fs=1, min_s=params.min_duration_s)
    breathing = bandpass(breathing, None, params.lowpass_hz or None, order=4)
    breaths = find_breaths(breathing)
    if len(breaths) < _BASELINE_BREATHS:
        raise InputError(
            f"channel {breathing.label!r} holds {len(breaths)} breaths; "
            f"the amplitude rule needs at least {_BASELINE_BREATHS}"
        )
    limit = _baseline(breaths, params) * (1 - params.fall_percent / 100)
    fallen = ~_breathing(breathing, breaths[breaths["amplitude"] > limit])
    spans = []
    for start, stop in zip(*runs(~np.isnan(breathing.values)), strict=True):
        spans += [(start + a, start + b) for a, b in _joined(fallen[start:stop], params)]
    onset_s, end_s = np.reshape(spans, (-1, 2)).T / breathing.fs
    duration_s = np.round(end_s - onset_s, 9)
    keep = (duration_s >= params.min_duration_s) & (duration_s <= params.max_duration_s)
    return make_events(onset_s[keep], duration_s[keep], "apnea", "amplitude_rule")


def _baseline(breaths: pd.DataFrame, params: AmplitudeRuleParams) -> Floats:
    """The amplitude against which each breath is judged."""
    amplitude = breaths["amplitude"]
    if params.baseline == "first_breaths":
        return np.full(len(breaths), amplitude[:_BASELINE_BREATHS].mean())
    # Weigh by time, and look high: an apnea's ripples outnumber the breaths around it.
    seconds = breaths["peak_s"].to_numpy().astype(int)
    largest = amplitude.groupby(seconds // 5).max()
    steps = largest.reindex(range(largest.index[-1] + 1))
    span = round(params.running_s / 5)
    running = steps.rolling(span, min_periods=1).quantile(0.8).to_numpy()
    # The opening minutes have no past, and share the first whole span.
    opening = min(largest.index[0] + span, steps.size) - 1
    return np.fmax(running[seconds // 5], np.where(seconds // 5 < opening, running[opening], 0))


def _breathing(signal: Signal, breaths: pd.DataFrame) -> Mask:
    """The samples inside these breaths: each one's rise, and as long again for its fall.

    A pause is a plateau, which belongs to no breath, so a rise is timed from its steep part.
    """
    troughs, peaks = (
        np.round(breaths[name].to_numpy() * signal.fs).astype(int)
        for name in ("trough_s", "peak_s")
    )
    starts, stops = np.empty_like(peaks), np.empty_like(peaks)
    for i, (trough, peak) in enumerate(zip(troughs, peaks, strict=True)):
        rise = signal.values[trough : peak + 1]
        low, high = np.searchsorted(rise, rise[0] + np.array([0.02, 0.98]) * (rise[-1] - rise[0]))
        starts[i], stops[i] = trough + low - 1, trough + high
    swing = np.minimum(stops - starts, round(_LONGEST_SWING_S * signal.fs))
    return mask_from_runs(starts, stops + swing, signal.values.size)


def _joined(fallen: Mask, params: AmplitudeRuleParams) -> list[tuple[int, int]]:
    """Stretches of fall, joined across a breath while the fall holds for enough of the whole."""
    spans: list[tuple[int, int, int]] = []
    for start, stop in zip(*runs(fallen), strict=True):
        met = stop - start
        # A stretch shorter than the interruption is only the pause between two breaths.
        while spans and start - spans[-1][1] < min(met, spans[-1][2]):
            if 100 * (met + spans[-1][2]) < params.met_percent * (stop - spans[-1][0]):
                break
            start, _, earlier = spans.pop()
            met += earlier
        spans.append((start, stop, met))
    return [(start, stop) for start, stop, _ in spans]
