import numpy as np
import pytest
from scipy.io import savemat

from sleepbench import open_dataset, read
from sleepbench._core.errors import InputError

MINUTE = 3000
NIGHT = np.random.default_rng(0).integers(85, 99, 14 * MINUTE).astype(float)


def windows():
    cells = np.empty(14, dtype=object)
    for i in range(14):
        cells[i] = NIGHT[(i - 2) * MINUTE : (i + 3) * MINUTE].copy() if 2 <= i < 12 else np.empty(0)
    return cells


@pytest.fixture(params=[False, True], ids=["plain", "compressed"])
def mat(request, tmp_path):
    def save(**variables):
        savemat(tmp_path / "night.mat", variables, do_compression=request.param)
        return tmp_path / "night.mat"

    return save


def test_windows_join_into_the_night_they_were_cut_from(mat):
    spo2 = read(mat(before=NIGHT, SAT=windows()))["spo2"]
    assert spo2.fs == 50
    np.testing.assert_array_equal(spo2.values, NIGHT)


def test_a_minute_that_no_window_covers_is_missing_and_the_rest_keep_their_time(mat):
    cells = windows()
    cells[4:9].fill(np.empty(0))
    expected = np.where(np.arange(NIGHT.size) // MINUTE == 6, np.nan, NIGHT)
    np.testing.assert_array_equal(read(mat(SAT=cells))["spo2"].values, expected)


def test_windows_that_disagree_are_refused(mat):
    cells = windows()
    cells[6][100] += 1
    with pytest.raises(InputError, match="disagree after minute 4"):
        read(mat(SAT=cells))


def test_labels_become_minutes(mat):
    events = read(mat(salida_man=[0, 0, 0, 1], salida_man_1m=[0, 1])).events
    assert events[["onset_s", "duration_s", "type"]].to_numpy().tolist() == [
        [0, 60, "normal_minute"],
        [60, 60, "apnea_minute"],
    ]


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"x": np.ones((2, 3, 4)), "heart_rate": "text"}, r"variables \(x, heart_rate\)"),
        ({"SAT": NIGHT}, "5-minute windows"),
        ({"salida_man_1m": [0, 2]}, "other than 0 and 1"),
    ],
)
def test_other_contents_are_refused(mat, variables, cause):
    with pytest.raises(InputError, match=cause):
        read(mat(**variables))


@pytest.mark.parametrize("size", [60, 132, 150, 5000])
def test_a_file_cut_short_is_refused(mat, size):
    path = mat(SAT=windows())
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(InputError, match=r"night\.mat"):
        read(path)


def test_a_real_night_ends_with_its_labels(real):
    night = open_dataset("hugcdn2014-oxi", real("hugcdn2014-oxi").parent)["D8"].read()
    assert night["spo2"].duration_s == 252 * 60
    assert (night.events["type"] == "apnea_minute").sum() == 119
