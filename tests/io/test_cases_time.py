"""Instants and wall clocks, unclear times, and nights in several files."""

from datetime import date, time
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from sleepbench import InputError, ReadParams, Recording, analyze, open_dataset, read
from sleepbench._analysis.bed import InBedParams, time_in_bed
from sleepbench._core.errors import collect_warnings
from sleepbench._io.clock import parse_clock, start_difference_s
from sleepbench._io.output import check_format_version

BERLIN = "Europe/Berlin"


def opened(*paths, **options):
    with collect_warnings() as messages:
        return read(*paths, params=ReadParams(**options)), " ".join(messages)


def table(folder, heading, rows, name="t.csv"):
    (folder / name).write_text("\n".join([heading, *rows]) + "\n")
    return folder / name


def minutes(night):
    stages = night.hypnogram.stages
    return stages.size / 2, np.count_nonzero(~np.isin(stages, ["W", "?"])) / 2


def test_a_repeated_hour_asks_for_the_zone(cases):
    with pytest.raises(InputError, match=r"repeats.*read\.zone"):
        opened(cases / "tables/autumn_change.csv")


def test_a_missing_hour_warns(cases):
    assert "02:00 is missing" in opened(cases / "tables/spring_change.csv")[1]


@pytest.mark.parametrize("name", ["autumn_change", "spring_change"])
def test_the_zone_settles_a_clock_change(cases, name):
    night, said = opened(cases / f"tables/{name}.csv", zone=BERLIN)
    assert (minutes(night), said) == ((180, 170), "")


