"""Each format is read as its description says."""

import json
import struct
from datetime import date, time

import numpy as np
import pytest
from format_samples import (
    BMP180,
    OXIMETERS,
    SCORINGS,
    SIMONS,
    SLEEP_AT_HOME,
    SPO2,
    START,
    benistant_log,
    chung_stream,
)

from sleepbench import DataWarning, InputError, ReadParams, read
from sleepbench._io.devices.bmp180 import compensate


@pytest.mark.parametrize("vendor", OXIMETERS)
def test_an_oximeter_s_export_under_any_name(write, vendor):
    night = read(write("20240109235952", OXIMETERS[vendor]))
    np.testing.assert_array_equal(night["spo2"].values, np.array(SPO2, dtype=float))
    np.testing.assert_array_equal(night["pulse"].values, [60, 60, np.nan, 60, 60, 60])
    assert (night["spo2"].fs, night.start_date, night.start_time) == (
        0.25,
        START.date(),
        START.time(),
    )


def test_emay_s_month_comes_first_where_the_rows_leave_it_open(write):
    rows = "Date,Time,SpO2(%),PR(bpm)\n1/9/2024,11:05:12 PM,95,61\n1/9/2024,11:05:13 PM,95,61\n"
    assert read(write("a.csv", rows)).start_date == date(2024, 1, 9)


def test_the_sleep_at_home_log_makes_no_dip_of_an_invalid_reading(write):
    night = read(write("a.log", SLEEP_AT_HOME))
    assert set(np.nan_to_num(night["spo2"].values)) == {0, 96}
    assert night["spo2"].duration_s - night["spo2"].valid_s == pytest.approx(1.05, abs=0.05)
    assert (night["ppg"].label, night["pulse"].values[0], night.start_time) == (
        "Pleth",
        70,
        time(23, 10),
    )


def test_simons_file_without_its_personal_fields(cli, write):
    channels = json.loads(out := cli("info", write("a.mat", SIMONS), "--json").out)["channels"]
    assert [(c["role"], c["fs"], c["missing"]) for c in channels] == [
        ("ecg", 200, 0),
        ("spo2", 2, 1),
    ]
    assert "Maria" not in out


def test_chung_s_stream_is_scaled_and_its_byte_order_is_an_option(write):
    night = read(write("a", chung_stream()))
    assert [night[label].values[0] for label in ("C4-M1", "O2-M1", "ECG")] == pytest.approx(
        [-333, 333, -13393]
    )
    with pytest.raises(InputError, match='byte_order="big"'):
        read(write("b", chung_stream(">")))
    swapped = read(write("b", chung_stream(">")), params=ReadParams(byte_order="big"))
    np.testing.assert_array_equal(swapped["ecg"].values, night["ecg"].values)


@pytest.mark.parametrize(
    ("at", "lost", "missing"), [(905, 3, [50]), (900, 1, [49, 50]), (910, 12, [50, 51])]
)
def test_chung_s_lost_bytes_become_a_gap_and_shift_nothing(write, at, lost, missing):
    stream = chung_stream()
    expected = read(write("a", stream))["ecg"].values
    expected[missing] = np.nan
    with pytest.warns(DataWarning, match=f"{len(missing)} damaged frames"):
        np.testing.assert_array_equal(
            read(write("a", stream[:at] + stream[at + lost :]))["ecg"].values, expected
        )


def test_chung_s_text_form(write):
    rows = "".join(f"1\t2\t3\t4\t5\t{i}\t7\t23:00:{i / 256:09.6f}\n" for i in range(512))
    ecg = read(write("a.txt", rows))["ecg"]
    assert (ecg.fs, ecg.values.tolist()) == (256, list(range(512)))


def test_the_bmp180_s_test_vector():
    assert compensate([27898], [23843], BMP180, 0) == ([15.0], [69964])


def test_benistant_s_records_are_sorted_and_keep_their_time_past_lost_bytes(write, params):
    log = benistant_log()
    clean = read(write("a", log), params=params)
    assert (clean["pressure"].fs, clean["pressure"].values[0], clean.start_time) == (
        25,
        69964,
        START.time(),
    )
    assert np.all(np.diff(clean["pressure"].values) > 0)
    with pytest.warns(DataWarning, match="damaged records"):
        damaged = read(write("a", log[:1612] + log[1615:]), params=params)["pressure"].values
    assert 1 <= np.isnan(damaged).sum() <= 2
    assert np.nanmax(np.abs(damaged - clean["pressure"].values)) == 0
    with pytest.raises(InputError, match=r"read\.calibration"):
        read(write("a", log))


def test_benistant_s_accelerations_are_14_bits_over_2_g(write):
    night = read(
        write("a", benistant_log(b"\xaa\xff", lambda i: struct.pack("<3h", -2048, 0, 4096)))
    )
    assert [night[f"acc_{axis}"].values.mean() for axis in "xyz"] == [-0.5, 0, 1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("vendor", SCORINGS)
def test_a_scoring_under_any_name(write, vendor, encoding):
    night = read(write("scoring", SCORINGS[vendor], encoding))
    assert night.hypnogram.stages.tolist() == ["W", "N3", "REM", "REM"]
    assert night.events[["onset_s", "duration_s", "type"]].values.tolist() == [
        [45.5, 12, "obstructive_apnea"]
    ]


def test_a_scoring_that_misses_its_recording_is_refused(write):
    signals = write("a.csv", "Time,SpO2\n12:00:00,95\n12:00:01,96\n")
    with pytest.raises(InputError, match=r"b\.txt: .*does not overlap"):
        read(signals, write("b.txt", SCORINGS["remlogic"]))


def test_a_table_with_tabs_is_never_taken_for_a_binary_log(write):
    rows = "".join(f"{30 * i:05}\t30\t0000\tW\n" for i in range(200))
    assert read(write("a.tsv", "onset\tduration\toffset\tstage\n" + rows)).duration_s == 6000
