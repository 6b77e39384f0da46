"""Scorings in tables and from scoring programs, and the checks that all stages and events pass."""

from datetime import date, time
from itertools import permutations

import numpy as np
import pytest

from sleepbench import InputError, ReadParams, read
from sleepbench._core.errors import collect_warnings
from sleepbench._io.annotations import from_annotations
from sleepbench._io.vocabulary import event_type, stage_name

THE_12 = ["W", "W", "N1", "N2", "N2", "N2", "N3", "N3", "N2", "REM", "REM", "W"]
DOMINO = ("domino_spo2.txt", "domino_sleep_profile.txt", "domino_events.txt")


def opened(*paths, **options):
    with collect_warnings() as messages:
        recording = read(*paths, params=ReadParams(**options))
    return recording, " ".join(messages)


def minutes(recording, *stages):
    hypnogram = recording.hypnogram
    counted = np.isin(hypnogram.stages, stages or ("N2", "LIGHT", "DEEP", "REM"))
    return counted.sum() * hypnogram.epoch_s / 60


def events_of(recording):
    return list(
        recording.events[["onset_s", "duration_s", "type"]].itertuples(index=False, name=None)
    )


@pytest.fixture
def written(tmp_path):
    def write(*lines, name="scoring.csv"):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return write


def test_stages_in_any_order_and_exact_copies_are_harmless():
    with collect_warnings() as messages:
        stages = from_annotations([30, 0, 30, 60], 30, ["N1", "W", "N1", "N2"]).hypnogram.stages
    assert (stages.tolist(), messages) == (["W", "N1", "N2"], [])


def test_a_disputed_epoch_is_unscored_and_a_second_scoring_is_refused():
    with collect_warnings() as messages:
        stages = from_annotations([0, 60], [600, 30], ["N2", "W"]).hypnogram.stages
    assert stages[:4].tolist() == ["N2", "N2", "?", "N2"]
    assert "overlap" in messages[0]
    with pytest.raises(InputError, match="overlap"):
        from_annotations([0, 0, 30, 30], 0, ["N2", "W", "N2", "W"])


def test_long_epochs_keep_their_length_and_their_holes():
    with collect_warnings() as messages:
        hypnogram = from_annotations([0, 300, 600, 1200, 1500], 0, ["light"] * 5).hypnogram
    assert hypnogram.end_s == 1800
    assert hypnogram.at([899, 901, 1201]).tolist() == ["LIGHT", "?", "LIGHT"]
    assert "5 min" in messages[0]


def test_one_span_off_the_grid_moves_no_later_one():
    durations_s = np.array([300] * 60 + [313] + [300] * 60)
    onsets_s = np.cumsum(durations_s) - durations_s
    hypnogram = from_annotations(onsets_s, durations_s, (["W", "REM"] * 61)[:121]).hypnogram
    assert hypnogram.end_s == durations_s.sum()
    assert hypnogram.at(onsets_s[61] + np.array([-0.5, 0.5])).tolist() == ["W", "REM"]


def test_copied_events_count_once_and_overlapping_ones_warn():
    with collect_warnings() as messages:
        events = from_annotations([10, 10, 15], 20, ["Hypopnea", "Hypopnea", "Apnea"]).events
    assert len(events) == 2
    assert "copies" in messages[0]
    assert "overlap" in messages[1]


def test_an_epoch_may_be_labelled_with_two_events():
    assert len(from_annotations([60, 60], 30, ["H", "H"]).events) == 2


@pytest.mark.parametrize("name", ["seconds_are_durations.csv", "stages_under_type.csv"])
def test_a_trackers_spans(cases, name):
    night, _ = opened(cases / "tables" / name)
    assert (minutes(night), minutes(night, "DEEP")) == (220, 40)


def test_two_devices_are_never_blended(cases):
    path = cases / "tables/two_sources.csv"
    with pytest.raises(InputError, match=r"ring.*watch.*source"):
        read(path)
    assert [minutes(opened(path, source=s)[0]) for s in ("watch", "ring")] == [220, 160]


def test_a_nap_is_named_and_left_out(cases):
    night, messages = opened(cases / "tables/night_and_nap.csv")
    assert (minutes(night), night.hypnogram.end_s) == (220, 240 * 60)
    assert "14:00" in messages


def test_a_chosen_night_has_its_own_start_and_offset(written):
    path = written(
        "start,end,value",
        "2024-07-01T23:00:00+02:00,2024-07-02T05:00:00+02:00,InBed",
        "2024-07-01T23:10:00+02:00,2024-07-02T04:10:00+02:00,AsleepCore",
        "2024-01-14T23:00:00+01:00,2024-01-15T03:00:00+01:00,AsleepDeep",
    )
    with pytest.raises(InputError, match="2024-01-15, 2024-07-02"):
        read(path)
    night, _ = opened(path, night="2024-07-02")
    assert (night.start_date, night.start_time) == (date(2024, 7, 1), time(23, 10))
    assert (night.utc_offset_s, night.hypnogram.start_s, minutes(night)) == (7200, 0, 300)


