"""Per-epoch features of the heart's rhythm and of ECG-derived breathing.

Repeated apneas make the heart slow and surge every 25 to 100 s, and switch the breathing rhythm
off and on in step. The features measure both over several windows about each epoch. None of the RR
features looks more than two hours away, so a night reads the same within a record of several days.
All are ours, and the shipped models must be trained again when any of them changes.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d

from sleepbench._core.arrays import Floats, Ints, Mask, fill_gaps, long_runs
from sleepbench._core.errors import InputError
from sleepbench._core.signal import Signal
from sleepbench.methods._ecg.rr import rr_series

FS = 2.0
WINDOWS_MIN = (1, 3, 7, 20)
BASELINE_S = 4 * 3600
MIN_VALID_SHARE = 0.5
FLAT_S = 60
CYCLE_HZ = (0.01, 0.045)
SLOW_HZ = (0.008, 0.1)
BREATH_HZ = (0.15, 0.5)
BANDS_HZ = {
    "drift": (0.003, 0.01),
    "slow_cycle": (0.01, 0.022),
    "fast_cycle": (0.022, 0.045),
    "low_lf": (0.045, 0.08),
    "high_lf": (0.08, 0.15),
    "hf": BREATH_HZ,
}
REPEAT_LAGS_S = (20, 30, 45, 60)
REGULARITY_LAGS_S = (1, 4, 8)
# Keeps ratios and logarithms finite; far below the power of any natural rhythm.
TINY = 1e-8

Complex = NDArray[np.complex128]
Features = Iterator[tuple[str, Floats]]


def rr_features(beats_s: ArrayLike, duration_s: float, epoch_s: float) -> pd.DataFrame:
    """One row per epoch from time 0, all NaN where under half of the epoch has sound beats."""
    _check_times(duration_s, epoch_s)
    log_rr = np.log(rr_series(beats_s, duration_s, FS).values)
    return _table("rr", log_rr, duration_s, epoch_s, (_spectrum, _breathing, _heart_cycles))


def edr_features(edr: Signal, duration_s: float, epoch_s: float) -> pd.DataFrame:
    """The same for a breathing signal. Its unit, offset and polarity do not matter."""
    _check_times(duration_s, epoch_s)
    edr.require("the apnea classifier", min_fs=1.0, min_s=1.0)
    values = fill_gaps(edr.values)
    values = uniform_filter1d(values - np.median(values), int(edr.fs / FS) | 1)
    values[np.isnan(edr.values)] = np.nan
    grid_s = np.arange(math.ceil(duration_s * FS)) / FS
    values = np.interp(grid_s, edr.times_s, values, right=np.nan)
    steps = np.abs(np.diff(values))
    if (steps > 0).any():
        values /= np.median(steps[steps > 0])
    return _table("edr", values, duration_s, epoch_s, (_spectrum, _breathing))


def _check_times(duration_s: float, epoch_s: float) -> None:
    if not (0 < epoch_s < math.inf and 0 < duration_s < math.inf):
        raise InputError(f"cannot cut {duration_s:g} s into epochs of {epoch_s:g} s")


class _Windows:
    """Means of a track about each epoch's centre, leaving out the gaps."""

    def __init__(self, valid: Mask, centres_s: Floats, lengths_s: ArrayLike) -> None:
        halves_s = np.reshape(lengths_s, (-1, 1)) / 2
        edges = np.round(np.array([centres_s - halves_s, centres_s + halves_s]) * FS)
        self._edges: Ints = np.clip(edges, 0, valid.size).astype(int)
        self._valid = valid
        self.counts = self._sums(np.ones(valid.size))

    def _sums(self, track: NDArray) -> NDArray:
        first, stop = np.cumsum(np.append(0, track * self._valid))[self._edges]
        return stop - first

    def __call__(self, track: NDArray) -> NDArray:
        """One row for each window length, one column for each epoch."""
        return self._sums(track) / np.maximum(self.counts, 1)


class Bands:
    """A track, and the analytic signal of any of its bands, without delay."""

    def __init__(self, values: Floats) -> None:
        self.values = values
        self._margin = int(300 * FS)
        self._size = fft.next_fast_len(values.size + 2 * self._margin)
        padded = np.pad(values, (self._margin, self._size - values.size - self._margin), "reflect")
        self._spectrum = fft.rfft(padded - padded.mean())
        self._hz4 = fft.rfftfreq(self._size, 1 / FS) ** 4

    def __call__(self, band_hz: tuple[float, float]) -> Complex:
        rise, fall = ((self._hz4 / edge_hz**4) ** 2 for edge_hz in band_hz)
        gain = 2 * rise / (1 + rise) / (1 + fall)
        return fft.ifft(self._spectrum * gain, self._size)[self._margin :][: self.values.size]


class _Track:
    """What the groups of features share: one signal, its breathing, and the epochs' windows."""

    def __init__(self, values: Floats, valid: Mask, centres_s: Floats) -> None:
        self.mean = _Windows(valid, centres_s, 60 * np.array(WINDOWS_MIN))
        self.baseline = _Windows(valid, centres_s, BASELINE_S)
        self.band = Bands(fill_gaps(values))
        self.breath = self.band(BREATH_HZ)
        depth = _smooth(np.abs(self.breath), 4)
        # The offset keeps the noise at the bottom of a pause from dominating the logarithm.
        self.depth = Bands(np.log(depth + 0.2 * _smooth(depth, 120) + TINY**0.5))
        self.rate = Bands(np.angle(_smooth(phase_turn(self.breath, 1), 8)))


