import numpy as np
import pytest

from sleepbench._core.errors import InputError
from sleepbench.methods._ecg.rr import rr_series


def swinging_rr(times_s):
    return 0.9 + 0.25 * np.sin(2 * np.pi * times_s / 45)


@pytest.fixture(scope="module")
def beats():
    times = [0.0]
    while times[-1] < 1200:
        times.append(times[-1] + swinging_rr(times[-1] + 0.9))
    return np.array(times)


def errors_s(beats):
    rr = rr_series(beats, 1200)
    return np.abs(rr.values - swinging_rr(rr.times_s))[20:-20]


def test_series_lies_on_the_recording_clock():
    rr = rr_series(np.arange(10, 50, 0.8), 60.1, fs=2)
    assert (rr.values.size, rr.fs, rr.unit) == (121, 2, "s")
    assert np.isnan(rr.between(0, 10)[1]).all()
    assert rr.between(11, 49)[1] == pytest.approx(0.8)
    assert np.isnan(rr.between(50, 61)[1]).all()


def test_the_large_swings_of_apnea_are_kept(beats):
    assert errors_s(beats).max() < 0.015


@pytest.mark.parametrize("fault", ["missed", "extra", "premature"])
def test_isolated_faults_leave_no_spike(beats, fault):
    at = np.arange(20, beats.size - 20, 17)
    faulty = {
        "missed": np.delete(beats, at),
        "extra": np.append(beats, beats[at] + 0.3),
        "premature": np.append(np.delete(beats, at), beats[at] - 0.3),
    }[fault]
    assert np.percentile(errors_s(faulty), 99) < 0.05


def test_random_faults_in_one_beat_of_eight_change_little(beats):
    rng = np.random.default_rng(0)
    faulty = np.append(beats[rng.random(beats.size) > 0.065], rng.uniform(0, 1200, 90))
    errors = errors_s(faulty)
    assert np.isnan(errors).mean() < 0.05
    assert np.nanpercentile(errors, 95) < 0.05


def test_short_holes_are_bridged_and_long_ones_are_not():
    beats = np.arange(200.0)
    rr = rr_series(np.delete(beats, [50, 51, *range(100, 120)]), 200)
    assert rr.between(45, 99)[1] == pytest.approx(1)
    assert np.isnan(rr.between(100, 120)[1]).all()


def test_order_repeats_and_nan_do_not_matter(beats):
    messy = np.concatenate([beats[::-1], beats[:50], [np.nan]])
    np.testing.assert_array_equal(rr_series(messy, 1200).values, rr_series(beats, 1200).values)


def test_detections_in_noise_are_mostly_refused():
    noise = np.cumsum(0.2 + np.random.default_rng(0).exponential(0.6, 2000))
    assert rr_series(noise, 1200).valid_s < 0.25 * 1200


@pytest.mark.parametrize("beats", [[], [1.0], [1.0, 2.0], np.arange(0, 60_000, 800)])
def test_too_few_beats_or_milliseconds_give_nothing(beats):
    assert rr_series(beats, 60).valid_s == 0


def test_a_table_of_beats_is_refused():
    with pytest.raises(InputError, match="one axis"):
        rr_series(np.ones((9, 2)), 60)
