"""One breathing value per beat from many measurements, with no reference signal."""

import numpy as np

from sleepbench._core.arrays import Floats

_BLOCK_BEATS = 300


def fuse(times_s: Floats, features: Floats) -> Floats:
    """Weigh the features anew in overlapping blocks, and fade from each block to the next."""
    size = min(_BLOCK_BEATS, times_s.size)
    count = 1 + int(np.ceil((times_s.size - size) / (size / 2)))
    fade = np.hanning(size + 2)[1:-1]
    total, weight = np.zeros(times_s.size), np.zeros(times_s.size)
    for start in np.linspace(0, times_s.size - size, count).astype(int):
        block = slice(start, start + size)
        breathing = _fuse_block(times_s[block], features[block])
        total[block] += fade * breathing * (1 if breathing @ total[block] >= 0 else -1)
        weight[block] += fade
    return total / weight


def _fuse_block(times_s: Floats, features: Floats) -> Floats:
    from scipy.ndimage import gaussian_filter1d

    x = features - gaussian_filter1d(features, 3 / np.median(np.diff(times_s)), axis=0)
    x = (x / (np.quantile(np.abs(x), 0.9, axis=0) + 1e-30)).clip(-2, 2)
    power = gaussian_filter1d(np.abs(np.fft.rfft(x, axis=0)) ** 2, 3, axis=0)
    best = x[:, np.argsort(power.max(axis=0) / (power.sum(axis=0) + 1e-30))[-4:]]
    return best @ np.linalg.eigh(best.T @ best)[1][:, -1]
