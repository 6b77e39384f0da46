import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sleepbench import read, simulate_night, write_edf


def beats_csv(seed=1, hours=0.5):
    return "beat_s\n" + "".join(
        f"{t:.3f}\n" for t in simulate_night(hours, 40, seed, roles=[]).beats_s
    )


def test_simulate_writes_its_truth_and_info_shows_it(cli, tmp_path):
    assert cli("simulate", tmp_path / "a.edf", "--hours", 0.5, "--ahi", 40, "--seed", 2).code == 0
    facts = json.loads(cli("info", tmp_path / "a.edf", "--json").out)
    truth = simulate_night(0.5, 40, 2)
    assert [c["role"] for c in facts["channels"]] == [signal.role for signal in truth.signals]
    assert [c["missing"] for c in facts["channels"]] == [
        np.isnan(s.values).sum() for s in truth.signals
    ]
    assert sorted(note["type"] for note in facts["annotations"]) == sorted(truth.events["type"])
    assert (facts["duration_s"], facts["format_version"]) == (1800, 1)
    assert "Nasal pressure" in cli("info", tmp_path / "a.edf").out


@pytest.mark.parametrize("command", [["info"], ["analyze", "--out", "out"]])
def test_bad_input_exits_2_with_one_line(cli, write, monkeypatch, tmp_path, command):
    monkeypatch.chdir(tmp_path)
    for path in write("junk.edf", bytes(range(256)) * 9), tmp_path / "absent.edf":
        result = cli(*command, path)
        assert (result.code, result.err.count("\n")) == (2, 1)
        assert path.name in result.err


def test_analyze_on_an_ecg_masks_a_flat_stretch(cli, tmp_path):
    night = simulate_night(0.5, 40, 1, roles=["ecg"])
    night["ecg"].values[60_000:90_000] = 0
    write_edf(replace(night, beats_s=None), tmp_path / "a.edf")
    result = cli("analyze", tmp_path / "a.edf", "--out", tmp_path / "out", "--no-html")
    assert (result.code, "flat" in result.err) == (0, True)
    minutes = pd.read_csv(tmp_path / "out/a/minutes.csv")
    assert minutes.loc[minutes["p_apnea_ecg"].isna(), "minute"].tolist() == [10, 11, 12, 13, 14]
    edr = read(tmp_path / "out/a/derived.edf")["EDR"]
    assert np.isnan(edr.between(605, 895)[1]).all()
    assert edr.valid_s > 1400


def test_a_batch_goes_on_past_a_bad_file_and_keeps_equal_stems_apart(cli, write, tmp_path):
    write("in/one/a.csv", beats_csv(1))
    write("in/two/a.csv", beats_csv(2))
    write("in/=short.csv", "beat_s\n1\n2\n3\n")
    assert cli("analyze", tmp_path / "in", "--out", tmp_path / "out", "--no-html").code == 1
    cohort = pd.read_csv(tmp_path / "out/cohort.csv")
    assert cohort["record"].tolist() == ["'=short", "a", "a-2"]
    assert "at least 5 minutes" in cohort["error"][0]
    summaries = [json.loads((tmp_path / f"out/{n}/summary.json").read_text()) for n in ("a", "a-2")]
    assert summaries[0]["inputs"] != summaries[1]["inputs"]
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["a", "a-2", "cohort.csv"]


def test_analyze_never_overwrites_its_input(cli, write, tmp_path):
    path = write("night/night.csv", beats_csv())
    assert cli("analyze", path, "--out", tmp_path, "--no-html").code == 2
    assert path.read_text() == beats_csv()


def test_train_without_data_says_how_to_get_it(cli, no_data, tmp_path):
    result = cli("train", "apnea_ecg", "--out", tmp_path)
    assert (result.code, "sleepbench data fetch" in result.err) == (2, True)
