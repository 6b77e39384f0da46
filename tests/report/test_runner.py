import json

import nbformat
import pytest
from nbformat import v4

from sleepbench.report._baseline import check

HOSTILE = '</script><img src=x onerror="alert(1)"> "\'{a}\\'
STORY = """
from sleepbench import Settings
from sleepbench._core.evidence import Evidence, Origin
from sleepbench.report import Page
from sleepbench._core.outcome import Outcome

page = Page("Why?", Settings().changed(params))
outcome = Outcome(Origin(Evidence.REAL, "Mine", ("a",), {"a.edf": "00"}))
outcome.add("score", "Score", 1 / divisor)
page.metrics(remark, outcome)
page.finding(remark, "score")
"""


@pytest.fixture
def notebook(tmp_path, no_data):
    parameters = v4.new_code_cell(
        "divisor = 2.0\nremark = ''\nparams = {}", metadata={"tags": ["parameters"]}
    )
    cells = [v4.new_markdown_cell("# Mine"), parameters, v4.new_code_cell(STORY)]
    widgets = {"widgets": {"application/vnd.jupyter.widget-state+json": {}}}
    nbformat.write(v4.new_notebook(cells=cells, metadata=widgets), tmp_path / "mine.ipynb")
    return tmp_path / "mine.ipynb"


@pytest.mark.end_to_end
def test_a_report_its_baseline_a_drift_and_a_failure(cli, notebook, tmp_path):
    run = ["report", notebook, "--out", tmp_path / "out", "--baseline", tmp_path / "base.json"]
    assert cli(*run, "--update-baseline", "-p", f"remark={HOSTILE}").code == 0
    results = json.loads((tmp_path / "out/results.json").read_text())["experiments"]["mine"]
    assert (results["finding"], results["figures"]["score"]["value"]) == (HOSTILE, 0.5)
    for page in "mine", "index":
        html = (tmp_path / f"out/{page}.html").read_text()
        assert "<img src=x" not in html
        assert "outcome.add" not in html

    drifted = cli(*run, "--check", "-p", "divisor=4")
    assert (drifted.code, "0.25, but the baseline has 0.50" in drifted.err) == (1, True)

    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    failed = cli(*run, "-p", "divisor=0")
    assert (failed.code, "ZeroDivisionError" in failed.err) == (1, True)
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        (["edr_apnea", "-p", "recrod=a01"], "Did you mean 'record'"),
        (["edr_apnea", "-p", "edr.windw=fixed"], "Did you mean 'edr.window'"),
        (["edr_apnoea"], "Did you mean 'edr_apnea'"),
        (["--data", "nowhere"], "no such data folder"),
    ],
)
def test_a_misspelling_is_an_error_with_the_right_name(cli, no_data, tmp_path, arguments, hint):
    result = cli("report", *arguments, "--out", tmp_path / "out")
    assert (result.code, hint in result.err) == (2, True)


def results_with(value=1.0, fingerprint="f", evidence="real"):
    figure = {"value": value, "text": "", "tolerance": 0.1, "fingerprint": fingerprint}
    return {"a": {"figures": {"x": figure | {"evidence": evidence}}}}


@pytest.mark.parametrize(
    ("run", "passed", "unchecked"),
    [
        (results_with(1.05), True, 0),
        (results_with(1.2), False, 0),
        (results_with(None), False, 0),
        (results_with(fingerprint="other"), False, 1),
        (results_with(evidence="simulated"), False, 1),
    ],
)
def test_the_check_passes_only_if_a_figure_of_the_same_data_agrees(run, passed, unchecked):
    outcome = check(run, results_with())
    assert (outcome.passed, len(outcome.unchecked)) == (passed, unchecked)
