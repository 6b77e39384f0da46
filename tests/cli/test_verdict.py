"""What a night's analysis says, and when it says nothing. Every night here is simulated."""

import json
from dataclasses import replace
from datetime import time

import numpy as np
import pandas as pd
import pytest

from sleepbench import InputError, Recording, Settings, Signal, analyze, make_events, write_edf
from sleepbench import simulate_night as simulate
from sleepbench._analysis import verdict
from sleepbench.comparison._cohort import _doubted_nights
from sleepbench.comparison._pair import best_ahi
from sleepbench.methods._screening import Screening
from sleepbench.report._night.card import card_of
from sleepbench.report._night.tables import tables_of

NIGHT = simulate(5, 8, 1, roles=["flow", "spo2", "thorax"])
FLOW, SPO2, BELT = (NIGHT[role] for role in ("flow", "spo2", "thorax"))


@pytest.fixture(autouse=True)
def answers(monkeypatch):
    given = {"apnea_spo2": "unlikely", "apnea_ecg": "unlikely"}

    def screen(model, probability):
        return Screening(given[model], 19, 20, 60, 55, 2, "adults, few of them mild")

    monkeypatch.setattr(verdict, "screen", screen)
    return given


def night_of(*signals, changes=None, **parts):
    return analyze(Recording(signals=signals, **parts), Settings().changed(changes or {}))


def assert_no_answer(night, quality, words):
    summary = night.summary
    assert (summary["screening"], summary["severity"]) == ("inconclusive", None)
    assert (summary["quality"], summary["screening_right"]) == (quality, None)
    assert summary["screening_reason"]
    for texts in (summary["cautions"], night.warnings, card_of(night)["cautions"]):
        assert words in " ".join(texts).lower()


def first_hours(signal, hours):
    return replace(signal, values=signal.values[: round(hours * 3600 * signal.fs)])


def in_bed(start, end):
    return {"in_bed.start": start, "in_bed.end": end}


def test_the_answer_and_its_cautions_reach_every_output_even_on_a_rerun(cli, tmp_path):
    write_edf(Recording(signals=(SPO2,)), tmp_path / "a.edf")
    for _ in range(2):
        result = cli("analyze", tmp_path / "a.edf", "--out", tmp_path / "out", "--no-html")
        assert result.out.startswith("a: unlikely")
        assert "right 19 of 20 times. Tested on 55 people at 2 hospitals: adults" in result.out
        assert "much higher or much lower" in result.err
    summary = json.loads((tmp_path / "out/a/summary.json").read_text())
    row = pd.read_csv(tmp_path / "out/cohort.csv").iloc[0]
    assert (summary["screening"], row["screening"]) == ("unlikely", "unlikely")
    assert (summary["severity"], row["cautions"]) == (None, " | ".join(summary["cautions"]))


def test_a_child_without_airflow_gets_no_answer():
    assert_no_answer(night_of(SPO2, changes={"scorer.age": "child"}), "adults only", "a child")


def test_a_short_night_can_be_likely_but_never_unlikely(answers):
    assert_no_answer(night_of(first_hours(SPO2, 3)), "short", "usable signal")
    answers["apnea_spo2"] = "likely"
    assert night_of(first_hours(SPO2, 3)).summary["screening"] == "likely"
    assert_no_answer(night_of(first_hours(SPO2, 1)), "too short", "usable signal")


def test_a_frozen_oximeter_gives_no_answer():
    frozen = replace(SPO2, values=np.where(SPO2.times_s > 9000, 96.0, SPO2.values))
    assert_no_answer(night_of(frozen), "frozen oximetry", "frozen")


def test_the_heart_can_unsettle_an_unlikely_from_spo2(answers):
    assert night_of(SPO2, beats_s=NIGHT.beats_s).summary["screening"] == "unlikely"
    answers["apnea_ecg"] = "likely"
    assert_no_answer(night_of(SPO2, beats_s=NIGHT.beats_s), "contradicted", "contradict")


def test_with_airflow_a_minimum_or_contradicted_index_is_never_unlikely():
    assert night_of(FLOW, SPO2).summary["screening"] == "unlikely"
    assert night_of(FLOW).summary["screening"] == "inconclusive"
    dips = replace(SPO2, values=np.where(SPO2.times_s % 90 > 70, 90.0, 96.0))
    assert_no_answer(night_of(FLOW, dips), "contradicted", "the odi of 40")


