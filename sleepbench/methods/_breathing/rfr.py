"""Reductions in respiratory flow (RFR): the airflow's amplitude under an adaptive threshold.

Gil, Vergara and Laguna, Biomedical Signal Processing and Control 3 (2008) 267–277.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from sleepbench._core.arrays import Floats, Mask, in_pieces, long_runs, mask_from_runs, runs, widen
from sleepbench._core.errors import warn
from sleepbench._core.events import events_from_mask
from sleepbench._core.given import SignalLike, as_params, as_signal
from sleepbench._core.params import Params, param
from sleepbench._core.signal import Signal
from sleepbench._core.stages import stage
from sleepbench.methods._filters import flat_stretches
from sleepbench.methods._quality import mask_unusable
from sleepbench.methods._threshold import ThresholdResult, adaptive_threshold

MIN_FS = 1.0
_STILL_S = 10.0
_LONGEST_STILL_APNEA_S = 130.0
_DROPOUT_S = 1.0
_ARTEFACT_WINDOW_S = 5.0
_ARTEFACT_CONTEXT_S = 300.0


@dataclass(frozen=True)
class RfrParams(Params):
    """Settings of `detect_rfr`: the study's for adults, and a reset that "published" turns off."""

    uf_percent: float = param(
        50.0, "Threshold, as a share of the recent amplitude", unit="%", low=5, high=95
    )
    nf_s: float = param(14.0, "Window of the running standard deviation", unit="s", low=2, high=60)
    lf_s: float = param(
        30.0, "Eligible time that the threshold averages", unit="s", low=1, high=900
    )
    min_duration_s: float = param(5.0, "Shortest reduction", unit="s", low=0, high=60)
    merge_s: float = param(0.0, "Reductions this close are one (ours)", unit="s", low=0, high=60)
    abrupt_per_s: float = param(
        10.0,
        "The threshold holds while the envelope changes faster than this many times its mean",
        unit="1/s",
        low=0.01,
        high=100,
    )
    reset_s: float = param(
        150.0,
        "A fall that lasts this long is a change of gain and no event; 0 never resets (ours)",
        unit="s",
        low=0,
        high=1800,
    )
    artefact_ratio: float = param(
        3.0, "Flow this many times the large breaths nearby is an artefact (ours)", low=1.5, high=50
    )

    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "published": {"reset_s": 0.0},
        "child": {"uf_percent": 40.0, "nf_s": 5.0, "lf_s": 30.0},
        # Chosen on the eight Apnea-ECG nights with airflow, at 1 Hz, against minute labels.
        "tuned": {"nf_s": 5.0, "lf_s": 60.0, "min_duration_s": 10.0},
    }


@dataclass(frozen=True, eq=False)
class RfrResult(ThresholdResult):
    """Reductions in respiratory flow.

    Attributes:
        events: One row per reduction.
        envelope: The flow's running standard deviation.
        threshold: The level below which the envelope is reduced.
        artefacts: An event table of masked time and outsized flow.
        valid_s: The time that is not masked. Outsized flow counts as valid.
    """

    _LANE = "Flow reductions"


def detect_rfr(
    flow: SignalLike, params: RfrParams | None = None, *, fs: float | None = None, **changes: Any
) -> RfrResult:
    """Detect reductions in respiratory flow (RFR), with an adaptive threshold.

    Gil, Vergara and Laguna, Biomedical Signal Processing and Control 3 (2008) 267–277.

    Args:
        flow: Airflow or another breathing signal, as a `Signal` or an array, at 1 Hz or more.
        params: The settings; by default `RfrParams()`.
        fs: The sampling rate of an array, in Hz.
        **changes: Fields of `RfrParams` to change, such as `uf_percent=40`.

    Returns:
        The `events`, with the `envelope` and `threshold` that gave them.

    Examples:
        >>> import numpy as np
        >>> time_s = np.arange(0, 300, 1 / 10)
        >>> flow = np.sin(2 * np.pi * time_s / 4) * np.where(abs(time_s - 200) < 15, 0.05, 1)
        >>> len(detect_rfr(flow, fs=10).events)
        1
    """
    flow, params = as_signal(flow, fs, "flow"), as_params(RfrParams, params, changes)
    flow.require("the flow-reduction detector", min_fs=MIN_FS, min_s=params.nf_s)
    fs, usable = flow.fs, _usable(flow)
    envelope = _envelope(usable, params.nf_s)
    masked = np.isnan(envelope.values)
    threshold = adaptive_threshold(
        envelope.values,
        _abrupt(envelope, params.abrupt_per_s),
        params.uf_percent / 100,
        max(1, round(params.lf_s * fs)),
        round(params.reset_s * fs),
    )
    reduced = _reduced(envelope, threshold, params)
    artefacts = masked | _outsized(usable, params.artefact_ratio)
    return RfrResult(
        events_from_mask(reduced, fs, "flow_reduction", "rfr"),
        envelope,
        Signal(np.where(masked, np.nan, threshold), fs, "Threshold", flow.unit),
        events_from_mask(artefacts, fs, "artefact", "rfr"),
        envelope.valid_s,
    )


