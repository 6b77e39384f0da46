"""The exports of watches and trackers, and the choice of a night among many."""

import json
import zipfile
from datetime import date, time

import numpy as np
import pytest

from sleepbench import InputError, ReadParams, read
from sleepbench._core.errors import collect_warnings
from sleepbench._io.clock import ClockTimes
from sleepbench._io.devices import apple_health
from sleepbench._io.nights import choose_night

COARSE = ["W", "W", *["LIGHT"] * 4, "DEEP", "DEEP", "LIGHT", "REM", "REM", "W"]
NAN = np.nan


def opened(path, **options):
    with collect_warnings() as warnings:
        return read(path, params=ReadParams(**options)), " ".join(warnings)


def written(path, content):
    path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    return path


def record(kind, start, end, value, source="Watch"):
    return (
        f'<Record type="HK{kind}" sourceName="{source}" startDate="{start}" endDate="{end}" '
        f'value="{value}"/>\n'
    )


def sleep(day, source="Watch", offset="+0100"):
    stamps = (f"{day} 01:00:00 {offset}", f"{day} 07:00:00 {offset}")
    value = "HKCategoryValueSleepAnalysisAsleepUnspecified"
    return record("CategoryTypeIdentifierSleepAnalysis", *stamps, value, source)


def reading(clock, value, kind="HeartRate", source="Watch"):
    stamp = f"2024-03-05 {clock} +0100"
    return record(f"QuantityTypeIdentifier{kind}", stamp, stamp, value, source)


def export(folder, *records):
    return written(folder / "export.xml", f"<HealthData>\n{''.join(records)}</HealthData>\n")


@pytest.mark.parametrize(
    ("name", "role", "step_s", "values", "offset_s"),
    [
        ("fitbit_heart_rate.json", "pulse", 5, [58, 59, 60, 61, 62], None),
        ("garmin_spo2.json", "spo2", 60, [93, 94, 95, 96, 97], 0),
        ("garmin_pulse.json", "pulse", 120, [58, 59, 60, 61, 62], 0),
        ("oura_series.json", "pulse", 300, [NAN, 58, 60, 62], 3600),
        ("withings_hr.csv", "pulse", 60, [58, 60, 62, NAN, 60], 3600),
    ],
)
def test_series_keep_their_step_and_start(cases, name, role, step_s, values, offset_s):
    night, _ = opened(cases / "devices" / name)
    np.testing.assert_array_equal(night[role].values, values)
    assert night[role].fs == pytest.approx(1 / step_s)
    assert (night.start_date, night.start_time) == (date(2024, 3, 5), time(22, 10))
    assert night.utc_offset_s == offset_s


def test_fitbit_heart_rate_says_that_its_zone_is_unknown(cases):
    assert "zone" in opened(cases / "devices/fitbit_heart_rate.json")[1]


def test_fitbit_asks_which_night(cases):
    with pytest.raises(InputError, match=r"2024-03-05, 2024-03-07.*night"):
        read(cases / "devices/fitbit_sleep.json")


def test_fitbit_short_wakes_lie_over_the_stages(cases):
    night, _ = opened(cases / "devices/fitbit_sleep.json", night="2024-03-05")
    assert night.hypnogram.stages.tolist() == [*COARSE[:4], "W", *COARSE[5:]]


def test_fitbit_classic_is_wake_or_sleep(cases, tmp_path):
    text = (cases / "devices/fitbit_sleep.json").read_text().replace('"awake"', '"restless"')
    night, _ = opened(written(tmp_path / "sleep.json", text), night="2024-03-07")
    assert night.hypnogram.stages.tolist() == ["W"] * 4 + ["SLEEP"] * 16


def test_a_night_that_is_not_there_is_refused(cases):
    with pytest.raises(InputError, match="no night that ends on 2024-03-06"):
        opened(cases / "devices/fitbit_sleep.json", night="2024-03-06")


@pytest.mark.parametrize("name", ["apple_export.xml", "apple_SleepAnalysis.csv", "export.zip"])
def test_apple_is_coarse_at_plus_one(cases, tmp_path, name):
    with zipfile.ZipFile(tmp_path / "export.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("apple_health_export/export_cda.xml", "<ClinicalDocument/>")
        archive.write(cases / "devices/apple_export.xml", "apple_health_export/export.xml")
    night, _ = opened(tmp_path / name if name == "export.zip" else cases / "devices" / name)
    assert night.hypnogram.stages.tolist() == COARSE
    assert (night.start_time, night.utc_offset_s) == (time(22, 10), 3600)


@pytest.mark.parametrize(("options", "kept"), [({}, 99), ({}, 1), ({"night": "2024-03-05"}, 1)])
def test_apple_gives_the_nights_own_readings(tmp_path, monkeypatch, options, kept):
    monkeypatch.setattr(apple_health, "_MAX_READINGS", kept)
    monkeypatch.setattr(apple_health, "_BLOCK_CHARS", 300)
    path = export(
        tmp_path,
        *(reading("01:00:00", 58), reading("01:03:00", 60), reading("12:00:00", 90)),
        *(reading("01:01:00", 70, source="Strap"), f"<!-- {reading('01:02:00', 80)} -->"),
        *(reading("01:01:00", 0.95, "OxygenSaturation"), sleep("2024-03-05")),
    )
    night, warnings = opened(path, **options)
    np.testing.assert_array_equal(night["pulse"].values, [58, NAN, NAN, 60])
    np.testing.assert_allclose(night["spo2"].values, [NAN, 95])
    assert set(night.hypnogram.stages) == {"SLEEP"}
    assert "Strap" in warnings


def test_apple_asks_which_device_and_takes_its_name_as_typed(tmp_path):
    path = export(tmp_path, sleep("2024-03-05", "Ann\u2019s\xa0Watch"), sleep("2024-03-06", "Ring"))
    with pytest.raises(InputError, match=r"2 devices.*source"):
        read(path)
    assert opened(path, source="ann's watch")[0].start_date == date(2024, 3, 5)
    assert opened(path, night="2024-03-06")[0].start_date == date(2024, 3, 6)


def test_a_travellers_night_has_its_local_date(tmp_path):
    path = export(
        tmp_path, sleep("2021-01-01", offset="-0800"), sleep("2024-03-06", offset="+0900")
    )
    night, _ = opened(path, night="2024-03-06")
    assert (night.start_time, night.utc_offset_s) == (time(1), 9 * 3600)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("<!ELEMENT", '<!ENTITY a "b"><!ELEMENT', "entity"), ("</HealthData>", "", "cut off")],
)
def test_apple_refuses_entities_and_a_cut_file(cases, tmp_path, old, new, cause):
    text = (cases / "devices/apple_export.xml").read_text().replace(old, new)
    with pytest.raises(InputError, match=cause):
        read(written(tmp_path / "export.xml", text))


