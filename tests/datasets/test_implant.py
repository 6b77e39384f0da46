import numpy as np
import pytest

from sleepbench._core.errors import InputError
from sleepbench._core.events import of_type
from sleepbench._core.signal import Signal
from sleepbench._datasets.implant import implant_drops

PPG = Signal(10 + np.sin(2 * np.pi * 1.25 * np.arange(48_000) / 50), 50)


def test_events_are_graded_and_apart():
    events = implant_drops(PPG, 0)[1]
    assert events["type"].value_counts().to_dict() == {"dap": 8, "shallow_drop": 4, "movement": 4}
    assert of_type(events, "dap")["depth_percent"].between(65, 85).all()
    assert of_type(events, "shallow_drop")["depth_percent"].between(15, 40).all()
    assert (events["onset_s"].diff(-1).abs() - events["duration_s"]).min() >= 20


def test_the_table_describes_the_signal():
    signal, events = implant_drops(PPG, 1)
    pulse = np.abs(PPG.values - 10) > 0.5
    times_s, gain = PPG.times_s[pulse], (signal.values - 10)[pulse] / (PPG.values - 10)[pulse]
    quiet = times_s > 5
    for event in events.itertuples():
        end_s = event.onset_s + event.duration_s
        near = (times_s > event.onset_s - 3) & (times_s < end_s + 4)
        quiet &= ~near
        if event.type == "movement":
            assert gain[near].std() > 0.4
        else:
            fall = 100 * (1 - gain[near])
            assert fall.max() == pytest.approx(event.depth_percent, abs=0.5)
            deep_s = times_s[near][fall > event.depth_percent / 2]
            assert deep_s[[0, -1]] == pytest.approx([event.onset_s, end_s], abs=0.25)
    np.testing.assert_allclose(gain[quiet], 1)


def test_the_seed_decides_the_result():
    first, again, other = (implant_drops(PPG, seed)[0].values for seed in (3, 3, 4))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_short_channel_is_refused():
    with pytest.raises(InputError, match="at least 95 s"):
        implant_drops(PPG.with_values(PPG.values[:3000]), 0)
