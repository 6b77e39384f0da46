import numpy as np
import pytest

from sleepbench import open_dataset
from sleepbench._core.errors import DataWarning, InputError
from sleepbench._core.signal import Signal
from sleepbench.methods._learning import Recipe, shipped
from sleepbench.methods._oximetry.minutes import RECIPE, apnea_probability, minute_features
from sleepbench.validation._minutes import minute_labels

HOUR_S = 3600


def hour(fs=1.0):
    """Steady for half an hour, then a dip of 8 points every 50 s."""
    times_s = np.arange(HOUR_S * fs) / fs
    dips = (times_s >= 1800) * np.interp(times_s % 50, [0, 10, 38, 50], [0, 0, 8, 0])
    return Signal(96.2 - dips, fs)


def test_the_shipped_model_was_trained_by_the_recipe_on_hugcdn_alone():
    card = shipped("apnea_spo2").card
    assert Recipe(**card["recipe"]) == RECIPE
    assert len(card["nights"]) == 57
    assert {name.rstrip("0123456789") for name in card["nights"]} == {"C", "D", "ND"}


@pytest.mark.parametrize("fs", [0.25, 1 / 3, 0.5, 1, 2.5, 25])
@pytest.mark.parametrize("decimals", [0, 2])
def test_repeated_dips_are_apnea_at_any_rate_and_resolution(fs, decimals):
    spo2 = hour(fs)
    called = apnea_probability(spo2.with_values(spo2.values.round(decimals)), HOUR_S) > 0.5
    assert not called[:29].any()
    assert called[31:].all()


def test_an_oximeter_that_reads_low_gives_the_same_answer():
    low = apnea_probability(Signal(hour().values - 5, 1), HOUR_S)
    np.testing.assert_allclose(low, apnea_probability(hour(), HOUR_S), atol=1e-6)


@pytest.mark.parametrize("lost", [0, np.nan, 127])
def test_dropouts_cost_only_the_minutes_they_mostly_fill(lost):
    spo2 = hour()
    for start, stop in [(300, 312), (600, 780), (2410, 2420), (3000, 3120)]:
        spo2.values[start:stop] = lost
    probability = apnea_probability(spo2, HOUR_S)
    assert np.flatnonzero(np.isnan(probability)).tolist() == [10, 11, 12, 50, 51]
    assert np.nanmax(probability[:29]) < 0.5 < np.nanmin(probability[31:])


def test_minutes_after_the_signal_have_a_row_of_nan():
    missing = minute_features(hour(), HOUR_S + 61).isna()
    assert missing.all(axis=1).tolist() == missing.any(axis=1).tolist() == [False] * 60 + [True] * 2


def test_a_fraction_gives_the_same_answer():
    fraction = apnea_probability(Signal(hour().values / 100, 1), HOUR_S)
    np.testing.assert_allclose(fraction, apnea_probability(hour(), HOUR_S), atol=1e-6)


def test_a_mostly_lost_night_warns():
    with pytest.warns(DataWarning, match="only 60 of 180"):
        apnea_probability(hour(), 3 * HOUR_S)


@pytest.mark.parametrize(
    ("spo2", "cause"),
    [
        (hour(0.2), r"0\.25 Hz"),
        (Signal(np.full(240, 96), 1), "5 minutes"),
        (Signal(np.full(600, 960), 1), "in percent"),
        (Signal(np.empty(0), 1), "5 minutes"),
    ],
)
def test_unusable_input_is_refused(spo2, cause):
    with pytest.raises(InputError, match=cause):
        apnea_probability(spo2, spo2.duration_s)


def test_accuracy_on_the_apnea_ecg_nights_that_it_never_saw(real):
    records = open_dataset("apnea-ecg", real("excerpts/apnea-ecg").parents[1]).group("respiration")
    right = []
    for night in (record.read(["spo2"]) for record in records.records):
        labels = minute_labels(night)
        called = apnea_probability(night["spo2"], night.duration_s) > 0.5
        right += list((called == labels)[labels >= 0])
    assert np.mean(right) >= 0.93
