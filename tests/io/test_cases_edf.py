"""ResMed's files, the standard's texts and limits in EDF+, and untidy tables given to `agree`."""

import unicodedata
from datetime import date, time

import edfio
import numpy as np
import pandas as pd
import pytest

from sleepbench import (
    Hypnogram,
    InputError,
    ReadParams,
    Recording,
    Settings,
    Signal,
    make_events,
    read,
    write_edf,
)
from sleepbench._io.edf.header import read_header
from sleepbench.comparison import compare_columns


def spans(night):
    return night.events[["onset_s", "duration_s", "type"]].values.tolist()


def test_resmed_stamps_an_apnea_at_its_end(cases):
    night = read(cases / "devices/resmed_EVE.edf")
    expected = [[28, 12, "obstructive_apnea"], [65, 10, "central_apnea"], [100, 0, "hypopnea"]]
    assert (spans(night), night.signals) == (expected, ())


def test_resmed_s_events_may_start_before_its_flow(cases, write):
    events = (cases / "devices/resmed_EVE.edf").read_bytes().replace(b"22.10.00", b"22.09.53")
    night = read(cases / "devices/resmed_BRP.edf", write("EVE.edf", events))
    assert night.events["onset_s"].tolist() == [21, 58, 93]


def test_resmed_s_flow_and_pulse_get_their_roles(cases):
    night = read(cases / "devices/resmed_BRP.edf", cases / "devices/resmed_SA2.edf")
    roles = {"Flow.40ms": "flow", "Press.40ms": None, "Pulse.1s": "pulse", "SpO2.1s": "spo2"}
    assert {signal.label: signal.role for signal in night.signals} == roles


def test_resmed_s_pressure_is_no_cannula_under_its_bare_name(cases, write):
    content = (cases / "devices/resmed_BRP.edf").read_bytes().replace(b"Press.40ms", b"Press     ")
    assert read(write("BRP.edf", content)).get("pressure") is None


def test_resmed_s_minus_one_is_missing_except_in_flow(cases, write):
    night = read(cases / "devices/resmed_SA2.edf")
    for signal, value in zip(night.signals, (60, 96), strict=True):
        assert (np.nanmedian(signal.values), np.isnan(signal.values).sum()) == (value, 10)
    content = (cases / "devices/resmed_BRP.edf").read_bytes()
    flow, _ = read(write("BRP.edf", content[:1024] + b"\xff\xff" + content[1026:])).signals
    assert flow.values[0] == pytest.approx(-0.002)


def test_texts_may_be_linked_to_a_channel(cases):
    night = read(cases / "devices/linked_annotations.edf")
    assert night.hypnogram.stages.tolist() == ["W"] * 2 + ["N2"] * 10
    assert spans(night) == [[100, 20, "obstructive_apnea"], [200, 15, "hypopnea"]]


def test_an_event_linked_to_two_channels_counts_once(write):
    notes = [edfio.EdfAnnotation(5, 12, text) for text in ("Apnea@@Flow", "Apnea@@Thor", "a@@b")]
    night = read(write("a.edf", edfio.Edf([], annotations=notes).to_bytes()))
    assert sorted(night.events["type"]) == ["a@@b", "apnea"]


def test_the_standard_s_texts_are_written_and_read_back(tmp_path, edf_writer):
    types = ["obstructive_apnea", "hypopnea", "arousal", "desaturation"]
    labels = ["A. Obstructive", "Hypopnea Central", None, "Desat"]
    night = Recording(
        events=make_events([1, 11, 21, 26], 4, types, label=np.array(labels)),
        hypnogram=Hypnogram(["W", "NREM", "REM"], 30),
    )
    write_edf(night, path := tmp_path / "a.edf")
    assert [note.text for note in edfio.read_edf(path).annotations] == [
        *("Sleep stage W", "Obstructive apnea", "Central hypopnea", "EEG arousal", "Desat"),
        *("Sleep stage N", "Sleep stage R"),
    ]
    assert spans(read(path)) == spans(night)
    assert read(path).hypnogram.stages.tolist() == ["W", "NREM", "REM"]


