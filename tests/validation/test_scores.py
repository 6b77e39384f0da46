import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from sleepbench import Hypnogram, Recording, make_events
from sleepbench.validation._binary import auc, outcomes, pooled_score
from sleepbench.validation._matching import find_partners
from sleepbench.validation._minutes import minute_labels


def test_auc_agrees_with_scikit_learn_on_tied_grades():
    rng = np.random.default_rng(0)
    truth = rng.random(500) < 0.3
    grades = np.round(truth + rng.normal(size=500))
    assert auc(truth, grades, np.arange(500) % 9).value == pytest.approx(
        roc_auc_score(truth, grades)
    )


def test_the_interval_reflects_subjects_not_minutes():
    subjects = np.repeat(np.arange(10), 1000)
    accuracy = pooled_score(outcomes(np.ones(10_000), subjects < 7), subjects, "accuracy")
    assert accuracy.value == 0.7
    assert accuracy.high - accuracy.low > 0.4


def test_one_detection_cannot_match_two_events():
    assert find_partners(make_events([0, 20], 10), make_events([5], 30)).tolist() == [0, -1]


def test_matching_takes_the_most_pairs_then_the_nearest():
    assert find_partners(make_events([0, 4], 1), make_events([3, 7], 1), 3).tolist() == [0, 1]
    assert find_partners(make_events([5], 1), make_events([3, 6], 1), 3).tolist() == [1]


def test_events_that_only_touch_do_not_overlap():
    assert find_partners(make_events([10], 10), make_events([0, 20], 10)).tolist() == [-1]


def test_minutes_before_the_scoring_starts_are_unlabelled():
    events = make_events([170, 250], [15, 10], ["hypopnea", "arousal"])
    night = Recording(events=events, hypnogram=Hypnogram(["N2"] * 8, start_s=60))
    assert minute_labels(night).tolist() == [-1, 0, 1, 1, 0]
