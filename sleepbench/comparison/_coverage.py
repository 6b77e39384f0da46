"""How much of the reference's night the device covered."""

import numpy as np

from sleepbench._core.arrays import Floats, Mask, spacing_at
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench.methods._ecg.rr import LONGEST_BRIDGE_S
from sleepbench.methods._filters import flat_stretches
from sleepbench.validation._sync import Alignment
from sleepbench.validation._sync.sampling import LOWEST_VALID, without_sensor_off

_FLAT_S = 30.0


def night_on_device_s(reference: Recording, alignment: Alignment) -> Floats:
    """Each second of the reference's night, on the device's clock."""
    start_s = reference.lead_in_s
    return alignment.to_device(np.arange(start_s, max(reference.duration_s, start_s + 1)))


def covered_by_signal(signal: Signal, times_s: Floats) -> Mask:
    """A reading covers its own interval. A waveform that is flat has lost its sensor."""
    known = ~np.isnan(without_sensor_off(signal).values)
    if signal.role not in LOWEST_VALID:
        known &= ~flat_stretches(signal, _FLAT_S)
    index = np.floor(times_s * signal.fs + 0.5)
    covered = (index >= 0) & (index < known.size)
    covered[covered] = known[index[covered].astype(int)]
    return covered


def covered_by_beats(beats_s: Floats, times_s: Floats) -> Mask:
    return spacing_at(times_s, beats_s) <= LONGEST_BRIDGE_S
