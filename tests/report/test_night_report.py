import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from sleepbench import Recording, Settings, Signal, simulate_night, write_edf
from sleepbench._analysis.wording import index_text
from sleepbench._cli.main import main
from sleepbench.plots._rows import decimate
from sleepbench.studies.night_report import open_night

NOTE = "<script>alert(1)</script> & snores"


@pytest.fixture(scope="module")
def psg(tmp_path_factory):
    """A severe night of 8 h with its scoring, a name in its header, and five minutes of video."""
    folder = tmp_path_factory.mktemp("psg")
    night = simulate_night(8, 70, 2)
    write_edf(replace(night, beats_s=None), folder / "a.edf")
    with (folder / "a.edf").open("r+b") as file:
        file.seek(8)
        file.write(b"MCH-0234567 F 02-MAY-1951 Haagse_Harry")
    (folder / "frames").mkdir()
    first_s = int(night.events.query("type == 'obstructive_apnea'")["onset_s"].iloc[0])
    for second in [*range(20), *range(max(20, first_s - 60), first_s + 90)]:
        Image.new("L", (64, 48), 200 * (second in (9, 11))).save(folder / f"frames/{second}.0.jpg")
    arguments = ["analyze", folder / "a.edf", "--out", folder, "--video", folder / "frames"]
    with pytest.raises(SystemExit, match="0"):
        main([*map(str, arguments), "--detail", f"Notes={NOTE}"])
    return folder / "a"


def test_the_first_screen_says_what_was_found_and_details_stay_text(psg, open_report):
    assert (psg / "report.html").stat().st_size < 12e6
    card = open_report(psg / "report.html", width=768).locator(".sb-finding")
    ahi = json.loads((psg / "summary.json").read_text())["ahi"]
    for words in (
        f"{ahi:.1f} per hour · Severe",
        "Airflow",
        "h of usable sleep",
        "not a diagnosis",
        NOTE,
    ):
        assert words in card.inner_text()
    assert card.bounding_box()["y"] + card.bounding_box()["height"] < 900


def test_choosing_an_event_shows_its_signals_and_frames(psg, open_report):
    page = open_report(psg / "report.html")
    assert "Movement, no alarm" in page.inner_text(".sb-list")
    assert "Beside the scorer" in page.inner_text("body")
    before = page.inner_html(".sb-closeups svg")
    row = page.locator(".sb-list tr", has_text="Obstructive apnea").first
    row.click()
    assert row.locator("button").inner_text() in page.inner_text(".sb-closeups h3")
    assert page.inner_html(".sb-closeups svg") != before
    assert page.locator(".sb-closeups path").count() >= 6
    assert (
        page.eval_on_selector_all(".sb-frames img", "all => all.map(i => i.naturalWidth > 0)")
        == [True] * 2
    )


def test_the_header_s_name_reaches_no_output_unless_asked_for(psg, cli, tmp_path):
    for file in [*psg.iterdir(), psg.parent / "cohort.csv"]:
        assert not any(secret in file.read_bytes() for secret in (b"Haagse", b"MAY-1951", b"MCH-0"))
    cli("analyze", psg.parent / "a.edf", "--out", tmp_path, "--no-html", "--identify")
    assert "Haagse_Harry" in (tmp_path / "a/summary.json").read_text()


def card_for(tmp_path, hours, roles, settings=None):
    write_edf(
        Recording(signals=simulate_night(hours, 20, 1, roles=roles).signals), tmp_path / "a.edf"
    )
    return open_night(tmp_path / "a.edf", settings or Settings())["card"]


@pytest.mark.parametrize(
    ("hours", "flagged", "has_band"), [(5, False, True), (3, True, True), (1, True, False)]
)
def test_a_short_night_is_flagged_and_too_little_gives_no_severity(
    tmp_path, hours, flagged, has_band
):
    card = card_for(tmp_path, hours, ["flow", "spo2"])
    assert (card["flagged"], card["band"] is not None) == (flagged, has_band)


@pytest.mark.parametrize("role", ["spo2", "ecg"])
def test_an_estimate_carries_its_error_and_a_child_is_told_of_the_training(tmp_path, role):
    card = card_for(tmp_path, 1, [role], Settings.preset("child"))
    for words in ("much higher or much lower", "adults only"):
        assert words in " ".join(card["cautions"])
    assert card["bands"]["severe"] == "10 or more"


def test_a_ring_oximeter_s_numbers(cli, write, tmp_path):
    """Every 4 s for 2 h: a dip to 88% for 20 s in every 2 minutes, and the sensor off for half."""
    time_s = np.arange(0, 7200, 4)
    spo2 = np.where((time_s % 120 >= 60) & (time_s % 120 < 80), 88, 96) * (time_s < 3600)
    path = write("ring.csv", pd.DataFrame({"time_s": time_s, "spo2": spo2}).to_csv(index=False))
    assert cli("analyze", path, "--out", tmp_path, "--no-html").code == 0
    summary = json.loads((tmp_path / "ring/summary.json").read_text())
    assert [summary[key] for key in ("odi3", "odi4", "t90_s", "spo2_min")] == pytest.approx(
        [30, 30, 600, 88], rel=0.01
    )
    assert "ahi" not in summary
    assert (
        pd.read_csv(tmp_path / "ring/minutes.csv")["p_apnea_spo2"].isna().tolist()
        == [False] * 60 + [True] * 60
    )


def test_a_dip_and_a_spike_of_one_sample_survive_decimation():
    signal = Signal(np.zeros(3_000_000), 100)
    signal.values[[1234, 2_000_001]] = -5, 7
    times_s, values = decimate(signal.times_s, signal.values)
    assert values.size <= 4000
    assert times_s[[values.argmin(), values.argmax()]].tolist() == [12.34, 20000.01]


def test_airflow_whose_oximeter_was_lost_is_never_called_normal(tmp_path):
    night = simulate_night(5, 2, 1, roles=["flow", "spo2"])
    night["spo2"].values[1200:] = np.nan
    write_edf(Recording(signals=night.signals), tmp_path / "a.edf")
    card = open_night(tmp_path / "a.edf", Settings())["card"]
    assert (card["band"], card["flagged"]) == (None, True)


@pytest.mark.parametrize(("index", "text"), [(4.96, "4.9"), (5.0, "5.0"), (5.96, "6.0")])
def test_an_index_is_never_rounded_into_the_next_band(index, text):
    assert index_text(index, "adult") == text
