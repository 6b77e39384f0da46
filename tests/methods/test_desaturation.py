import numpy as np
import pytest

from sleepbench._core.errors import InputError
from sleepbench._core.signal import Signal
from sleepbench.methods._oximetry.desaturation import (
    DesaturationParams,
    averaged,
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


DEFINITIONS = DesaturationParams.specs()["definition"].choices
SHAPES = {
    "square": lambda phase: (phase > 0.25) & (phase < 0.75),
    "triangle": lambda phase: 1 - np.abs(2 * phase - 1),
    "sine": lambda phase: np.sin(np.pi * phase) ** 2,
}


def depths(spo2, definition, **changes):
    params = DesaturationParams(definition=definition, **changes)
    return find_desaturations(spo2, params)["depth"].tolist()


@pytest.mark.parametrize("fs", [0.25, 1, 10])
@pytest.mark.parametrize("period_s", [30, 45, 60])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_definition_counts_periodic_dips_exactly(fs, period_s, shape):
    cycles = (np.arange(840 * fs) / fs - 60) / period_s
    spo2 = Signal(96 - 6.0 * SHAPES[shape](cycles % 1) * ((cycles > 0) & (cycles < 12)), fs)
    assert [len(depths(spo2, name, drop_points=4)) for name in DEFINITIONS] == [12] * 4


@pytest.mark.parametrize("definition", DEFINITIONS)
def test_every_definition_takes_the_exact_drop_and_no_dropout(definition):
    spo2 = trace(*dip(3.98), *dip(3, at=250), (400, 96), (410, 90), (411, 0), (500, 0), (501, 96))
    assert depths(spo2, definition, drop_points=4) == pytest.approx([3.98])
    assert depths(Signal([], 1), definition) == depths(Signal([0] * 50, 1), definition) == []


def test_simons_baseline_follows_the_night_unless_it_is_the_first_samples():
    spo2 = trace((20, 96), (30, 94), (300, 94), (310, 92), (320, 92), (330, 94))
    assert depths(spo2, "simons", drop_points=4) == []
    assert depths(spo2, "simons_first_samples", drop_points=4) == [4]


def test_a_rise_of_one_point_ends_a_fall_for_benistant():
    spo2 = trace((100, 96), (110, 92), (114, 93), (124, 89), (140, 96))
    assert depths(spo2, "benistant") == [4, 4]
    assert depths(spo2, "sleepbench") == [7]
    spo2 = trace((100, 96), (110, 94), (114, 94.5), (124, 92), (140, 96))
    assert depths(spo2, "benistant") == [4]


def test_the_presets_have_the_published_drops():
    spo2 = trace(*dip(3), *dip(4, at=300))
    presets = map(DesaturationParams.preset, ("simons", "benistant"))
    assert [len(find_desaturations(spo2, params)) for params in presets] == [1, 2]


def test_averaging_trails_and_leaves_dropouts_out():
    spo2 = Signal([96] * 10 + [92] * 20 + [0] * 5 + [92] * 10, 1)
    expected = [96] * 10 + [95, 94, 93] + [92] * 17 + [np.nan] * 5 + [92] * 10
    np.testing.assert_allclose(averaged(spo2, 4).values, expected)


def test_averaging_hides_a_brief_dip():
    spo2 = trace((100, 96), (101, 92), (108, 92), (109, 96))
    assert depths(spo2, "sleepbench") == [4]
    assert depths(spo2, "sleepbench", averaging_s=16) == []


def test_a_dip_that_sinks_below_50_counts_but_a_jump_to_there_does_not():
    assert find_desaturations(trace((100, 94), (140, 42), (170, 94)))["nadir"].max() < 46
    assert find_desaturations(trace((100, 94), (101, 42), (130, 42), (131, 94))).empty
