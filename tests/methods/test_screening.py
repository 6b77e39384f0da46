"""The three answers, and that no site or person helps to judge itself."""

import numpy as np
import pandas as pd
import pytest

import sleepbench as sb
from sleepbench._analysis.scores import add_minute_scores, answers_left_out
from sleepbench.methods._learning import Night, Recipe, leave_sites_out, shipped
from sleepbench.methods._screening import Middle, screen


@pytest.mark.parametrize("model", ["apnea_ecg", "apnea_spo2"])
def test_three_answers_from_the_usable_minutes(model):
    nights = [np.array([level, np.nan]) for level in (0.02, 0.2, 0.6, np.nan)]
    answers = [screen(model, night).answer for night in nights]
    assert answers == ["unlikely", "inconclusive", "likely", "inconclusive"]


@pytest.mark.parametrize(("model", "least_percent"), [("apnea_ecg", 40), ("apnea_spo2", 70)])
def test_the_record_of_each_model_meets_the_floors(model, least_percent):
    scores = shipped(model).card["scores"]
    assert scores["screening_answered"] >= least_percent
    assert scores["screening_wrong"] <= 10


def test_the_middle_only_ever_widens():
    ill = pd.Series([True, False])
    assert Middle(0.1, 0.3).widened(pd.Series([0.9, 0.0]), ill) == (0.1, 0.3)
    assert Middle(0.1, 0.3).widened(pd.Series([0.05, 0.5]), ill) == (0.05, 0.5)


def test_a_site_s_own_nights_do_not_set_its_cut_offs():
    nights = pd.DataFrame(
        {"site": list("abb"), "score": [0.5, 0.0, 0.4], "ill": [False, False, True]}
    )
    answers = answers_left_out(nights, Middle(0.1, 0.3), "site")["answer"]
    assert answers.tolist() == ["likely", "unlikely", "inconclusive"]


def night(sign, teaches=True):
    x = np.linspace(-1, 1, 40)
    return Night("n", "s", pd.DataFrame({"x": x}), (sign * x > 0).astype(int), teaches)


def test_a_site_left_out_is_judged_by_the_others_alone():
    found = leave_sites_out({"a": [night(1)] * 5, "b": [night(-1)]}, Recipe(networks=0))
    assert found["a"][0][-1, 1] < 0.5 < found["b"][0][-1, 1]


def test_a_night_with_unmarked_events_is_scored_but_teaches_nothing():
    sites = {"a": [night(1), *[night(-1, teaches=False)] * 5], "b": [night(1)]}
    found = leave_sites_out(sites, Recipe(networks=0))
    assert (len(found["a"]), found["b"][0][-1, 1] > 0.5) == (6, True)


def test_every_accuracy_stands_beside_that_of_always_saying_normal():
    minutes = pd.DataFrame({"apnea": [True, False, False, False], "p": [0.9, 0.9, 0.9, np.nan]})
    outcome = sb.Outcome(sb.Origin(sb.Evidence.SIMULATED, ""))
    add_minute_scores(outcome, "x", "X", minutes.assign(subject="s"))
    assert (outcome["x_accuracy"].value, outcome["x_always_normal"].value) == (50, 75)


def test_hugcdn_s_beats_run_in_order_through_its_labels(real):
    beats = sb.read(real("hugcdn2014-oxi/RR/D1.mat")).beats_s
    labels = sb.read(real("hugcdn2014-oxi/LABELS/D1.mat")).events
    assert beats[-1] == pytest.approx(60 * len(labels), abs=65)
    assert np.mean((np.diff(beats) > 0.4) & (np.diff(beats) < 1.5)) > 0.99
