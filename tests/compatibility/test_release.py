"""Today's product offers all that version 1 did. It may offer more."""

import hashlib
import json
import pkgutil
from pathlib import Path

import nbformat
import pytest
import shapes
import surface
import usage

import sleepbench as sb

HERE = Path(__file__).parent
# Panels are built only for a client that allows input, as JupyterLab does and papermill does not.
AS_IN_THE_LAB = """import ipywidgets
_kernel, _shown = get_ipython().kernel, []
_request = _kernel.get_parent
def _allowing_input(*channel):
    request = _request(*channel)
    return request | {"content": request.get("content", {}) | {"allow_stdin": True}}
_kernel.get_parent = _allowing_input
get_ipython().events.register("post_run_cell", lambda cell: _shown.append(cell and cell.result))"""
SHOWED_A_PANEL = "assert isinstance(_shown[-1], ipywidgets.Widget), repr(_shown[-1])"


def record(name):
    return json.loads((HERE / f"v1/{name}.json").read_text(encoding="utf-8"))


def assert_none(faults):
    faults = list(faults)
    assert not faults, "\n".join(faults)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    with usage.inside(folder):
        usage.write_inputs(folder)
    return folder


def test_no_record_is_changed_removed_or_left_unpinned():
    pinned = (line.split() for line in (HERE / "records.sha256").read_text().splitlines())
    paths = [HERE / "public_api.txt", *filter(Path.is_file, HERE.glob("v[0-9]*/**/*"))]
    assert {name: digest for digest, name in pinned} == {
        path.relative_to(HERE).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in paths
        if not any(part[0] == "." for part in path.relative_to(HERE).parts)
    }


def test_additions_to_the_public_surface_are_deliberate():
    listed = (HERE / "surface.txt").read_text(encoding="utf-8").splitlines()
    assert surface.lines() == listed, "if it is meant: python tests/compatibility/surface.py"


def test_every_released_name_is_still_public():
    def name(line):
        return line.split()[0] if line.startswith("sleepbench.") else line

    released = (HERE / "public_api.txt").read_text().splitlines()
    assert_none(sorted({*map(name, released)} - {*map(name, surface.lines())}))


def test_released_calls_still_fit_and_keep_their_defaults():
    assert_none(
        f"{name}: {why}"
        for name, old in record("signatures").items()
        for why in shapes.broken_calls(old, shapes.signature(pkgutil.resolve_name(name)))
    )


def test_released_command_lines_still_fit_and_keep_their_defaults():
    today = surface.commands()
    assert_none(
        f"{name}: {why}"
        for name, old in record("commands").items()
        for why in shapes.broken_calls(old, shapes.flags(today[name]))
    )


def test_parameters_keep_their_defaults():
    released, today = record("defaults"), sb.Settings().to_dict()
    assert {key: shapes.plain(today[key]) for key in released} == released


def test_results_keep_their_attributes_methods_keys_and_columns(inputs):
    with usage.inside(inputs):
        assert_none(shapes.lacking(record("returned"), usage.returned()))


def test_commands_keep_their_files_keys_and_columns(inputs):
    with usage.inside(inputs):
        assert_none(shapes.lacking(record("written"), usage.written(inputs)))


@pytest.mark.end_to_end
def test_the_steps_of_studies_keep_their_results(inputs):
    with usage.inside(inputs):
        assert_none(shapes.lacking(record("studied"), usage.studied()))


@pytest.mark.end_to_end
@pytest.mark.parametrize("name", record("reported")["[experiments"], ids=lambda step: step[1:])
def test_a_released_notebook_runs_with_its_panels_and_keeps_its_figures(
    name, cli, no_data, tmp_path
):
    notebook = nbformat.read(HERE / f"v1/notebooks/{name[1:]}.ipynb", as_version=4)
    cells = [nbformat.v4.new_code_cell(AS_IN_THE_LAB)]
    for cell in notebook.cells:
        cells.append(cell)
        if cell.cell_type == "code" and "lab-only" in cell.metadata.get("tags", ()):
            cells.append(nbformat.v4.new_code_cell(SHOWED_A_PANEL))
    notebook.cells = cells
    copy = tmp_path / f"{name[1:]}.ipynb"
    nbformat.write(notebook, copy)

    run = cli("report", copy, "--out", tmp_path / "out")
    assert run.code == 0, run.err
    expected = record("reported")
    expected["[experiments"] = {name: expected["[experiments"][name]}
    assert_none(shapes.lacking(expected, usage.contents(tmp_path / "out/results.json")))


@pytest.mark.parametrize(
    ("today", "fits"),
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a=0, b=1, d=3, *, e=4, c=2: 0, True),
        (lambda a, b=1, c=2: 0, True),
        (lambda a, b, *, c=2: 0, False),
        (lambda a, b=5, *, c=2: 0, False),
        (lambda a, d=3, b=1, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, /, b=1, *, c=2: 0, False),
        (lambda a, b=1, *, d=2: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
    ],
)
def test_which_changes_of_a_signature_count_as_compatible(today, fits):
    released = shapes.signature(lambda a, b=1, *, c=2: 0)
    assert (not list(shapes.broken_calls(released, shapes.signature(today)))) == fits
