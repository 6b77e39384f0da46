from datetime import date, time

import numpy as np
import pytest

from sleepbench import DataWarning, InputError, ReadParams, read
from sleepbench._io.roles import guess_role

CLEAN = "time_s,spo2,flow\n" + "".join(f"{i / 2},{90 + i % 5},{i / 8 - 1}\n" for i in range(40))
VARIANTS = {
    "bom": (CLEAN, "utf-8-sig"),
    "utf-16": (CLEAN, "utf-16"),
    "utf-16 without a mark": (CLEAN, "utf-16-le"),
    "cp1252 title": ("Nuit d'été\n\n" + CLEAN, "cp1252"),
    "padded title": ("Export,,\nDate,2024-01-09,\n" + CLEAN, "utf-8"),
    "decimal commas": (CLEAN.replace(",", ";").replace(".", ","), "utf-8"),
    "tabs": (CLEAN.replace(",", "\t"), "utf-8"),
    "blank rows": (CLEAN.replace("\n", "\r\n\r\n") + ",,\n", "utf-8"),
    "capitals": (CLEAN.upper(), "utf-8"),
    "trailing separator": (CLEAN.replace("\n", ",\n"), "utf-8"),
    "units row": (CLEAN.replace("flow\n", "flow\n[s],[%],[]\n"), "utf-8"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_gives_the_same_result_as_the_clean_file(write, variant):
    night = read(write("a.csv", *VARIANTS[variant]))
    assert [signal.fs for signal in night.signals] == [2, 2]
    assert night["spo2"].values.tolist() == [90 + i % 5 for i in range(40)]
    assert night["flow"].values.tolist() == [i / 8 - 1 for i in range(40)]


@pytest.mark.parametrize(
    ("label", "role"),
    [
        *[("SaO2", "spo2"), ("EKG", "ecg"), ("II,", "ecg"), ("Resp N", "flow"), ("Pleth", "ppg")],
        *[("Resp (chest)", "thorax"), ("ribcage", "thorax"), ("Pulse Waveform", "ppg")],
        *[
            ("ECG Impédance", None),
            ("Resp Rate", None),
            ("Flow Limitation", None),
            ("SpO2 Quality", None),
        ],
    ],
)
def test_roles_are_found_from_labels(label, role):
    assert (guess_role(label) or [None])[0] == role


def test_of_two_candidates_the_live_one_is_chosen_and_can_be_overridden(write):
    path = write("a.csv", "time_s,SpO2 1,SpO2 2,SpO2 3\n0,0,95,90\n1,0,96,91\n")
    assert read(path)["spo2"].label == "SpO2 2"
    assert read(path, channels={"spo2": "spo2 3"})["spo2"].label == "SpO2 3"


@pytest.mark.parametrize("cells", ["95 0 127 255 96", "0.95 0 127 255 0.96", "95 -- x 0 96"])
@pytest.mark.filterwarnings("ignore:1 cells")
def test_spo2_is_in_percent_and_sensor_off_is_missing(write, cells):
    rows = "".join(f"{i},{cell}\n" for i, cell in enumerate(cells.split()))
    values = read(write("a.csv", "time_s,spo2\n" + rows))["spo2"].values
    np.testing.assert_allclose(values, [95, np.nan, np.nan, np.nan, 96])


def test_a_table_that_begins_late_keeps_its_clock(write):
    night = read(write("a.csv", "time_s,spo2\n3,95\n4,96\n5,97\n"))
    np.testing.assert_array_equal(night["spo2"].values, [np.nan] * 3 + [95, 96, 97])


def test_a_column_filled_every_so_many_rows_is_a_slower_channel(write):
    rows = "".join(f"{i / 10},{i},{'' if i % 10 else 95}\n" for i in range(100))
    night = read(write("a.csv", "time_s,flow,spo2\n" + rows))
    assert (night["flow"].fs, night["spo2"].fs, night["spo2"].valid_s) == (10, 1, 10)


@pytest.mark.parametrize(
    ("stamps", "day"),
    [
        (["23:59:59", "00:00:00", "00:00:01"], None),
        (["11:59:59 PM", "12:00:00 AM", "12:00:01 AM"], None),
        (["03/04/2024 23:59:59", "04/04/2024 00:00:00", "04/04/2024 00:00:01"], date(2024, 4, 3)),
        (["03/04/2024 23:59:59", "03/05/2024 00:00:00", "03/05/2024 00:00:01"], date(2024, 3, 4)),
        (["2024-03-04T23:59:59", "2024-03-05T00:00:00", "2024-03-05T00:00:01"], date(2024, 3, 4)),
    ],
)
def test_time_runs_on_past_midnight_and_other_rows_settle_the_date(write, stamps, day):
    night = read(write("a.csv", "Time,SpO2\n" + "".join(f"{stamp},95\n" for stamp in stamps)))
    assert (night.start_date, night.start_time, night.duration_s) == (day, time(23, 59, 59), 3)


def test_a_date_that_nothing_settles_is_unknown_until_stated(write):
    path = write("a.csv", "Time,SpO2\n03/04/2024 01:00:00,95\n03/04/2024 01:00:01,95\n")
    with pytest.warns(DataWarning, match="read.date_order"):
        assert read(path).start_date is None
    assert read(path, params=ReadParams(date_order="mdy")).start_date == date(2024, 3, 4)


@pytest.mark.parametrize(
    "text", ["beat_s\n0\n0.8\n1.7\n", "beat_s\n0\n0,8\n1,7\n", "RR (ms)\n800\n900\n"]
)
def test_beats_come_as_times_or_intervals(write, text):
    np.testing.assert_allclose(read(write("a.csv", text)).beats_s, [0, 0.8, 1.7])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("time_s,spo2\n", "no rows"),
        ("spo2,flow\n95,1\n96,2\n", "read.fs"),
        ("beat_s\n800\n1600\n2400\n", "must be in seconds"),
        ("time_s,spo2\n0,95\n1,95\n2,95\n9e12,95\n", "one is probably wrong"),
        (
            "time_s,spo2\n" + "".join(f"{i % 30},{90 + i % 7}\n" for i in range(60)),
            "clock is reset",
        ),
        ("time_s;flow\n0;1,234\n1;2,345\n", "read.decimal"),
        ("0\n0\n2\n5\n", r"unknown stage labels \['0', '2', '5'\].*stages="),
    ],
)
def test_a_bad_table_is_refused_with_its_name_and_the_cause(write, text, message):
    with pytest.raises(InputError, match=rf"bad\.csv: .*{message}"):
        read(write("bad.csv", text))


