import re

import pytest

import sleepbench as sb
from sleepbench._core.bundled import bundled
from sleepbench.report._markup import FIGURE_TYPE
from sleepbench.report._notebook import EXPERIMENTS, execute

NOTEBOOK = bundled("notebooks") / "start_here.ipynb"


@pytest.mark.end_to_end
@pytest.mark.parametrize("own", [False, True], ids=["no data", "own files"])
def test_it_runs(own, write, tmp_path):
    given = {}
    if own:
        sb.write_edf(sb.simulate_night(hours=0.2, ahi=40, roles=["spo2"]), tmp_path / "n.edf")
        table = write("t.csv", "psg,ring\n1,11\n2,13\n3,12\n9,19\n")
        given = {"night_file": str(tmp_path / "n.edf"), "table_file": str(table)}
    cells = execute(NOTEBOOK, given).cells
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", ())]
    _, dips, columns = (data["text/plain"] for data in shown if FIGURE_TYPE in data)
    assert int(dips.split()[0]) > 0
    assert columns == given.get("table_file", "Made-up numbers")
    assert ("4 pairs" if own else "8 pairs") in shown[-1]["text/html"]


def test_it_links_to_every_experiment_and_is_none_itself():
    assert set(re.findall(r"\((\w+)\.ipynb\)", NOTEBOOK.read_text())) == set(EXPERIMENTS)
    assert NOTEBOOK.stem not in EXPERIMENTS


@pytest.mark.parametrize(
    ("more", "opens"),
    [
        ([], True),
        (["--port", "9"], True),
        ([NOTEBOOK], False),
        (["--LabApp.default_url=/x"], False),
    ],
)
def test_lab_opens_on_it_unless_told_otherwise(more, opens, cli, tmp_path, monkeypatch):
    given = []
    monkeypatch.setattr("jupyterlab.labapp.LabApp.launch_instance", given.extend)
    monkeypatch.setenv("JUPYTER_PATH", "")
    assert cli("lab", "--dir", tmp_path, *more).code == 0
    assert (tmp_path / NOTEBOOK.name).exists()
    assert ("--LabApp.default_url=/lab/tree/start_here.ipynb" in given) == opens
