"""The nights are simulated and written in ucddb's layout, so they test the plumbing alone."""

import json
import re
import shutil
from datetime import datetime, timedelta

import edfio
import numpy as np
import pytest

from sleepbench import InputError, Settings, make_events, simulate_night
from sleepbench._core.bundled import bundled
from sleepbench._core.hypnogram import Hypnogram
from sleepbench.studies import dap_roc
from sleepbench.studies.dap_roc._events import pair_events

# As in the bundled manifest: one starts after midnight, and two run through it.
NIGHTS = {
    "ucddb002": ("0:11:04", 23),
    "ucddb003": ("23:07:50", 51),
    "ucddb005": ("23:28:42", 13),
    "ucddb006": ("23:57:14", 31),
}
LABELS = {"spo2": "SpO2", "flow": "Flow", "thorax": "ribcage", "abdomen": "abdo"}
STAGES = {"W": 0, "REM": 1, "N1": 2, "N2": 3, "N3": 5}
TYPES = {
    "obstructive_apnea": "APNEA-O",
    "central_apnea": "APNEA-C",
    "mixed_apnea": "APNEA-M",
    "hypopnea": "HYP-O",
}
HEADER = """\
                Respiratory Event List
   Respiratory Event      Desaturation
 Time     Type   PB/CS  Duration  Low  %Drop
"""


