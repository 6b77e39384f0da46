"""Breaths and their amplitudes (Simons, MSc thesis, Universidade Nova de Lisboa, 2009)."""

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from sleepbench._core.arrays import runs
from sleepbench._core.signal import Signal


def find_breaths(breathing: Signal) -> pd.DataFrame:
    """One row per maximum: `peak_s`, the minimum before it (`trough_s`), and `amplitude`.

    A plateau is one maximum or minimum, timed at its middle. No breath spans a gap. Every
    ripple counts, so filter a noisy signal first.
    """
    pairs = [np.empty((2, 0), dtype=int)]
    for start, stop in zip(*runs(~np.isnan(breathing.values)), strict=True):
        values = breathing.values[start:stop]
        peaks, troughs = find_peaks(values)[0], find_peaks(-values)[0]
        before = np.searchsorted(troughs, peaks) - 1
        pairs.append(start + np.array([troughs[before[before >= 0]], peaks[before >= 0]]))
    troughs, peaks = np.concatenate(pairs, axis=1)
    return pd.DataFrame(
        {
            "trough_s": troughs / breathing.fs,
            "peak_s": peaks / breathing.fs,
            "amplitude": breathing.values[peaks] - breathing.values[troughs],
        }
    )