@pytest.mark.parametrize("regular_s", [0, 3 * 3600])
def test_much_irregular_rhythm_is_analysed_but_gives_no_estimate(regular_s):
    erratic_s = regular_s + np.cumsum(np.random.default_rng(0).uniform(0.4, 1.1, 12000))
    night = night_of(beats_s=np.append(NIGHT.beats_s[NIGHT.beats_s < regular_s], erratic_s))
    assert_no_answer(night, "irregular rhythm", "irregular rhythm")
    assert np.isnan(night.summary["ahi_estimate_ecg"])
    assert night.summary["tst_min"] is None


@pytest.mark.parametrize(("copies", "start"), [(1, time(10)), (4, time(22)), (4, None)])
def test_a_day_needs_its_time_in_bed(copies, start):
    beats_s = np.concatenate([NIGHT.beats_s + 5 * 3600 * copy for copy in range(copies)])
    night = night_of(beats_s=beats_s, start_time=start)
    assert_no_answer(night, "time in bed unknown", "in_bed.start")
    assert night.summary["tst_min"] is None
    assert night.minutes["p_apnea_ecg"].isna().all()


@pytest.mark.parametrize(
    "stated",
    [
        {"changes": in_bed("11:00", "14:00")},
        {"changes": in_bed(1, 4)},
        {"events": make_events([3600, 14400], 0, ["lights_off", "lights_on"])},
    ],
)
def test_only_the_stated_time_in_bed_is_used(stated):
    night = night_of(beats_s=NIGHT.beats_s, start_time=time(10), **stated)
    judged = night.minutes.dropna(subset="p_apnea_ecg")["minute"]
    assert (judged.min(), judged.max(), night.summary["tib_min"]) == (60, 239, 180)


def test_going_to_bed_may_precede_the_recording():
    night = night_of(beats_s=NIGHT.beats_s, start_time=time(0, 10), changes=in_bed("23:00", "4:10"))
    assert (night.summary["in_bed_start_s"], night.summary["in_bed_end_s"]) == (0, 4 * 3600)


@pytest.mark.parametrize("times", [("23:00", ""), ("23:00", "7"), ("23", "7"), ("25:00", "7:00")])
def test_a_time_in_bed_that_makes_no_sense_is_refused(times):
    with pytest.raises(InputError, match=r"in_bed\.start"):
        Settings().changed(in_bed(*times))


def accelerometer(fs):
    values = np.random.default_rng(0).normal([0, 0, 1], 0.01, (round(3600 * fs), 3)).T
    return [Signal(v, fs, f"Acc {a}", "g", f"acc_{a}") for a, v in zip("xyz", values, strict=True)]


@pytest.mark.parametrize(
    "effort", [[replace(BELT, values=BELT.values[:: round(BELT.fs)], fs=1)], accelerometer(2)]
)
def test_slow_effort_types_no_apnea(effort):
    summary = night_of(FLOW, *effort).summary
    assert (summary["central_apnea_count"], summary["obstructive_apnea_count"]) == (None, None)
    assert summary["apnea_count"] > 0
    assert "not typed" in " ".join(summary["cautions"])


def test_position_names_its_axes_and_refuses_a_slow_sensor():
    summary = night_of(*accelerometer(10), changes={"position.axes": "x,z,-y"}).summary
    assert "-Y when supine" in summary["cautions"][0]
    assert summary["screening"] is None
    summary = night_of(SPO2, *accelerometer(0.1)).summary
    assert "supine_min" not in summary
    assert "body position needs" in summary["cautions"][0]


def test_another_depth_of_desaturation_is_explained():
    night = night_of(SPO2, changes={"desaturation.drop_points": 4})
    assert "ODI 3 always counts falls of 3" in night.summary["cautions"][0]
    row = tables_of(night)["Events by type"].iloc[0]
    assert "4 points" in row["Type"]
    assert row["Count"] == night.summary["odi4_events"]


@pytest.mark.parametrize(("rooted", "words"), [(True, "needs a 51%"), (False, "needs a 30%")])
def test_the_card_says_how_nasal_pressure_was_read(rooted, words):
    pressure = replace(first_hours(FLOW, 0.5), role="pressure")
    night = night_of(pressure, changes={"scorer.linearise_pressure": rooted})
    assert words in card_of(night)["notes"][0]


def test_a_cohort_takes_no_withheld_index_and_names_doubted_ones():
    with pytest.raises(InputError, match="time in bed"):
        best_ahi(night_of(beats_s=NIGHT.beats_s, start_time=time(10)).summary)
    nights = pd.DataFrame({"device_quality": ["good", "frozen oximetry"]})
    assert "in doubt on 1 of them" in _doubted_nights(nights)
