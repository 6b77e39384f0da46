"""Measurements of each good beat that breathing modulates."""

import numpy as np
from scipy.ndimage import median_filter

from sleepbench._core.arrays import Floats
from sleepbench.methods._ecg.beats import Beats
from sleepbench.methods._ecg.template import OFFSETS_S, R_INDEX, SHAPE_FS, beat_shapes

T_WAVE_S = (0.12, 0.40)
_PQ_SEGMENT_S = (-0.10, -0.06)
# Three slices of the P wave, and six of the T wave.
_WAVE_STARTS_S = np.append([-0.22, -0.18, -0.14], 0.06 * np.arange(1, 7))
_WAVE_LENGTHS_S = np.repeat([0.04, 0.06], [3, 6])
_QRS = np.abs(OFFSETS_S) <= 0.06


def corrected_shapes(beats: Beats) -> Floats:
    """The good beats, upright and less their baselines."""
    return _corrected(beat_shapes(beats.ecg, beats.good_times_s), beats.polarity)[0]


def _corrected(shapes: Floats, polarity: int) -> tuple[Floats, Floats]:
    """Corrects the shapes in place, and gives their baselines too."""
    shapes *= polarity
    baseline = area(shapes, *_PQ_SEGMENT_S) / (_PQ_SEGMENT_S[1] - _PQ_SEGMENT_S[0])
    shapes -= baseline[:, None]
    return shapes, baseline


def area(shapes: Floats, start_s: float | Floats, stop_s: float | Floats) -> Floats:
    """The integral of each beat between two times from R, which may lie between samples.

    Arrays of times give one column for each pair.
    """
    half_s = 0.5 / SHAPE_FS
    ends_s = np.minimum.outer(OFFSETS_S + half_s, stop_s)
    return shapes @ (ends_s - np.maximum.outer(OFFSETS_S - half_s, start_s)).clip(0)


def r_amplitude(shapes: Floats) -> Floats:
    return shapes[:, R_INDEX]


def slope_range(shapes: Floats) -> Floats:
    """The steepest rise of the QRS less its steepest fall, per second."""
    return np.ptp(np.diff(shapes[:, _QRS], axis=1), axis=1) * SHAPE_FS


def qrs_component(shapes: Floats) -> Floats:
    """Each QRS's score on the first principal component, signed to rise with R."""
    qrs = shapes[:, _QRS] - shapes[:, _QRS].mean(axis=0)
    scores = qrs @ np.linalg.eigh(qrs.T @ qrs)[1][:, -1]
    return scores if scores @ r_amplitude(shapes) >= 0 else -scores


def sinus_rr_s(beats: Beats) -> Floats:
    """The RR interval before each good beat; the usual one after a bad, early or missed beat."""
    rr_s = np.diff(beats.times_s, prepend=2 * beats.times_s[0] - beats.times_s[1])
    usual_s = median_filter(rr_s, 9, mode="mirror")
    sinus = np.append(False, beats.good[:-1]) & (np.abs(rr_s / usual_s - 1) < 0.3)
    return np.where(sinus, rr_s, usual_s)[beats.good]


def all_features(beats: Beats) -> Floats:
    """One row per good beat, one column per measurement."""
    features = beat_shapes(
        beats.ecg,
        beats.good_times_s,
        measure=lambda shapes: _measurements(*_corrected(shapes, beats.polarity)),
    )
    features[:, -1] = sinus_rr_s(beats)
    return features


def _measurements(shapes: Floats, baseline: Floats) -> Floats:
    """The last column is left for the RR interval."""
    qrs = shapes[:, _QRS]
    slopes = np.diff(qrs, axis=1)
    rise, fall = slopes.max(axis=1), slopes.min(axis=1)
    sizes = [area(shapes, -0.04, 0.04), np.ptp(qrs, axis=1), qrs.std(axis=1)]
    waves = area(shapes, _WAVE_STARTS_S, _WAVE_STARTS_S + _WAVE_LENGTHS_S)
    levels = [baseline, baseline + shapes.mean(axis=1)]
    rows = [qrs.T, rise, fall, rise - fall, *sizes, waves.T, *levels, np.zeros_like(baseline)]
    return np.vstack(rows).T
