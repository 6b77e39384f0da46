"""One breathing value per beat from many measurements, with no reference signal.

The result is a weighted sum of the measurements and is never filtered around the breathing
rate, so a pause or a shallow breath stays what it was.
"""

import numpy as np
from scipy.fft import next_fast_len, rfft, rfftfreq
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from sleepbench._core.arrays import Floats

_BLOCK_BEATS = 300  # Several times the longest apnea, so a block always holds breathing.
_TREND_S = 2.0
_BAND_HZ = (0.12, 0.7)  # Above the blood-pressure waves at 0.1 Hz.
_PEAK_WIDTH_HZ = 0.05
_SPECTRUM_FS = 2.0
_SEED_FEATURES = 4
_REFINEMENTS = 3
_RIDGE = 0.02


def fuse(times_s: Floats, features: Floats) -> Floats:
    """Weigh the features anew in overlapping blocks, and give each beat its best block's sum.

    Posture changes which features carry breathing. Each block takes the sign with which the
    features move as they did in recent blocks, and is scaled so that large breaths reach 1.
    """
    steps_s = np.diff(times_s).clip(max=3)  # Gaps are closed up, for the spectra only.
    closed_s = np.append(0, steps_s.cumsum())
    swings = gaussian_filter1d(features, _TREND_S / np.median(steps_s), axis=0, truncate=3)
    np.subtract(features, swings, out=swings)
    size = min(_BLOCK_BEATS, times_s.size)
    count = 1 + int(np.ceil((times_s.size - size) / (size / 2)))
    centrality = np.sqrt(np.hanning(size + 2)[1:-1])
    fused, best_claim = np.zeros(times_s.size), np.zeros(times_s.size)
    directions = np.zeros(features.shape[1])
    for start in np.linspace(0, times_s.size - size, count).astype(int):
        block = slice(start, start + size)
        scaled = _scaled(swings[block]).clip(-2, 2)
        breathing = _fuse_block(closed_s[block] - closed_s[start], scaled)
        direction = breathing @ scaled
        sign = 1 if direction @ directions >= 0 else -1
        directions = 0.7 * directions + sign * direction
        # A block that spans a turn may see breathing on one side only, and two blocks that
        # disagree would cancel if averaged. Either would make the turn look like an apnea.
        claim = centrality * (uniform_filter1d(breathing**2, 15) + 0.01)
        fused[block] = np.where(claim > best_claim[block], sign * breathing, fused[block])
        best_claim[block] = np.maximum(claim, best_claim[block])
    return fused


def _fuse_block(times_s: Floats, swings: Floats) -> Floats:
    spectra, hz = _spectra(times_s, swings)
    sizes = np.sqrt(np.einsum("ij,ij->j", spectra, spectra)) + 1e-12
    return _scaled(swings @ (_weights(spectra / sizes, hz) / sizes))


def _scaled(values: Floats) -> Floats:
    """Divided by the 90th percentile of their size, which neither pauses nor outliers move."""
    sizes = np.abs(values.T, order="C")
    sizes.sort()
    large = sizes[..., int(0.9 * len(values))]
    return values / np.where(large > 0, large, np.inf)


def _spectra(times_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Each column's Fourier transform, as real parts above imaginary ones; and the frequencies."""
    position = np.interp(
        np.arange(0, times_s[-1], 1 / _SPECTRUM_FS), times_s, np.arange(times_s.size)
    )
    before = np.minimum(position.astype(int), times_s.size - 2)
    even = (values[1:] - values[:-1]).take(before, axis=0)
    even *= (position - before)[:, None]
    even += values.take(before, axis=0)
    even -= even.mean(axis=0)
    size = next_fast_len(len(even), real=True)
    spectra = rfft(even, size, axis=0)
    return np.vstack([spectra.real, spectra.imag]), rfftfreq(size, 1 / _SPECTRUM_FS)


def _weights(spectra: Floats, hz: Floats) -> Floats:
    """The weights that put most of the sum's power into its own breathing peak.

    They start as the principal component of the features with the sharpest peaks. Each round
    then regresses the sum's peak on all the features, which cancels the noise that they share.
    """
    in_band = (hz > _BAND_HZ[0]) & (hz < _BAND_HZ[1])
    width = int(_PEAK_WIDTH_HZ / hz[1]) | 1

    def breathing_power(parts: Floats) -> Floats:
        squares = parts * parts
        power = (squares[: hz.size] + squares[hz.size :]).T
        return uniform_filter1d(power, width, output=power) * in_band

    covariance = spectra.T @ spectra
    seeds = np.argsort(breathing_power(spectra).max(axis=1))[-_SEED_FEATURES:]
    weights = np.zeros(len(covariance))
    weights[seeds] = np.linalg.eigh(covariance[seeds][:, seeds])[1][:, -1]
    inverse = np.linalg.inv(covariance + _RIDGE * np.eye(len(covariance)))
    for _ in range(_REFINEMENTS):
        fused = spectra @ weights
        weights = inverse @ ((fused.reshape(2, -1) * breathing_power(fused)).ravel() @ spectra)
        weights /= np.linalg.norm(weights) or 1
    return weights
