import numpy as np
import pytest

from sleepbench._core.errors import DataWarning, InputError
from sleepbench.validation._groups import compare_groups, compare_summaries


def group(mean, sd):
    """Eleven values with exactly this mean and SD."""
    return mean + sd * np.arange(-5, 6) / np.sqrt(11)


def test_published_summaries():
    p = compare_summaries(21.13, 8.93, 11, 13.49, 6.35, 11)
    assert p == pytest.approx({"welch": 0.0328, "pooled": 0.0315}, abs=5e-5)


def test_similar_spread_chooses_the_pooled_test():
    result = compare_groups(group(21.13, 8.93), group(13.49, 6.35))
    assert (result.test, result.n) == ("pooled", (11, 11))
    assert result.p == pytest.approx(0.0315, abs=5e-5)
    assert result.means + result.sds == pytest.approx((21.13, 13.49, 8.93, 6.35))
    margin = 2.086 * np.sqrt((8.93**2 + 6.35**2) / 11)
    assert result.difference == pytest.approx((7.64, 7.64 - margin, 7.64 + margin), abs=1e-3)


def test_unequal_spread_chooses_welch():
    result = compare_groups(group(20, 10), group(13, 1))
    assert result.test == "welch"
    assert result.p == pytest.approx(compare_summaries(20, 10, 11, 13, 1, 11)["welch"])


def test_missing_values_are_left_out_with_a_warning():
    with pytest.warns(DataWarning, match="lacks 1 of its 4"):
        assert compare_groups([1, 2, 4, np.nan], [2, 3, 7]).n == (3, 3)


@pytest.mark.parametrize(
    ("values", "cause"), [([1, 2], "at least 3"), ([2, 2, 2], "constant"), (["a"], "numbers")]
)
def test_unusable_groups_are_refused(values, cause):
    with pytest.raises(InputError, match=f"second group.*{cause}"):
        compare_groups([1, 2, 4], values)


@pytest.mark.parametrize("second", [(1, 0, 5), (1, 1, 1), (np.nan, 1, 5)])
def test_unusable_summaries_are_refused(second):
    with pytest.raises(InputError):
        compare_summaries(2, 1, 5, *second)
