import numpy as np
import pytest

from sleepbench.methods._threshold import _compiled, adaptive_threshold


def plain_threshold(envelope, hold, share, memory, reset_after):
    eligible, below, levels = [], 0, [np.nan]
    for value, held in zip(envelope, hold, strict=True):
        if held or np.isnan(value):
            pass
        elif not value < levels[-1]:
            eligible, below = [*eligible, value], 0
        elif reset_after and below == reset_after:
            eligible, below = [value], 0
        else:
            below += 1
        levels.append(share * np.mean(eligible[-memory:]) if eligible else np.nan)
    return levels[1:]


def threshold(values, held=(), memory=2, reset_after=0):
    hold = np.isin(np.arange(len(values)), held)
    return adaptive_threshold(np.array(values, float), hold, 0.5, memory, reset_after).tolist()


@pytest.mark.parametrize("reset_after", [0, 1, 15])
@pytest.mark.parametrize("seed", range(5))
def test_compiled_threshold_equals_the_plain_equation(seed, reset_after):
    rng = np.random.default_rng(seed)
    envelope = np.repeat(rng.lognormal(0, 0.8, 25), 20) * rng.lognormal(0, 0.1, 500)
    envelope[rng.random(500) < 0.05] = np.nan
    given = (envelope, rng.random(500) < 0.1, rng.uniform(0.3, 0.8), int(rng.integers(1, 60)))
    np.testing.assert_allclose(
        adaptive_threshold(*given, reset_after), plain_threshold(*given, reset_after)
    )


def test_it_is_a_share_of_the_mean_of_the_last_samples():
    assert threshold([4, 8, 12]) == [2, 3, 5]


def test_it_holds_below_itself_on_a_held_sample_and_in_a_gap():
    assert threshold([4, 1, 100, np.nan, 8], held=[2]) == [2, 2, 2, 2, 3]


def test_only_the_reset_frees_it_after_a_lasting_fall():
    assert threshold([8, 1, 1, 1, 1]) == [4] * 5
    assert threshold([8, 1, 1, 1, 1], reset_after=2) == [4, 4, 4, 0.5, 0.5]


def test_it_runs_where_no_folder_can_hold_the_compiled_code(monkeypatch):
    monkeypatch.setattr("numba.core.caching.CacheImpl._locator_classes", [])
    monkeypatch.setattr(f"{adaptive_threshold.__module__}._compiled", _compiled.__wrapped__)
    assert adaptive_threshold(np.full(2, 4.0), np.zeros(2, bool), 0.5, 2, 0).tolist() == [2, 2]


def test_plain_python_and_the_compiled_loop_give_the_same_digits(monkeypatch):
    rng = np.random.default_rng(0)
    envelope = np.where(rng.random(5000) < 0.02, np.nan, rng.gamma(2, size=5000))
    arguments, results = (envelope, rng.random(5000) < 0.1, 0.9, 30, 4), []
    for limit in np.inf, 0:
        monkeypatch.setattr("sleepbench.methods._threshold._WORTH_COMPILING", limit)
        results.append(adaptive_threshold(*arguments))
    np.testing.assert_array_equal(*results)
