"""What a paper needs: labelled figures as SVG, tables as CSV, and the methods that ran."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from sleepbench import Recording, Signal, plots
from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import FileError
from sleepbench._core.evidence import Estimate, Evidence, Origin
from sleepbench._core.outcome import Outcome
from sleepbench.comparison import compare_columns, compare_recordings
from sleepbench.comparison._methods import describe_methods
from sleepbench.comparison._output import check_folder, write_comparison
from sleepbench.report._markup import TABLE_TYPE
from sleepbench.report._page import Page
from sleepbench.validation import bland_altman

SIMULATED = Origin(Evidence.SIMULATED, "Made up", ("a",))


@pytest.fixture
def pairs():
    random = np.random.default_rng(0)
    truth = random.uniform(20, 60, 60)
    return pd.DataFrame(
        {"lab": truth, "ring": truth + random.normal(2, 1, 60), "who": np.arange(60) // 3}
    )


@pytest.fixture
def files_shown(monkeypatch):
    files = {}

    def collect(data, raw):
        if table := data.get(TABLE_TYPE):
            text = io.StringIO(table["text"])
            files[table["name"]] = pd.read_csv(text)

    monkeypatch.setattr("sleepbench.report._page.display", collect)
    return files


@pytest.mark.parametrize("kind", ["plain", "regression", "log", "percentile"])
def test_each_line_carries_its_value(pairs, kind):
    result = bland_altman(pairs["lab"], pairs["ring"], limits=kind)
    labels = [a for a in plots.bland_altman(result).layout.annotations if a.xanchor == "left"]
    for label, line in zip(labels, ("upper", "bias", "lower"), strict=True):
        drawn = result.lines[line].iloc[-1]
        meant = np.exp(result.details[f"log_{line}"]) if kind == "log" else drawn
        written = float(label.text.split()[-1].lstrip("×").replace("−", "-"))
        assert (label.y, written) == (drawn, pytest.approx(meant, abs=0.006))


def test_a_table_is_a_csv_with_exact_numbers_evidence_and_no_formula(files_shown):
    table = pd.DataFrame({"name": ["=1+1"], "value": [1 / 3]})
    Page("?").table(table, "../Each night", SIMULATED)
    assert files_shown["each-night.csv"].iloc[0].tolist() == [
        "'=1+1",
        1 / 3,
        "simulated",
        "Made up",
    ]


def test_metrics_grids_and_matrices_are_csvs_with_names_of_their_own(files_shown):
    page, outcome = Page("?"), Outcome(SIMULATED)
    outcome.add("share", ("row", "column"), Estimate(2 / 3, 0.1, 0.9))
    page.metrics("Scores", outcome)
    page.grid("Scores", outcome)
    counts = pd.DataFrame([[5, 1], [2, 7]], ["W", "S"], ["W", "S"])
    page.figure(plots.confusion(counts, "Reference", "Device"), "Epochs", outcome)
    for name in "scores.csv", "scores-2.csv":
        row = files_shown[name].loc[0, ["value", "ci_low", "ci_high", "evidence"]]
        assert row.tolist() == [2 / 3, 0.1, 0.9, "simulated"]
    assert files_shown["epochs.csv"].set_index("Reference").loc["S", "Device: W"] == 2


def test_stale_tables_go_and_the_users_files_stay(pairs, tmp_path):
    (tmp_path / "tables").mkdir()
    mine = [tmp_path / "tables/a.csv", tmp_path / "methods.txt"]
    for file in mine:
        file.write_text("mine")
    outcome = compare_columns(pairs, "lab", "ring")
    write_comparison(outcome, Settings(), tmp_path, "", {"a.csv": "1", "b.csv": "1"})
    write_comparison(outcome, Settings(), tmp_path, "", {"a.csv": "2"})
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["outputs"] == ["tables/a-2.csv", "methods-2.txt", "report.html"]
    assert summary["methods"] == (tmp_path / "methods-2.txt").read_text()
    assert not (tmp_path / "tables/b.csv").exists()
    assert [file.read_text() for file in mine] == ["mine", "mine"]
    with pytest.raises(FileError, match="overwrite this input"):
        check_folder(tmp_path, [tmp_path / "tables/a-2.csv"])


def test_methods_name_and_cite_only_what_ran(pairs):
    plain = describe_methods(compare_columns(pairs, "lab", "ring"), Settings()).text
    repeated = describe_methods(compare_columns(pairs, "lab", "ring", subject="who"), Settings())
    assert "60 pairs" in plain
    assert "independent" in plain
    for absent in "2007", "log-transformed", "bootstrap", "stages", "cut-off", "clock", "Arms":
        assert absent not in plain
    assert "from 20 subjects" in repeated.paragraph
    assert "Bland and Altman. J Biopharm Stat, 2007." in repeated.references


def test_methods_tell_of_devices_subgroups_and_cut_offs(pairs):
    table = pairs.assign(ahi=pairs["lab"] - 18, patch=pairs["ring"] - 15, sex=pairs["who"] % 2)
    outcome = compare_columns(table, "ahi", ["ring", "patch"], group="sex")
    paragraph = describe_methods(outcome, Settings()).paragraph
    for words in "5, 15 and 30 per hour", "ROC", "subgroup (0 and 1)", "Paired differences in bias":
        assert paragraph.count(words) == 1


@pytest.mark.filterwarnings("ignore::sleepbench._core.errors.DataWarning")
def test_methods_claim_no_alignment_where_the_clock_was_stated():
    pulse = 60 + np.cumsum(np.random.default_rng(0).normal(0, 0.1, 7200))
    sides = (pulse, 1), (pulse.reshape(-1, 60).mean(axis=1).round(), 1 / 60)
    nights = [Recording(signals=(Signal(*side, "Pulse", "1/min", "pulse"),)) for side in sides]
    settings = Settings().changed({"sync.clock": "same"})
    text = describe_methods(compare_recordings(*nights, settings), settings).text
    for words in "a shared clock", "mean over the 60 s", "sync.clock = same":
        assert words in text
    assert "Benistant" not in text


@pytest.mark.end_to_end
def test_a_report_saves_its_tables_and_figures(pairs, tmp_path, cli, open_report):
    pairs.to_csv(tmp_path / "pairs.csv", index=False)
    options = ["--reference", "lab", "--device", "ring", "--out", str(tmp_path)]
    assert not cli("agree", tmp_path / "pairs.csv", *options).code
    page = open_report(tmp_path / "report.html")

    def saved(selector):
        with page.expect_download() as download:
            page.locator(selector).first.click()
        return download.value.suggested_filename, download.value.path().read_bytes()

    name, content = saved(".sb-download a")
    assert content == (tmp_path / "tables" / name).read_bytes()
    name, content = saved(".modebar-btn")
    assert name.startswith("ring-lab")
    assert content.startswith(b"<svg")
    assert b"Upper limit" in content
    assert "Bland and Altman, 1986" in page.inner_text(".sb-methods")
    page.emulate_media(media="print")
    assert not page.locator(".sb-download").first.is_visible()