def test_hours_between_events_do_not_part_a_night(written):
    path = written("time,event", "2024-01-14 22:30:00,Hypopnea", "2024-01-15 06:00:00,Hypopnea")
    assert len(read(path).events) == 2


def test_stages_with_only_durations_follow_each_other(written):
    assert minutes(read(written("stage,duration_min", "wake,10", "light,45"))) == 45


def test_a_twelve_hour_clock_is_refused(cases):
    with pytest.raises(InputError, match="AM and PM"):
        read(cases / "tables/twelve_hour_clock.csv")


def test_rows_with_no_type_are_counted(cases, written):
    with pytest.raises(InputError, match="10 rows have no type"):
        read(cases / "tables/untyped_events.csv")
    _, messages = opened(written("onset_s,duration_s,type", "10,12,", "50,12,", "90,12,apnea"))
    assert "2 rows have no type" in messages


@pytest.mark.parametrize("header", ["time,finding,SpO2", "start,what,nadir"])
def test_a_long_list_of_events_is_no_signal(written, header):
    night, _ = opened(written(header, *(f"{40 * i + i % 7},Hypopnea,90" for i in range(600))))
    assert (len(night.events), night.signals) == (600, ())


def test_nsrr_is_placed_by_its_clock_time(cases):
    path = cases / "devices/nsrr_clocktime.xml"
    assert read(path).hypnogram.stages.tolist() == THE_12
    assert events_of(read(path)) == [(150, 15, "hypopnea")]
    assert opened(cases / "devices/ring_2212.csv", path)[0].hypnogram.at([1]).tolist() == ["N2"]


@pytest.mark.parametrize("names", list(permutations(DOMINO)))
def test_dominos_files_in_any_order(cases, names):
    night, _ = opened(*(cases / "devices" / name for name in names))
    spo2 = night["spo2"]
    assert (spo2.fs, spo2.values.size) == (4, 1440)
    assert np.flatnonzero(np.isnan(spo2.values)).tolist() == [0, 1, 2, 3]
    assert " ".join(night.hypnogram.stages) == "? W N1 N2 N2 N2 N3 N3 ? REM REM W"
    assert events_of(night) == [
        (60.25, 12, "hypopnea"),
        (167.25, 15, "obstructive_apnea"),
        (245.5, 8, "Body event"),
    ]


def test_a_german_domino_export_past_midnight(written):
    header = ("Signal ID: FlowD\\flow", "Start Time: 05.03.2024 23:59:00", "")
    events = written(*header, "05.03.2024 23:59:50,000-00:00:05,000; 15;Gemischte Apnoe; Wach")
    rows = ("05.03.2024 23:59:30,000; Wach", "06.03.2024 00:00:00,000; Stadium 2")
    profile = written(*header, *rows, "06.03.2024 00:00:30,000; Bewegung", name="profil.txt")
    night, _ = opened(events, profile)
    assert (night.start_date, events_of(night)) == (date(2024, 3, 5), [(50, 15, "mixed_apnea")])
    assert night.hypnogram.at([31, 61, 91]).tolist() == ["W", "N2", "?"]


def test_luna(cases, written):
    night = read(cases / "devices/luna.annot")
    assert (night.hypnogram.stages.tolist(), night.start_time) == (THE_12, time(22, 10))
    assert events_of(night) == [(150, 15, "hypopnea")]
    rows = ("start_hms\t23.59.00\t.\t.\t.\t.", "apnea\t.\t.\t00:01:00\t+12\t.")
    assert events_of(read(written(*rows, name="clock.annot"))) == [(120, 12, "apnea")]


def test_elan_counts_seconds_per_value(cases):
    night, _ = opened(cases / "devices/visbrain_elan.hyp", stages="0=W,1=N1,2=N2,3=N3,5=REM")
    assert (night.hypnogram.stages.tolist(), night.hypnogram.end_s) == (THE_12, 360)


def test_isruc_has_notes_beside_its_epochs(cases):
    night, messages = opened(cases / "devices/isruc.xlsx")
    assert night.hypnogram.stages.tolist() == THE_12 * 4
    assert "'Events' is not read" in messages


def test_actiware(cases):
    night, _ = opened(cases / "devices/actiware.csv")
    assert night.hypnogram.stages.tolist() == ["W", "W", *["SLEEP"] * 9, "W"]


def test_the_words_of_trackers_and_of_edf_plus():
    words = ("HKCategoryValueSleepAnalysisAsleepREM", "AsleepUnspecified", "InBed", "restless")
    assert list(map(stage_name, words)) == ["REM", "SLEEP", None, "W"]
    assert (stage_name("Sleep stage R"), stage_name("Sleep stage N")) == ("REM", "NREM")
    assert event_type("Obstructive apnea") == "obstructive_apnea"
