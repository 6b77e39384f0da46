import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import soundfile

from sleepbench import Recording, read, simulate_night, write_edf
from sleepbench._datasets.device import DeviceFaults, replay


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pair")
    night = simulate_night(1.5, 40, 3, roles=["flow", "spo2", "thorax", "abdomen"])
    write_edf(replace(night, beats_s=None), folder / "psg.edf")
    flow = replay(
        night["flow"], DeviceFaults(offset_s=600.25, drift_ppm=150, gain=-2, noise=0.05), 0
    )
    # Its own clock begins at 100 s, which the offset must not count.
    pd.DataFrame({"time_s": 100 + flow.times_s, "flow": flow.values}).to_csv(
        folder / "cheap.csv", index=False
    )
    return folder


def test_two_recordings_give_the_clock_relation_and_a_report(cli, night, tmp_path, open_report):
    assert cli("compare", night / "psg.edf", night / "cheap.csv", "--out", tmp_path).code == 0
    summary = summary_in(tmp_path)
    assert summary["offset_s"] == pytest.approx(600.25, abs=0.02)
    assert summary["drift_ppm"] == pytest.approx(150, abs=4)
    assert summary["channels"]["flow"]["r_squared"] > 0.95
    assert summary["evidence"] == "simulated"
    misses = pd.read_csv(tmp_path / "events.csv").query("verdict != 'both'")
    assert len(misses) == sum(
        summary["events"]["respiratory"][k] for k in ("reference_only", "device_only", "not_judged")
    )
    assert misses["cause"].notna().all()
    assert "600.2" in open_report(tmp_path / "report.html").inner_text(".sb-finding")


def test_another_persons_night_cannot_be_aligned(cli, night, tmp_path):
    write_edf(simulate_night(1.5, 40, 4, roles=["flow", "spo2"]), tmp_path / "other.edf")
    result = cli("compare", night / "psg.edf", tmp_path / "other.edf", "--out", tmp_path / "out")
    assert (result.code, "cannot be aligned" in result.err) == (2, True)
    assert not (tmp_path / "out").exists()


def test_two_scorings_are_matched_by_their_clock_times(cli, write, tmp_path):
    first = write(
        "a.csv",
        "Start,Duration,Event\n23:59:00,20,Hypopnea\n00:05:00,15,Apnea\n00:09:00,12,Apnea\n",
    )
    second = write("b.csv", "Start,Duration,Event\n00:05:05,15,Hypopnea\n00:20:00,15,Apnea\n")
    assert cli("compare", first, second, "--out", tmp_path / "out", "--no-html").code == 0
    counts = summary_in(tmp_path / "out")["events"]["respiratory"]
    assert (counts["both"], counts["reference_only"], counts["device_only"]) == (1, 2, 1)


def test_a_cohort_goes_on_past_a_bad_pair(cli, write, tmp_path, open_report):
    manifest = "[[records]]\nreference = 'psg0.edf'\nname = 'bad'\ndevice = 'junk.csv'\n"
    write("junk.csv", "nothing")
    for seed, ahi in enumerate([2, 10, 22, 45]):
        night = simulate_night(1, ahi, seed, roles=["flow", "spo2"])
        write_edf(replace(night, beats_s=None), tmp_path / f"psg{seed}.edf")
        write_edf(Recording(signals=(night["spo2"],)), tmp_path / f"ring{seed}.edf")
        manifest += f"[[records]]\nreference = 'psg{seed}.edf'\ndevice = 'ring{seed}.edf'\n"
    assert (
        cli("compare", "--pairs", write("pairs.toml", manifest), "--out", tmp_path / "out").code
        == 1
    )
    nights, summary = pd.read_csv(tmp_path / "out/nights.csv"), summary_in(tmp_path / "out")
    assert "junk.csv" in nights["error"][0]
    assert nights["ahi_reference"][1:].tolist() == pytest.approx([2, 10, 22, 45], abs=1)
    assert summary["ahi"]["bias"] == pytest.approx(
        (nights["ahi_device"] - nights["ahi_reference"]).mean()
    )
    assert [row["cut_off"] for row in summary["cut_offs"]] == [5, 15, 30]
    assert "Severity bands" in open_report(tmp_path / "out/report.html").inner_text("body")


def test_agree_states_dropped_rows_and_keeps_text_as_text(cli, write, tmp_path, open_report):
    name = "<img src=x onerror=alert(1)>"
    table = write("t.csv", f"Export\n\nPSG;{name}\n1,5;2,5\n3;5\n4;\n6;9\n")
    assert (
        cli(
            "agree",
            table,
            "--reference",
            "psg",
            "--device",
            name,
            "--out",
            tmp_path,
            "--acceptable",
            1,
        ).code
        == 0
    )
    summary = summary_in(tmp_path)
    assert (summary["bias"], summary["sd"], summary["dropped"]) == (2, 1, 1)
    assert summary["loa"] == pytest.approx([0.04, 3.96])
    assert summary["within_acceptable"] == "no"
    page = open_report(tmp_path / "report.html")
    assert name in page.inner_text(".sb-question")
    assert page.locator("img").count() == 0


