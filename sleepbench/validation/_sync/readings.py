"""Sparse readings, such as a watch's pulse every few minutes, beside a denser channel."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench.methods._ecg.beats import find_beats
from sleepbench.methods._ecg.rr import rr_series
from sleepbench.methods._ppg.pulses import find_pulses
from sleepbench.validation._sync.sampling import LOWEST_VALID, at_rate, without_sensor_off

_SPARSE_STEP_S = 19.5
_MIN_KNOWN_SHARE = 0.5


def is_sparse(signal: Signal | None) -> bool:
    """Whether it is SpO2 or a pulse with 20 s or more between readings."""
    return signal is not None and signal.role in LOWEST_VALID and 1 / signal.fs >= _SPARSE_STEP_S


def sparse_pairs(reference: Recording, device: Recording) -> Iterator[tuple[str, Signal, Signal]]:
    """Each role that is sparse on either side, with the reference's and the device's channel."""
    for role in ("pulse", "spo2"):
        if is_sparse(reference.get(role)) or is_sparse(device.get(role)):
            first, second = (_channel(side, role) for side in (reference, device))
            if first and second:
                yield role, without_sensor_off(first), without_sensor_off(second)


def _channel(recording: Recording, role: str) -> Signal | None:
    if role != "pulse" or recording.get(role):
        return recording.get(role)
    beats_s = recording.beats_s
    for source, find in (("ecg", find_beats), ("ppg", find_pulses)):
        if (beats_s is None or not beats_s.size) and recording.get(source):
            try:
                beats_s = find(recording[source]).times_s
            except InputError:  # too slow or too short to hold beats
                continue
    if beats_s is None or not beats_s.size:
        return None
    intervals = rr_series(beats_s, recording.duration_s)
    return replace(intervals, values=60 / intervals.values, label="Pulse", unit="bpm", role=role)


def window_means(signal: Signal, middles_s: Floats, width_s: float) -> Floats:
    """The mean around each time; NaN where under half of the window is known."""
    if signal.fs < 1:
        signal = at_rate(signal, 1.0)
    known = ~np.isnan(signal.values)
    edges_s = (np.arange(known.size + 1) - 0.5) / signal.fs

    def within(values: Floats) -> Floats:
        running = np.concatenate([[0.0], np.cumsum(values)])
        ends = (np.interp(middles_s + side * width_s / 2, edges_s, running) for side in (1, -1))
        return np.asarray(np.subtract(*ends))

    counts = within(known.astype(float))
    counts[~(counts >= _MIN_KNOWN_SHARE * width_s * signal.fs)] = np.nan
    return within(np.nan_to_num(signal.values)) / counts
