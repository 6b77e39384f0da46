"""The shape of each beat, and its likeness to the average beat (Simons, 2009)."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter
from scipy.sparse import csr_array

from sleepbench._core.arrays import Floats, Mask, in_pieces
from sleepbench._core.signal import Signal

SHAPE_FS = 125.0
R_INDEX = 30
OFFSETS_S = (np.arange(84) - R_INDEX) / SHAPE_FS  # From before P to the end of T.
_QRS = np.abs(OFFSETS_S) <= 0.06
# 96 ms either side of R. Further out, the shape changes with the heart rate.
CORE = slice(R_INDEX - 12, R_INDEX + 13)
CORE_OFFSETS_S = OFFSETS_S[CORE]
_PHASES = 16
_BATCH = 512


def beat_shapes(
    ecg: Signal,
    times_s: Floats,
    offsets_s: Floats = OFFSETS_S,
    cutoff_hz: float = 45.0,
    measure: Callable[[Floats], Floats] = np.asarray,
) -> Floats:
    """The low-passed ECG at `offsets_s` from each time: one row per beat, NaN if it meets a gap.

    Reading between the samples keeps a slow ECG's sampling jitter out of every measurement.
    `measure` turns rows of shapes into rows of measurements. It gets a few at a time, which is far
    faster than holding a night's shapes.
    """
    first, kernels = _kernels(ecg.fs, tuple(offsets_s), cutoff_hz)
    windows = sliding_window_view(ecg.values, kernels.shape[2])
    samples, phases = np.divmod(np.round(times_s * ecg.fs * _PHASES).astype(int), _PHASES)
    starts = samples + first
    inside = (starts >= 0) & (starts < len(windows))
    unknown = measure(np.full((1, offsets_s.size), np.nan))
    found = np.empty((times_s.size, unknown.shape[1]))
    found[~inside] = unknown
    for phase, kernel in enumerate(kernels):
        chosen = np.flatnonzero(inside & (phases == phase))
        for rows in (chosen[at : at + _BATCH] for at in range(0, chosen.size, _BATCH)):
            # Stored by column, so that a maximum or a sum within each beat is fast.
            found[rows] = measure((kernel @ windows[starts[rows]].T).T)
    return found


@lru_cache(16)
def _kernels(fs: float, offsets_s: tuple[float, ...], cutoff_hz: float) -> tuple[int, Floats]:
    """The first sample that is read, counted from the beat's; and each phase's Lanczos weights."""
    reach_s = 2 / cutoff_hz
    first = int(np.floor((offsets_s[0] - reach_s) * fs))
    taps = np.arange(first, int(np.ceil((offsets_s[-1] + reach_s) * fs)) + 1)
    taps_s = (taps - np.arange(_PHASES)[:, None, None] / _PHASES) / fs
    lag = (taps_s - np.array(offsets_s)[:, None]) / reach_s
    kernels, near = np.zeros(lag.shape), np.abs(lag) < 1
    kernels[near] = np.sinc(4 * lag[near]) * np.sinc(lag[near])
    return first, kernels / kernels.sum(axis=2, keepdims=True)


def prominence(shapes: Floats) -> Floats:
    """The steepest slope of the QRS over the beat's median slope, as typical of nearby beats.

    Noise gives about 3 and hum less, although the peaks of either may all look alike.
    """
    ratio = in_pieces(_slope_ratio, shapes, reach=0)
    return median_filter(np.nan_to_num(ratio), 21, mode="mirror").astype(float)


def _slope_ratio(shapes: Floats) -> Floats:
    slopes = np.diff(shapes.astype(np.float32), axis=1)
    np.abs(slopes, out=slopes)
    steepest = slopes[:, _QRS[1:]].max(axis=1)
    slopes.sort(axis=1)
    usual = slopes[:, slopes.shape[1] // 2]
    return steepest / np.maximum(usual, 1e-3 * steepest + 1e-30)


def unit_cores(around: Floats) -> tuple[Floats, Floats]:
    """Shapes around the QRS, scaled so that dot products are correlations; and their sizes."""
    line = np.linalg.qr(np.vander(CORE_OFFSETS_S, 2))[0]
    cores = around @ (np.eye(len(line)) - line @ line.T)  # Wander is no fault of the beat.
    sizes = np.sqrt(np.einsum("ij,ij->i", cores, cores))
    sizes[sizes == 0] = np.nan
    cores /= sizes[:, None]
    return cores, sizes


def average_beat(shapes: Floats, sizes: Floats, members: Mask) -> Floats:
    """The average of the `members`, in which no artefact outweighs the beats by its size."""
    weights = np.where(members, np.minimum(1, 2 * np.median(sizes[members]) / sizes), 0)
    # Sparse weights pass over the other rows, which may be NaN, without a copy of the rest.
    template = (csr_array(weights[None]) @ shapes)[0] / weights.sum()
    return template - np.median(template)
