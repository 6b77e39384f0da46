"""Heart rate variability in three bands, by a continuous wavelet transform with db5."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import oaconvolve

from sleepbench._core.arrays import Floats, block_means, fill_gaps
from sleepbench._core.errors import InputError
from sleepbench._core.hypnogram import EPOCH_S
from sleepbench._core.signal import Signal
from sleepbench._core.stages import stage
from sleepbench._core.tabular import Tabular
from sleepbench.methods._ecg.rr import rr_series
from sleepbench.methods._given import BeatsLike
from sleepbench.methods._results import Rows

BANDS_HZ = {"VLF": (0.005, 0.04), "LF": (0.04, 0.15), "HF": (0.15, 0.5)}
# Both are ours. db5 is about an octave wide, so more scales would add nothing.
SCALES_PER_OCTAVE = 4
MIN_VALID_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class WaveletBands(Tabular):
    """The power of heart rate variability over time.

    Attributes:
        powers: "VLF", "LF" and "HF", in ms² at about 1 Hz; NaN in the gaps of the RR series.
        frequencies_hz: The rising frequencies of the scalogram's rows.
        scalogram: Power in ms² per octave, with a column for each 30 s from time 0.
    """

    powers: dict[str, Signal]
    frequencies_hz: Floats
    scalogram: Floats

    def to_frame(self) -> pd.DataFrame:
        """Give one row per 30 s: `onset_s`, and each band's mean power in ms²."""
        table = pd.DataFrame({name: epoch_means(power) for name, power in self.powers.items()})
        return table.assign(onset_s=EPOCH_S * table.index)[["onset_s", *self.powers]]

    def rows(self) -> Rows:
        """Give the rows that `plots.traces` draws."""
        return [*self.powers.values()]


def wavelet_bands(beats: BeatsLike | Signal, duration_s: float | None = None) -> WaveletBands:
    """Measure heart rate variability in the VLF, LF and HF bands, with the db5 wavelet.

    db5 is not sharp: a sine on the edge between two bands gives half of its power to each.

    Args:
        beats: The result of `find_beats` or `find_pulses`, or beat times in seconds; or
            a `Signal` of RR intervals in seconds, as from `rr_series`, which has its own length.
        duration_s: The recording's length; by default the signal's, or up to the last beat.

    Returns:
        The bands' `powers`, scaled so that they add up to the variance, and the `scalogram`.
    """
    if not isinstance(beats, Signal):
        return _bands(rr_series(beats, duration_s))
    if beats.role or beats.unit not in ("", "s"):
        raise InputError(f"channel {beats.label!r} is not RR intervals in seconds; see rr_series")
    return _bands(beats)


@stage
def _bands(rr: Signal) -> WaveletBands:
    rr.require("wavelet staging", min_fs=2.0, min_s=EPOCH_S)
    step = round(rr.fs)
    fs = rr.fs / step
    gaps = block_means(np.isnan(rr.values).astype(float), step) > 0
    rr_ms = 1000 * np.nan_to_num(fill_gaps(rr.values))
    rr_ms -= rr_ms.mean()
    powers = {}
    frequencies_hz: list[float] = []
    rows: list[Floats] = []
    for name, (low_hz, high_hz) in BANDS_HZ.items():
        octaves = math.log2(high_hz / low_hz)
        count = round(octaves * SCALES_PER_OCTAVE)
        centres_hz = low_hz * 2 ** (octaves * (np.arange(count) + 0.5) / count)
        density = np.array([block_means(_density(rr_ms, f / rr.fs), step) for f in centres_hz])
        density[:, gaps] = np.nan
        powers[name] = Signal(octaves * density.mean(axis=0), fs, label=name, unit="ms²")
        frequencies_hz.extend(centres_hz)
        rows.extend(epoch_means(Signal(row, fs)) for row in density)
    return WaveletBands(powers, np.array(frequencies_hz), np.array(rows))


def epoch_means(signal: Signal, start_s: float = 0.0) -> Floats:
    """The mean of each epoch from `start_s`; NaN where over half is missing or past the end."""
    count = math.ceil((signal.duration_s - start_s) / EPOCH_S)
    edges = np.ceil((start_s + EPOCH_S * np.arange(count)) * signal.fs - 1e-6).astype(int)
    values = np.append(signal.values, np.nan)  # The last epoch may begin after the last sample.
    valid = np.add.reduceat(~np.isnan(values), edges, dtype=float)
    valid[valid < MIN_VALID_SHARE * EPOCH_S * signal.fs] = np.nan
    return np.add.reduceat(np.nan_to_num(values), edges) / valid


def _density(values: Floats, cycles_per_sample: float) -> Floats:
    """Power per octave at one scale, for each sample."""
    time, integral, frequency = _db5()
    scale = frequency / cycles_per_sample
    reach = math.ceil(scale * np.abs(time).max())
    # Differences of the integral sum to zero at any scale; plain samples of the wavelet do not.
    kernel = np.diff(np.interp(np.arange(-reach - 0.5, reach + 1) / scale, time, integral))
    return oaconvolve(np.pad(values, reach, mode="reflect"), kernel[::-1], mode="valid") ** 2


@cache
def _db5() -> tuple[Floats, Floats, float]:
    """The wavelet's time axis, running integral and frequency; `pywt.cwt` does not take db5.

    Time 0 is the centre of its energy, so that no scale is delayed. Its frequency is the median
    of its response over octaves: `pywt.central_frequency` can only answer in ninths.
    """
    import pywt

    _, psi, time = pywt.Wavelet("db5").wavefun(level=10)
    step, size = time[1] - time[0], 2**18
    frequencies = np.fft.rfftfreq(size, step)[1:]
    response = np.abs(step * np.fft.rfft(psi, size)[1:]) ** 2
    gain = np.cumsum(response * frequencies[0] / (frequencies * math.log(2)))
    return (
        time - np.average(time, weights=psi**2),
        np.cumsum(psi) * step / math.sqrt(gain[-1]),
        float(np.interp(gain[-1] / 2, gain, frequencies)),
    )
