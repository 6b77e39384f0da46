import json
import re
from dataclasses import replace

import pytest

from sleepbench import InputError, Recording, Settings, analyze, explore, simulate_night, write_edf
from sleepbench._datasets.simulated import simulated_dataset
from sleepbench.explore._ecg_view import ecg_view
from sleepbench.methods._ecg import beats
from sleepbench.report._night import gather


def text_of(widget):
    return " ".join(re.sub(r"(?s)<style>.*?</style>|<[^>]+>", " ", widget.value).split())


def press(panel, words):
    pending = [panel]
    while pending:
        widget = pending.pop(0)
        if getattr(widget, "description", "") == words and hasattr(widget, "click"):
            return widget.click()
        pending += getattr(widget, "children", ())
    raise AssertionError(f"no button {words!r}")


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("edr", "amplitude_rule.fall_percent", 40),
        ("dap", "dap.up_percent", 70),
        ("rfr", "rfr.uf_percent", 20),
        ("pair", "sync.nudge_s", 1),
        ("stages", "stages.classes", 2),
        ("wavelet", "wavelet.low_percentile", 5),
        ("alarms", "alarms.reference_percent", 85),
    ],
)
def test_a_control_changes_the_figure_and_the_scores_and_reset_undoes_it(no_data, name, key, value):
    panel = explore.panel(name)
    scores, figure = text_of(panel.scores), panel.viewer.chart.figure
    panel.sides[0].inputs[key].value = value
    assert (panel.message.value, "simulated" in scores) == ("", True)
    assert text_of(panel.scores).split()[:80] != scores.split()[:80]
    assert panel.viewer.chart.figure != figure
    press(panel, "Reset")
    assert panel.viewer.chart.figure == figure


def test_a_slider_recomputes_only_what_depends_on_it(no_data, monkeypatch):
    panel = explore.panel("edr")
    monkeypatch.setattr(beats, "_polarity", None)  # finding the R peaks again would now fail
    panel.sides[0].inputs["beats.template_threshold"].value = 0.99
    assert panel.message.value == ""
    monkeypatch.setattr(beats, "beat_shapes", None)
    panel.sides[0].inputs["amplitude_rule.fall_percent"].value = 50
    assert panel.message.value == ""


def test_a_preset_moves_the_controls(no_data):
    panel = explore.panel("rfr")
    press(panel, "Child")
    assert [panel.sides[0].inputs[key].value for key in ("rfr.uf_percent", "rfr.nf_s")] == [40, 5]


def test_buttons_step_through_misses_and_a_zoom_shows_every_sample(no_data):
    panel = explore.panel("dap")
    panel.sides[0].inputs["dap.up_percent"].value = 25
    misses = panel._views[0].stops["miss"]["onset_s"]
    for onset_s in misses[:2]:
        press(panel, "Next miss")
        assert panel.viewer.window_s[0] == max(0, onset_s - 60)
    panel.viewer.chart.link._handle_custom_msg({"range": [100, 110]}, [])
    trace = json.loads(panel.viewer.chart.figure)["data"][0]
    assert len(trace["y"]["bdata"]) * 3 // 4 // 4 == 1000


def test_an_error_appears_in_words_and_takes_the_old_scores_away(no_data, write):
    panel = explore.panel("dap")
    panel.picker.path.value = str(write("<b>.csv", "time_s,spo2\n0,95\n1,95\n"))
    assert "&lt;b&gt; has no &#39;ppg&#39; channel" in panel.message.value
    assert panel.scores.value == ""
    panel.picker.path.value = ""
    assert (panel.message.value, "Sensitivity" in panel.scores.value) == ("", True)


