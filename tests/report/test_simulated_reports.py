"""With no data, every experiment runs on the simulator and says so."""

import json
import subprocess
import sys

import pytest

from sleepbench.report._notebook import EXPERIMENTS


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    out, empty = tmp_path_factory.mktemp("reports"), tmp_path_factory.mktemp("no-data")
    command = [sys.executable, "-m", "sleepbench", "report", "--data", empty, "--out", out]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "sleepbench data fetch" in run.stdout
    return out


def test_no_figure_passes_for_real(reports):
    experiments = json.loads((reports / "results.json").read_text())["experiments"]
    assert list(experiments) == list(EXPERIMENTS)
    for result in experiments.values():
        assert "simulated" in result["evidence"]
        assert {f["evidence"] for f in result["figures"].values()} <= {"simulated", "published"}


def test_the_index_shows_the_last_real_figures_as_such(reports):
    html = (reports / "index.html").read_text()
    assert "Simulated data." in html
    assert "Last figures on real data" in html
    assert "92.62%" in html


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_each_page_draws_offline_at_tablet_width_and_shows_no_code(reports, open_report, name):
    page = open_report(reports / f"{name}.html", width=768)
    text = page.inner_text("body")
    assert page.locator(".js-plotly-plot").count() >= 1
    assert "Simulated data." in text[:1500]
    assert "import " not in text
    page.close()
