import numpy as np
import pytest

from sleepbench._core.events import make_events
from sleepbench._core.hypnogram import Hypnogram
from sleepbench._core.signal import Signal
from sleepbench.methods._oximetry.alarms import AlarmParams
from sleepbench.methods._oximetry.desaturation import find_desaturations
from sleepbench.methods._oximetry.measures import hypoxic_burden, measure_spo2

RATES = [0.25, 1, 10]


def steps(levels, seconds, fs=1):
    return Signal(np.repeat(levels, int(seconds * fs)), fs)


@pytest.mark.parametrize("fs", RATES)
def test_the_summary_is_over_valid_time_and_t90_is_strictly_below(fs):
    found = measure_spo2(steps([96, 0, 93, 89.99, 89], 60, fs)).to_dict()
    keys = (
        "spo2_valid_s",
        "spo2_mean",
        "spo2_min",
        "spo2_max",
        "t90_s",
        "t90_percent",
        "time_under_s",
    )
    assert [found[key] for key in keys] == pytest.approx([240, 92, 89, 96, 60, 25, 120], abs=0.01)


def test_wake_and_unscored_time_are_left_out():
    found = measure_spo2(
        steps([88, 91, 89, 88], 30), hypnogram=Hypnogram(["W", "N2", "?"])
    ).to_dict()
    assert (found["spo2_valid_s"], found["spo2_min"], found["t90_s"]) == (30, 91, 0)


@pytest.mark.parametrize("fs", RATES)
def test_both_delta_indices_and_no_change_across_a_gap(fs):
    found = measure_spo2(steps([96, 94] * 100, 12, fs)).to_dict()
    assert (found["delta_levy"], found["delta_aires"]) == pytest.approx((2, 2 * 10 / 12), rel=0.01)
    found = measure_spo2(steps([96, 0, 90], 60, fs)).to_dict()
    assert found["delta_levy"] == found["delta_aires"] == 0


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("period_s", [30, 47, 70])
def test_the_spectral_peak_is_the_amplitude_of_a_sine(fs, period_s):
    spo2 = Signal(93 + 3 * np.sin(2 * np.pi * np.arange(1800 * fs) / fs / period_s), fs)
    spo2.values[: int(400 * fs)] = np.nan
    found = measure_spo2(spo2).to_dict()
    assert (found["spectral_peak"], found["spectral_period_s"]) == pytest.approx(
        (3, period_s), rel=0.02
    )
    assert (
        measure_spo2(spo2, AlarmParams(period_min_s=10, period_max_s=20)).to_dict()["spectral_peak"]
        < 0.1
    )


def test_a_flat_night_has_no_period():
    assert np.isnan(measure_spo2(steps([96], 900)).to_dict()["spectral_period_s"])


@pytest.mark.parametrize("values", [[], [0] * 900])
def test_nothing_is_defined_without_signal(values):
    found = measure_spo2(Signal(values, 1)).to_dict()
    assert found.pop("spo2_valid_s") == 0
    assert np.isnan([*found.values(), hypoxic_burden(Signal(values, 1), make_events([9]))]).all()


def triangles(period_s, fs=1):
    """An hour with 20 dips of 6 points by 40 s, so 2 %·min each, and the apneas before them."""
    nadirs_s = 200 + period_s * np.arange(20)
    away_s = np.abs(np.arange(3600 * fs)[:, None] / fs - nadirs_s).min(axis=1)
    return Signal(np.minimum(96, 90 + 0.3 * away_s), fs), make_events(nadirs_s - 45, 20, "apnea")


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("period_s", [40, 60, 160])
def test_the_burden_is_the_area_of_the_dips_from_either_kind_of_event(fs, period_s):
    spo2, apneas = triangles(period_s, fs)
    for events in (apneas, find_desaturations(spo2)):
        # Taking one value a second shaves the pointed peaks between adjoining dips.
        assert hypoxic_burden(spo2, events) == pytest.approx(40, rel=0.05)


def test_the_burden_counts_each_dip_of_an_event_once():
    spo2, apneas = triangles(160)
    assert hypoxic_burden(spo2, apneas.iloc[[0, 0, 1]]) == pytest.approx(4)
    assert hypoxic_burden(spo2, make_events()) == 0


def test_the_burden_is_per_hour_of_sleep():
    hypnogram = Hypnogram(["N2"] * 30 + ["W"] * 90)
    assert hypoxic_burden(*triangles(160), hypnogram) == pytest.approx(5 * 2 / 0.25)
