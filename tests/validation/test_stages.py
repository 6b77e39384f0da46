import json
import math

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score

from sleepbench import Hypnogram, InputError, Recording, Settings, read, simulate_night, write_edf
from sleepbench.methods._staging.summary import measure_sleep
from sleepbench.studies import hypnogram_comparison as study
from sleepbench.validation import _stages as stages

NIGHT = ["W", "W", "N1", "N2", "W", "?", "W", "N2", "REM", "N2", "W", "W"]


def test_stages_collapse_and_cannot_be_split_again():
    night = Hypnogram(["W", "N1", "N2", "N3", "REM", "?"])
    assert " ".join(night.collapsed(4).stages) == "W LIGHT LIGHT DEEP REM ?"
    assert " ".join(night.collapsed(3).stages) == "W NREM NREM NREM REM ?"
    assert " ".join(night.collapsed(2).stages) == "W SLEEP SLEEP SLEEP SLEEP ?"
    with pytest.raises(InputError, match="3 classes"):
        night.collapsed(3).collapsed(5)


def test_each_sleep_measure_follows_its_definition():
    summary = measure_sleep(Hypnogram(NIGHT, epoch_s=60)).to_dict()
    expected = {"tib_min": 12, "spt_min": 8, "tst_min": 5, "sol_min": 2, "waso_min": 4}
    expected |= {"awakenings": 1, "unscored_min": 1, "rem_latency_min": 6, "n2_percent": 60}
    assert {key: summary[key] for key in expected} == expected
    assert summary["se_percent"] == pytest.approx(100 * 5 / 12)
    assert math.isnan(summary["n3_latency_min"])


def test_lights_off_and_on_bound_the_time_in_bed(write):
    rows = "".join(f"{60 * i},60,Sleep stage {stage}\n" for i, stage in enumerate(NIGHT))
    path = write("a.csv", "onset,duration,event\n60,0,Lights off\n660,0,Lights on\n" + rows)
    summary = measure_sleep(read(path).hypnogram).to_dict()
    assert (summary["tib_min"], summary["sol_min"], summary["waso_min"]) == (10, 1, 3)


def test_a_night_without_sleep_has_no_latency():
    summary = measure_sleep(Hypnogram(["W"] * 4)).to_dict()
    assert summary["tst_min"] == 0
    assert all(math.isnan(summary[key]) for key in ("sol_min", "waso_min", "rem_percent"))


def test_hypnograms_are_aligned_by_time_whatever_their_epochs():
    reference = Hypnogram(["W", "W", "N2", "N2", "REM", "REM"])
    late = Hypnogram(["N2", "N2", "N2", "REM", "REM", "W"], epoch_s=20, start_s=60)
    ours, theirs = stages.on_one_grid(reference, late)
    assert (ours.start_s, ours.epoch_s) == (60, 10)
    assert np.flatnonzero(ours.stages != theirs.stages).tolist() == [10, 11]


@pytest.mark.parametrize("shift", [0, 1, -3, 120])
def test_a_shift_of_whole_epochs_is_found(shift):
    night = simulate_night(8, 5, 1, roles=[]).hypnogram
    assert stages.likely_shift(night, Hypnogram(night.stages, start_s=30 * shift), 5) == shift


def test_kappa_agrees_with_scikit_learn_and_an_absent_stage_is_not_defined():
    rng = np.random.default_rng(0)
    ours = rng.integers(0, 4, 500)
    theirs = np.where(rng.random(500) < 0.3, rng.integers(0, 5, 500), ours)
    matrix = stages.stage_matrix(ours, theirs, 5)
    assert stages.kappa(matrix) == pytest.approx(cohen_kappa_score(ours, theirs))
    assert stages.pabak(matrix) == pytest.approx((5 * np.mean(ours == theirs) - 1) / 4)
    assert all(math.isnan(stages.stage_score(matrix, 4, s)) for s in ("sensitivity", "f1"))


def test_a_tie_goes_to_the_scorer_who_agrees_most():
    votes = np.array([[1, 1, 2, 0], [0, 0, 0, 1], [0, 0, 0, 1], [0, 0, 1, 0]])
    winners, shares = stages.consensus(votes, 3)
    assert (winners.tolist(), shares.tolist()) == ([0, 0, 0, 1], [0.75, 0.75, 0.5, 0.5])