def test_garmin_takes_stages_and_pulse_from_their_own_lists(tmp_path):
    stamps = [f"2024-03-05T22:1{minute}:00.0" for minute in range(5)]
    levels = [
        {"startGMT": stamps[n], "endGMT": stamps[n + 1], "activityLevel": float(n)}
        for n in range(4)
    ]
    pulse = [{"value": v, "startGMT": 1709676600000 + 120000 * n} for n, v in enumerate([None, 60])]
    content = {
        "sleepMovement": [levels[0] | {"activityLevel": 5.6}],
        "sleepLevels": levels,
        "sleepHeartRate": pulse,
        "sleepStress": [pulse[0] | {"value": 20}],
    }
    night, _ = opened(written(tmp_path / "sleep.json", content), zone="Europe/Berlin")
    assert night.hypnogram.stages[::2].tolist() == ["DEEP", "LIGHT", "REM", "W"]
    np.testing.assert_array_equal(night["pulse"].values, [NAN, 60])
    assert night.start_time == time(23, 10)


def test_oura_stages_last_five_minutes(tmp_path):
    nights = [
        {"bedtime_start": f"2024-03-0{day}T23:50:00+01:00", "sleep_phase_5_min": phases}
        for day, phases in ((6, "2222"), (5, "4213"), (4, None))
    ]
    night, _ = opened(written(tmp_path / "oura.json", {"data": nights}), night="2024-03-06")
    assert night.hypnogram.stages.tolist() == ["W", "LIGHT", "DEEP", "REM"]
    assert night.hypnogram.epoch_s == 300


def test_withings_stages_go_by_the_minute(cases):
    stages = opened(cases / "devices/withings_sleep-state.csv")[0].hypnogram
    assert stages.stages.tolist() == ["W", "LIGHT", "LIGHT", "DEEP", "REM", "?", "W"]
    assert stages.epoch_s == 60


def test_withings_asks_for_a_quantity_that_the_name_does_not_tell(cases, tmp_path):
    path = written(tmp_path / "data.csv", (cases / "devices/withings_hr.csv").read_text())
    with pytest.raises(InputError, match="columns"):
        read(path)
    assert opened(path, columns="start,duration,pulse")[0]["pulse"].values[0] == 58


def test_a_series_of_many_nights_is_chosen_from(cases, tmp_path):
    text = (cases / "devices/withings_hr.csv").read_text() + "2024-03-08T03:00:00+01:00,[60],[70]\n"
    path = written(tmp_path / "raw_hr_hr.csv", text)
    with pytest.raises(InputError, match="2 nights"):
        read(path)
    assert opened(path, night="2024-03-08")[0]["pulse"].values.tolist() == [70]


def chosen_hours(hours, **options):
    onsets_s = np.array(hours) * 3600.0
    clock = ClockTimes(onsets_s, date(2024, 3, 5), time())
    with collect_warnings() as warnings:
        kept = choose_night(onsets_s, onsets_s + 3600, clock, ReadParams(**options))
    return np.array(hours)[kept].tolist(), " ".join(warnings)


def test_the_longest_sleep_of_a_day_is_taken_with_a_warning():
    hours, warnings = chosen_hours([14, 0, 1, 3])
    assert hours == [0, 1, 3]
    assert "14:00 to 15:00" in warnings


def test_a_continuous_recording_is_whole_unless_a_night_is_named():
    assert chosen_hours(range(100)) == (list(range(100)), "")
    assert chosen_hours(range(100), night="2024-03-07")[0] == list(range(36, 60))


def test_garmin_stress_is_not_taken_for_pulse(cases, tmp_path):
    text = (cases / "devices/garmin_pulse.json").read_text()
    with pytest.raises(InputError, match="by its name"):
        read(written(tmp_path / "sleepStress.json", text))


def test_a_night_chosen_by_its_date_in_utc_says_so(tmp_path):
    pulse = [{"value": 60, "startGMT": 1709676600000 + day * 86400000} for day in (0, 1)]
    path = written(tmp_path / "pulse.json", pulse)
    assert "dated in UTC" in opened(path, night="2024-03-06")[1]
    assert opened(path, night="2024-03-06", zone="Asia/Tokyo")[0].start_date == date(2024, 3, 6)


def test_fitbit_runs_on_through_the_repeated_hour(tmp_path):
    clocks = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    data = [
        {"dateTime": f"2023-10-29T{c}:00.000", "level": "light", "seconds": 1800} for c in clocks
    ]
    path = written(tmp_path / "sleep.json", [{"levels": {"data": data}}])
    assert opened(path, zone="Europe/Berlin")[0].hypnogram.stages.tolist() == ["LIGHT"] * 360
