import json

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score

import sleepbench as sb
from sleepbench import plots, validation
from sleepbench._io.output import plain

PSG, RING = [10, 20, 30, 40], [11, 23, 31, 43]
NOISE = np.random.default_rng(0).normal(size=2400)


def test_the_bias_acts_as_a_number():
    result = validation.bland_altman(PSG, RING, limits="plain")
    bias = result.bias
    assert bias == pytest.approx(2)
    assert bias != pytest.approx(3)
    assert (float(bias), round(bias, 1), abs(bias), f"{bias:.1f}") == (2, 2, 2, "2.0")
    assert (bias - 1, np.float64(5) - bias, 3 * bias, bias / 2, bias - bias) == (1, 3, 6, 1, 0)
    assert 1 < bias < 3
    assert result.loa == pytest.approx((bias - 1.96 * result.sd, bias + 1.96 * result.sd))


def test_an_estimate_is_still_a_tuple():
    estimate = sb.Estimate(2, 1, 3)
    assert estimate == pytest.approx((2, 1, 3))
    assert estimate in {(2, 1, 3)}
    assert estimate != sb.Estimate(2, 0, 3)
    assert json.dumps(estimate) == "[2, 1, 3]"
    assert plain(estimate) == {"value": 2, "low": 1, "high": 3}


def test_series_pair_by_their_labels():
    assert validation.bland_altman(pd.Series(PSG), pd.Series(RING)[::-1]).sd < 2
    stages = pd.Series(["W", "N2", "REM"])
    assert validation.stage_agreement(stages, stages[::-1]).kappa == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: validation.correlation(pd.Series(PSG), pd.Series(RING, [1, 2, 3, 4])), "indexes"),
        (lambda: validation.bland_altman(pd.Series(PSG), pd.Series(RING)[::-1], PSG), "indexes"),
        (lambda: validation.bland_altman(PSG, RING, "id"), "one label per row"),
        (lambda: validation.bland_altman(PSG, RING, limit="log"), "limit"),
        (lambda: validation.stage_agreement([0, 2], [0, 1]), "map codes"),
        (lambda: validation.stage_agreement(["W"], ["W", "N1"]), "1 epochs"),
        (lambda: validation.align(NOISE, NOISE), "fs="),
        (lambda: validation.align(NOISE, NOISE[::-1], fs=4), "cannot be aligned"),
        (lambda: validation.match_events([1], [2]), "event table"),
        (lambda: validation.screening_accuracy(PSG, RING, cut_off="15"), "one number"),
        (lambda: plots.draw([1, 2]), "cannot draw"),
    ],
)
def test_wrong_input_is_refused(call, message):
    with pytest.raises(sb.InputError, match=message):
        call()


def test_kappa_is_cohens_and_subjects_give_its_interval():
    ours, theirs = np.random.default_rng(0).choice(["W", "N2", "REM"], (2, 600))
    theirs[::2] = ours[::2]
    result = validation.stage_agreement(ours, theirs, subject=np.arange(600) // 100)
    assert result.kappa == pytest.approx(cohen_kappa_score(ours, theirs))
    assert result.kappa_ci[0] < result.kappa < result.kappa_ci[1]


def test_unscored_epochs_are_left_out_with_a_warning():
    with pytest.warns(sb.DataWarning, match="66.7%"):
        result = validation.stage_agreement(["wake", "N2", "R"], ["W", "N1", None])
    assert (result.n, result.accuracy, result.confusion.loc["N2", "N1"]) == (2, 0.5, 1)


def test_arrays_at_two_rates_align():
    knots_s = np.arange(NOISE.size)
    reference = np.interp(np.arange(0, 1200, 1 / 25), knots_s, NOISE)
    device = np.interp(42 + np.arange(0, 1000, 1 / 10) * 1.0003, knots_s, NOISE)
    found = validation.align(reference, device, fs=(25, 10))
    assert found.offset_s == pytest.approx(42, abs=0.05)
    assert found.drift_ppm == pytest.approx(300, abs=30)


def test_events_know_their_partners():
    scored, found = sb.make_events([10, 70], 30), sb.make_events([90], 20)
    assert validation.match_events(scored, found).tp == 0
    result = validation.match_events(scored, found, by="overlap")
    assert (result.sensitivity, result.ppv) == (0.5, 1)
    assert (list(result.reference.partner), list(result.device.partner)) == ([-1, 0], [1])


@pytest.mark.parametrize(
    "make",
    [
        lambda: validation.bland_altman(PSG, RING),
        lambda: validation.correlation(PSG, RING),
        lambda: validation.screening_accuracy(PSG, RING),
        lambda: validation.stage_agreement(["W", "N2"], ["W", "N1"]),
        lambda: validation.match_events(sb.make_events([1], 9), sb.make_events()),
        lambda: validation.align(NOISE, NOISE[120:], fs=4),
        lambda: sb.Recording(signals=(sb.Signal(NOISE, 4),), hypnogram=sb.Hypnogram(["W", "N1"])),
        lambda: sb.make_events([5], 10),
        sb.make_events,
        validation.StageParams,
    ],
)
def test_every_result_shows_as_a_table_and_is_drawn(make):
    result = make()
    assert "<table" in result._repr_html_()
    assert plots.draw(result).data
