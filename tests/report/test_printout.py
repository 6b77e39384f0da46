import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from nbformat import v4

from sleepbench import Recording, Settings, Signal, analyze, simulate_night, write_edf
from sleepbench._analysis.oximetry import SPO2_BANDS
from sleepbench.report import open_night
from sleepbench.report._html import to_html
from sleepbench.report._markup import RECORDING_TYPE, part

NAME = 'Ward 7 "B" <b>&\\ Müller ' + "long_name_" * 14


@pytest.fixture(scope="module")
def night():
    return simulate_night(1, 40, 3, roles=["flow", "spo2"])


def printed(page, paper, folder):
    """The text of each page, without white space."""
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext on the PATH")
    page.pdf(path=folder / f"{paper}.pdf", format=paper)
    text = subprocess.check_output(["pdftotext", folder / f"{paper}.pdf", "-"], text=True)
    return [re.sub(r"[\s\u200b]", "", sheet) for sheet in text.split("\f")[:-1]]


def test_a_full_night_with_cautions_prints_on_two_named_pages(cli, open_report, tmp_path):
    full = simulate_night(3, 50, 2)
    full["spo2"].values[: full["spo2"].values.size // 4] = np.nan
    write_edf(replace(full, beats_s=None), tmp_path / f"{NAME}.edf")
    assert cli("analyze", tmp_path / f"{NAME}.edf", "--out", tmp_path / "out").code == 0
    page = open_report(next(tmp_path.glob("out/*/report.html")))
    assert page.locator(".sb-cautions li").count() >= 4
    height = page.evaluate("document.body.offsetHeight")
    for paper in ("A4", "Letter"):
        first, second = sheets = printed(page, paper, tmp_path)
        for number, text in enumerate(sheets, 1):
            assert NAME.replace(" ", "") in text
            assert f"Page{number}of2" in text
            assert not re.search("Deltaindex|Multiplealarm|Parameters", text)
        for words in ("LowestSpO2", "rule1B", "non-supine", "under88%", "Interpretation"):
            assert words in first
        assert "Atypicalevent" in second
    assert page.evaluate("document.body.offsetHeight") == pytest.approx(height, abs=5)
    assert "Delta index" in page.inner_text("body")


def test_each_index_is_what_its_rule_scores(night):
    by_3 = analyze(night).summary
    by_4 = analyze(night, Settings().changed({"scorer.hypopnea_rule": "1B"})).summary
    assert by_3["ahi"] == by_3["ahi3"] == by_4["ahi3"]
    assert by_4["ahi"] == by_4["ahi4"] == by_3["ahi4"]
    assert by_3["apnea_index"] < by_3["ahi4"] < by_3["ahi3"]
    hypopneas = by_3["hypopnea_count"] / by_3["ahi_hours"]
    assert by_3["apnea_index"] == pytest.approx(by_3["ahi"] - hypopneas)


def test_there_is_no_4_percent_index_without_spo2(night):
    assert analyze(Recording(signals=(night["flow"],))).summary["ahi4"] is None


def test_time_by_level_counts_the_edges_and_the_pulse_s_range_skips_errors():
    spo2 = Signal(np.repeat([95.0, 92, 90, 89, 88, 85, 84, np.nan], 100), 1, "SpO2", "%", "spo2")
    pulse = Signal(np.repeat([55.0, 70, 511, 90], 200), 1, "Pulse", "bpm", "pulse")
    pulse.values[100] = 180
    summary = analyze(Recording(signals=(spo2, pulse))).summary
    assert [summary[key] for key in SPO2_BANDS] == [100, 200, 300, 100, 0, 0]
    assert (summary["t88_s"], summary["t90_s"]) == (300, 400)
    assert (summary["pulse_min_bpm"], summary["pulse_max_bpm"]) == (55, 90)


def test_a_warning_from_the_reader_is_a_caution_on_the_card(night, tmp_path):
    write_edf(Recording(signals=night.signals), tmp_path / "a.edf")
    (tmp_path / "a.edf").write_bytes((tmp_path / "a.edf").read_bytes()[:-9000])
    cautions = open_night(tmp_path / "a.edf", Settings())["card"]["cautions"]
    assert any(text.startswith("a.edf: the header claims") for text in cautions)


def test_the_example_is_of_the_commonest_type_and_of_middling_length(night):
    listed = open_night(analyze(night), Settings())["listed"]
    (example,) = listed[listed["typical"]].itertuples()
    assert example.type == listed["type"].mode()[0]
    lengths_s = listed.loc[listed["type"] == example.type, "duration_s"]
    assert lengths_s.quantile(0.3) <= example.duration_s <= lengths_s.quantile(0.7)


def html_of(*data):
    outputs = [v4.new_output("display_data", one) for one in data]
    cells = [v4.new_markdown_cell("# Title"), v4.new_code_cell(outputs=outputs)]
    return to_html(v4.new_notebook(cells=cells))


@pytest.mark.parametrize(("second", "badges"), [("real", 1), ("simulated", 2)])
def test_one_badge_serves_evidence_of_one_kind_and_the_sources_stay(second, badges):
    captions = [part("caption", "A", {"real": "Dublin"}), part("caption", "B", {second: "Boston"})]
    html = html_of(*({"text/html": str(caption)} for caption in captions))
    assert html.count('class="sb-badge') == badges
    assert "Dublin" in html
    assert "Boston" in html


def test_a_name_cannot_end_the_style_sheet():
    html = html_of({"text/html": "x", RECORDING_TYPE: {"name": '"}</style></title><i>'}})
    assert "<i>" not in html
    assert r'content: "\000022\00007d\00003c' in html
