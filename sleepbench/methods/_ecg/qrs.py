"""Where the QRS complexes are, whichever way they point.

Band-pass, energy and search-back follow Pan and Tompkins, IEEE Trans Biomed Eng 32 (1985).
Their running thresholds are thrown by large ectopic beats and by noise, so ours are medians
of the time on both sides.
"""

from functools import lru_cache

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal import butter, find_peaks, sosfiltfilt

from sleepbench._core.arrays import Floats, Ints, Mask, block_means

_WORKING_FS = 100.0
_BAND_HZ = (8.0, 25.0)  # Above most of P and T, and below most muscle noise.
_RINGING_S = 0.4  # By then the filter's response has fallen to a few millionths.
_QRS_S = 0.09
_REFRACTORY_S = 0.26  # Longer than PR, so a tall P wave yields to its QRS.
_WINDOW_S = 2.0  # Nearly always holds a beat.
_PIECE_S = 1800.0
_MARGIN_S = 30.0
_WAVE_REACH_S = 0.36  # P and T lie this near to their QRS.
# Heights, as shares of that of the beats nearby.
_SURE = 0.4
_FAINT = 0.12
_USUAL_BEATS = 15
_LONG = 1.5  # An interval of so many usual ones has room for another beat.
_AFTER_T_S = 0.45


def find_qrs(values: Floats, fs: float) -> Floats:
    """The middle of each QRS of a gapless ECG, in seconds. Pieces bound the memory."""
    step = int(fs // _WORKING_FS)
    size, margin = (step * round(span_s * fs / step) for span_s in (_PIECE_S, _MARGIN_S))
    found = []
    for start in range(0, values.size, size):
        first = max(0, start - margin)
        piece = values[first : start + size + margin]
        peaks = first + step * _detect(block_means(piece, step), fs / step)
        found.append(peaks[(peaks >= start) & (peaks < start + size)])
    return (np.concatenate(found) + (step - 1) / 2) / fs


def _detect(values: Floats, fs: float) -> Ints:
    peaks, heights = _energy_peaks(values, fs)
    peaks, heights = peaks[heights > _FAINT], heights[heights > _FAINT]
    if peaks.size < 3:
        return peaks[heights > _SURE]
    times_s = peaks / fs
    possible = ~_is_p_or_t(times_s, heights)
    chosen = possible & (heights > _SURE)
    if chosen.sum() < 3:
        return peaks[chosen]
    for _ in range(3):
        if not (missed := _missed(times_s, heights * possible, chosen)).size:
            break
        chosen[missed] = True
    return np.sort(np.append(peaks[chosen], _slow_beats(values, fs, peaks[chosen])))


def _energy_peaks(values: Floats, fs: float) -> tuple[Ints, Floats]:
    """The peaks of the energy in the band, and their heights as shares of the beats' nearby."""
    energy = _in_band(values, fs)
    uniform_filter1d(np.square(energy, out=energy), round(_QRS_S * fs) | 1, output=energy)
    width = round(_WINDOW_S * fs)
    level = _beat_energy(energy, width)
    peaks = find_peaks(energy, _FAINT**2 * level.min(), distance=_REFRACTORY_S * fs)[0]
    return peaks, np.sqrt(energy[peaks] / level[np.minimum(peaks // width, level.size - 1)])


def _in_band(values: Floats, fs: float) -> Floats:
    """The filter as products of matrices, which take half the time of its recursion."""
    before, own, after = _band_matrices(fs)
    size = len(own)
    rows = np.pad(values, (size, size + -values.size % size), mode="reflect").reshape(-1, size)
    band = rows[1:-1] @ own
    band += rows[:-2] @ before
    band += rows[2:] @ after
    return band.ravel()[: values.size]


@lru_cache(8)
def _band_matrices(fs: float) -> Floats:
    """What a Butterworth filter, run both ways, takes from a row of samples and its neighbours."""
    size = round(_RINGING_S * fs)
    sos = butter(2, _BAND_HZ, "bandpass", fs=fs, output="sos")
    response = sosfiltfilt(sos, np.pad([1.0], 4 * size))[3 * size : -3 * size]
    response -= response.mean()  # Cutting it short must not let an offset through.
    columns = [np.pad(response, (at, size - 1 - at)) for at in range(size)]
    return np.column_stack(columns).reshape(3, size, size)


def _beat_energy(energy: Floats, width: int) -> Floats:
    """The energy of a typical beat, for each window. It does not sink to the noise in a pause."""
    tallest = np.maximum.reduceat(energy, np.arange(0, energy.size - width + 1, width))
    near, wide = (median_filter(tallest, size, mode="mirror") for size in (5, 31))
    return np.maximum(near, wide / 4).clip(np.finfo(float).tiny)


def _is_p_or_t(times_s: Floats, heights: Floats) -> Mask:
    """A peak that stands close to a far taller one."""
    close = np.diff(times_s) < _WAVE_REACH_S
    after = close & (heights[1:] < 0.5 * heights[:-1])
    before = close & (heights[:-1] < 0.5 * heights[1:])
    return np.append(False, after) | np.append(before, False)


def usual_rr_s(times_s: Floats) -> Floats:
    """The typical length of the intervals around each RR interval."""
    return median_filter(np.diff(times_s), _USUAL_BEATS, mode="mirror").astype(float)


def _missed(times_s: Floats, heights: Floats, chosen: Mask) -> Ints:
    """The tallest faint peak in each interval that has room for one more beat."""
    beats_s = times_s[chosen]
    faint = np.flatnonzero(~chosen & (heights > 0) & (times_s > beats_s[0]))
    faint = faint[times_s[faint] < beats_s[-1]]
    gap = np.searchsorted(beats_s, times_s[faint]) - 1
    usual_s = usual_rr_s(beats_s)[gap]
    since_s, until_s = times_s[faint] - beats_s[gap], beats_s[gap + 1] - times_s[faint]
    long = since_s + until_s > _LONG * usual_s
    # Where every second beat is faint, the usual interval is itself too long.
    clear = (heights[faint] > 0.6 * _SURE) & (np.minimum(since_s, until_s) > _AFTER_T_S)
    fits = (long | clear) & (np.minimum(since_s, until_s) > _WAVE_REACH_S)
    faint, gap = faint[fits], gap[fits]
    order = np.lexsort((-heights[faint], gap))
    return faint[order][np.diff(gap[order], prepend=-1) > 0]


def _slow_beats(values: Floats, fs: float, beats: Ints) -> Ints:
    """Beats in long intervals that are too wide for the band, but as tall as their neighbours."""
    rr_s = np.diff(beats) / fs
    long = np.flatnonzero((rr_s > _LONG * usual_rr_s(beats / fs)) & (rr_s > 2 * _AFTER_T_S))
    reach = round(_QRS_S * fs)

    def height(at: Ints) -> Floats:
        before, middle, after = (values.take(at + k, mode="clip") for k in (-reach, 0, reach))
        return np.abs(middle - (before + after) / 2)

    first, last = beats[long, None], beats[long + 1, None]
    around = np.arange(-reach // 2, reach // 2 + 1)
    neighbours = height(np.hstack([first + around, last + around])).max(axis=1)
    inside = first + np.arange(round(_AFTER_T_S * fs), round(_WINDOW_S * fs))
    heights = height(inside) * (inside < last - _WAVE_REACH_S * fs)
    tallest = first[:, 0] + round(_AFTER_T_S * fs) + heights.argmax(axis=1)
    return tallest[heights.max(axis=1) > 0.6 * neighbours]
