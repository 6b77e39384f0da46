import numpy as np
import pytest

from sleepbench._core.errors import DataWarning, InputError
from sleepbench.methods import estimate_stages
from sleepbench.methods._ecg.apnea_minutes import CHALLENGE_RECIPE, RECIPE, estimate_apnea
from sleepbench.methods._learning import Recipe, shipped


def heartbeats(duration_s, apnea):
    """Steady breathing, or a pause each minute that ends in a surge of the heart."""
    times = np.arange(0, duration_s, 0.1)
    pause = apnea & (times % 60 < 35)
    surge = apnea * np.exp(-(((times % 60 - 43) / 7) ** 2))
    rate_hz = 1 + 0.25 * surge + 0.05 * ~pause * np.sin(2 * np.pi * 0.25 * times)
    count = np.cumsum(rate_hz) * 0.1
    beats = np.interp(np.arange(count[-1]), count, times)
    return beats + np.random.default_rng(0).normal(0, 0.004, beats.size)


def test_the_shipped_model_learnt_at_four_hospitals_and_saw_no_test_record():
    card = shipped("apnea_ecg").card
    assert Recipe(**card["recipe"]) == RECIPE
    assert {name[0] for name in card["nights"]} == set("abc" + "su" + "CDN")


@pytest.mark.parametrize(
    ("site", "floor"), [("ucddb", 0.76), ("slpdb", 0.80), ("hugcdn", 0.88), ("learning", 0.93)]
)
def test_its_card_reaches_the_floor_at_each_hospital_left_out(site, floor):
    scores = shipped("apnea_ecg").card["scores"]
    assert scores[f"{site}_auc"] >= floor
    assert scores[f"{site}_accuracy"] > scores[f"{site}_always_normal"]


def test_minutes_of_fibrillation_get_no_probability_and_no_stage():
    erratic = 2400 + np.cumsum(np.random.default_rng(0).uniform(0.55, 0.95, 1600))
    beats = np.append(heartbeats(2400, False), erratic)
    assert np.isnan(estimate_apnea(beats, 3600).probability[42:]).all()
    assert set(estimate_stages(beats, 3600).hypnogram.stages[84:]) == {"?"}


def test_the_challenge_s_model_was_trained_on_the_learning_set_alone():
    card = shipped("apnea_ecg_challenge").card
    assert Recipe(**card["recipe"]) == CHALLENGE_RECIPE
    assert len(card["nights"]) == 35
    assert {name[0] for name in card["nights"]} == set("abc")


@pytest.mark.parametrize("apnea", [False, True])
def test_twenty_minutes_are_enough(apnea):
    probability = estimate_apnea(heartbeats(1200, apnea), 1200).probability
    assert ((probability > 0.5) == apnea).tolist() == [True] * 20


def test_a_minute_does_not_depend_on_distant_hours():
    first = heartbeats(3 * 3600, False)
    both = np.append(first, heartbeats(9 * 3600, True) + 3 * 3600 + 1)
    alone, joined = (
        estimate_apnea(first, 3 * 3600).probability,
        estimate_apnea(both, 12 * 3600).probability,
    )
    np.testing.assert_allclose(joined[:30], alone[:30], atol=1e-3)


def test_a_mostly_empty_record_warns_and_is_nan_there():
    with pytest.warns(DataWarning, match="only 10 of 30 minutes"):
        probability = estimate_apnea(heartbeats(600, False), 1800).probability
    assert np.isnan(probability).tolist() == [False] * 10 + [True] * 20


@pytest.mark.parametrize("beats", [[], heartbeats(120, False), 1000 * heartbeats(1200, False)])
def test_too_few_beats_say_how_much_is_needed(beats):
    with pytest.raises(InputError, match="at least 5 minutes"):
        estimate_apnea(beats, 1200)


def test_weights_still_fit_the_features_on_a_training_night(real):
    import wfdb

    record = str(real("apnea-ecg/a05.qrs").with_suffix(""))
    beats, labels = wfdb.rdann(record, "qrs"), np.array(wfdb.rdann(record, "apn").symbol) == "A"
    beats_s = beats.sample[np.array(beats.symbol) == "N"] / 100
    assert ((estimate_apnea(beats_s, 60 * labels.size).probability > 0.5) == labels).mean() > 0.8
