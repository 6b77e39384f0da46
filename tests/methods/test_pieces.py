import numpy as np
import pytest
from scipy.ndimage import maximum_filter1d

from sleepbench._core.arrays import in_pieces


@pytest.mark.parametrize("size", [1, 500, 65_536, 65_543, 65_600, 131_072, 200_003])
@pytest.mark.parametrize(("reach", "step"), [(0, 1), (7, 1), (7, 5), (9000, 3)])
def test_pieces_give_what_the_whole_gives(size, reach, step):
    def local(first, second):
        return np.column_stack([maximum_filter1d(first, 2 * reach + 1), second])

    arrays = np.random.default_rng(size).normal(size=(2, size))
    found = in_pieces(local, *arrays, reach=reach, step=step)
    assert np.array_equal(found, local(*arrays)[::step])