def write_night(folder, name, start, ahi):
    night = simulate_night(1, ahi, int(name[-3:]), roles=LABELS)
    began, times_s = datetime.strptime(start, "%H:%M:%S"), np.arange(8 * 3600) / 8
    values = {
        label: np.interp(times_s, night[role].times_s, np.nan_to_num(night[role].values))
        for role, label in LABELS.items()
    }
    values["Sum"] = values["ribcage"] + values["abdo"]
    signals = [edfio.EdfSignal(x, 8, label=label) for label, x in values.items()]
    edfio.Edf(signals, starttime=began.time()).write(folder / f"{name}.rec")
    stages = "".join(f"{STAGES[stage]}\r\n" for stage in night.hypnogram.stages)
    (folder / f"{name}_stage.txt").write_text(stages)
    events = night.events[night.events["type"].isin(TYPES)]
    rows = [(e.onset_s, TYPES[e.type], e.duration_s) for e in events.itertuples()]
    rows += [(2000, "PB EVENT  PB", 14), (2500, "POSSIBLE", 12)]
    lines = [
        f"{began + timedelta(seconds=onset_s):%H:%M:%S}  {kind:<18}{length_s:.0f}    90   4.1\r\n"
        for onset_s, kind, length_s in sorted(rows)
    ]
    (folder / f"{name}_respevt.txt").write_text(HEADER + "".join(lines) + "\x1a")
    return len(events)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The bundled manifest is used as it is, but says that these nights are simulated."""
    folder = tmp_path_factory.mktemp("data") / "ucddb"
    folder.mkdir()
    counts = [write_night(folder, name, *night) for name, night in NIGHTS.items()]
    manifest = (bundled("data_manifests") / "ucddb.toml").read_text().partition("[files]")[0]
    manifest = re.sub(r"(?m)^(url|evidence) = .*\n", "", manifest)
    (folder / "manifest.toml").write_text('evidence = "simulated"\n' + manifest)
    return folder.parent, counts


@pytest.fixture
def data(written, tmp_path):
    return shutil.copytree(written[0], tmp_path / "data")


def test_ucddbs_layout_gives_event_scores_types_and_ahi_agreement(written):
    outcome = dap_roc.scorer_by_event(written[0], Settings())
    nights, types = outcome["nights"], outcome["types"]
    assert list(nights["Found"] + nights["Missed"] + nights["Scored outside sleep"]) == written[1]
    found, missed, extra = nights[["Found", "Missed", "Extra"]].sum()
    assert outcome["event_sensitivity"].value == pytest.approx(100 * found / (found + missed))
    assert outcome["event_ppv"].value == pytest.approx(100 * found / (found + extra))
    value, low, high = outcome["event_f1"].estimate
    assert 70 < low <= value <= high
    assert (types["No event"].sum(), types.loc["No event"].sum()) == (missed, extra)
    assert types.loc["Obstructive"].idxmax() == "Obstructive"
    bias = (nights["Our AHI"] - [23, 51, 13, 31]).mean()
    assert outcome["ahi"]["indices"]["ahi"]["result"].bias.value == pytest.approx(bias)
    assert set(outcome.to_frame()["evidence"]) == {"simulated"}
    assert "4 simulated nights" in outcome["finding"]


def test_a_scoring_on_the_wrong_clock_scores_badly(data):
    manifest = data / "ucddb/manifest.toml"
    manifest.write_text(manifest.read_text().replace("23:57:14", "23:52:14"))
    night = dap_roc.scorer_by_event(data, Settings())["nights"].iloc[-1]
    assert night["Missed"] > night["Found"] / 2


def test_events_in_wake_count_on_neither_side():
    stages = Hypnogram(np.array(["W"] * 4 + ["N2"] * 8))
    scored = make_events([5, 110, 200], 15, "central_apnea")
    found = make_events([50, 100, 300], 15, "hypopnea")
    assert pair_events(scored, found, stages).to_numpy().tolist() == [
        ["central_apnea", "hypopnea"],
        ["central_apnea", "none"],
        ["none", "hypopnea"],
    ]
    assert len(pair_events(scored, found, None)) == 5
    assert pair_events(make_events(), make_events(), stages).empty


def test_without_waveforms_it_names_the_command(data):
    for path in data.glob("ucddb/*.rec"):
        path.unlink()
    (data / "ucddb/manifest.toml").unlink()  # the bundled one knows the download address
    outcome = dap_roc.scorer_by_event(data, Settings())
    assert not outcome.metrics
    assert "sleepbench data fetch ucddb --waveforms" in outcome.origin.advice[0]
    with pytest.raises(InputError, match="data fetch ucddb --waveforms"):
        dap_roc.choose_data(data, "ucddb")


@pytest.mark.parametrize(
    ("file", "content", "cause"),
    [("ucddb003.rec", "", "empty"), ("ucddb003_respevt.txt", HEADER, "no scored apnea")],
)
def test_an_unusable_night_is_named_and_leaves_the_origin(data, file, content, cause):
    (data / "ucddb" / file).write_text(content)
    damaged = dap_roc.scorer_by_event(data, Settings())
    assert any("ucddb003 is skipped" in note and cause in note for note in damaged.origin.notes)
    (data / "ucddb/ucddb003.rec").unlink()
    absent = dap_roc.scorer_by_event(data, Settings())
    assert damaged["event_f1"].origin.fingerprint == absent["event_f1"].origin.fingerprint
    assert damaged["event_f1"].value == absent["event_f1"].value


def test_one_night_gives_event_scores_but_no_limits_of_agreement(data):
    for name in list(NIGHTS)[1:]:
        (data / f"ucddb/{name}.rec").unlink()
    outcome = dap_roc.scorer_by_event(data, Settings())
    assert ("event_f1" in outcome, "ahi" in outcome) == (True, False)


def test_a_users_manifest_comes_before_ucddb(written, tmp_path):
    outcome = dap_roc.scorer_by_event(tmp_path, Settings(), written[0] / "ucddb/manifest.toml")
    assert len(outcome["nights"]) == 4


@pytest.mark.end_to_end
def test_the_report_takes_ucddb_by_name_and_outlives_a_damaged_night(cli, data, tmp_path, no_data):
    (data / "ucddb/ucddb002.rec").write_bytes(b"\0" * 600)
    out = tmp_path / "out"
    assert cli("report", "dap_roc", "-p", "manifest=ucddb", "--data", data, "--out", out).code == 0
    result = json.loads((out / "results.json").read_text())["experiments"]["dap_roc"]
    for key in ("event_f1", "event_nights_ahi_bias", "rfr_f1", "scorer_accuracy"):
        figure = result["figures"][key]
        assert (figure["evidence"], figure["records"]) == ("simulated", 3)
    assert "Event by event on 3 simulated nights" in result["finding"]
    assert any("ucddb002 is skipped" in note for note in result["notes"])
