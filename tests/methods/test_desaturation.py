import numpy as np
import pytest

from sleepbench._core.errors import InputError
from sleepbench._core.signal import Signal
from sleepbench._methods.oximetry.desaturation import (
    DesaturationParams,
    clean_spo2,
    find_desaturations,
)


def trace(*corners, fs=1.0, seconds=600):
    times_s, values = zip((0, 96), *corners, strict=True)
    return Signal(np.interp(np.arange(seconds * fs) / fs, times_s, values), fs, "SpO2")


def dip(depth, at=100):
    return (at, 96), (at + 20, 96 - depth), (at + 24, 96 - depth), (at + 36, 96)


@pytest.mark.parametrize("fs", [0.25, 1, 2.5, 25])
@pytest.mark.parametrize("step", [1, 100 / 65535, 127 / 4095])
def test_exactly_three_points_count_at_any_rate_and_resolution(fs, step):
    spo2 = trace(*dip(3), *dip(2, at=300), fs=fs)
    (event,) = find_desaturations(
        spo2.with_values(np.round(spo2.values / step) * step)
    ).itertuples()
    assert (event.type, event.source) == ("desaturation", "oximetry")
    assert (event.baseline, event.nadir, event.depth) == pytest.approx((96, 93, 3), abs=0.05)
    times_s = (event.onset_s, event.nadir_s, event.onset_s + event.duration_s)
    assert times_s == pytest.approx((100, 120, 133), abs=4)


@pytest.mark.parametrize(("points", "count"), [(2, 3), (3, 2), (4, 1)])
def test_the_drop_is_a_parameter(points, count):
    spo2 = trace(*dip(2.8), *dip(3, at=200), *dip(4, at=300))
    assert len(find_desaturations(spo2, DesaturationParams(drop_points=points))) == count


@pytest.mark.parametrize("seed", range(5))
def test_noise_neither_splits_a_dip_nor_makes_one(seed):
    spo2 = trace((100, 96), (140, 88), (170, 88), (190, 96))
    noise = np.random.default_rng(seed).normal(0, 0.5, 600)
    assert len(find_desaturations(spo2.with_values(np.round(spo2.values + noise)))) == 1


def test_slow_drift_is_no_desaturation_and_hides_none():
    assert find_desaturations(trace((400, 90), (500, 96))).empty
    events = find_desaturations(trace((100, 96), (115, 92), (500, 88), (520, 96)))
    assert events["depth"].tolist() == pytest.approx([4], abs=0.4)


@pytest.mark.parametrize("off", [0, 127, np.nan])
def test_a_dropout_and_its_transients_make_no_event(off):
    spo2 = trace()
    spo2.values[200:266] = [91, 84, 70, *[off] * 60, 75, 85, 92]
    assert np.flatnonzero(np.isnan(clean_spo2(spo2).values)).tolist() == list(range(200, 266))
    assert find_desaturations(spo2).empty


def test_a_fall_into_a_dropout_does_not_count():
    assert find_desaturations(trace((100, 96), (110, 90), (111, 0), (200, 0), (201, 96))).empty


@pytest.mark.parametrize("fs", [0.25, 1, 25])
def test_a_spike_is_masked(fs):
    spo2 = trace(fs=fs)
    spo2.values[70] = 80
    assert np.flatnonzero(np.isnan(clean_spo2(spo2).values)).tolist() == [70]
    assert find_desaturations(spo2).empty


def test_one_lost_sample_does_not_split_a_dip():
    spo2 = trace(*dip(8))
    spo2.values[110] = 0
    assert find_desaturations(spo2)["depth"].tolist() == [8]


@pytest.mark.parametrize("values", [[], [96], [0] * 100])
def test_no_signal_gives_an_empty_table(values):
    events = find_desaturations(Signal(values, 1))
    assert events.empty
    assert "nadir_s" in events


def test_a_slow_channel_is_refused_by_name():
    with pytest.raises(InputError, match=r"'SpO2'.*0\.25 Hz"):
        find_desaturations(trace(fs=0.1))
