"""How closely an ECG-derived respiration follows measured breathing."""

import numpy as np

from sleepbench._core.arrays import Floats
from sleepbench._core.signal import Signal
from sleepbench.methods._filters import bandpass, resample

_FS = 5
_BAND_HZ = (0.08, 0.7)
_WINDOW = 60 * _FS
_MAX_LAG = 2 * _FS


def edr_score(edr: Signal, reference: Signal) -> float:
    """The median, over 60 s windows, of the largest |r| within 2 s of lag.

    Both signals are first brought to 5 Hz and 0.08–0.7 Hz. Missing EDR counts as a flat line,
    so it lowers the score. A window with under half of its reference, or a constant one, is
    left out; with no window left the score is NaN.
    """
    reference.require("the EDR score", min_s=_WINDOW / _FS)
    truth, derived = _prepared(reference), np.nan_to_num(_prepared(edr))
    derived = np.pad(derived, (_MAX_LAG, max(0, truth.size - derived.size) + _MAX_LAG))
    scores = []
    for start in range(0, truth.size - _WINDOW + 1, _WINDOW):
        window = truth[start : start + _WINDOW]
        known = np.flatnonzero(~np.isnan(window))
        _, recorded = reference.between(start / _FS, (start + _WINDOW) / _FS)
        if known.size >= _WINDOW / 2 and np.nanmax(recorded) > np.nanmin(recorded):
            lagged = derived[start + known + np.arange(2 * _MAX_LAG + 1)[:, None]]
            scores.append(_best_correlation(lagged, window[known]))
    return float(np.median(scores)) if scores else float("nan")


def _prepared(signal: Signal) -> Floats:
    return bandpass(resample(signal, _FS), *_BAND_HZ, order=2).values


def _best_correlation(rows: Floats, truth: Floats) -> float:
    rows, truth = rows - rows.mean(axis=1, keepdims=True), truth - truth.mean()
    norms = np.linalg.norm(rows, axis=1) * np.linalg.norm(truth)
    return float(np.max(np.abs(rows @ truth) / np.where(norms > 0, norms, np.inf)))