def test_saved_parameters_give_the_same_numbers_headlessly(no_data, cli, tmp_path):
    write_edf(
        Recording(signals=simulate_night(2, 30, 1, roles=["spo2", "pulse"]).signals),
        tmp_path / "a.edf",
    )
    panel = explore.panel("night", path=tmp_path / "a.edf")
    panel.sides[1].inputs["alarms.reference_percent"].value = 89
    panel.file.value = str(tmp_path / "mine.json")
    press(panel, "Save parameters B")
    cli(
        "analyze",
        tmp_path / "a.edf",
        "--out",
        tmp_path,
        "--no-html",
        "--params",
        tmp_path / "mine.json",
    )
    headless = json.loads((tmp_path / "a/summary.json").read_text())["alarm_index"]
    first, second = (view.scores["Alarms per hour of monitoring"] for view in panel._views)
    assert first != second == f"{headless:.1f}"


def test_saving_keeps_what_another_panel_saved_and_no_other_file_is_replaced(no_data, write):
    path = write("mine.json", '{"format_version": 1, "parameters": {"edr.window": "template"}}')
    dap, rfr = explore.panel("dap"), explore.panel("rfr")
    dap.file.value = rfr.file.value = str(path)
    for panel, key, value in (
        (dap, "dap.up_percent", 60),
        (dap, "dap.up_percent", 70),
        (rfr, "rfr.uf_percent", 20),
    ):
        panel.sides[0].inputs[key].value = value
        press(panel, "Save parameters")
    changes = {"edr.window": "template", "dap.up_percent": 70, "rfr.uf_percent": 20}
    assert Settings.load(path) == Settings().changed(changes)
    summary = '{"format_version": 1, "ahi": 3, "parameters": {}}'
    path.write_text(summary)
    press(dap, "Save parameters")
    assert ("not replaced" in dap.message.value, path.read_text()) == (True, summary)


def test_the_edr_view_explains_an_empty_result_and_names_a_record_used_in_training():
    night = simulate_night(0.5, 40, 1, roles=["ecg"])
    strict = Settings().changed({"amplitude_rule.fall_percent": 99})
    view = ecg_view(night, strict)
    assert "finds no event" in view.remarks[0]
    assert "99%" in view.remarks[0]
    assert len(view.lanes["Classifier"]) > 0
    assert view.beside["Classifier"].keys() == view.scores.keys()
    assert "used in training" not in " ".join(view.remarks)
    assert "used in training" in ecg_view(replace(night, name="a01"), strict).remarks[-1]
    lenient = Settings().changed({"amplitude_rule.fall_percent": 30})
    assert "finds no event" not in " ".join(ecg_view(night, lenient).remarks)


def test_an_ecg_too_short_for_the_classifier_still_shows_the_rule():
    view = ecg_view(simulate_night(0.05, 0, 1, roles=["ecg"]), Settings())
    assert (view.beside, "Detected" in view.lanes) == ({}, True)
    assert "The classifier gives no answer" in view.remarks[-1]


def test_the_night_panel_opens_the_night_of_its_notebook(monkeypatch):
    nights = simulated_dataset([10, 20, 30, 40], hours=0.1, first_seed=1)
    monkeypatch.setattr(gather, "eight_nights", lambda _: nights)
    shown = gather.open_night(None, Settings())["analysis"].recording.name
    assert explore.panel("night").picker.record.value == shown != nights.records[0].name


def test_a_parameter_file_replaces_no_other_file_and_a_newer_one_is_refused(write):
    with pytest.raises(InputError, match="not replaced"):
        Settings().save(write("summary.json", '{"format_version": 1, "ahi": 3, "parameters": {}}'))
    with pytest.raises(InputError, match="newer sleepbench"):
        Settings.load(write("a.json", '{"format_version": 2, "parameters": {}}'))


def test_recordings_and_results_show_as_tables():
    night = simulate_night(0.2, 30, 1, roles=["spo2"])
    analysis = analyze(night)
    assert night.to_frame()["label"].tolist() == ["SpO2", "beats", "stages", "events"]
    assert analysis.to_frame().loc["odi3", "value"] == analysis.summary["odi3"]
    for thing in night, night["spo2"], night.hypnogram, analysis, Settings():
        assert thing._repr_html_().startswith("<table")
