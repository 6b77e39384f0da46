"""Sound level (Benistant, MSc thesis, University of Twente, 2016)."""

import numpy as np

from sleepbench._core.errors import InputError, warn
from sleepbench._core.signal import Signal

SILENCE_DB = -120.0


def sound_level(sound: Signal, window_s: float = 0.05) -> Signal:
    """20·log10(RMS) of each successive window, in dB full scale, for samples within ±1.

    Digital silence reads `SILENCE_DB`. A window with a missing sample is NaN.
    """
    if not 0 < window_s < np.inf:
        raise InputError(f"window_s must be above 0, not {window_s}")
    sound.require("the sound level", min_fs=2 / window_s, min_s=window_s)
    if np.fmax.reduce(sound.values) > 1 or np.fmin.reduce(sound.values) < -1:
        warn(f"channel {sound.label!r} goes beyond ±1, so its level is not in dB full scale")
    # Windows differ by a sample where the rate demands it, which keeps the level's rate exact.
    count = int(sound.duration_s / window_s + 1e-6)
    edges = np.rint(np.arange(max(count, 1) + 1) * window_s * sound.fs).astype(int)
    power = np.add.reduceat(sound.values[: edges[-1]] ** 2, edges[:-1]) / np.diff(edges)
    level = 10 * np.log10(np.maximum(power, 10 ** (SILENCE_DB / 10)))
    return Signal(level, 1 / window_s, "Sound level", "dBFS")
