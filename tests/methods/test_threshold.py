import numpy as np
import pytest

from sleepbench.methods._threshold import adaptive_threshold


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
def test_it_equals_the_plain_equation(seed, reset_after):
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


@pytest.mark.parametrize("reset_after", [0, 1500, 5000])
def test_long_stretches_above_and_below_equal_the_plain_equation(reset_after):
    rng = np.random.default_rng(0)
    envelope = np.repeat([4.0, 1, 5, 1], [900, 2000, 700, 1100]) * rng.lognormal(0, 0.05, 4700)
    given = (envelope, np.zeros(4700, bool), 0.5, 300, reset_after)
    np.testing.assert_allclose(adaptive_threshold(*given), plain_threshold(*given))


def test_with_nothing_eligible_there_is_no_threshold():
    assert np.isnan(threshold([np.nan, 3], held=[1])).all()
