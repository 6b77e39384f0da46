"""The pulse wave, its Hjorth parameters and its envelope: what precedes the DAP threshold.

Gil, Vergara and Laguna, Biomedical Signal Processing and Control 3 (2008) 267–277.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.ndimage import uniform_filter1d

from sleepbench._core.arrays import (
    Floats,
    Mask,
    bridge_gaps,
    fill_gaps,
    in_pieces,
    widen,
)
from sleepbench._core.signal import Signal
from sleepbench._core.stages import stage
from sleepbench.methods._filters import bandpass, resample
from sleepbench.methods._quality import mask_unusable

# Differences magnify noise and depend on the rate, so every PPG gets one band and one rate.
_TOP_HZ, _PULSE_FS = 8.0, 50.0
_STEP = 5
MIN_FS = 25.0
ENVELOPE_FS = _PULSE_FS / _STEP
_FLAT_S, BRIDGED_S, LONGEST_CYCLE_S = 1.0, 0.1, 2.0
_HJORTH_SAMPLES = round(5 * _PULSE_FS)
_START_S = 10.0


@dataclass(frozen=True, eq=False)
class Pulse:
    """The study's x, and its mean cardiac cycle T, which is NaN if there is no pulse."""

    wave: Signal
    cycle_s: float


@dataclass(frozen=True, eq=False)
class Envelope:
    """The study's e at `ENVELOPE_FS`, and its rate of change in units of A per second."""

    signal: Signal
    change_per_s: Floats


@stage
def pulse_wave(ppg: Signal, average_s: float) -> Pulse:
    """The PPG less its moving average; NaN wherever that average touches unusable signal."""
    smooth = _smooth(ppg)
    values, reach = fill_gaps(smooth.values), round(average_s * _PULSE_FS / 2)
    wave = in_pieces(lambda part: part - uniform_filter1d(part, 2 * reach + 1), values, reach=reach)
    lost = widen(np.isnan(smooth.values), reach, reach)
    cycle_s = _mean_cycle_s(wave, lost)
    wave[lost | np.isnan(cycle_s)] = np.nan
    return Pulse(smooth.with_values(wave), cycle_s)


@stage
def _smooth(ppg: Signal) -> Signal:
    bridged = ppg.with_values(bridge_gaps(usable_ppg(ppg).values, BRIDGED_S * ppg.fs))
    return bandpass(resample(bridged, _PULSE_FS), None, _TOP_HZ, order=4)


def usable_ppg(ppg: Signal) -> Signal:
    return mask_unusable(ppg, _FLAT_S, LONGEST_CYCLE_S)


def _mean_cycle_s(wave: Floats, lost: Mask) -> float:
    """From zero crossings that go on to half of the local RMS, as a dicrotic wave's seldom do."""
    strong = in_pieces(lambda part: 4 * part**2 > _mean_square(part), wave, reach=_HJORTH_SAMPLES)
    clear = strong & ~lost
    crossings = np.flatnonzero(clear)[1:][np.diff((wave > 0)[clear])]
    cycles_s = (crossings[2:] - crossings[:-2]) / _PULSE_FS
    cycles_s = cycles_s[cycles_s <= LONGEST_CYCLE_S]
    if not cycles_s.size:
        return np.nan
    # Weighted by time, since a stretch of noise holds many more crossings than one of pulse.
    usual_s = np.quantile(cycles_s, 0.5, weights=cycles_s, method="inverted_cdf")
    return float(cycles_s[np.abs(cycles_s / usual_s - 1) < 0.4].mean())


def _mean_square(values: Floats) -> Floats:
    return np.maximum(uniform_filter1d(values**2, _HJORTH_SAMPLES), 0)


@stage
def hjorth_hz(pulse: Pulse) -> tuple[Floats, Floats]:
    """H1, the dominant frequency, and H2, the bandwidth, over a centred 5 s, at `ENVELOPE_FS`."""
    w0, w2, w4 = in_pieces(_moments, pulse.wave.values, reach=_HJORTH_SAMPLES, step=_STEP).T
    to_hz = _PULSE_FS / (2 * np.pi)
    with np.errstate(divide="ignore", invalid="ignore"):
        return to_hz * np.sqrt(w2 / w0), to_hz * np.sqrt(np.maximum(w4 / w2 - w2 / w0, 0))


def _moments(wave: Floats) -> Floats:
    first = np.diff(wave, prepend=np.nan)
    parts = wave, first, np.diff(first, append=np.nan)
    return np.array([_mean_square(np.where(np.isnan(part), 0, part)) for part in parts]).T


def _hilbert_magnitude(wave: Floats) -> Floats:
    """By real transforms, which take half of the time and memory of `scipy.signal.hilbert`."""
    size = next_fast_len(wave.size)
    quadrature = irfft(-1j * rfft(wave, size), size)[: wave.size]
    return np.sqrt(wave**2 + quadrature**2)


@stage
def pulse_envelope(pulse: Pulse, kind: str) -> Envelope:
    """The RMS, or the mean Hilbert magnitude, of the last two cycles; NaN if any is masked."""
    lost = np.isnan(pulse.wave.values)
    if lost.all():
        values = change = np.full(lost[::_STEP].size, np.nan)
    else:
        wave = np.where(lost, 0, pulse.wave.values)
        width = round(2 * pulse.cycle_s * _PULSE_FS)
        rms = kind == "rms"
        size = np.square(wave, out=wave) if rms else _hilbert_magnitude(wave)
        trailing = partial(uniform_filter1d, size=width, origin=(width - 1) // 2)
        mean = np.maximum(in_pieces(trailing, size, reach=width, step=_STEP), 0)
        values = np.where(widen(lost, 0, width)[::_STEP], np.nan, np.sqrt(mean) if rms else mean)
        half_range = np.ptp(pulse.wave.values[~lost][: round(_START_S * _PULSE_FS)]) / 2
        change = np.abs(np.diff(values, prepend=values[0])) * ENVELOPE_FS / half_range
    signal = replace(pulse.wave, values=values, fs=ENVELOPE_FS, label="Envelope", role=None)
    return Envelope(signal, change)
