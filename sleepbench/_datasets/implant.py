"""Known amplitude drops and movements, implanted in a real photoplethysmogram (PPG)."""

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats
from sleepbench._core.events import make_events
from sleepbench._core.signal import Signal
from sleepbench.methods._filters import bandpass

# Studies count drops of more than 60%, so the two ranges keep clear of that line.
_DEPTH_PERCENT = {"dap": (65.0, 85.0), "shallow_drop": (15.0, 40.0)}
_KINDS = ("dap", "dap", "shallow_drop", "movement")
_LEAD_S, _SLOT_S, _JITTER_S = 40.0, 55.0, 10.0
# Vessels constrict within a few beats and relax more slowly.
_DROP_S, _FALL_S, _RECOVERY_S = (5.0, 25.0), (2.0, 4.0), (3.0, 6.0)
_PULSE_FROM_HZ = 0.4
# Movement shares the pulse's band, and is larger than it.
_MOVEMENT_S, _MOVEMENT_HZ, _MOVEMENT_SIZE = (2.0, 8.0), (0.2, 5.0), (1.5, 5.0)


def implant_drops(ppg: Signal, seed: int) -> tuple[Signal, pd.DataFrame]:
    """The PPG with one event in every 55 s after the first 40 s, and the table of those events.

    Half are of type "dap", which a detector must count; a quarter each are "shallow_drop" and
    "movement", which it must not. A drop scales the pulse and leaves the slow baseline alone; its
    onset and duration are taken at half of its depth. The PPG's own drops are not in the table.
    """
    ppg.require("implanting drops", min_fs=20, min_s=_LEAD_S + _SLOT_S)
    rng = np.random.default_rng(seed)
    pulse = ppg.values - bandpass(ppg, None, _PULSE_FROM_HZ, order=4).values
    pulse_sd = np.nanstd(pulse) if ppg.valid_s else 0.0
    count = int((ppg.duration_s - _LEAD_S) // _SLOT_S)
    kinds = rng.permutation(np.resize(_KINDS, count))
    onsets_s = _LEAD_S + _SLOT_S * np.arange(count) + rng.uniform(0, _JITTER_S, count)
    durations_s, depths = np.empty(count), np.full(count, np.nan)
    values, times_s = ppg.values.copy(), ppg.times_s
    for n, (kind, onset_s) in enumerate(zip(kinds, onsets_s, strict=True)):
        near = slice(*np.searchsorted(times_s, [onset_s - _FALL_S[1], onset_s + _SLOT_S]))
        since_s = times_s[near] - onset_s
        if kind == "movement":
            durations_s[n] = rng.uniform(*_MOVEMENT_S)
            noise = bandpass(Signal(rng.normal(size=since_s.size), ppg.fs), *_MOVEMENT_HZ).values
            size = rng.uniform(*_MOVEMENT_SIZE) * pulse_sd / noise.std()
            values[near] += size * noise * _plateau(since_s, durations_s[n], 0.5, 0.5)
        else:
            durations_s[n], depths[n] = rng.uniform(*_DROP_S), rng.uniform(*_DEPTH_PERCENT[kind])
            ramps_s = rng.uniform(*_FALL_S), rng.uniform(*_RECOVERY_S)
            shape = _plateau(since_s, durations_s[n], *ramps_s)
            values[near] -= depths[n] / 100 * shape * pulse[near]
    events = make_events(onsets_s, durations_s, kinds, "implant", depth_percent=depths)
    return ppg.with_values(values), events


def _plateau(since_s: Floats, duration_s: float, enter_s: float, leave_s: float) -> Floats:
    """From 0 to 1 and back on cosine ramps, which are centred on 0 and on `duration_s`."""
    inside = np.minimum(since_s / enter_s, (duration_s - since_s) / leave_s)
    return 0.5 + 0.5 * np.sin(np.pi * np.clip(inside, -0.5, 0.5))