@pytest.mark.parametrize(
    "rates", [(44_100,), (48_000, 100), (512,) * 60, (2048,) * 32, (30_700,), (40_000.5,), ()]
)
def test_records_keep_to_the_standard_s_size(tmp_path, edf_writer, rates):
    pyedflib = pytest.importorskip("pyedflib")
    signals = [Signal(np.sin(np.arange(int(4 * fs))), fs, f"c{i}") for i, fs in enumerate(rates)]
    beats_s = np.arange(1, 4 if rates else 9000, 0.75)
    write_edf(Recording(signals=tuple(signals), beats_s=beats_s), path := tmp_path / "a.edf")
    back = read(path)
    # No record under 2 s holds a whole number of samples at 40,000.5 Hz.
    assert (read_header(path).record_bytes <= 61_440) == (rates != (40_000.5,))
    for ours, theirs in zip(signals, back.signals, strict=True):
        assert theirs.fs == ours.fs
        np.testing.assert_allclose(theirs.values, ours.values, atol=1e-4)
    np.testing.assert_allclose(back.beats_s, beats_s)
    with pyedflib.EdfReader(str(path)) as strict:
        np.testing.assert_allclose(strict.readAnnotations()[0], beats_s)
    assert len(edfio.read_edf(path).annotations) == beats_s.size


@pytest.mark.parametrize("offset_s", [None, 0, 3600, -12_600, 1172])
def test_an_instant_stays_one(cli, tmp_path, edf_writer, offset_s):
    start = {"start_date": date(2024, 3, 5), "start_time": time(22, 10), "utc_offset_s": offset_s}
    night = Recording(signals=(Signal([97, 96], 1, "SpO2"),), evidence="simulated", **start)
    write_edf(night, tmp_path / "a.edf")
    assert cli("convert", tmp_path / "a.edf", tmp_path / "b.edf").code == 0
    back = read(tmp_path / "b.edf")
    assert {key: getattr(back, key) for key in start} == start


def test_control_characters_become_spaces(tmp_path, edf_writer):
    write_edf(Recording(events=make_events([1], 2, "a\r\nb\x07c\x85d")), path := tmp_path / "a.edf")
    assert [note.text for note in edfio.read_edf(path).annotations] == ["a b c d"]


def warned(outcome):
    return " ".join(outcome.origin.notes)


def sleep_min(outcome):
    return outcome["subjects"]["tst_min_reference"].tolist()


def epochs(times, stages="N2"):
    return pd.DataFrame({"time": times, "psg": stages, "watch": stages})


def test_the_time_column_gives_the_epoch(cases):
    outcome = compare_columns(cases / "tables/minute_epochs.csv", "psg", "watch")
    assert (sleep_min(outcome), outcome["summary"]["epochs"]) == ([50], 60)


def test_absent_epochs_are_unscored():
    outcome = compare_columns(epochs([0, 20, 40, 60, 200, 220]), "psg", "watch")
    assert sleep_min(outcome) == [2]


def test_a_subject_s_nights_are_told_apart_by_their_times():
    times = [f"2024-01-{day} 23:0{minute}:00" for day in (14, 15) for minute in range(4)]
    outcome = compare_columns(epochs(times), "psg", "watch")
    assert sleep_min(outcome) == [4, 4]
    assert "into 2 nights" in warned(outcome)


def test_two_people_s_epochs_never_overwrite_each_other():
    table = epochs([0, 30, 60] * 2, ["W"] * 3 + ["N2"] * 3).assign(who=list("aaabbb"))
    with pytest.raises(InputError, match="repeat the time"):
        compare_columns(table, "psg", "watch")
    assert sleep_min(compare_columns(table, "psg", "watch", subject="who")) == [0, 1.5]


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ([0, 30, 60, 60, 90, 120], "one row for each epoch"),
        ([0, 30, 60, 120, 180, 240], "as close"),
    ],
)
def test_epochs_that_overlap_are_refused(times, cause):
    with pytest.raises(InputError, match=cause):
        compare_columns(epochs(times, list("WWWRRR")), "psg", "watch")


