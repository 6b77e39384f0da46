"""Tables of signals and the files of loggers. Every value is invented."""

import shutil
from datetime import time

import numpy as np
import pytest

from sleepbench import DataWarning, InputError, ReadParams, read
from sleepbench._core.errors import collect_warnings
from sleepbench._core.grid import EvenGrid
from sleepbench._io.discovery import find_recordings

UNIX = 1709676600


@pytest.fixture
def table(write):
    def read_lines(*lines, **params):
        with collect_warnings() as messages:
            night = read(write("a.csv", "\n".join(lines) + "\n"), params=ReadParams(**params))
        return night, " ".join(messages)

    return read_lines


def strap(mean_s, unit_s=0.001, lost=()):
    """True beats, and the rows of a strap that sends those of each second in one packet."""
    rng = np.random.default_rng(1)
    intervals_s = mean_s + 0.04 * np.sin(np.arange(2000) * 1.3) + rng.normal(0, 0.02, 2000)
    counts = np.rint(intervals_s / unit_s)
    beats_s = np.cumsum(counts * unit_s)
    kept = ~np.isin(np.ceil(beats_s), lost)
    rows = [f"{UNIX + np.ceil(t):.0f},60,{n:.0f}" for t, n in zip(beats_s, counts, strict=True)]
    return beats_s[kept], ["timestamp,hr,rr", *np.array(rows)[kept]]


def test_intervals_beside_a_pulse_give_both(cases):
    night = read(cases / "tables/rate_and_rr.csv")
    assert (night.beats_s.size, night["pulse"].fs, len(night.signals)) == (200, 1, 1)
    assert np.diff(night.beats_s).max() < 1
    assert night.utc_offset_s == 0


@pytest.mark.parametrize("name", ["hrv_logger_RR.csv", "polar_PPI.txt", "polar_rr.hrm"])
def test_rr_loggers(cases, name):
    night = read(cases / "devices" / name)
    assert (night.beats_s.size, night.start_time) == (21, time(22, 10))
    np.testing.assert_allclose(night.beats_s[[0, 1, 2, -1]], [0, 1, 1.98, 20])


def test_a_bare_list_is_read_as_intervals_and_says_so(cases, table):
    with pytest.warns(DataWarning, match="taken for RR"):
        beats_s = read(cases / "devices/elite_hrv.txt").beats_s
    assert (beats_s.size, beats_s[-1]) == (21, pytest.approx(20))
    np.testing.assert_allclose(table(*map(str, np.diff(beats_s).round(3)))[0].beats_s, beats_s)


def test_a_converter_s_samples_are_not_taken_for_intervals(table):
    with pytest.raises(InputError, match=r"columns.*rr.*fs"):
        table(*(f"{512 + 100 * np.sin(i / 15):.0f}" for i in range(500)))


@pytest.mark.parametrize("mean_s", [0.6, 0.9, 1.002, 1.024, 1.3])
@pytest.mark.parametrize("unit_s", [1 / 1000, 1 / 1024])
@pytest.mark.parametrize("lost", [(), (300, 301, 302, 700, 701)])
def test_packets_keep_their_clock(table, mean_s, unit_s, lost):
    true_s, rows = strap(mean_s, unit_s, lost)
    night, said = table(*rows)
    assert ("1/1024" in said, "lost" in said) == (unit_s < 0.001, bool(lost))
    assert np.ptp(night.beats_s[1:] - true_s) < (0.5 if lost else 1e-6)


def test_one_lost_packet_is_a_hole(table):
    true_s, rows = strap(0.9, lost=[500])
    assert np.ptp(table(*rows)[0].beats_s[1:] - true_s) < 0.1


@pytest.mark.parametrize("value", [14, 800])
def test_a_breathing_rate_or_a_sampled_interval_stays_a_signal(table, value):
    night, _ = table("time_s,hr,rr", *(f"{i},60,{value + i % 3}" for i in range(300)))
    assert (night.beats_s, night["rr"].fs) == (None, 1)


def test_an_unknown_time_column_is_asked_for_and_the_advice_works(table):
    lines = ["clk,flow", *(f"{i / 10},{i % 7}" for i in range(50))]
    with pytest.raises(InputError, match="time_s,flow") as error:
        table(*lines)
    assert "fs=" not in str(error.value)
    assert table(*lines, columns="time_s,flow")[0]["flow"].fs == 10
    assert "looks like time" in table(*lines, fs=5)[1]


def test_a_table_keeps_its_offset(table):
    night, _ = table("spo2,when", *(f"95,2024-03-05T22:10:0{i}+01:00" for i in range(5)))
    assert (night.start_time, night.utc_offset_s) == (time(22, 10), 3600)


def test_rows_that_compete_for_one_time_are_counted(table):
    assert (
        "1 rows have the time" in table("time_s,spo2", *(f"{i},95" for i in range(60)), "59,80")[1]
    )


def test_two_devices_are_not_blended(table):
    lines = ["time_s,spo2,device", *(f"{i},{row}" for i in range(9) for row in ("95,a", "90,b"))]
    with pytest.raises(InputError, match="source"):
        table(*lines)
    assert table(*lines, source="b")[0]["spo2"].values.tolist() == [90] * 9


def test_another_code_page_is_named_or_warned_of(cases):
    path = cases / "tables/gbk.csv"
    with collect_warnings() as stated:
        assert len(read(path, params=ReadParams(encoding="gbk")).events)
    with collect_warnings() as guessed:
        read(path)
    assert ["garbled" in " ".join(said) for said in (stated, guessed)] == [False, True]


