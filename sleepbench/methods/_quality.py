"""Time in which a waveform says nothing: flat, clipped or missing."""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from sleepbench._core.arrays import Floats, Mask, fill_gaps, in_pieces, widen
from sleepbench._core.errors import warn
from sleepbench._core.signal import Signal
from sleepbench._core.stages import stage
from sleepbench.methods._filters import flat_stretches

_CLIP_WINDOW_S = 10.0
_CLIPPED_SHARE = 0.5
_CUT_OFF_SHARE = 0.4


@stage
def mask_unusable(signal: Signal, flat_s: float, cycle_s: float | None = None) -> Signal:
    """NaN where the signal is constant for `flat_s` or is clipped, with a warning.

    For a wave that never pauses, such as the pulse, give its longest cycle as `cycle_s`: clipping
    is then found at any level, and not only at the recording's highest and lowest values.
    """
    faults = {"missing": np.isnan(signal.values), "flat": flat_stretches(signal, flat_s)}
    clipped = _clipped(signal) if cycle_s is None else _cut_off(signal, cycle_s, faults["flat"])
    faults["clipped"] = clipped & ~faults["flat"] & ~faults["missing"]
    lost_s = {kind: np.count_nonzero(mask) / signal.fs for kind, mask in faults.items()}
    if parts := [f"{kind} for {time_s:.0f} s" for kind, time_s in lost_s.items() if time_s >= 1]:
        warn(f"channel {signal.label!r} is {' and '.join(parts)}; that time is masked")
    unusable = faults["flat"] | faults["clipped"]
    return (
        signal.with_values(np.where(unusable, np.nan, signal.values)) if unusable.any() else signal
    )


def _clipped(signal: Signal) -> Mask:
    """Where it sits at the recording's highest or lowest value for half of the time or more."""
    values = signal.values
    if not signal.valid_s:
        return np.zeros(values.size, dtype=bool)
    at_limit = (values == np.nanmax(values)) | (values == np.nanmin(values))
    # A slowly sampled wave may touch its limits often, but a clipped one stays there.
    repeats = np.pad(values[1:] == values[:-1], 1)
    at_limit &= repeats[1:] | repeats[:-1]
    width = max(1, round(_CLIP_WINDOW_S * signal.fs))
    if np.count_nonzero(at_limit) < _CLIPPED_SHARE * width:
        return np.zeros(values.size, dtype=bool)
    return uniform_filter1d(at_limit.astype(np.float32), width) >= _CLIPPED_SHARE


def _cut_off(signal: Signal, cycle_s: float, flat: Mask) -> Mask:
    """Where it rests at the top or the bottom of its cycle for much of the time."""
    width = max(2, round(cycle_s * signal.fs))
    resting = np.append(False, signal.values[1:] == signal.values[:-1]) & ~flat
    if not resting.any():
        return resting

    def often(mask: Mask) -> Mask:
        return uniform_filter1d(mask.astype(np.float32), width) >= _CUT_OFF_SHARE

    def at_extremes(values: Floats, resting: Mask) -> Mask:
        if not (suspect := often(resting)).any():  # The usual case, and far cheaper.
            return suspect
        top, bottom = maximum_filter1d(values, width), minimum_filter1d(values, width)
        return often(resting & ((values == top) | (values == bottom)))

    cut = in_pieces(at_extremes, fill_gaps(signal.values), resting, reach=width + 2)
    return widen(cut, width // 2, width // 2)