def test_a_time_that_counts_epochs_is_not_taken_for_seconds():
    outcome = compare_columns(epochs([1, 2, 3, 4]), "psg", "watch")
    assert sleep_min(outcome) == [2]
    assert "has no unit" in warned(outcome)


@pytest.mark.parametrize("accents", [False, True])
def test_spellings_of_a_subject_are_one_person(cases, accents):
    table = pd.read_csv(cases / "tables/subject_spelling.csv")
    if accents:
        table.loc[:1, "subject"] = [unicodedata.normalize(form, "Zoë") for form in ("NFC", "NFD")]
    outcome = compare_columns(table, "psg", "ring", subject="subject")
    assert outcome["summary"]["loa"] == pytest.approx([-48.5, 59.7], abs=0.05)
    assert "count as one" in warned(outcome)


@pytest.mark.parametrize("value", [-999, -1, 999, 9999, 280])
def test_a_wild_value_is_named_with_its_row(cases, value):
    table = pd.read_csv(cases / "tables/minus_999.csv").replace(-999, value)
    said = warned(compare_columns(table, "psg", "dev"))
    assert f"{value} in 'dev', row 4 below the header (id 3)." in said


def test_ordinary_values_are_not_wild():
    rng = np.random.default_rng(0)
    ahi = rng.gamma(1.2, 18, 60)
    spo2 = rng.integers(94, 100, 60)
    for psg, dev in (ahi, ahi * rng.normal(1, 0.15, 60)), (spo2, spo2 - (rng.random(60) < 0.2)):
        outcome = compare_columns(pd.DataFrame({"psg": psg, "dev": dev}), "psg", "dev")
        assert "far from" not in warned(outcome)


def test_mostly_blank_stages_are_still_stages(cases):
    outcome = compare_columns(cases / "tables/mostly_blank.csv", "psg", "dev")
    assert outcome["summary"]["epochs"] == 4


def test_durations_become_minutes(cases):
    outcome = compare_columns(cases / "tables/hours_minutes.csv", "psg", "dev")
    assert (outcome["summary"]["bias"], outcome["unit"]) == (8.25, "min")
    assert "6:10 is 370 min" in warned(outcome)


def test_a_heading_may_say_minutes_and_seconds():
    table = pd.DataFrame({"a (mm:ss)": ["6:00", "7:00", "9:00"], "b": [6.5, 8, 10.5]})
    assert compare_columns(table, "a (mm:ss)", "b")["summary"]["bias"] == 1


def test_bedtimes_around_midnight_are_no_durations():
    table = pd.DataFrame({"a": ["23:50", "22:00", "23:00"], "b": ["0:10", "22:10", "23:05"]})
    with pytest.raises(InputError, match="over 12 h apart"):
        compare_columns(table, "a", "b")


def test_decimal_commas_typed_into_a_spreadsheet(cases):
    outcome = compare_columns(cases / "tables/decimal_comma.xlsx", "psg", "ring")
    assert outcome["summary"]["bias"] == pytest.approx(5.6, abs=0.05)


def test_a_constant_measure_is_named(cases):
    settings = Settings(read=ReadParams(stages="0=W,1=LIGHT,2=DEEP,3=REM"))
    path = cases / "tables/constant_measure.csv"
    outcome = compare_columns(path, "reference", "device", settings, subject="subject")
    constant = [message for message in outcome.origin.notes if "is constant" in message]
    assert constant
    assert all(": the " in message for message in constant)


def test_rows_with_no_type_are_counted(cli, cases, tmp_path):
    files = [cases / f"tables/{name}_events.csv" for name in ("typed", "untyped")]
    assert "10 rows have no type" in cli("compare", *files, "--out", tmp_path).err
