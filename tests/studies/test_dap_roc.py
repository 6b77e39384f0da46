import json
from dataclasses import replace

import pandas as pd
import pytest

from sleepbench import Recording, simulate_night, write_edf


@pytest.mark.end_to_end
def test_the_notebook_takes_a_users_manifest_unchanged(cli, write, tmp_path, no_data):
    manifest = "format_version = 1\ntitle = 'Ward 5'\n"
    for seed, ahi in enumerate([40, 30, 50, 2, 3, 1]):
        night = simulate_night(0.3, ahi, seed, roles=["ppg", "flow", "spo2"])
        write_edf(Recording(signals=night.signals), tmp_path / f"n{seed}.edf")
        write(f"n{seed}.csv", night.events[["onset_s", "duration_s", "type"]].to_csv(index=False))
        manifest += f"[[records]]\nname = 'n{seed}'\nahi = {ahi}\n"
        manifest += f"signals = 'n{seed}.edf'\nannotations = 'n{seed}.csv'\n"
    path = write("ward.toml", manifest)
    assert cli("report", "dap_roc", "-p", f"manifest={path}", "--out", tmp_path / "out").code == 0
    result = json.loads((tmp_path / "out/results.json").read_text())["experiments"]["dap_roc"]
    assert {(f["source"], f["evidence"]) for f in result["figures"].values()} == {
        ("Ward 5", "real")
    }
    assert result["figures"]["dap_sensitivity"]["value"] > 50
    assert "groups_p" in result["figures"]


def test_analyze_gives_the_events_and_indices_of_a_night(cli, tmp_path):
    night = simulate_night(3, 35, 3)
    write_edf(replace(night, beats_s=None), tmp_path / "a.edf")
    assert cli("analyze", tmp_path / "a.edf", "--out", tmp_path / "out", "--no-html").code == 0
    summary = json.loads((tmp_path / "out/a/summary.json").read_text())
    assert summary["ahi"] == pytest.approx(35, abs=4)
    assert (summary["ahi_denominator"], summary["severity"]) == ("sleep", "severe")
    events = pd.read_csv(tmp_path / "out/a/events.csv")
    assert {"obstructive_apnea", "hypopnea", "desaturation", "dap", "apneic_event"} <= {
        *events["type"]
    }
    assert not {"scorer", "simulator"} & {*events["source"]}
    assert pd.read_csv(tmp_path / "out/a/rejected.csv")["reason"].notna().all()


def test_flat_airflow_gives_a_warning_and_no_index(cli, write, tmp_path):
    path = write("a.csv", "time_s,flow\n" + "".join(f"{i / 10},0\n" for i in range(12_000)))
    result = cli("analyze", path, "--out", tmp_path / "out", "--no-html")
    summary = json.loads((tmp_path / "out/a/summary.json").read_text())
    assert (summary["ahi"], summary["severity"], "flat" in result.err) == (None, None, True)
    assert pd.read_csv(tmp_path / "out/a/events.csv").empty
