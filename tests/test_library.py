"""The library teaches through help(), and editors and type checkers see all of it."""

import ast
import dataclasses
import doctest
import importlib
import inspect
import re
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sleepbench as sb
from sleepbench.comparison import compare_columns
from sleepbench.report._notebook import EXPERIMENTS

MODULES = ["", ".methods", ".validation", ".comparison", ".plots", ".report", ".explore"]
MODULES += [f".studies.{name}" for name in EXPERIMENTS]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (importlib.import_module(f"sleepbench{name}") for name in MODULES)
    for name in module.__all__
}
FUNCTIONS = {name: thing for name, thing in PUBLIC.items() if inspect.isfunction(thing)}
METHODS = {
    f"{name}.{member}": function
    for name, thing in PUBLIC.items()
    if inspect.isclass(thing)
    for member, function in inspect.getmembers(thing, inspect.isroutine)
    if member[0] != "_" and (getattr(function, "__module__", None) or "").startswith("sleepbench")
}
WITH_EXAMPLES = {
    name: thing
    for name, thing in PUBLIC.items()
    if callable(thing) and ">>>" in (thing.__doc__ or "")
}


def test_every_argument_and_result_is_explained():
    lacking = []
    for name, function in (FUNCTIONS | METHODS).items():
        text, signature = inspect.getdoc(function) or "", inspect.signature(function)
        named = set(re.findall(r"(?m)^ +\**(\w+):", text)) | set(re.findall(r"`(\w+)`", text))
        lacking += [f"{name}: {a}" for a in signature.parameters if a not in {"self", *named}]
        returns = name in FUNCTIONS and signature.return_annotation is not None
        if not text or (returns and "Returns:" not in text):
            lacking.append(f"{name}: its result")
    assert not lacking


def test_the_main_functions_have_an_example():
    main = "read analyze methods.find_beats methods.derive_edr methods.detect_dap validation.align"
    main += " methods.find_desaturations validation.bland_altman validation.stage_agreement"
    assert {f"sleepbench.{name}" for name in main.split()} <= WITH_EXAMPLES.keys()


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_an_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = WITH_EXAMPLES[name]
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(thing), {thing.__name__: thing}, name, None, 0
    )
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)


def types_in(hint):
    if not isinstance(hint, list):  # the arguments of a Callable
        yield typing.get_origin(hint) or hint
    for inner in typing.get_args(hint):
        yield from types_in(inner)


def test_the_types_that_public_functions_return_are_public():
    returned = {
        kind
        for function in FUNCTIONS.values()
        for kind in types_in(inspect.signature(function).return_annotation)
    }
    returned |= {
        kind
        for outer in PUBLIC.values()
        if dataclasses.is_dataclass(outer) and outer in returned
        for item in dataclasses.fields(outer)
        if item.name not in ("absent", "video")  # handles that only sleepbench itself uses
        for kind in types_in(item.type)
    }
    ours = {k for k in returned if inspect.isclass(k) and k.__module__.startswith("sleepbench")}
    assert sb.Outcome in ours
    assert not [kind for kind in ours if not any(kind is thing for thing in PUBLIC.values())]


def test_a_parameter_class_shows_meanings_and_units():
    assert (
        "tolerance_s: Largest difference of onsets (ours). Default: 5.0 s" in sb.MatchParams.__doc__
    )
    assert "Largest difference of onsets" in sb.MatchParams()._repr_html_()


@pytest.mark.end_to_end
def test_a_type_checker_sees_the_names_and_their_types(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import sleepbench as sb\n"
        "from sleepbench import methods, validation\n"
        "reveal_type(sb.read('a.edf'))\n"
        "reveal_type(methods.find_beats([0.0], fs=250))\n"
        "reveal_type(sb.validation.stage_agreement(['W'], ['W']).kappa)\n"
        "sb.anlyze\nmethods.find_beets\nvalidation.bland_altmann\n"
    )
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "mine.py"]
    root = Path(__file__).parent.parent
    said = subprocess.run(command, cwd=root, capture_output=True, text=True).stdout
    assert re.findall(r'Revealed type is "(?:.*\.)?(\w+)"', said) == ["Recording", "Beats", "float"]
    assert re.findall(r'no attribute "(\w+)"', said) == ["anlyze", "find_beets", "bland_altmann"]


