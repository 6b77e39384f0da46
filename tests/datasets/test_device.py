import numpy as np
import pytest

from sleepbench._core.errors import InputError
from sleepbench._core.signal import Signal
from sleepbench._datasets.device import DeviceFaults, replay

# A ramp's value is the reference's time.
RAMP = Signal(np.arange(1001.0), 1.0, role="flow")


@pytest.mark.parametrize("jump_s", [0, 7, -7])
def test_replay_follows_the_clock_relation_to_the_end(jump_s):
    faults = DeviceFaults(offset_s=30, drift_ppm=500, noise=0, gain=-2, jump_at_s=99, jump_s=jump_s)
    device = replay(RAMP, faults)
    expected_s = 30 + device.times_s * 1.0005 + jump_s * (device.times_s >= 99)
    np.testing.assert_allclose(device.values, -2 * expected_s)
    assert expected_s[-1] == pytest.approx(1000, abs=0.11)


def test_an_early_device_records_noise_alone():
    early = replay(RAMP, DeviceFaults(offset_s=-500)).values[:5000]
    assert early.std() == pytest.approx(0.2 * RAMP.values.std(), rel=0.05)


def test_dropouts_follow_the_seed():
    first, again, other = (replay(RAMP, DeviceFaults(dropouts=3), seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.values, again.values)
    assert 5 <= first.duration_s - first.valid_s <= 60
    assert (np.isnan(first.values) != np.isnan(other.values)).any()


def test_a_device_that_starts_after_the_end_is_refused():
    with pytest.raises(InputError, match="misses the whole signal"):
        replay(RAMP, DeviceFaults(offset_s=2000))
