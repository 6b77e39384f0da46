"""Per-epoch features of the heart's rhythm and of ECG-derived breathing.

Repeated apneas make the heart slow and surge every 25 to 100 s (cyclic variation of heart rate),
and switch the breathing rhythm off and on in step. Each feature is a ratio of means over a
window about the epoch, so it reads the same in a short record and a long one. All are ours.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d

from sleepbench._core.arrays import Floats, Mask, fill_gaps
from sleepbench._core.errors import InputError
from sleepbench._core.signal import Signal
from sleepbench._methods.ecg.rr import rr_series

FS = 2.0
WINDOWS_MIN = (1, 3, 7, 20)
MIN_VALID_SHARE = 0.5
CYCLE_HZ = (0.01, 0.045)
BREATH_HZ = (0.15, 0.5)
RR_BANDS_HZ = {
    "drift": (0.003, 0.01),
    "slow_cycle": (0.01, 0.022),
    "fast_cycle": (0.022, 0.045),
    "low_lf": (0.045, 0.08),
    "high_lf": (0.08, 0.15),
    "hf": BREATH_HZ,
}
REPEAT_LAGS_S = (20, 30, 45, 60)
# Keeps ratios finite for a paced heart, far below the power of any natural rhythm.
TINY = 1e-8

Complex = NDArray[np.complex128]
Features = Iterator[tuple[str, Floats]]


class _Epochs:
    """Means of a track over a window about each epoch, leaving out the gaps."""

    def __init__(self, valid: Mask, duration_s: float, epoch_s: float) -> None:
        if not 0 < epoch_s < math.inf:
            raise InputError(f"an epoch cannot last {epoch_s} s")
        self.valid = valid
        self.centres_s = (np.arange(math.ceil(duration_s / epoch_s)) + 0.5) * epoch_s
        self.counts = np.cumsum(np.append(0, valid))
        first, stop = self._bounds(epoch_s, 0)
        self.usable = self.counts[stop] - self.counts[first] >= MIN_VALID_SHARE * epoch_s * FS

    def _bounds(self, window_s: ArrayLike, shift_s: ArrayLike) -> NDArray[np.int64]:
        centres_s = self.centres_s + np.reshape(shift_s, (-1, 1))
        half_s = np.reshape(window_s, (-1, 1)) / 2
        edges = np.round(np.array([centres_s - half_s, centres_s + half_s]) * FS)
        return np.clip(edges, 0, self.valid.size).astype(int)

    def mean(self, track: Floats, window_s: ArrayLike, shift_s: ArrayLike = 0) -> Floats:
        """One row for each window or shift, one column for each epoch."""
        first, stop = self._bounds(window_s, shift_s)
        sums = np.cumsum(np.append(0, track * self.valid))
        return (sums[stop] - sums[first]) / np.maximum(self.counts[stop] - self.counts[first], 1)


def _bands(values: Floats) -> Callable[[float, float], Complex]:
    """A function that gives the analytic signal of any band, without delay."""
    margin = int(300 * FS)
    size = fft.next_fast_len(values.size + 2 * margin)
    padded = np.pad(values, (margin, size - values.size - margin), mode="reflect")
    spectrum = fft.rfft(padded - padded.mean())
    hz = fft.rfftfreq(size, 1 / FS)

    def band(low_hz: float, high_hz: float) -> Complex:
        rise, fall = ((hz / low_hz) ** 2) ** 2, ((hz / high_hz) ** 2) ** 2
        gain = 2 * rise**2 / (1 + rise**2) / (1 + fall**2)
        return fft.ifft(spectrum * gain, size)[margin : margin + values.size]

    return band


def _power(wave: Complex) -> Floats:
    return wave.real**2 + wave.imag**2 + TINY


def _shape(name, wave, mean):
    p = mean(wave * wave) + TINY
    yield f"{name}_skew", mean(wave * wave * wave) / p**1.5
    yield f"{name}_peakedness", np.log(p / (mean(np.abs(wave)) ** 2 + TINY))


def _repeat(name, wave, mean):
    for lag in REPEAT_LAGS_S:
        h = int(lag * FS / 2)
        p = np.pad(wave, h)
        a, b = p[: -2 * h], p[2 * h :]
        yield f"{name}_repeat{lag}", 2 * mean(a * b) / (mean(a * a + b * b) + TINY)


def _couple(name, a, b, mean):
    c = a * b.conj()
    n = np.sqrt(mean(_power(a)) * mean(_power(b)))
    re, im = mean(c.real) / n, mean(c.imag) / n
    yield f"{name}_inphase", re
    yield f"{name}_quadrature", im
    yield f"{name}_coherence", np.hypot(re, im)


def _table(x, duration_s, epoch_s, prefix):
    ep = _Epochs(~np.isnan(x), duration_s, epoch_s)
    x = fill_gaps(x)
    mean = partial(ep.mean, window_s=np.array(WINDOWS_MIN) * 60)
    band = _bands(x)
    f = {}
    waves = {k: band(*v) for k, v in RR_BANDS_HZ.items()}
    P = {k: mean(_power(w)) for k, w in waves.items()}
    tot = sum(P.values())
    for k in P:
        f["share_" + k] = np.log(P[k] / tot)
    f["power"] = np.log(tot)
    f["level"] = mean(x) - ep.mean(x, 4 * 3600)
    f["relpower"] = np.log(tot) - ep.mean(
        np.log(uniform_filter1d(sum(_power(w) for w in waves.values()), 120)), 4 * 3600
    )
    cyc = band(*CYCLE_HZ)
    slow = band(0.008, 0.1).real
    slope = np.gradient(slow) * 10
    f.update(_shape("slow", slow, mean))
    f.update(_shape("slope", slope, mean))
    f.update(_repeat("slow", slow, mean))
    f["cycle_steadiness"] = mean(np.abs(cyc)) ** 2 / mean(_power(cyc))
    hf = waves["hf"]
    amp = uniform_filter1d(np.abs(hf), 9)
    env = np.log(amp + 0.2 * uniform_filter1d(amp, 240) + 1e-4)
    eb = _bands(env)
    for k in ("drift", "slow_cycle", "fast_cycle", "low_lf"):
        f["env_" + k] = np.log(mean(_power(eb(*RR_BANDS_HZ[k]))))
    es = eb(0.008, 0.1).real
    f.update(_shape("env", es, mean))
    f.update(_repeat("env", es, mean))
    f.update(_couple("couple", cyc, eb(*CYCLE_HZ), mean))
    f.update(_couple("couplelf", cyc, _bands(np.abs(band(0.06, 0.15)))(*CYCLE_HZ), mean))
    for lag in (2, 8, 16):
        p = np.pad(hf, lag // 2)
        a, b = p[:-lag], p[lag:]
        c = a * b.conj()
        n = mean(np.abs(c)) + TINY
        f[f"breath_regular{lag}"] = np.hypot(mean(c.real), mean(c.imag)) / n
        if lag == 2:
            f["breath_rate"] = np.abs(np.arctan2(mean(c.imag), mean(c.real)))
    cols = {f"{prefix}_{k}_{w}min": r for k, v in f.items() for w, r in zip(WINDOWS_MIN, v)}
    sh = (-60, -40, -20, 0, 20, 40, 60)
    norm = np.sqrt(ep.mean(slow * slow, 420) + TINY)
    for k, v in {
        "cyc": np.log(ep.mean(_power(cyc), 20, sh) / norm**2 + 0.01),
        "surge": np.sqrt(np.maximum(ep.mean(np.minimum(slope, 0) ** 2, 20, sh), 0)) / norm,
        "env": ep.mean(eb(0.002, 0.1).real, 20, sh),
        "slow": ep.mean(slow, 20, sh) / norm,
    }.items():
        cols.update({f"{prefix}_at{k}_{s}s": r for s, r in zip(sh, v)})
    table = np.array(list(cols.values())).T
    table[~ep.usable[0]] = np.nan
    return pd.DataFrame(table, columns=list(cols))


def rr_features(beats_s: ArrayLike, duration_s: float, epoch_s: float) -> pd.DataFrame:
    return _table(np.log(rr_series(beats_s, duration_s, FS).values), duration_s, epoch_s, "rr")


def edr_features(edr: Signal, duration_s: float, epoch_s: float) -> pd.DataFrame:
    x = np.interp(np.arange(math.ceil(duration_s * FS)) / FS, edr.times_s, edr.values, right=np.nan)
    return _table(x / np.nanstd(x), duration_s, epoch_s, "edr")
