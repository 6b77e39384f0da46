import numpy as np
import pytest

from sleepbench import open_dataset
from sleepbench._core.errors import DataWarning, InputError
from sleepbench.methods._learning import Recipe, shipped
from sleepbench.methods._staging.stager import (
    CLASSES,
    RECIPE,
    estimate_stages,
    stage_features,
    to_hypnogram,
)


def heartbeats(duration_s, rr_s=1.0):
    count = np.arange(duration_s / rr_s)
    noise = np.random.default_rng(0).normal(0, 0.01, count.size)
    return (count + 0.5) * rr_s + 0.03 * np.sin(2 * np.pi * count / 4.3) + noise


def test_the_shipped_model_was_trained_by_the_recipe_on_both_datasets():
    card = shipped("stages").card
    assert Recipe(**card["recipe"]) == RECIPE
    assert (len(card["nights"]), card["subjects"]) == (36, 34)


def test_half_an_hour_is_enough():
    probabilities = estimate_stages(heartbeats(1800), 1800).probabilities
    assert probabilities.shape == (60, len(CLASSES))
    assert probabilities.sum(axis=1) == pytest.approx(1)


def test_the_epochs_begin_at_the_given_start():
    beats = heartbeats(1800)
    np.testing.assert_allclose(
        stage_features(beats + 16, 1816, 16), stage_features(beats, 1800), atol=1e-6
    )


@pytest.mark.parametrize("start_s", [-1, 30, np.nan])
def test_a_start_outside_the_first_epoch_is_refused(start_s):
    with pytest.raises(InputError, match="first epoch"):
        stage_features(heartbeats(1800), 1800, start_s)


def test_a_gap_blanks_its_own_epochs_and_no_others():
    beats = heartbeats(3600)
    missing = stage_features(beats[(beats < 600) | (beats > 900)], 3600).isna()
    assert np.flatnonzero(missing.any(axis=1)).tolist() == list(range(20, 30))
    assert missing.iloc[20:30].all(axis=None)


def test_disorder_repeats_and_stray_times_change_nothing():
    beats = heartbeats(1800)
    untidy = np.concatenate([beats[::-1], beats[:50], [np.nan, np.inf]])
    np.testing.assert_array_equal(stage_features(untidy, 1800), stage_features(beats, 1800))


def test_an_epoch_does_not_depend_on_distant_hours():
    first = heartbeats(8 * 3600)
    both = np.append(first, heartbeats(8 * 3600, 0.6) + 8 * 3600)
    alone, joined = (
        estimate_stages(first, 8 * 3600).probabilities,
        estimate_stages(both, 16 * 3600).probabilities,
    )
    # The band filters are circular, so the first minutes feel the record's other end a little.
    np.testing.assert_allclose(joined[10:240], alone[10:240], atol=0.01)


def test_a_mostly_empty_record_warns_and_is_unscored_there():
    with pytest.warns(DataWarning, match="only 40 of 120 minutes"):
        stages = to_hypnogram(estimate_stages(heartbeats(2400), 7200).probabilities).stages
    assert (stages == "?").tolist() == [False] * 80 + [True] * 160


@pytest.mark.parametrize(
    ("beats", "duration_s"),
    [
        ([], 3600),
        (heartbeats(10), 10),
        (heartbeats(1700), 1700),
        (1000 * heartbeats(3600), 3600),
        (np.arange(3600), 3600),
    ],
    ids=["empty", "seconds", "short", "milliseconds", "paced"],
)
def test_too_few_usable_beats_say_how_much_is_needed(beats, duration_s):
    with pytest.raises(InputError, match="at least 30 minutes"):
        estimate_stages(beats, duration_s)


def test_close_calls_go_to_the_rarer_stage():
    rows = [[0.1, 0.1, 0.8], [0.45, 0.05, 0.5], [0.1, 0.4, 0.5], [np.nan] * 3]
    hypnogram = to_hypnogram(rows, 12.0)
    assert hypnogram.stages.tolist() == ["NREM", "W", "REM", "?"]
    assert hypnogram.onsets_s.tolist() == [12, 42, 72, 102]
    with pytest.raises(InputError, match="a column for each"):
        to_hypnogram([0.2, 0.3, 0.5])


def test_weights_still_fit_the_features_on_a_training_night(real):
    night = open_dataset("ucddb", real("ucddb").parent).records[1].read(only=())
    found = to_hypnogram(estimate_stages(night.beats_s, night.duration_s).probabilities)
    scored = night.hypnogram.at(found.onsets_s + 15)
    for stage, names in {"W": ["W"], "REM": ["REM"], "NREM": ["N1", "N2", "N3"]}.items():
        assert (found.stages[np.isin(scored, names)] == stage).mean() > 0.6
