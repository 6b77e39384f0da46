"""The size of each breath on one sensor, and the baseline against which it is judged."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from sleepbench._core.arrays import (
    Floats,
    Mask,
    block_means,
    bridge_gaps,
    fill_gaps,
    long_runs,
    runs,
)
from sleepbench._core.errors import warn
from sleepbench._core.signal import Signal
from sleepbench._core.stages import stage
from sleepbench.methods._filters import bandpass, resample
from sleepbench.methods._quality import mask_unusable

FS = 5  # Every sensor is brought to this rate, in Hz.
_BREATHING_HZ = (0.1, 1.0)
_HARMONICS = 3  # What is faster than this many times the breathing rate is heartbeat or noise.
_WINDOW_BREATHS = 1.25
_BRIDGED_S = 1.0
_LOST_SHARE = 0.1
_HISS_RATIO = 1.4
_HISS_S = 30
_KNOCK_S = 3
_STABLE_SPREAD = 0.25
_UPPER_SHARE = 0.7
_REDUCED_SHARE = 0.7
_CONTEXT_S = 600
_STILL_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Excursion:
    """`size` is peak minus trough at `FS`, NaN where the sensor says nothing.

    `breaths` has one size for each `window` samples, a span that holds one whole breath.
    """

    size: Floats
    breaths: Floats
    window: int
    breath_s: float


@stage
def measure_excursion(signal: Signal, longest_s: float, squared: bool = False) -> Excursion:
    """Stillness beyond `longest_s` is a lost sensor. `squared` takes the root of each size."""
    raw = _on_grid(mask_unusable(signal, longest_s))
    breath_s = _breath_s(raw)
    window = round(_WINDOW_BREATHS * breath_s * FS) | 1
    values = fill_gaps(bandpass(raw, None, _HARMONICS / breath_s, order=3).values)
    # Closing joins the peaks and opening the troughs. Unlike a running deviation they keep an
    # event's edges in place, and give nothing for a sensor that only drifts back to rest.
    top, bottom = ndimage.maximum_filter1d(values, window), ndimage.minimum_filter1d(values, window)
    size = ndimage.minimum_filter1d(top, window) - ndimage.maximum_filter1d(bottom, window)
    swing = top - bottom
    missing = np.isnan(raw.values)
    lost = _lost(size, _hiss(raw), missing, longest_s, _LOST_SHARE / (2 if squared else 1))
    if lost.any():
        warn(
            f"channel {signal.label!r} shows no breathing for {lost.sum() / FS:.0f} s, "
            "as if the sensor were off; that time is masked"
        )
    size[missing | lost] = swing[missing | lost] = np.nan
    power = 0.5 if squared else 1
    return Excursion(size**power, swing[window // 2 :: window] ** power, window, breath_s)


def _on_grid(signal: Signal) -> Signal:
    # Block means first: a filter at the full rate would cost more than all the scoring.
    step = max(1, int(signal.fs // FS))
    means = bridge_gaps(block_means(signal.values, step), _BRIDGED_S * signal.fs / step)
    return resample(Signal(means, signal.fs / step, signal.label), FS)


def _breath_s(signal: Signal) -> float:
    """The usual length of a breath, from the median frequency of each half minute."""
    width = 30 * FS
    pieces = signal.values[: signal.values.size // width * width].reshape(-1, width)
    pieces = pieces[~np.isnan(pieces).any(axis=1)]
    hz = np.fft.rfftfreq(width, 1 / FS)
    band = (hz >= _BREATHING_HZ[0]) & (hz <= _BREATHING_HZ[1])
    spectra = np.fft.rfft((pieces - pieces.mean(axis=1, keepdims=True)) * np.hanning(width))
    power = np.cumsum(np.abs(spectra[:, band]) ** 2, axis=1)
    if not power.size:
        return 4.0
    # Pieces without breathing hold noise of any frequency, so the stronger ones decide.
    power = power[power[:, -1] >= 0.25 * np.quantile(power[:, -1], 0.75)]
    return float(1 / np.median(hz[band][np.argmax(power >= power[:, -1:] / 2, axis=1)]))


def _hiss(signal: Signal) -> Mask:
    """Where steps between samples have about twice the signal's variance, as in white noise."""
    values, width = fill_gaps(signal.values), _HISS_S * FS
    steps = np.diff(values, prepend=values[0])
    centred = values - ndimage.uniform_filter1d(values, width)
    return ndimage.uniform_filter1d(steps**2 - _HISS_RATIO * centred**2, width) > 0


def _lost(size: Floats, hiss: Mask, missing: Mask, longest_s: float, share: float) -> Mask:
    """Minutes of mere noise. A knock on the loose sensor does not interrupt them."""
    if missing.all():
        return ~missing
    quiet = (size <= share * np.quantile(size[~missing][::FS], 0.9)) | hiss | missing
    lost = long_runs(quiet, longest_s * FS)
    quiet = ~long_runs(~quiet, _KNOCK_S * FS)
    for start, stop in zip(*runs(long_runs(quiet, longest_s * FS)), strict=True):
        lost[start:stop] |= lost[start:stop].any() or stop - start > 3 * longest_s * FS
    return long_runs(lost & ~missing, _KNOCK_S * FS)


@stage
def find_baseline(excursion: Excursion, span_s: float, stable_share: float) -> Floats:
    """At each sample: stable breathing in the span before, else its three largest breaths."""
    breaths, per_s = excursion.breaths, FS / excursion.window
    valid = ~np.isnan(breaths)
    if valid.sum() < 3:
        return np.full(excursion.size.size, np.nan)
    # Gaps are skipped, and the opening breaths, which have no past, share the first span.
    sizes = breaths[valid]
    count = min(max(3, round(span_s * per_s)), sizes.size)
    spans = np.sort(sliding_window_view(sizes, count))
    # Where hypopneas fill most of the span, the median is theirs and breathing lies well above.
    median, upper = spans[:, [count // 2]], spans[:, [int(_UPPER_SHARE * count)]]
    usual = np.where(median < _REDUCED_SHARE * upper, upper, median)
    alike = np.abs(spans - usual) <= _STABLE_SPREAD * usual
    # A long apnea is steady too, but it is not breathing.
    around = ndimage.percentile_filter(sizes, 80, round(_CONTEXT_S * per_s))[count - 1 :]
    stable = (alike.mean(axis=1) >= stable_share) & (usual[:, 0] > _STILL_SHARE * around)
    level = np.where(stable, (spans * alike).sum(axis=1) / alike.sum(axis=1), spans[:, -3:].mean(1))
    level = level[np.maximum(np.cumsum(valid) - valid - count, 0)]
    index = np.minimum(np.arange(excursion.size.size) // excursion.window, level.size - 1)
    return np.where(level > 0, level, np.nan)[index]


def percent_of_baseline(
    excursion: Excursion, baseline: Floats, reduced_percent: float, longest_s: float
) -> Floats:
    """A reduction is judged to its end against the baseline at its onset, unless it never ends."""
    percent = 100 * excursion.size / baseline
    done = 0
    for start in runs(long_runs(percent <= reduced_percent, excursion.window))[0]:
        if start < done:
            continue
        held = 100 * excursion.size[start : start + round(longest_s * FS)] / baseline[start]
        length = int(np.argmin(held <= reduced_percent))
        percent[start : start + length] = held[:length]
        done = start + length
    return percent