def test_an_error_names_an_option_in_the_caller_s_terms(write, cli):
    path = write("flow.csv", "flow\n" + "1\n2\n" * 20)
    with pytest.raises(sb.InputError, match=r"ReadParams\(fs=HZ\)"):
        sb.read(path)
    assert "-p read.fs=HZ" in cli("info", path).err


def test_columns_of_a_dataframe_compare_as_those_of_a_file(tmp_path):
    ring = pd.array([6, 11, None, 36, 56, 9], dtype="Int64")
    table = pd.DataFrame({"psg": [4, 12, 22, 35, 51, 7], "ring": ring}, index=list("abcdef"))
    table.to_csv(tmp_path / "ahi.csv", index=False)
    frame, file = (compare_columns(x, "psg", "ring") for x in (table, tmp_path / "ahi.csv"))
    assert frame["table_bias"].value == file["table_bias"].value == pytest.approx(1.8)


def test_an_outcome_lists_its_keys_and_corrects_a_misspelt_one():
    outcome = sb.Outcome(sb.Origin(sb.Evidence.REAL, "Mine"), {"table": None})
    outcome.add("score", "Score", 1.0)
    assert outcome.keys() == list(outcome) == ["score", "table"]
    with pytest.raises(KeyError, match="Did you mean 'score'"):
        outcome["scroe"]


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    monkeypatch.setattr("sleepbench.report._page.display", lambda data, raw: outputs.append(data))
    return outputs


def test_a_notebook_adds_its_own_figure_and_hears_of_a_misspelt_headline(shown):
    page = sb.report.Page("Why?")
    mine = page.metric("mean", "Mean", 95.0, sb.simulate_night(0.05, roles=["spo2"]), unit="%")
    page.finding(f"It was {mine}.", "mean", "maen", "perhaps?")
    html, result = shown[-1].values()
    assert (result["headline"], result["figures"]["mean"]["evidence"]) == (["mean"], "simulated")
    assert len(result["headline_warnings"]) == 1
    assert "maen" in html


def test_a_grid_without_cells_still_shows_its_figures(shown):
    outcome = sb.Outcome(sb.Origin(sb.Evidence.REAL, "Mine"))
    outcome.add("b", "Age, in years", 2.0)
    sb.report.Page("Why?").grid("Grid", outcome)
    assert "Age, in years" in shown[-1]["text/html"]


def test_a_grid_goes_by_cells_and_not_by_commas(shown):
    outcome = sb.Outcome(sb.Origin(sb.Evidence.REAL, "Mine"))
    outcome.add("a", ("ODI, 3 points", "men"), 1.0)
    outcome.add("b", "Age, in years", 2.0)
    sb.report.Page("Why?").grid("Grid", outcome)
    assert "<td>ODI, 3 points</td>" in shown[-1]["text/html"]
    assert "Age" not in shown[-1]["text/html"]


def test_advice_for_a_python_caller_can_be_run_as_it_stands():
    day = sb.Recording(beats_s=np.arange(0, 15 * 3600, 0.9))
    advice = re.search(r"Settings\(\)\.changed\((\{.*?\})\)", " ".join(sb.analyze(day).warnings))
    in_bed = sb.Settings().changed(ast.literal_eval(advice[1])).in_bed
    assert (in_bed.start, in_bed.end) == ("2", "9.5")


def test_advice_quotes_text_for_a_python_caller(write):
    path = write("spo2.csv", "time_s;SpO2;x\n" + "".join(f"{t};96;1,234\n" for t in range(40)))
    with pytest.raises(sb.InputError, match=r'ReadParams\(decimal="point"\)'):
        sb.read(path)