@pytest.mark.parametrize(("word", "code"), [("Größe é", "cp1252"), ("Пульс", "cp1251")])
def test_only_garbled_text_is_warned_of(tmp_path, word, code):
    (path := tmp_path / "a.csv").write_text(f"time_s,{word}\n0,1\n1,2\n", encoding=code)
    with collect_warnings() as said:
        read(path)
    assert ("encoding" in " ".join(said)) == (code != "cp1252")


def test_each_of_empatica_s_files(cases):
    bvp, acc, ibi = (read(cases / f"devices/e4/{name}.csv") for name in ("BVP", "ACC", "IBI"))
    assert (bvp["ppg"].fs, bvp["ppg"].values.size, bvp.utc_offset_s) == (64, 640, 0)
    means = [bvp["ppg"].values.mean(), *(acc[f"acc_{axis}"].values.mean() for axis in "xyz")]
    np.testing.assert_allclose(means, [0, 0, 0, 1], atol=0.01)
    assert (ibi.beats_s.size, ibi.beats_s[0], ibi.beats_s[-1]) == (200, 2.5, 205.5)
    assert np.sum(np.diff(ibi.beats_s) > 1) == 1


def test_empatica_s_files_keep_their_own_starts(cases):
    folder = cases / "devices/e4"
    for night in read(folder), read(*(folder / f"{name}.csv" for name in ("BVP", "HR", "IBI"))):
        np.testing.assert_array_equal(night["pulse"].values[9:11], [np.nan, 55])
        assert night.beats_s[0] == 2.5


def test_a_folder_gives_sessions_and_loggers_files(cases, tmp_path):
    shutil.copytree(cases / "devices/e4", tmp_path / "e4")
    (tmp_path / "e4/tags.csv").touch()
    names = ["garmin_spo2.json", "polar_rr.hrm", "viatom_2s.vld"]
    for name in (*names, "nsrr_clocktime.xml"):
        shutil.copy(cases / "devices" / name, tmp_path)
    assert [path.name for path in find_recordings([tmp_path])] == ["e4", *names]


@pytest.mark.parametrize(
    ("name", "role", "fs", "size"),
    [
        ("polar_PPG.txt", "ppg", 55, 550),
        ("opensignals.txt", "ecg", 100, 300),
        ("checkme_fullwidth_comma.csv", "spo2", 0.25, 6),
        ("viatom_2s.vld", "spo2", 0.5, 30),
    ],
)
def test_loggers_rates_and_starts(cases, name, role, fs, size):
    night = read(cases / "devices" / name)
    assert (night[role].fs, night[role].values.size, night.start_time) == (fs, size, time(22, 10))
    assert np.flatnonzero(np.isnan(night[role].values)).tolist() == [2] * ("checkme" in name)


def test_a_full_width_comma_may_separate(table):
    assert table("time_s\uff0cspo2", "0\uff0c95", "1\uff0c96")[0]["spo2"].values.tolist() == [
        95,
        96,
    ]


def test_opensignals_counter_shows_lost_samples(cases, table):
    lines = (cases / "devices/opensignals.txt").read_text().splitlines()
    night, said = table(*lines[:17], *lines[22:])
    assert np.flatnonzero(np.isnan(night["ecg"].values)).tolist() == [14, 15, 16, 17, 18]
    assert "5 samples" in said


def test_hrm_may_hold_the_pulse(table):
    night, _ = table("[Params]", "Version=106", "Interval=5", "[HRData]", "60\t0", "62\t0")
    assert (night["pulse"].fs, night["pulse"].values.tolist()) == (0.2, [60, 62])


def test_short_holes_do_not_lower_the_rate(cases):
    ecg = read(cases / "devices/movesense_ECG.csv")["ecg"]
    present = np.isfinite(ecg.values)
    assert (ecg.fs, present.sum(), np.sum(present[:-1] & ~present[1:])) == (200, 1200, 4)


def test_many_short_holes_in_a_wandering_clock_stay_holes():
    steps_s = 0.005 + 1e-5 * np.sin(np.arange(60_000) / 5000)
    steps_s[np.r_[100:20_000:50]] = 0.0825
    grid = EvenGrid(np.append(0, np.cumsum(steps_s)))
    assert grid.fs == pytest.approx(200, abs=0.1)
    assert np.isnan(grid.place(np.ones(60_001))).sum() == pytest.approx(398 * 16, rel=0.05)


@pytest.mark.parametrize("fs", [0, 64])
def test_a_start_under_a_title_never_becomes_a_sample(table, fs):
    with pytest.raises(InputError, match="Empatica"):
        table("Export", str(UNIX), "64", *map(str, range(50)), fs=fs)


def test_intervals_are_not_summed_beside_stamps_of_an_unknown_name(table):
    with pytest.raises(InputError, match="time_s,IBI"):
        table("at,IBI", *(f"{i + 5 * (i > 9)}.5,1.0" for i in range(20)))


def test_a_blank_interval_between_exact_stamps_is_a_hole(cases, table):
    lines = (cases / "devices/polar_PPI.txt").read_text().replace(";1040;", ";;").splitlines()
    night, said = table(*lines)
    assert (night.beats_s[-1], "lost" in said) == (pytest.approx(20, abs=0.1), True)


def test_late_packets_are_no_holes(table):
    true_s, rows = strap(0.9)
    stamps = np.array([float(row.split(",")[0]) for row in rows[1:]])
    stamps[(stamps > UNIX + 400) & (stamps < UNIX + 406)] = UNIX + 406
    stamps += np.random.default_rng(2).uniform(0, 0.2, 2000)[(stamps - UNIX).astype(int)]
    rows[1:] = [f"{t:.3f}{row[10:]}" for t, row in zip(stamps, rows[1:], strict=True)]
    np.testing.assert_allclose(table(*rows)[0].beats_s[1:], true_s)
