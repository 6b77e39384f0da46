import numpy as np
import pytest

from sleepbench._core.errors import InputError
from sleepbench._core.signal import Signal
from sleepbench.methods._oximetry.alarms import AlarmParams, bridged, find_alarms


def night(*values, level=93):
    return Signal([level] * 200 + list(values) + [level] * 200, 1)


def types(spo2, pulse=None, params=None):
    return find_alarms(spo2, pulse, params or AlarmParams())["type"].tolist()


def test_a_long_alarm_is_below_the_reference_for_more_than_ten_seconds():
    assert types(night(*[91] * 11)) == ["long_alarm"]
    assert types(night(*[91] * 10)) == types(night(*[91.99] * 60)) == []


def test_a_fast_alarm_falls_three_points_within_five_seconds():
    assert types(night(*[91] * 5, 89.01, 91)) == ["fast_alarm"]
    assert types(night(*[91] * 6, 89, 91)) == types(night(91, 90, 90, 91)) == []


@pytest.mark.parametrize("fs", [0.25, 1, 10])
def test_an_episode_is_one_row_of_its_gravest_type_at_any_rate(fs):
    spo2 = Signal(np.repeat([93, 88, 93], int(20 * fs)), fs)
    assert find_alarms(spo2, None).to_numpy().tolist() == [[20, 20, "long_alarm", "alarm", 88, 2]]


@pytest.mark.parametrize(
    ("at_s", "bpm", "severity"),
    [
        (190, 80, 3),
        (189, 80, 2),
        (229, 40, 3),
        (230, 40, 2),
        (205, 75, 2),
        (205, 0, 2),
        (205, 511, 2),
    ],
)
def test_a_pulse_outside_its_margin_nearby_makes_an_alarm_multiple(at_s, bpm, severity):
    pulse = Signal(np.full(840, 60), 2)
    pulse.values[2 * at_s] = bpm
    assert find_alarms(night(*[91] * 20), pulse)["severity"].tolist() == [severity]
    assert types(night(), pulse) == []


def test_only_short_inner_gaps_are_bridged():
    gap = np.nan
    result = bridged(Signal([gap, 1, gap, gap, 4, gap, gap, gap, 8, gap], 1), 2)
    np.testing.assert_array_equal(result.values, [gap, 1, 2, 3, 4, gap, gap, gap, 8, gap])


def test_an_alarm_spans_a_short_gap_alone():
    assert types(night(*[91] * 9, 0, *[91] * 9)) == ["long_alarm"]
    assert types(night(*[91] * 9, *[0] * 6, *[91] * 9)) == []


def test_a_dropout_raises_no_alarm():
    assert types(night(92, 91, 90, 89, *[0] * 60, 89, 90, 91, 92)) == []
    assert types(Signal([0] * 99, 1), Signal([0] * 99, 1)) == types(Signal([], 1)) == []


@pytest.mark.parametrize(
    ("seconds", "expected"),
    [(1, []), (2, ["fast_alarm"]), (10, ["fast_alarm"]), (11, ["long_alarm"])],
)
def test_the_first_version_times_dips_below_the_opening_mean(seconds, expected):
    params = AlarmParams.preset("first_version")
    assert types(night(*[95] * seconds, level=98), params=params) == expected
    assert types(night(*[96] * seconds, level=98), params=params) == []


def test_averaging_removes_a_brief_alarm():
    spo2 = night(89, 89, 89)
    assert types(spo2) == ["fast_alarm"]
    assert types(spo2, params=AlarmParams(averaging_s=8)) == []


def test_a_reversed_band_is_refused():
    with pytest.raises(InputError, match="period_min_s"):
        AlarmParams(period_min_s=80)