def _table(
    prefix: str,
    values: Floats,
    duration_s: float,
    epoch_s: float,
    groups: tuple[Callable[[_Track], Features], ...],
) -> pd.DataFrame:
    centres_s = (np.arange(math.ceil(duration_s / epoch_s)) + 0.5) * epoch_s
    # A paced heart or a dead channel has no rhythm to read.
    flat = long_runs(np.abs(np.diff(values, prepend=values[0])) < TINY, FLAT_S * FS)
    valid = ~(np.isnan(values) | flat)
    track = _Track(values, valid, centres_s)
    columns = {
        f"{prefix}_{name}_{minutes}min": column
        for group in groups
        for name, rows in group(track)
        for minutes, column in zip(WINDOWS_MIN, rows, strict=True)
    }
    table = np.column_stack(list(columns.values()))
    table[_Windows(valid, centres_s, epoch_s).counts[0] < MIN_VALID_SHARE * epoch_s * FS] = np.nan
    return pd.DataFrame(table, columns=list(columns))


def _spectrum(track: _Track) -> Features:
    """Each band's share of the power. Means of logarithms, so that one movement counts little."""
    powers = {name: _smooth(band_power(track.band(hz)), 20) + TINY for name, hz in BANDS_HZ.items()}
    log_total = np.log(sum(powers.values()))
    for name, power in powers.items():
        yield f"share_{name}", track.mean(np.log(power) - log_total)
    yield "power_change", track.mean(log_total) - track.baseline(log_total)


def _breathing(track: _Track) -> Features:
    """How regular the breaths are, and how their depth and rate wax and wane."""
    for lag_s in REGULARITY_LAGS_S:
        turn = phase_turn(track.breath, lag_s)
        regularity = np.abs(track.mean(turn)) / (track.mean(np.abs(turn)) + TINY)
        yield f"breath_regularity_{lag_s}s", regularity
    yield "breath_rate", track.mean(track.rate.values)
    yield "rate_cycle", _log_power(track.rate(CYCLE_HZ), track.mean)
    for name, hz in BANDS_HZ.items():
        if hz[1] < SLOW_HZ[1]:
            yield f"depth_{name}", _log_power(track.depth(hz), track.mean)
    depth = track.depth(SLOW_HZ).real
    yield from _shape("depth", depth, track.mean)
    yield from _repetition("depth", depth, track.mean)


def _heart_cycles(track: _Track) -> Features:
    """The shape of the slow swings in heart rate, and their timing against the breathing."""
    mean, log_rr = track.mean, track.band.values
    yield "level_change", mean(log_rr) - track.baseline(log_rr)
    swing, cycle = track.band(SLOW_HZ).real, track.band(CYCLE_HZ)
    yield from _shape("swing", swing, mean)
    yield from _repetition("swing", swing, mean)
    # An arousal is one large swing, whereas apneas come in trains of equal ones.
    size = np.log(_smooth(swing * swing, 90) + 100 * TINY)
    yield "swing_unevenness", np.sqrt(np.maximum(mean(size * size) - mean(size) ** 2, 0))
    yield from _coupling("depth_lock", cycle, track.depth(CYCLE_HZ), mean)
    yield from _coupling("rate_lock", cycle, track.rate(CYCLE_HZ), mean)
    # Breathing resumes abruptly, which locks its depth to the cycle's second harmonic too.
    yield from _coupling(
        "harmonic_lock", _phase(cycle) ** 2, _phase(track.depth((0.03, 0.1))), mean
    )


def _shape(name: str, wave: Floats, mean: _Windows) -> Features:
    power = mean(wave * wave) + TINY
    yield f"{name}_skew", mean(wave * wave * wave) / power**1.5
    yield f"{name}_peakedness", np.log(power / (mean(np.abs(wave)) ** 2 + TINY))


def _repetition(name: str, wave: Floats, mean: _Windows) -> Features:
    """Autocorrelation at lags that span the usual lengths of an apnea cycle."""
    for lag_s in REPEAT_LAGS_S:
        late, early = _either_side(wave, lag_s)
        yield f"{name}_repeat_{lag_s}s", 2 * mean(late * early) / (mean(late**2 + early**2) + TINY)


def _coupling(name: str, first: Complex, second: Complex, mean: _Windows) -> Features:
    scale = np.sqrt(mean(band_power(first)) * mean(band_power(second))) + TINY
    coherency = mean(first * second.conj()) / scale
    yield f"{name}_in_phase", coherency.real
    yield f"{name}_quadrature", coherency.imag
    yield f"{name}_coherence", np.abs(coherency)


def _either_side(wave: NDArray, lag_s: float) -> tuple[NDArray, NDArray]:
    """The wave half a lag later and half a lag earlier."""
    half = round(lag_s * FS / 2)
    padded = np.pad(wave, half)
    return padded[2 * half :], padded[: -2 * half]


def phase_turn(wave: Complex, lag_s: float) -> Complex:
    """Its angle is the phase that the wave gains over the lag."""
    late, early = _either_side(wave, lag_s)
    return late * early.conj()


def _smooth(values: NDArray, window_s: float) -> NDArray:
    return uniform_filter1d(values, int(window_s * FS) | 1)


def band_power(wave: Complex) -> Floats:
    return wave.real**2 + wave.imag**2


def _log_power(wave: Complex, mean: _Windows) -> Floats:
    return np.log(mean(band_power(wave)) + TINY)


def _phase(wave: Complex) -> Complex:
    return wave / (np.abs(wave) + TINY)