def test_agree_gives_the_published_limits_for_repeated_measures(cli, real, tmp_path):
    table = real("published/ba1999_2007_ejection.csv")
    cli(
        "agree",
        table,
        "--reference",
        "IC",
        "--device",
        "RV",
        "--subject",
        "subject",
        "--out",
        tmp_path,
        "--no-html",
    )
    assert summary_in(tmp_path)["loa"] == pytest.approx([-1.3395, 2.5438], abs=1e-4)


@pytest.mark.parametrize(
    ("rows", "device", "cause"),
    [("1,2\n", "b", "at least"), ("1,2\n2,4\n3,3\n", "bb", "Did you mean 'b'")],
)
def test_agree_refuses_bad_input_by_name(cli, write, tmp_path, rows, device, cause):
    result = cli(
        "agree",
        write("t.csv", "a,b\n" + rows),
        "--reference",
        "a",
        "--device",
        device,
        "--out",
        tmp_path,
    )
    assert (result.code, "t.csv" in result.err, cause in result.err) == (2, True, True)


def test_analyze_gives_position_effort_and_a_pulse_from_the_ppg(cli, tmp_path):
    night = simulate_night(4, 30, 1, roles=["acc_x", "acc_y", "acc_z", "flow", "spo2", "ppg"])
    write_edf(Recording(signals=night.signals), tmp_path / "a.edf")
    assert cli("analyze", tmp_path / "a.edf", "--out", tmp_path, "--no-html").code == 0
    summary = summary_in(tmp_path / "a")
    supine_min = night.events.query("type == 'supine'")["duration_s"].sum() / 60
    assert summary["supine_min"] == pytest.approx(supine_min, abs=5)
    parts = [summary[f"ahi_{p}"] * summary[f"ahi_{p}_hours"] for p in ("supine", "non_supine")]
    assert sum(parts) == pytest.approx(summary["ahi_events"], rel=0.05)
    assert summary["pulse_mean_bpm"] == pytest.approx(night.beats_s.size / 240, abs=1)
    assert read(tmp_path / "a/derived.edf")["Effort"].valid_s > 13_000


def test_analyze_gives_the_level_of_a_wav_file(cli, tmp_path):
    soundfile.write(tmp_path / "a.wav", 0.1 * np.sin(np.arange(80_000)), 8000)
    assert cli("analyze", tmp_path / "a.wav", "--out", tmp_path, "--no-html").code == 0
    assert summary_in(tmp_path / "a")["sound_median_dbfs"] == pytest.approx(-23.01, abs=0.05)


def test_an_acceptable_difference_judges_spo2_and_not_the_channel_that_set_the_clock(
    cli, night, tmp_path
):
    psg = read(night / "psg.edf")
    low = psg["spo2"].with_values(psg["spo2"].values - 4)
    write_edf(Recording(signals=(psg["flow"], low)), tmp_path / "low.edf")
    cli(
        "compare",
        night / "psg.edf",
        tmp_path / "low.edf",
        "--out",
        tmp_path,
        "--no-html",
        "--acceptable",
        2,
    )
    channels = summary_in(tmp_path)["channels"]
    assert [channels[role]["within_acceptable"] for role in ("spo2", "flow")] == ["no", None]


def test_the_device_is_not_wrong_where_the_reference_could_not_score(cli, night, tmp_path):
    signals = read(night / "psg.edf", only=["flow", "spo2"]).signals
    half = tuple(s.with_values(np.where(s.times_s < 2700, s.values, np.nan)) for s in signals)
    for name, kept in ("half", half), ("whole", signals):
        write_edf(Recording(signals=kept), tmp_path / f"{name}.edf")
    cli("compare", tmp_path / "half.edf", tmp_path / "whole.edf", "--out", tmp_path, "--no-html")
    events = summary_in(tmp_path)["events"]["respiratory"]
    assert (events["ppv"] > 0.95, events["not_judged"] > 10) == (True, True)


def test_a_device_that_finds_nothing_scores_zero(cli, write, tmp_path):
    scoring = write("a.csv", "onset_s,duration_s,type\n100,20,apnea\n300,20,apnea\n")
    steady = write(
        "b.csv", "time_s,flow\n" + "".join(f"{i / 10},{np.sin(i / 6):.4f}\n" for i in range(6000))
    )
    assert cli("compare", scoring, steady, "--out", tmp_path / "out", "--no-html").code == 0
    assert summary_in(tmp_path / "out")["events"]["respiratory"]["sensitivity"] == 0


def test_a_notch_takes_the_hum_out_of_a_comparison(cli, tmp_path):
    ecg = simulate_night(0.2, 10, 2, roles=["ecg"], ecg_fs=200)["ecg"]
    humming = ecg.with_values(ecg.values + 0.2 * np.sin(2 * np.pi * 50 * ecg.times_s))
    for name, signal in ("a", ecg), ("b", humming):
        write_edf(Recording(signals=(signal,)), tmp_path / f"{name}.edf")
    run = ["compare", tmp_path / "a.edf", tmp_path / "b.edf", "--out", tmp_path, "--no-html"]

    def r_squared(*options):
        assert cli(*run, *options).code == 0
        return summary_in(tmp_path)["channels"]["ecg"]["r_squared"]

    assert r_squared() < 0.8
    assert r_squared("-p", "mains.filter=notch", "-p", "mains.hz=50") > 0.99
