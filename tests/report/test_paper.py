"""What a paper needs: labelled figures as SVG, tables as CSV, and the methods that ran."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from sleepbench import plots
from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import FileError
from sleepbench._core.evidence import Estimate, Evidence, Origin
from sleepbench._core.outcome import Outcome
from sleepbench.comparison import compare_columns
from sleepbench.comparison._methods import describe_methods
from sleepbench.comparison._output import check_folder, write_comparison
from sleepbench.report._downloads import TABLE_TYPE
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
