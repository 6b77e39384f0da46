import numpy as np
import pytest

from sleepbench._core.errors import InputError
from sleepbench._core.signal import Signal
from sleepbench.methods._breathing.amplitude_rule import AmplitudeRuleParams, find_amplitude_apneas
from sleepbench.methods._breathing.breaths import find_breaths


def flow(*stretches, fs=10):
    """Breaths of 4 s, from pairs of seconds and amplitude."""
    gain = np.concatenate([np.full(seconds * fs, size) for seconds, size in stretches])
    return Signal(gain * np.sin(np.pi / 2 * np.arange(gain.size) / fs), fs, "Flow")


def apneas(signal, **changes):
    events = find_amplitude_apneas(signal, AmplitudeRuleParams(**changes))
    return events[["onset_s", "duration_s"]].to_numpy()


def test_amplitude_is_maximum_minus_adjacent_minimum_with_plateaus():
    breaths = find_breaths(Signal([1, 0, 0, 0, 3, 3, 3, 1, 2, 0, np.nan, 5, 9, 5], 1))
    assert breaths.to_numpy().tolist() == [[2, 5, 3], [7, 8, 1]]


def test_the_fall_must_be_ninety_percent_or_as_set():
    assert len(apneas(flow((60, 1), (24, 0.08), (60, 1)))) == 1
    shallow = flow((60, 1), (24, 0.13), (60, 1))
    assert len(apneas(shallow)) == 0
    assert len(apneas(shallow, fall_percent=80)) == 1


@pytest.mark.parametrize("start", [60, 62])
@pytest.mark.parametrize("residue", [0, 0.05])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_fall_must_last_ten_seconds(start, residue, sign):
    assert len(apneas(flow((start, sign), (8, residue), (60, sign)))) == 0
    found = apneas(flow((start, sign), (12, residue), (60, sign)))
    assert found == pytest.approx(np.array([[start, 12]]), abs=0.7)


def test_the_fall_must_hold_for_ninety_percent_of_the_event():
    long = flow((60, 1), (32, 0), (4, 1), (32, 0), (60, 1))
    assert len(apneas(long)) == 1
    assert len(apneas(long, met_percent=100)) == 2
    assert len(apneas(flow((60, 1), (12, 0), (4, 1), (12, 0), (60, 1)))) == 2


def test_only_the_running_baseline_survives_a_night_that_opens_with_an_apnea():
    signal = flow((48, 0.05), (120, 1), (20, 0.05), (60, 1))
    assert len(apneas(signal)) == 0
    assert apneas(signal, baseline="running")[:, 0] == pytest.approx([0, 168], abs=2)


def test_only_the_running_baseline_follows_a_change_of_gain():
    signal = flow((60, 1), (300, 4), (20, 0.2), (60, 4))
    assert len(apneas(signal)) == 0
    assert len(apneas(signal, baseline="running")) == 1


def test_missing_time_and_a_dead_sensor_are_not_apneas():
    assert len(apneas(flow((60, 1), (4, 0), (40, np.nan), (4, 0), (60, 1)))) == 0
    assert len(apneas(flow((60, 1), (600, 0), (60, 1)))) == 0


def test_rate_unit_and_offset_change_nothing():
    night = (60, 1), (20, 0.02), (60, 1)
    fast = flow(*night, fs=200)
    events = find_amplitude_apneas(fast.with_values(1e3 * fast.values + 5e4))
    assert events[["type", "source"]].to_numpy().tolist() == [["apnea", "amplitude_rule"]]
    assert events.iloc[:, :2].to_numpy() == pytest.approx(apneas(flow(*night, fs=5)), abs=0.5)


@pytest.mark.parametrize("stretch", [(20, 1), (100, np.nan)])
def test_too_few_breaths_are_refused(stretch):
    with pytest.raises(InputError, match=r"'Flow'.*at least 10"):
        apneas(flow(stretch))
