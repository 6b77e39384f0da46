from dataclasses import replace

import numpy as np
import pytest

from sleepbench import InputError, methods, simulate_night


def sinus(rr_s=0.9, swing=0.03, noise=0.015, beats=1500):
    """Beats that follow breathing, and a slower wave."""
    index = np.arange(beats)
    waves = swing * (np.sin(2 * np.pi * index / 4.4) + np.sin(2 * np.pi * index / 53))
    return np.cumsum(rr_s * (1 + waves + np.random.default_rng(0).normal(0, noise, beats)))


def at_random(rr_s=0.7, beats=1500):
    return np.cumsum(rr_s * np.random.default_rng(1).lognormal(0, 0.2, beats))


def early_every(nth):
    beats_s = sinus()
    beats_s[nth::nth] -= 0.27
    return beats_s


def flagged(beats_s):
    return methods.check_rhythm(np.round(beats_s, 2)).irregular.mean()


@pytest.mark.parametrize("rr_s", [0.45, 0.7, 1.1])
def test_random_intervals_are_irregular_at_any_rate(rr_s):
    assert flagged(at_random(rr_s)) > 0.9


@pytest.mark.parametrize("nth", [2, 3])
def test_bigeminy_and_trigeminy_are_irregular(nth):
    assert flagged(early_every(nth)) > 0.9


def test_an_occasional_early_beat_is_not():
    assert flagged(early_every(12)) == 0


@pytest.mark.parametrize("blocks", [(2, 4), (3, 4), (2, 3, 4)])
def test_flutter_with_a_changing_block_is_irregular(blocks):
    assert flagged(np.cumsum(0.213 * np.random.default_rng(0).choice(blocks, 2000))) > 0.9


def test_a_fixed_rate_is_found_through_jitter_and_rounding():
    assert flagged(0.857 * np.arange(1500) + np.random.default_rng(0).normal(0, 0.004, 1500)) > 0.9


def test_a_rigid_but_natural_heart_is_not_a_fixed_rate():
    assert flagged(sinus(swing=0.005, noise=0.003)) == 0


def test_three_minutes_of_interpolated_beats_are_not_a_fixed_rate():
    beats_s = sinus()
    beats_s[600:800] = np.linspace(beats_s[600], beats_s[799], 200)
    assert flagged(beats_s) == 0


def test_strong_sinus_arrhythmia_is_regular():
    assert flagged(sinus(swing=0.17, noise=0.03)) == 0


def test_missed_and_extra_beats_are_not_a_rhythm():
    beats_s, random = sinus(), np.random.default_rng(0)
    assert flagged(beats_s[random.random(beats_s.size) > 0.2]) == 0
    assert flagged(np.r_[beats_s, random.uniform(0, beats_s[-1], 150)]) == 0


def test_an_episode_is_placed_to_the_minute_and_a_gap_is_not_flagged():
    before, during = sinus(), at_random()
    beats_s = np.r_[before[before < 600], 600 + during[during < 300], 900 + before[before < 300]]
    rhythm = methods.check_rhythm(beats_s, 1510)
    assert rhythm.to_frame()["irregular"].tolist() == [False] * 10 + [True] * 5 + [False] * 11
    assert rhythm.events[["onset_s", "duration_s"]].to_numpy().tolist() == [[600, 300]]


def test_beats_that_failed_the_checks_count():
    found = methods.find_beats(simulate_night(hours=0.05, roles=["ecg"])["ecg"])
    beats_s = early_every(2)
    beats = replace(found, times_s=beats_s, good=np.arange(beats_s.size) % 2 == 1)
    assert methods.check_rhythm(beats, 600).irregular.all()


@pytest.mark.parametrize("beats_s", [[], [1.0, np.nan], np.arange(0, 150, 5.0)])
def test_too_few_beats_flag_nothing(beats_s):
    assert methods.check_rhythm(beats_s, 150).irregular.tolist() == [False] * 3


def test_milliseconds_are_refused():
    with pytest.raises(InputError, match="times in seconds"):
        methods.check_rhythm(1000 * sinus())
