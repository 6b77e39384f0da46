"""Pulse times from the PPG, and the rate of any series of beats. Every value here is ours."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter
from scipy.signal import find_peaks

from sleepbench._core.arrays import Floats, Ints, Mask, block_means, fill_gaps, long_runs, widen
from sleepbench._core.errors import InputError
from sleepbench._core.events import make_events
from sleepbench._core.given import SignalLike, as_signal
from sleepbench._core.signal import Signal
from sleepbench._core.tabular import Tabular
from sleepbench.methods._ecg.rr import ordered_beats
from sleepbench.methods._filters import bandpass
from sleepbench.methods._given import BeatsLike, as_beats
from sleepbench.methods._ppg.pulse import BRIDGED_S, LONGEST_CYCLE_S, MIN_FS, usable_ppg
from sleepbench.methods._results import Rows

_WORK_FS = 50.0
_BAND_HZ = (0.5, 8.0)
_EDGE_S = 0.2
_SHORTEST_CYCLE_S = 0.25
# An upstroke is no pulse if it is under this share of one that is within this many seconds.
_OVERSHADOWED = ((0.6, 0.45), (0.35, 0.7), (0.15, 1.2))
_SHAPE_S = (0.25, 0.45)
_MIN_LIKENESS, _LIKENESS_PULSES = 0.75, 15
_NEARBY_INTERVALS, _MISSED_BEAT = 9, 1.7


@dataclass(frozen=True, eq=False)
class Pulses(Tabular):
    """The pulses of a PPG.

    Attributes:
        times_s: The time of each pulse's steepest upstroke.
        ppg: The signal that they were found in.
    """

    times_s: Floats
    ppg: Signal

    @property
    def good_times_s(self) -> Floats:
        """The same as `times_s`, since doubtful pulses are left out."""
        return self.times_s

    @property
    def duration_s(self) -> float:
        """The length of the PPG, in seconds."""
        return self.ppg.duration_s

    def to_frame(self) -> pd.DataFrame:
        """Give one row per pulse, with its `time_s`."""
        return pd.DataFrame({"time_s": self.times_s})

    def rows(self) -> Rows:
        """Give the rows that `plots.traces` draws."""
        return [self.ppg, {"Pulses": make_events(self.times_s, type="beat")}]


def find_pulses(ppg: SignalLike, *, fs: float | None = None) -> Pulses:
    """Find the pulses in a PPG.

    There are none where the signal is flat, clipped or missing, or where successive waves do not
    resemble each other, as in noise.

    Args:
        ppg: The pulse wave, as a `Signal` or an array of any sign and gain, at 25 Hz or more.
        fs: The sampling rate of an array, in Hz.

    Returns:
        The time of each pulse's steepest upstroke, in `times_s`.
    """
    ppg = as_signal(ppg, fs, "ppg")
    ppg.require("pulse detection", min_fs=MIN_FS, min_s=2 * LONGEST_CYCLE_S)
    step = max(1, int(ppg.fs / _WORK_FS + 1e-3))
    means, fs = block_means(usable_ppg(ppg).values, step), ppg.fs / step
    wave = bandpass(replace(ppg, values=fill_gaps(means), fs=fs), *_BAND_HZ)
    slope = np.gradient(wave.values)
    edge = round(_EDGE_S * fs)
    lost = widen(long_runs(np.isnan(means), BRIDGED_S * fs), edge, edge)
    slope[lost] = 0
    slope *= _polarity(slope, fs)
    peaks = find_peaks(slope, height=0, distance=max(1, int(_SHORTEST_CYCLE_S * fs)))[0]
    peaks = peaks[~(lost[peaks - 1] | lost[peaks] | lost[peaks + 1])]
    peaks = peaks[~_overshadowed(peaks / fs, slope[peaks])]
    peaks = peaks[_resemble_neighbours(slope, peaks, fs)]
    before, top, after = slope[peaks - 1], slope[peaks], slope[peaks + 1]
    shift = (after - before) / np.maximum(2 * (2 * top - before - after), np.finfo(float).tiny)
    return Pulses(((peaks + shift) * step + (step - 1) / 2) / ppg.fs, ppg)


def _polarity(slope: Floats, fs: float) -> int:
    """A pulse rises faster than it falls. Each cycle has one vote, so that artefacts have few."""
    width = round(LONGEST_CYCLE_S * fs)
    cycles = slope[: slope.size // width * width].reshape(-1, width)
    return -1 if np.sign(cycles.max(axis=1) + cycles.min(axis=1)).sum() < 0 else 1


def _overshadowed(times_s: Floats, heights: Floats) -> Mask:
    """The dicrotic waves and the ripples between pulses."""
    weak = np.zeros(times_s.size, dtype=bool)
    for share, reach_s in _OVERSHADOWED:
        for apart in range(1, int(reach_s / _SHORTEST_CYCLE_S) + 1):
            near = times_s[apart:] - times_s[:-apart] < reach_s
            weak[apart:] |= near & (heights[apart:] < share * heights[:-apart])
            weak[:-apart] |= near & (heights[:-apart] < share * heights[apart:])
    return weak


def _resemble_neighbours(slope: Floats, peaks: Ints, fs: float) -> Mask:
    """Where the median correlation of each wave with the next is that of a pulse."""
    if peaks.size < 3:
        return np.zeros(peaks.size, dtype=bool)
    before, after = (round(reach_s * fs) for reach_s in _SHAPE_S)
    shapes = sliding_window_view(np.pad(slope, (before, after)), before + after + 1)[peaks]
    shapes -= shapes.mean(axis=1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    likeness = np.einsum("ij,ij->i", shapes[1:], shapes[:-1])
    likeness = np.append(likeness, likeness[-1])
    return median_filter(likeness, _LIKENESS_PULSES, mode="mirror") >= _MIN_LIKENESS


def pulse_rate(beats: BeatsLike, duration_s: float | None = None, window_s: float = 8.0) -> Signal:
    """Measure the heart rate over a centred window, as a count of cycles over time.

    Intervals that span a gap or a missed beat are left out.

    Args:
        beats: The result of `find_beats` or `find_pulses`, or beat times in seconds.
        duration_s: The recording's length; by default the signal's, or up to the last beat.
        window_s: The length of the window, in seconds.

    Returns:
        Beats per minute at 1 Hz; NaN where the intervals kept cover less than half of the window.
    """
    beats_s, duration_s = as_beats(beats, duration_s)
    if not window_s > 0:
        raise InputError(f"window_s must be above 0, not {window_s}")
    beats_s = ordered_beats(beats_s)
    times_s = np.arange(np.ceil(duration_s))
    rate = np.full(times_s.size, np.nan)
    if beats_s.size > 1:
        intervals_s = np.diff(beats_s)
        usual_s = median_filter(intervals_s, _NEARBY_INTERVALS, mode="mirror")
        good = intervals_s <= np.minimum(_MISSED_BEAT * usual_s, 1.25 * LONGEST_CYCLE_S)
        edges_s = times_s + np.array([[-window_s], [window_s]]) / 2
        cycles, covered_s = (
            np.diff(np.interp(edges_s, beats_s, np.append(0, np.cumsum(amount))), axis=0)[0]
            for amount in (good, good * intervals_s)
        )
        np.divide(60 * cycles, covered_s, out=rate, where=covered_s >= window_s / 2)
    return Signal(rate, 1.0, "Pulse", "bpm", "pulse")
