"""Files that could give a plausible but wrong recording."""

import numpy as np
import pytest

from sleepbench import DataWarning, InputError, ReadParams, read
from sleepbench._core.grid import EvenGrid

ROWS = [f"{i},{90 + i % 7}" for i in range(300)]
SPO2 = [90 + i % 7 for i in range(300)]


@pytest.fixture
def table(write):
    return lambda *lines, **params: read(
        write("a.csv", "\n".join(lines)), params=ReadParams(**params)
    )


@pytest.mark.parametrize("title", ["\n" * 300, "Start,End,Duration\n23:00:00,23:05:00,300\n"])
def test_a_long_or_tabular_title_is_skipped(table, title):
    assert table(title, "time_s,spo2", *ROWS)["spo2"].values.tolist() == SPO2


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([*ROWS[:200], *ROWS[150:]], "copies"),
        (np.repeat(ROWS, 2), "copies"),
        ([*ROWS, "300,9"], "half written"),
        ([*ROWS, "30"], "half written"),
    ],
)
def test_copied_and_half_written_rows_are_left_out(table, rows, message):
    with pytest.warns(DataWarning, match=message):
        assert table("time_s,spo2", *rows)["spo2"].values.tolist() == SPO2


def test_a_copied_event_counts_once(table):
    with pytest.warns(DataWarning, match="copies"):
        assert len(table("onset_s,duration_s,type", "5,20,apnea", "5,20,apnea").events) == 1


def test_a_decimal_comma_that_first_comes_late_is_no_thousands_separator(table):
    rows = [f"{i};{'0,125' if i > 300 else ''}" for i in range(400)]
    assert table("time_s;flow", *rows)["flow"].values[-1] == 0.125


def test_a_sensor_that_is_off_for_most_of_the_night_keeps_its_channel(table):
    rows = [f"{i},1,{'off' if i < 900 else 95}" for i in range(1000)]
    with pytest.warns(DataWarning, match="900 cells"):
        assert table("time_s,flow,spo2", *rows, "")["spo2"].valid_s == 100


@pytest.mark.parametrize("blank", ["", "NaN"])
def test_missing_samples_at_the_start_keep_their_place(table, blank):
    with pytest.warns(DataWarning, match="2 empty rows"):
        night = table("belt 1", blank, blank, "1.5", "2.5", fs=1)
    np.testing.assert_array_equal(night.signals[0].values, [np.nan, np.nan, 1.5, 2.5])


def test_a_fraction_is_found_among_many_codes_for_sensor_off(table):
    assert table("time_s,spo2", "0,1.27", "1,1.27", "2,0.95")["spo2"].values[2] == 95


@pytest.mark.parametrize(
    "stamps_s",
    [
        np.floor(np.arange(6000) / 60 * 64) / 64,
        np.arange(6000) // 30 / 2 + np.arange(6000) % 30 / 1000,
    ],
    ids=["coarse timer", "bursts"],
)
def test_a_logger_s_stamps_give_the_true_rate_and_no_holes(stamps_s):
    grid = EvenGrid(stamps_s)
    assert grid.fs == 60
    np.testing.assert_allclose(grid.place(np.arange(6000.0))[:5990], np.arange(5990), atol=1)


def test_a_pause_does_not_bend_the_rate():
    assert EvenGrid(np.arange(7200) * 4.0 + (np.arange(7200) > 3000) * 602).fs == 0.25


def test_chung_s_text_may_be_spaced_and_begin_within_a_second(table):
    rows = [f"1 2 3 4 5 {i} 7 23:00:0{i // 256}" for i in range(100, 1300)]
    ecg = table(*rows)["ecg"]
    assert (ecg.fs, ecg.values[100], ecg.values[1299]) == (256, 100, 1299)


def test_a_stopwatch_s_minutes_are_not_hours(table):
    assert table("Time,SpO2", *(f"{i // 60}:{i % 60:02},95" for i in range(1800)))["spo2"].fs == 1


def test_a_date_that_stays_at_midnight_is_refused(table):
    with pytest.raises(InputError, match="back by 24 h"):
        table("Time,SpO2", *(f"2024-01-09 {t},95" for t in ("23:59:58", "23:59:59", "00:00:00")))


def test_a_column_that_numbers_or_flags_beats_holds_no_times(table):
    np.testing.assert_allclose(table("beat,rr_ms", "1,800", "2,900").beats_s, [0, 0.8, 1.7])
    assert table("time_s,ecg,beat", "0,1,0", "0.01,9,1")["ecg"].fs == 100


def test_coarse_stamps_place_intervals_and_add_no_gaps(table):
    beats_s = table("time_s,rr_ms", *(f"{100 + i // 5 * 5},1000" for i in range(50))).beats_s
    np.testing.assert_allclose(beats_s, np.arange(99, 150))


@pytest.mark.parametrize(
    ("lines", "stages"),
    [
        ("W W W 2 2 2", "W W W N2 N2 N2"),
        ("onset_s,stage,event 0,W, 30,N2,hypopnea 60,N2,", "W N2 N2"),
        ("onset_s,stage,hr 0,W,70 30,N2,60", "W N2"),
        ("onset_s,stage 0,W 90,N2", "W W W N2"),
        ("onset_s,stage 0,W " + " ".join(f"{30 * i},W" for i in range(3, 20)), "W ? ?" + " W" * 17),
    ],
)
def test_every_epoch_keeps_its_place(table, lines, stages):
    assert table(*lines.split(), stages="2=N2").hypnogram.stages.tolist() == stages.split()


def test_of_several_columns_of_stages_the_one_named_stage_is_read(table):
    with pytest.warns(DataWarning, match="read.stage_column"):
        assert table("onset_s,stage_scored,stage", "0,W,REM").hypnogram.stages.tolist() == ["REM"]


def test_other_spellings_of_events_and_their_ends(table):
    rows = ["5,25,Obstructive Sleep Apnea", "50,60,CentralHypopnea"]
    events = table("onset_s,offset_s,type", *rows).events[["duration_s", "type"]]
    assert events.to_numpy().tolist() == [[20, "obstructive_apnea"], [10, "hypopnea"]]


def test_absent_wfdb_segments_are_gaps(write):
    for name in "ab":
        write(f"{name}.hea", f"{name} 1 100 2\n{name}.dat 16 200/mV 16 0 0 0 0 ECG\n")
    write("a.dat", np.array([200, 400], "<i2").tobytes())
    with pytest.warns(DataWarning, match="b.dat is absent"):
        night = read(write("all.hea", "all/3 1 100 5\nb 2\n~ 1\na 2\n"))
    np.testing.assert_array_equal(night["ecg"].values, [np.nan] * 3 + [1, 2])


def test_stages_beside_signals_are_not_dropped_in_silence(write):
    path = write("a.csv", "time_s,spo2,stage\n" + "".join(f"{i},96,N2\n" for i in range(60)))
    with pytest.warns(DataWarning, match="'stage' is not read"):
        assert read(path)["spo2"].valid_s == 60
