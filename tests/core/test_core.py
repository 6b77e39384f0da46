import numpy as np
import pytest

from sleepbench import Hypnogram, InputError, Settings, Signal, make_events
from sleepbench._core.events import overlapped
from sleepbench._core.evidence import Estimate, Evidence, Metric, Origin
from sleepbench._core.grid import EvenGrid


def test_a_slow_channel_is_refused_by_name():
    with pytest.raises(InputError, match=r"'EKG' is sampled at 50 Hz.*at least 100 Hz"):
        Signal(np.zeros(10), 50, "EKG").require("beat detection", min_fs=100)


def test_an_event_marks_the_minutes_it_overlaps_and_not_those_it_touches():
    events = make_events([50, 180, 300], [20, 60, 0])
    assert overlapped(events, 60, 6).tolist() == [True, True, False, True, False, True]


def test_time_outside_a_hypnogram_is_unscored():
    hypnogram = Hypnogram(["W", "REM"], epoch_s=20, start_s=100)
    assert hypnogram.at([99, 100, 139, 140]).tolist() == ["?", "W", "REM", "?"]


def test_settings_parse_text():
    assert Settings().changed({"beats.template_passes": "1"}).beats.template_passes == 1


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("edr.windw", "fixed", "Did you mean 'edr.window'"),
        ("template_threshold", 0.5, "Did you mean 'beats.template_threshold'"),
        ("edr.window", "wide", "edr.window must be one of fixed, template"),
        ("beats.template_threshold", 7, "between 0 and 1"),
        ("beats.template_threshold", "nan", "between 0 and 1"),
        ("beats.template_passes", 1.5, "whole number"),
    ],
)
def test_bad_settings_are_refused(key, value, message):
    with pytest.raises(InputError, match=message):
        Settings().changed({key: value})


def test_real_and_simulated_data_together_count_as_simulated():
    both = Origin(Evidence.REAL, "a") + Origin(Evidence.SIMULATED, "b")
    assert both.evidence == Evidence.SIMULATED


def test_a_figure_without_a_value_is_not_defined():
    origin = Origin(Evidence.REAL, "a")
    assert str(Metric("x", Estimate(np.nan), origin, "%")) == "not defined"
    assert str(Metric("x", Estimate(1, 0.5, 2), origin, "%", 1)) == "1.0% (95% CI 0.5 to 2.0)"


@pytest.mark.parametrize("fs", [0.25, 1 / 3, 1, 100, 256])
def test_rounded_stamps_give_the_true_rate_and_untouched_values(fs):
    kept = np.delete(np.arange(3000), range(500, 700))
    grid = EvenGrid(np.round(kept / fs, 3))
    values = grid.place(kept.astype(float))
    assert grid.fs == fs
    assert np.array_equal(np.flatnonzero(~np.isnan(values)), kept)
    assert np.array_equal(values[kept], kept)


def test_uneven_packets_are_sorted_separated_and_interpolated_but_not_across_gaps():
    rng = np.random.default_rng(0)
    times_s = np.append(0, np.cumsum(rng.uniform(0.005, 0.03, 3000)))
    times_s = times_s[(times_s < 20) | (times_s > 22)]
    stamps_s = np.floor(times_s / 0.02) * 0.02
    packets = np.argsort(rng.permutation(5000)[np.rint(stamps_s / 0.02).astype(int)], kind="stable")
    grid = EvenGrid(stamps_s[packets])
    even = Signal(grid.place(np.sin(times_s)[packets]), grid.fs)
    assert np.nanmax(np.abs(even.values - np.sin(even.times_s))) < 0.03
    assert even.duration_s - even.valid_s == pytest.approx(2, abs=0.1)