def test_boas_figures_to_the_printed_digits(real, data_dir):
    real("boas")
    outcome = study.headband(data_dir, Settings())
    assert round(outcome["headband_accuracy"].value, 2) == 86.66
    assert round(outcome["psg_model_accuracy"].value, 3) == 87.075
    assert [outcome[f"{key}_kappa"].brief for key in ("psg_model", "headband")] == [
        "0.778",
        "0.768",
    ]


def test_dod_human_f1_is_the_published(real, data_dir):
    real("dod")
    healthy, apnea = study.scorers(data_dir, Settings())
    assert healthy["healthy_scorers_f1"].value == pytest.approx(86.8, abs=0.3)
    assert apnea["apnea_scorers_f1"].value == pytest.approx(84.8, abs=0.3)


def test_chungs_error_with_both_denominators():
    outcome = study.chung_table()
    assert [outcome[f"chung_by_{key}"].brief for key in ("device", "reference")] == [
        "51.95%",
        "34.2%",
    ]


def test_agree_on_epochs(cli, write, tmp_path):
    table = write("t.csv", "id,psg,watch\n" + "a,0,0\na,1,1\na,2,1\na,3,0\nb,1,1\nb,0,1\n")
    run = [
        "agree",
        table,
        "--reference",
        "psg",
        "--device",
        "watch",
        "--subject",
        "id",
        "--no-html",
    ]
    refused = cli(*run, "--out", tmp_path, "--stages", "0=W,1=LIGHT")
    assert (refused.code, "['2', '3']" in refused.err, "--stages" in refused.err) == (2, True, True)
    assert cli(*run, "--out", tmp_path, "--stages", "0=W,1=LIGHT,2=DEEP,3=REM").code == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["kappa"] == pytest.approx(
        cohen_kappa_score([0, 1, 2, 3, 1, 0], [0, 1, 1, 0, 1, 1])
    )
    subjects = pd.read_csv(tmp_path / "subjects.csv", index_col="subject")
    assert subjects[["tst_min_reference", "tst_min_device"]].values.tolist() == [[1.5, 1], [0.5, 1]]
    assert math.isnan(subjects.loc["b", "rem_sensitivity"])


def test_compare_takes_two_scorings_and_reports_a_shift(cli, write, tmp_path, open_report):
    night = simulate_night(6, 5, 1, roles=[]).hypnogram
    files = (
        write("a.json", json.dumps(night.stages.tolist())),
        write("b.txt", "\n".join(["W", "W", *night.stages])),
    )
    assert cli("compare", *files, "--out", tmp_path).code == 0
    assert json.loads((tmp_path / "summary.json").read_text())["likely_shift_epochs"] == 2
    assert "shifted by +2 epochs" in open_report(tmp_path / "report.html").inner_text(".sb-finding")


def test_analyze_divides_by_scored_sleep_and_otherwise_shows_an_estimate(cli, write, tmp_path):
    night = simulate_night(2, 30, 1, roles=["ecg", "flow", "spo2"])
    write_edf(Recording(signals=night.signals), tmp_path / "a.edf")
    scoring = write("stages.csv", night.hypnogram.to_frame().to_csv(index=False))
    summaries = []
    for more in [], ["--scoring", scoring]:
        assert cli("analyze", tmp_path / "a.edf", "--out", tmp_path, "--no-html", *more).code == 0
        summaries.append(json.loads((tmp_path / "a/summary.json").read_text()))
    alone, scored = summaries
    assert (alone["ahi_name"], alone["sleep_source"]) == ("REI", "estimate from heartbeats")
    assert alone["ahi_per_estimated_sleep"] != alone["ahi"]
    assert (scored["ahi_name"], scored["tst_min"]) == (
        "AHI",
        measure_sleep(night.hypnogram).to_dict()["tst_min"],
    )
    assert scored["ahi_hours"] == pytest.approx(scored["tst_min"] / 60, rel=0.03)
    table = pd.read_csv(tmp_path / "a/hypnogram.csv")
    assert set(table["stage"]) <= {"W", "NREM", "REM", "?"}
    assert table["stage_scored"].tolist() == night.hypnogram.stages.tolist()
