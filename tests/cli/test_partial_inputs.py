"""Scorings, units and options that do not quite fit must not give a quiet wrong number."""

import json

import numpy as np
import pandas as pd
import pytest

from sleepbench import (
    DataWarning,
    Recording,
    Settings,
    Signal,
    analyze,
    read,
    simulate_night,
)
from sleepbench.comparison import (
    compare_cohort,
    compare_columns,
    compare_files,
    compare_recordings,
)
from sleepbench.report._night.card import card_of

HEADER = "onset_s,duration_s,type\n"


def events(onsets_s, kind="apnea"):
    return "".join(f"{onset_s},20,{kind}\n" for onset_s in onsets_s)


def spo2(seconds, first_s=0, low=90):
    rows = (f"{t},{low if t % 180 > 160 else 96}\n" for t in range(first_s, seconds))
    return "time_s,spo2\n" + "".join(rows)


def test_a_reference_ahi_counts_events_and_hours_over_one_span(write):
    write("events.csv", HEADER + events(range(100, 7200, 180)))
    write("stages.csv", "stage\n" + "N2\n" * 240)
    for name, text in {"cut": spo2(1800), "late": spo2(7200, 3600), "ring": spo2(3000)}.items():
        write(f"{name}.csv", text)
    scorings = [["events.csv"], ["events.csv", "stages.csv"], ["events.csv"]]
    records = "".join(
        f"[[records]]\nname = 'n{i}'\nreference = '{name}.csv'\ndevice = 'ring.csv'\n"
        f"annotations = {files}\n"
        for i, (name, files) in enumerate(zip(("cut", "cut", "late"), scorings, strict=True))
    )
    records += "[[records]]\nreference = 'ring.csv'\ndevice = 'cut.csv'\nahi = 3\n"
    outcome = compare_cohort(write("pairs.toml", records), Settings())
    assert outcome["nights"]["ahi_reference"].tolist() == pytest.approx([20, 20, 20, 3])
    assert any("30 scored events lie outside" in note for note in outcome.origin.notes)


def test_two_halves_of_a_scoring_are_joined(write):
    halves = [
        write(f"{first_s}.csv", HEADER + events([first_s + 100]) + f"{first_s},900,N2\n")
        for first_s in (0, 900)
    ]
    night = read(write("night.csv", spo2(1800)), *halves)
    assert night.events["onset_s"].tolist() == [100, 1000]
    assert night.hypnogram.stages.tolist() == ["N2"] * 60


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (HEADER + events([100, 900]), HEADER + events([500]), "replace 2 others"),
        ("stage\nW\nN2\n", "stage\nN2\nN2\n", "replace those"),
        (spo2(100), spo2(200, 100), "not joined"),
    ],
    ids=["events", "stages", "signals"],
)
def test_a_file_that_repeats_another_s_content_is_never_silent(write, first, second, message):
    with pytest.warns(DataWarning, match=message):
        read(write("a.csv", first), write("b.csv", second))


def test_events_that_only_one_list_has_are_named(write):
    dips = events([130], "desaturation")
    reference = write("a.csv", HEADER + events([100, 400]) + dips + events([700], "Pause"))
    outcome = compare_files(reference, write("b.csv", HEADER + dips), Settings())
    assert "Apneas and hypopneas: the reference has 2" in outcome["finding"]
    assert any("'Pause' (1)" in note for note in outcome.origin.notes)


def test_an_empty_list_of_events_found_nothing(write):
    outcome = compare_files(
        write("a.csv", HEADER + events([100])), write("b.csv", HEADER), Settings()
    )
    assert list(outcome["summary"]["events"]) == ["respiratory"]
    assert outcome["summary"]["events"]["respiratory"]["sensitivity"] == 0


def test_a_frozen_oximeter_is_on_the_first_screen():
    night = Recording(signals=(Signal(np.full(9000, 96.0), 1, "SpO2", "%", "spo2"),))
    assert any("never changes for 2.5 h" in text for text in card_of(analyze(night))["cautions"])


def test_a_command_overrules_a_manifest_whose_evidence_is_kept(cli, write, tmp_path):
    write("a.csv", spo2(1800))
    write("a.txt", "N2\n" * 60)
    manifest = write(
        "m.toml",
        "evidence = 'simulated'\nread = { epoch_s = 10 }\n"
        "records = [{ signals = 'a.csv', annotations = 'a.txt' }]",
    )
    cli("analyze", manifest, "--out", tmp_path / "out", "--no-html", "-p", "read.epoch_s=20")
    row = pd.read_csv(tmp_path / "out/cohort.csv").iloc[0]
    assert (row["evidence"], row["tst_min"]) == ("simulated", 20)


def test_columns_in_two_units_of_time_are_converted(write):
    table = write("t.csv", "psg (min),ring (h)\n60,1.1\n120,2.1\n30,0.6\n")
    assert compare_columns(table, "psg", "ring", Settings())["summary"]["bias"] == pytest.approx(6)


def test_a_gain_error_shows_between_millivolts_and_microvolts():
    ecg = simulate_night(0.2, 10, 2, roles=["ecg"])["ecg"]
    halved = Signal(500 * ecg.values, ecg.fs, "ECG", "uV", "ecg")
    settings = Settings().changed({"mains.filter": "notch"})
    outcome = compare_recordings(Recording(signals=(ecg,)), Recording(signals=(halved,)), settings)
    channel = outcome["channels"]["ecg"]
    assert channel["unit"] == "mV"
    assert channel["summary"]["sd"] == pytest.approx(np.nanstd(ecg.values) / 2, rel=0.2)
    assert "Hum" not in channel["remark"]
    assert any("too slow to filter" in note for note in outcome.origin.notes)


def test_the_device_may_have_stage_codes_of_its_own(cli, write, tmp_path):
    files = write("a.txt", "0\n1\n1\n0\n"), write("b.txt", "1\n0\n0\n1\n")
    options = ["--stages", "0=W,1=SLEEP", "--device-read", "stages=1=W,0=SLEEP", "--no-html"]
    assert cli("compare", *files, "--out", tmp_path / "out", *options).code == 0
    assert json.loads((tmp_path / "out/summary.json").read_text())["kappa"] == 1


def test_a_comparison_does_not_replace_a_night_s_analysis(cli, write, tmp_path):
    cli("analyze", write("a.csv", spo2(900)), "--out", tmp_path / "out", "--no-html")
    scoring = write("b.csv", HEADER + events([100]))
    assert cli("compare", scoring, scoring, "--out", tmp_path / "out/a", "--no-html").code == 2
    assert "odi3" in json.loads((tmp_path / "out/a/summary.json").read_text())
