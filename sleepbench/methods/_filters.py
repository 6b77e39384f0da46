"""Filters that keep the recording's clock and its gaps."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy.signal import butter, resample_poly, sosfiltfilt

from sleepbench._core.arrays import Mask, fill_gaps, mask_from_runs, runs
from sleepbench._core.errors import InputError
from sleepbench._core.signal import Signal


def bandpass(signal: Signal, low_hz: float | None, high_hz: float | None, order: int = 2) -> Signal:
    """A Butterworth filter of `order`, run both ways so that nothing is delayed.

    An edge that is None is left open, as is an upper edge that the rate cannot hold.
    """
    if high_hz is not None and high_hz <= (low_hz or 0):
        raise InputError(f"a band cannot run from {low_hz or 0:g} to {high_hz:g} Hz")
    if low_hz:
        signal.require(f"a filter from {low_hz:g} Hz", min_fs=2.01 * low_hz)
    if high_hz is not None and high_hz >= signal.fs / 2:
        high_hz = None
    edges = [edge for edge in (low_hz, high_hz) if edge]
    if not edges or not signal.values.size:
        return signal
    kind = "bandpass" if len(edges) == 2 else "highpass" if low_hz else "lowpass"
    sos = butter(order, np.squeeze(edges), kind, fs=signal.fs, output="sos")
    padding = min(signal.values.size - 1, round(3 * signal.fs / edges[0]))
    # A high-pass rings least on a mirrored end; a low-pass needs the end's trend continued.
    filtered = sosfiltfilt(
        sos, fill_gaps(signal.values), padtype="even" if low_hz else "odd", padlen=padding
    )
    filtered = np.ascontiguousarray(filtered)
    filtered[np.isnan(signal.values)] = np.nan
    return signal.with_values(filtered)


def resample(signal: Signal, fs: float) -> Signal:
    """The signal at another rate, anti-aliased. A new sample that overlaps a gap is NaN."""
    if not 0 < fs < np.inf:
        raise InputError(f"cannot resample to {fs} Hz")
    if fs == signal.fs or not signal.values.size:
        return replace(signal, fs=fs)
    size = int(np.ceil(signal.duration_s * fs - 1e-6))
    values = fill_gaps(signal.values)
    step = Fraction(signal.fs / fs).limit_denominator(int(100 * max(1, fs / signal.fs)))
    if values.size > 1:
        level = values.mean()  # The filter's ripple would turn an offset into a tone.
        values = np.subtract(values, level, out=None if values is signal.values else values)
        values = resample_poly(values, step.denominator, step.numerator, padtype="edge")
        values += level
    # The fraction may miss the rate by a hair, which over a night would shift the clock.
    if signal.values.size == 1 or step * Fraction(fs) != signal.fs:
        values = np.interp(
            np.arange(size) / fs, np.arange(values.size) * float(step) / signal.fs, values
        )
    values = values[:size]
    starts, stops = (edge * fs / signal.fs for edge in runs(np.isnan(signal.values)))
    gaps = mask_from_runs(
        np.floor(starts + 1e-6).astype(int), np.ceil(stops - 1e-6).astype(int), size
    )
    values[gaps] = np.nan
    return replace(signal, values=values, fs=fs)


def flat_stretches(signal: Signal, min_s: float) -> Mask:
    """The samples where the signal holds one value for at least `min_s`."""
    starts, stops = runs(signal.values[1:] == signal.values[:-1])
    long = stops + 1 - starts >= min_s * signal.fs
    return mask_from_runs(starts[long], stops[long] + 1, signal.values.size)
