"""One breathing value per beat from many measurements, with no reference signal.

The result is a weighted sum of the measurements and is never filtered around the breathing
rate, so a pause or a shallow breath stays what it was.
"""

import numpy as np
from scipy.fft import next_fast_len, rfft, rfftfreq
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from sleepbench._core.arrays import Floats, Ints

_BLOCK_BEATS = 300  # Several times the longest apnea, so a block always holds breathing.
_TREND_S = 2.0
_BAND_HZ = (0.12, 0.7)  # Above the blood-pressure waves at 0.1 Hz.
_PEAK_WIDTH_HZ = 0.05
_SPECTRUM_FS = 2.0
_SEED_FEATURES = 4
_REFINEMENTS = 3
_RIDGE = 0.02
_BLOCKS_AT_ONCE = 16  # More would leave the processor's cache.


def fuse(times_s: Floats, features: Floats) -> Floats:
    """Weigh the features anew in overlapping blocks, and give each beat its best block's sum.

    Posture changes which features carry breathing. Each block takes the sign with which the
    features move as they did in recent blocks, and is scaled so that large breaths reach 1.
    """
    steps_s = np.diff(times_s).clip(max=3)  # Gaps are closed up, for the spectra only.
    size = min(_BLOCK_BEATS, times_s.size)
    count = 1 + int(np.ceil((times_s.size - size) / (size / 2)))
    blocks = np.linspace(0, times_s.size - size, count).astype(int)[:, None] + np.arange(size)
    sums, directions = _fuse_blocks(
        np.append(0, steps_s.cumsum()), _swings(features, np.median(steps_s)), blocks
    )
    # A block that spans a turn may see breathing on one side only, and two blocks that
    # disagree would cancel if averaged. Either would make the turn look like an apnea.
    claims = np.sqrt(np.hanning(size + 2)[1:-1]) * (uniform_filter1d(sums**2, 15) + 0.01)
    fused, best_claim = np.zeros(times_s.size), np.zeros(times_s.size)
    recent = np.zeros(features.shape[1])
    for start, breathing, direction, claim in zip(
        blocks[:, 0], sums, directions, claims, strict=True
    ):
        sign = 1 if direction @ recent >= 0 else -1
        recent = 0.7 * recent + sign * direction
        block = slice(start, start + size)
        np.copyto(fused[block], sign * breathing, where=claim > best_claim[block])
        best_claim[block] = np.maximum(claim, best_claim[block])
    return fused


def _swings(features: Floats, step_s: float) -> Floats:
    """Each column less its trend. With the level gone, single precision is enough, and faster."""
    trend = gaussian_filter1d(features, _TREND_S / step_s, axis=0, truncate=3)
    return np.subtract(features, trend, out=np.empty(features.shape, np.float32))


def _fuse_blocks(times_s: Floats, swings: Floats, blocks: Ints) -> tuple[Floats, Floats]:
    """Each block's weighted sum, and how each feature moves with it.

    From here on, the first axis is the block. Those whose spectra have one length go together.
    """
    samples = np.ceil((times_s[blocks[:, -1]] - times_s[blocks[:, 0]]) * _SPECTRUM_FS).astype(int)
    lengths = np.array([next_fast_len(count, real=True) for count in samples])
    sums, directions = np.empty(blocks.shape), np.empty((len(blocks), swings.shape[1]))
    for length in np.unique(lengths):
        alike = np.flatnonzero(lengths == length)
        for rows in np.array_split(alike, -(-alike.size // _BLOCKS_AT_ONCE)):
            scaled = _scaled(swings.take(blocks[rows], axis=0)).clip(-2, 2)
            spectra = rfft(_evenly_sampled(times_s[blocks[rows]], scaled, length), axis=1)
            weights = _weights(spectra, rfftfreq(length, 1 / _SPECTRUM_FS))
            breathing = _scaled(scaled @ weights)
            sums[rows], directions[rows] = breathing[..., 0], (scaled.mT @ breathing)[..., 0]
    return sums, directions


def _scaled(values: Floats) -> Floats:
    """Divided by the 90th percentile of their size, which neither pauses nor outliers move."""
    sizes = np.abs(values.mT, order="C")
    sizes.sort()
    large = sizes[:, None, :, int(0.9 * values.shape[1])]
    return values / np.where(large > 0, large, np.inf)


def _evenly_sampled(times_s: Floats, values: Floats, length: int) -> Floats:
    """Each block at the rate of the spectra, less its mean, and filled up with zeros."""
    beats = values.shape[1]
    even = np.zeros((len(values), length, values.shape[2]), values.dtype)
    for own_s, own, steps, out in zip(times_s, values, np.diff(values, axis=1), even, strict=True):
        grid_s = np.arange(0, own_s[-1] - own_s[0], 1 / _SPECTRUM_FS)
        position = np.interp(grid_s, own_s - own_s[0], np.arange(beats))
        before = np.minimum(position.astype(int), beats - 2)
        share = (position - before).astype(values.dtype)[:, None]
        filled = own.take(before, axis=0) + share * steps.take(before, axis=0)
        mean = np.full(len(filled), 1 / len(filled), values.dtype) @ filled
        np.subtract(filled, mean, out=out[: len(filled)])
    return even


def _weights(spectra: np.ndarray, hz: Floats) -> Floats:
    """The weights that put most of the sum's power into its own breathing peak.

    They start as the principal component of the features with the sharpest peaks. Each round
    then regresses the sum's peak on all the features, which cancels the noise that they share.
    """
    parts = np.concatenate([spectra.real, spectra.imag], axis=1)
    products = parts.mT @ parts
    sizes = np.sqrt(products.diagonal(axis1=1, axis2=2))[..., None] + 1e-12
    covariance = products / sizes / sizes.mT
    in_band = ((hz > _BAND_HZ[0]) & (hz < _BAND_HZ[1]))[:, None]
    width = int(_PEAK_WIDTH_HZ / hz[1]) | 1

    def breathing_power(parts: Floats) -> Floats:
        squares = parts * parts
        power = squares[:, : hz.size] + squares[:, hz.size :]
        return uniform_filter1d(power, width, axis=1, output=power) * in_band

    sharpness = breathing_power(parts).max(axis=1) / sizes[..., 0] ** 2
    weights = _principal_component(covariance, np.argsort(sharpness)[:, -_SEED_FEATURES:])
    inverse = np.linalg.inv(covariance + _RIDGE * np.eye(len(sizes[0]), dtype=parts.dtype))
    for _ in range(_REFINEMENTS):
        fused = parts @ (weights / sizes)
        weights = inverse @ (parts.mT @ (fused * np.tile(breathing_power(fused), (2, 1))) / sizes)
        weights /= np.linalg.norm(weights, axis=1, keepdims=True).clip(1e-30)
    return weights / sizes


def _principal_component(covariance: Floats, chosen: Ints) -> Floats:
    """Of the chosen features; the others get no weight."""
    block = np.arange(len(chosen))[:, None]
    among = covariance[block[..., None], chosen[..., None], chosen[:, None]]
    weights = np.zeros((*covariance.shape[:2], 1), covariance.dtype)
    weights[block, chosen] = np.linalg.eigh(among)[1][..., -1:]
    return weights