def test_a_spreadsheet_s_day_numbers_are_dates(write):
    rows = "".join(f"{45310.5 + i / 86400:.10f},95\n" for i in range(9))
    night = read(write("a.csv", "Time,SpO2\n" + rows))
    assert (night["spo2"].fs, night.start_date, night.start_time) == (
        1,
        date(2024, 1, 19),
        time(12),
    )


def test_a_row_of_totals_is_no_measurement(cli, write, tmp_path):
    table = write("a.csv", "id,a,b\nx,1,2\ny,2,4\nz,3,3\nTotal,6,9\n")
    result = cli(
        "agree", table, "--reference", "a", "--device", "b", "--out", tmp_path, "--no-html"
    )
    assert ("total" in result.err, '"n": 3' in (tmp_path / "summary.json").read_text()) == (
        True,
        True,
    )


@pytest.mark.parametrize(("ring", "watch"), [("ring", "watch"), ("кольцо", "часы")])
def test_a_device_keeps_its_rows_whatever_the_case_of_its_name(write, ring, watch):
    rows = [f"{t},{ring.upper() if t % 2 else ring},97\n{t},{watch},90\n" for t in range(20)]
    path = write("two.csv", "time_s,device,spo2\n" + "".join(rows))
    assert read(path, params=ReadParams(source=ring))["spo2"].values.tolist() == [97] * 20
    with pytest.raises(InputError, match="2 devices"):
        read(path)
