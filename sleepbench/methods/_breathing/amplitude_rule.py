"""Apnea as a fall in breath amplitude (Simons, MSc thesis, Universidade Nova de Lisboa, 2009)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats, Mask, long_runs, runs
from sleepbench._core.errors import InputError
from sleepbench._core.events import make_events
from sleepbench._core.params import Params, param
from sleepbench._core.signal import Signal
from sleepbench.methods._breathing.breaths import find_breaths
from sleepbench.methods._filters import bandpass

_BASELINE_BREATHS = 10
_SHORTEST_FALL_S = 3.0  # Anything shorter is the turn of a breath, or the rest after it.
_BASELINE_STEP_S = 5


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
    moving = np.isnan(breathing.values)
    # Each maximum has a minimum on either side: the falls are the inverted signal's rises.
    for signal in breathing, breathing.with_values(-breathing.values):
        rises = find_breaths(signal)
        large = rises["amplitude"] > np.interp(rises["peak_s"], breaths["peak_s"], limit)
        moving |= _rising(signal, rises[large])
    fallen = long_runs(~moving, _SHORTEST_FALL_S * breathing.fs)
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
    step = (breaths["peak_s"].to_numpy() // _BASELINE_STEP_S).astype(int)
    largest = amplitude.groupby(step).max().reindex(range(step[-1] + 1))
    span = round(params.running_s / _BASELINE_STEP_S)
    running = largest.rolling(span, min_periods=1).quantile(0.8).to_numpy()
    # The opening minutes have no past, and share the first whole span.
    opening = min(step[0] + span - 1, step[-1])
    return running[np.maximum(step, opening)]


def _rising(signal: Signal, rises: pd.DataFrame) -> Mask:
    """The samples on these rises, without the plateau at either end, which may be an apnea."""
    troughs, peaks = np.round(rises[["trough_s", "peak_s"]].to_numpy().T * signal.fs).astype(int)
    lengths, values = peaks + 1 - troughs, signal.values
    rise = np.repeat(np.arange(lengths.size), lengths)
    samples = np.arange(rise.size) + (peaks + 1 - np.cumsum(lengths))[rise]
    height, top = values[samples] - values[troughs][rise], (values[peaks] - values[troughs])[rise]
    rising = np.zeros(values.size, dtype=bool)
    rising[samples] = (height >= 0.05 * top) & (height < 0.95 * top)
    return rising


def _joined(fallen: Mask, params: AmplitudeRuleParams) -> list[tuple[int, int]]:
    """Stretches of fall, joined across a breath while the fall holds for enough of the whole."""
    spans: list[tuple[int, int, int]] = []
    for start, stop in zip(*runs(fallen), strict=True):
        met = stop - start
        while spans and 100 * (met + spans[-1][2]) >= params.met_percent * (stop - spans[-1][0]):
            start, _, earlier = spans.pop()
            met += earlier
        spans.append((start, stop, met))
    return [(start, stop) for start, stop, _ in spans]