@pytest.mark.parametrize("zone", [BERLIN, "America/New_York", "Australia/Sydney"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_year_of_wall_clock_times_runs_on_in_its_zone(zone, order):
    stamps = pd.date_range("2023-01-01", "2023-12-31", freq="20min", tz=zone)[::order]
    clock = parse_clock(pd.Series(stamps.strftime("%Y-%m-%d %H:%M:%S")), zone=zone)
    assert set(np.diff(clock.seconds)) == {1200 * order}


def test_a_clock_that_did_not_change_runs_on_with_a_warning():
    stamps = pd.date_range("2024-03-31 00:00", periods=300, freq="min").astype(str)
    with collect_warnings() as said:
        assert set(np.diff(parse_clock(pd.Series(stamps), zone=BERLIN).seconds)) == {60}
    assert "running on" in said[0]


def test_a_twelve_hour_clock_asks_and_is_settled(cases):
    with pytest.raises(InputError, match="AM and PM"):
        opened(cases / "tables/twelve_hour_clock.csv")
    night, _ = opened(cases / "tables/twelve_hour_clock.csv", clock="pm")
    assert (minutes(night)[0], night.start_time) == (180, time(23, 30))


@pytest.mark.parametrize(("clock", "day"), [("evening-date", 5), ("morning-date", 4)])
def test_a_date_that_stays_past_midnight_asks_and_is_settled(tmp_path, clock, day):
    times = ["23:59:00", "23:59:30", "00:00:00", "00:00:30"]
    path = table(tmp_path, "date,time,stage", [f"2024-03-05,{t},N2" for t in times])
    with pytest.raises(InputError, match="changes at midnight"):
        opened(path)
    night, _ = opened(path, clock=clock)
    assert (minutes(night)[0], night.start_date) == (2, date(2024, 3, day))


def test_zone_names_are_read(cases):
    night, said = opened(cases / "tables/zone_names.csv")
    assert (night.duration_s, night.utc_offset_s, said) == (64, 7200, "")


@pytest.mark.parametrize(
    ("stamp", "hours"),
    [
        ("2024-03-05 22:10:00 +0530", 5.5),
        ("2024-03-05 22:10:00-05", -5),
        ("Tue Mar 05 22:10:00 CET 2024", 1),
        ("2024-03-05T22:10:00+01:00[Europe/Berlin]", 1),
        ("2024-03-05 10:10:00 PM GMT+2", 2),
        ("22:10:00 Mar 05 2024", None),
    ],
)
def test_spellings_of_an_offset(stamp, hours):
    clock = parse_clock(pd.Series([stamp]))
    assert (clock.start_date, clock.start_time) == (date(2024, 3, 5), time(22, 10))
    assert clock.utc_offset_s == (hours and hours * 3600)


def test_an_ambiguous_zone_name_is_not_guessed():
    cells = pd.Series(["2024-03-05 22:10:00 CST"])
    with collect_warnings() as said:
        assert parse_clock(cells).utc_offset_s is None
    assert "several meanings" in said[0]
    assert parse_clock(cells, zone="Asia/Shanghai").utc_offset_s == 8 * 3600


def test_an_unknown_zone_is_refused(cases):
    with pytest.raises(InputError, match="'Berlin' is unknown"):
        opened(cases / "tables/night.edf", zone="Berlin")


def test_instants_are_placed_as_instants(cases):
    one, other = (opened(cases / f"tables/stages_{name}.csv")[0] for name in ("plus_one", "utc"))
    assert start_difference_s(one, other) == 0


def test_unix_time_beside_a_wall_clock_warns_until_the_zone_is_given(cases):
    files = cases / "devices/ring_2210_80min.csv", cases / "tables/stages_unix.csv"
    assert all(part in opened(*files)[1] for part in ("in UTC", "no zone", "read.zone"))
    night, said = opened(*files, zone=BERLIN)
    assert night.hypnogram.start_s == 3600
    assert "UTC" not in said


def test_elapsed_times_count_from_the_start(cases):
    night, _ = opened(cases / "tables/night.edf", cases / "tables/elapsed.csv")
    summary = analyze(night).summary
    assert summary["odi3"] == pytest.approx(8.8, abs=0.05)
    assert summary["scoring"]["epochs"] == 360


def test_ends_are_elapsed_like_their_starts(tmp_path):
    path = table(tmp_path, "start,end,stage", ["00:00:00,00:01:00,W", "00:01:00,00:03:00,N2"])
    night, said = opened(path)
    assert minutes(night) == (3, 2)
    assert "since the start" in said


def test_a_full_stamp_beats_a_date_column(cases):
    night, _ = opened(cases / "tables/date_names_the_night.csv", stages="0=DEEP,1=LIGHT,2=REM,3=W")
    assert (night.start_date, night.start_time) == (date(2024, 3, 5), time(22, 10))
    assert (
        " ".join(night.hypnogram.stages) == "W W LIGHT LIGHT LIGHT LIGHT DEEP DEEP LIGHT REM REM W"
    )


def test_short_times_ask_and_are_settled(tmp_path):
    rows = [f"{s // 60}:{s % 60:02},96" for s in range(100)]
    with pytest.raises(InputError, match="hours and minutes"):
        opened(table(tmp_path, "time,SpO2", rows))
    assert opened(tmp_path / "t.csv", clock="mm:ss")[0].duration_s == 100
    assert opened(tmp_path / "t.csv", clock="h:mm")[0].duration_s == pytest.approx(6000)


def test_stamps_that_could_be_milliseconds_ask_and_are_settled(tmp_path):
    path = table(tmp_path, "time,SpO2", [f"{1000 * s},96" for s in range(100)])
    with pytest.raises(InputError, match="milliseconds"):
        opened(path)
    assert opened(path, clock="ms")[0].duration_s == pytest.approx(100)


def part(folder, first_s, value):
    rows = [f"2024-03-05 22:{s // 60:02}:{s % 60:02},{value}" for s in range(first_s, first_s + 60)]
    return table(folder, "time,SpO2", rows, f"{value}.csv")


def test_parts_of_a_night_are_joined_with_gaps_in_any_order(tmp_path):
    parts = [part(tmp_path, 0, 95), part(tmp_path, 90, 96), part(tmp_path, 150, 97)]
    for order in permutations(parts):
        night, said = opened(*order)
        assert (len(night.signals), night.start_time, said) == (1, time(22), "")
        expected = np.repeat([95, np.nan, 96, 97], [60, 30, 60, 60])
        np.testing.assert_array_equal(night["spo2"].values, expected)


def test_an_overlap_keeps_the_earlier_part_and_warns(tmp_path):
    night, said = opened(part(tmp_path, 50, 96), part(tmp_path, 0, 95))
    assert night["spo2"].values.tolist() == [95] * 60 + [96] * 50
    assert "by 10 s" in said


def test_two_devices_at_once_stand_side_by_side(tmp_path):
    night, said = opened(part(tmp_path, 5, 96), part(tmp_path, 0, 95))
    assert (len(night.signals), night.start_time) == (2, time(22, 0, 5))
    assert "side by side" in said


def test_an_option_for_one_file_leaves_the_others_alone(tmp_path):
    files = [table(tmp_path, name, ["96", "97"] * 20, f"{name}.csv") for name in ("SpO2", "Pulse")]
    night, _ = opened(*files, fs=1, per_file="Pulse.csv:fs=4")
    assert (night["spo2"].fs, night["pulse"].fs) == (1, 4)
    assert "none of the files" in opened(*files, fs=1, per_file="typo.csv:fs=4")[1]


def test_a_scoring_with_nothing_recognised_is_an_error(cases, tmp_path):
    path = table(tmp_path, "onset_s,duration_s,event", ["10,20,Foo", "60,20,Bar"])
    with pytest.raises(InputError, match="recognised among 'Foo', 'Bar'"):
        opened(cases / "tables/night.edf", path)


def test_an_empty_list_of_events_only_warns(cases, tmp_path):
    path = table(tmp_path, "onset_s,duration_s,event", [])
    assert "no events" in opened(cases / "tables/night.edf", path)[1]


def test_a_quoted_format_version_is_told_about_the_quotes():
    with pytest.raises(InputError, match="without quotes"):
        check_format_version({"format_version": "1"})


def test_a_manifest_in_capitals_gives_options_to_one_file(tmp_path):
    for name in ("SpO2", "Pulse"):
        table(tmp_path, name, ["96", "97"] * 20, f"{name}.csv")
    manifest = tmp_path / "nights.TOML"
    manifest.write_text(
        'read = {fs = 1, per_file = "Pulse.*:fs=4"}\n'
        '[[records]]\nsignals = "SpO2.csv"\nannotations = ["Pulse.csv"]\n'
    )
    night = open_dataset(manifest).records[0].read()
    assert (night["spo2"].fs, night["pulse"].fs) == (1, 4)


def test_daytime_in_utc_is_not_refused_until_the_zone_says_it_is_day():
    night = Recording(
        beats_s=np.arange(20_000.0),
        start_date=date(2024, 1, 5),
        start_time=time(12),
        utc_offset_s=0,
    )
    with collect_warnings() as said:
        assert time_in_bed(night, InBedParams()).end_s == 19_999
    assert "in UTC" in said[0]
    assert time_in_bed(night, InBedParams(), "Australia/Sydney").end_s == 19_999
    with pytest.raises(InputError, match="daytime"):
        time_in_bed(night, InBedParams(), "Europe/London")


def test_a_column_of_milliseconds_does_not_leave_its_durations_in_seconds(tmp_path):
    path = table(
        tmp_path, "onset,duration,event", ["60000,20000,Hypopnea", "900000,15000,Hypopnea"]
    )
    assert "end each heading with its unit" in opened(path)[1]
    with pytest.raises(InputError, match="with their units"):
        opened(path, clock="ms")
