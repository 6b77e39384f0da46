"""Decreases in the amplitude of the PPG (DAP), which mark the vasoconstriction of an arousal.

Gil, Vergara and Laguna, Biomedical Signal Processing and Control 3 (2008) 267–277.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats, Ints, Mask, long_runs, runs, widen
from sleepbench._core.errors import warn
from sleepbench._core.events import events_from_mask, make_events
from sleepbench._core.given import SignalLike, as_params, as_signal
from sleepbench._core.params import Params, param
from sleepbench._core.stages import stage
from sleepbench.methods._ppg.pulse import (
    ENVELOPE_FS,
    MIN_FS,
    Pulse,
    hjorth_hz,
    pulse_envelope,
    pulse_wave,
)
from sleepbench.methods._threshold import ThresholdResult, adaptive_threshold

_MIN_S = 10.0


@dataclass(frozen=True)
class DapParams(Params):
    """Settings of the DAP detector. The preset "published" leaves out the reset."""

    up_percent: float = param(
        45.0, "Threshold, as a share of the mean envelope", unit="%", low=5, high=95
    )
    lp_cycles: float = param(30.0, "Span of the mean envelope", unit="cycles", low=1, high=600)
    envelope: str = param("rms", "Envelope of the pulse", choices=("rms", "hilbert"))
    average_s: float = param(1.0, "Moving average to subtract (ours)", unit="s", low=0.3, high=10)
    h1_low: float = param(
        0.8, "Lowest main frequency, Hjorth's H1 (ours)", unit="× heart rate", low=0, high=1
    )
    h1_high: float = param(
        3.0, "Highest main frequency, Hjorth's H1 (ours)", unit="× heart rate", low=1, high=20
    )
    h2_high_hz: float = param(
        3.5, "Widest bandwidth, Hjorth's H2 (ours)", unit="Hz", low=0.5, high=20
    )
    margin_s: float = param(
        2.5, "Added on each side of an artefact (ours)", unit="s", low=0, high=10
    )
    abrupt_per_s: float = param(
        5.0, "Envelope change that holds the threshold", unit="half ranges/s", low=0.05, high=100
    )
    min_cycles: float = param(2.0, "Shortest event", unit="cycles", low=0, high=30)
    merge_gap_s: float = param(
        5.0, "Events closer than this merge (ours)", unit="s", low=0, high=30
    )
    reset: bool = param(True, "Follow a lasting fall in gain, and do not report it (ours)")
    reset_s: float = param(60.0, "A fall this long is lasting (ours)", unit="s", low=10, high=600)

    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {"published": {"reset": False}}


@dataclass(frozen=True, eq=False)
class DapResult(ThresholdResult):
    """Decreases in the amplitude of the PPG.

    Attributes:
        events: One row per decrease. `depth_percent` is the envelope's deepest fall below the mean
            from which the threshold was taken.
        envelope: The pulse's amplitude, in the PPG's unit, at 10 Hz.
        threshold: The level below which the envelope has decreased.
        artefacts: An event table of the Hjorth gate and all masked time.
        valid_s: The time outside the artefacts.
    """

    _LANE = "DAP"


def detect_dap(
    ppg: SignalLike, params: DapParams | None = None, *, fs: float | None = None, **changes: Any
) -> DapResult:
    """Detect decreases in the amplitude of the PPG (DAP), with an adaptive threshold.

    Gil, Vergara and Laguna, Biomedical Signal Processing and Control 3 (2008) 267–277.

    Args:
        ppg: The pulse wave, as a `Signal` or an array: at least 10 s, at 25 Hz or more.
        params: The settings; by default `DapParams()`.
        fs: The sampling rate of an array, in Hz.
        **changes: Fields of `DapParams` to change, such as `up_percent=40`.

    Returns:
        The `events`, with the `envelope` and `threshold` that gave them.

    Examples:
        >>> import numpy as np
        >>> time_s = np.arange(0, 120, 1 / 50)
        >>> ppg = np.sin(2 * np.pi * 1.2 * time_s) * np.where(abs(time_s - 80) < 5, 0.2, 1)
        >>> len(detect_dap(ppg, fs=50).events)
        1
    """
    ppg, params = as_signal(ppg, fs, "ppg"), as_params(DapParams, params, changes)
    ppg.require("the DAP detector", min_fs=MIN_FS, min_s=_MIN_S)
    pulse = pulse_wave(ppg, params.average_s)
    envelope = pulse_envelope(pulse, params.envelope)
    values = envelope.signal.values
    artefact = np.isnan(values) | _hjorth_gate(
        pulse, params.h1_low, params.h1_high, params.h2_high_hz, params.margin_s
    )
    if artefact.mean() > 0.5:
        warn(f"channel {ppg.label!r} shows no usable pulse for {artefact.mean():.0%} of the time")
    cycle = np.nan_to_num(pulse.cycle_s) * ENVELOPE_FS
    threshold = adaptive_threshold(
        values,
        artefact | (envelope.change_per_s > params.abrupt_per_s),
        params.up_percent / 100,
        max(1, round(params.lp_cycles * cycle)),
        round(params.reset_s * ENVELOPE_FS) if params.reset else 0,
    )
    return DapResult(
        events=_events(values, threshold, artefact, cycle, params),
        envelope=envelope.signal,
        threshold=replace(envelope.signal, values=threshold, label="Threshold"),
        artefacts=events_from_mask(artefact, ENVELOPE_FS, "artefact", "dap"),
        valid_s=min(int(np.count_nonzero(~artefact)) / ENVELOPE_FS, ppg.duration_s),
    )


@stage
def _hjorth_gate(pulse: Pulse, low: float, high: float, h2_high_hz: float, margin_s: float) -> Mask:
    h1_hz, h2_hz = hjorth_hz(pulse)
    h1 = h1_hz * pulse.cycle_s
    margin = round(margin_s * ENVELOPE_FS)
    return widen(~((low <= h1) & (h1 <= high) & (h2_hz <= h2_high_hz)), margin, margin)


def _events(
    envelope: Floats, threshold: Floats, artefact: Mask, cycle: float, params: DapParams
) -> pd.DataFrame:
    below = long_runs((envelope < threshold) & ~artefact, params.min_cycles * cycle)
    starts, stops = _merge(*runs(below), params.merge_gap_s * ENVELOPE_FS, artefact)
    share = params.up_percent / 100
    baselines = threshold[starts] / share
    # A pulse that fades into masked time, or out of it, is the sensor's doing.
    masked = np.isnan(envelope)
    keep = ~_reduce(np.maximum, masked, starts - round(cycle) - 1, stops + round(cycle) + 1)
    if params.reset:
        # A change of gain never comes back halfway from the threshold to the old mean.
        ends = starts + round(params.reset_s * ENVELOPE_FS)
        highest = _reduce(np.maximum, np.where(artefact, 0, envelope), starts, ends)
        keep &= highest >= baselines * (1 + share) / 2
    depths = 100 * (1 - _reduce(np.minimum, envelope, starts, stops) / baselines)
    onsets_s, durations_s = starts / ENVELOPE_FS, (stops - starts) / ENVELOPE_FS
    return make_events(onsets_s[keep], durations_s[keep], "dap", "dap", depth_percent=depths[keep])


def _merge(starts: Ints, stops: Ints, gap: float, artefact: Mask) -> tuple[Ints, Ints]:
    """Joins neighbours less than `gap` apart, unless an artefact lies between them."""
    apart = (starts[1:] - stops[:-1] >= gap) | _reduce(np.maximum, artefact, stops[:-1], starts[1:])
    joined = np.flatnonzero(~apart)
    return np.delete(starts, joined + 1), np.delete(stops, joined)


def _reduce(function: np.ufunc, values: Floats | Mask, starts: Ints, stops: Ints) -> Any:
    """`function` over each stretch of `values`. Stretches may overlap or pass either end."""
    edges = np.clip(np.column_stack([starts, stops]).ravel(), 0, values.size)
    return function.reduceat(np.append(values, values[-1]), edges)[::2]