@stage
def _usable(flow: Signal) -> Signal:
    """A still trace may be an apnea only if it is short and has breathing on both sides."""
    flow = mask_unusable(flow, _LONGEST_STILL_APNEA_S)
    starts, stops = runs(flat_stretches(flow, _STILL_S))
    unknown = np.pad(long_runs(np.isnan(flow.values), _STILL_S * flow.fs), 1, constant_values=True)
    loose = unknown[starts] | unknown[stops + 1]
    if not loose.any():
        return flow
    flat = mask_from_runs(starts[loose], stops[loose], flow.values.size)
    warn(
        f"channel {flow.label!r} is flat for {flat.sum() / flow.fs:.0f} s "
        "beside a gap or an end; that time is masked"
    )
    return flow.with_values(np.where(flat, np.nan, flow.values))


@stage
def _envelope(flow: Signal, window_s: float) -> Signal:
    """The standard deviation in a centred window, where over a third of its samples are known."""
    width = max(2, round(window_s * flow.fs))
    # An offset would swamp the squares.
    offset = flow.values.mean(where=~np.isnan(flow.values)) if flow.valid_s else 0

    def running_mean(values: Floats) -> Floats:
        # A sample stands for the interval after it, so an even window leans forward.
        return uniform_filter1d(values, width, mode="constant", origin=width % 2 - 1)

    def deviation(values: Floats) -> Floats:
        known = ~np.isnan(values)
        centred = np.where(known, values - offset, 0)
        share = running_mean(known.astype(float))
        share[~known | (share * width < max(1, width // 3) + 0.5)] = np.nan
        variance = running_mean(centred**2) / share - (running_mean(centred) / share) ** 2
        return np.sqrt(np.maximum(variance, 0))

    return Signal(in_pieces(deviation, flow.values, reach=width), flow.fs, "Envelope", flow.unit)


@stage
def _abrupt(envelope: Signal, limit_per_s: float) -> Mask:
    mean = envelope.values.mean(where=~np.isnan(envelope.values)) if envelope.valid_s else np.nan
    limit = limit_per_s * mean / envelope.fs
    return in_pieces(
        lambda part: np.abs(np.diff(part, prepend=np.nan)) > limit, envelope.values, reach=1
    )


def _reduced(envelope: Signal, threshold: Floats, params: RfrParams) -> Mask:
    fs, masked = envelope.fs, np.isnan(envelope.values)
    below = envelope.values < threshold
    if params.reset_s:
        below = _recovering(below, envelope, threshold, params)
    # A lost sample must not make two events of one, and merging must not cross a real gap.
    lost = long_runs(masked, _DROPOUT_S * fs + 1)
    starts, stops = runs(below)
    for stop, start in zip(stops[:-1], starts[1:], strict=True):
        if np.count_nonzero(~masked[stop:start]) <= params.merge_s * fs:
            below[stop:start] = not lost[stop:start].any()
    return long_runs(below, params.min_duration_s * fs)


def _recovering(below: Mask, envelope: Signal, threshold: Floats, params: RfrParams) -> Mask:
    """Keep the falls after which the flow comes back before a reset; the rest are lost gain.

    Back means a quarter of the way from the threshold to the earlier amplitude, since flow that
    has settled near the threshold crosses it by chance.
    """
    starts, stops = runs(below)
    span = round(params.reset_s * envelope.fs)
    levels = threshold[starts] * (0.75 + 0.25 * 100 / params.uf_percent)
    back = np.array(
        [
            (envelope.values[stop : start + span] >= level).any()
            for start, stop, level in zip(starts, stops, levels, strict=True)
        ],
        dtype=bool,
    )
    return mask_from_runs(starts[back], stops[back], below.size)


@stage
def _outsized(flow: Signal, ratio: float) -> Mask:
    """Flow far above the upper quartile of the minutes around it, as in a movement or a cough."""
    amplitude = _envelope(flow, _ARTEFACT_WINDOW_S).values
    step = max(1, round(flow.fs))
    context = pd.Series(amplitude[::step]).rolling(
        round(_ARTEFACT_CONTEXT_S * flow.fs / step), center=True, min_periods=1
    )
    limit = np.repeat(ratio * context.quantile(0.75).to_numpy(), step)[: amplitude.size]
    return widen(amplitude > limit, step, step)
