"""What a release promised: its signatures, and that its files open. Only add to the samples."""

import importlib
import inspect
import math
import pkgutil
from pathlib import Path

import pandas as pd
import pytest
import typer.main

import sleepbench as sb
from sleepbench._cli.main import app
from sleepbench._datasets.manifest import read_manifest
from sleepbench._io.output import read_json
from sleepbench._methods.learning.model import WEIGHTS_DIR, Model, shipped
from sleepbench.report._baseline import check, read_results

HERE = Path(__file__).parent


def arguments(function):
    """A later release may add optional arguments after these."""
    marks = {inspect.Parameter.KEYWORD_ONLY: "{}=", inspect.Parameter.VAR_POSITIONAL: "*{}"}
    named = [p for p in inspect.signature(function).parameters.values() if p.name[0] != "_"]
    return " ".join(marks.get(p.kind, "{}").format(p.name) for p in named if p.name != "self")


def python_api():
    found = (module.name for module in pkgutil.walk_packages(sb.__path__, "sleepbench."))
    for module in ["sleepbench", *(name for name in found if "._" not in name)]:
        for name in getattr(importlib.import_module(module), "__all__", ()):
            thing = getattr(importlib.import_module(module), name)
            if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
                yield f"{module}.{name}"
            elif thing is not sb.Settings:
                yield f"{module}.{name} {arguments(thing)}".strip()
            for method, member in inspect.getmembers(thing, inspect.isroutine):
                if method[0] != "_" and inspect.isclass(thing) and not issubclass(thing, Exception):
                    yield f"{module}.{name}.{method} {arguments(member)}".strip()
    yield from (f"parameter {key}" for key in sb.Settings().to_dict())


def options(command, name):
    yield from (
        f"{name} {flag}"
        for p in command.params
        for flag in p.opts + p.secondary_opts
        if flag[0] == "-"
    )
    for child_name, child in getattr(command, "commands", {}).items():
        yield from options(child, f"{name} {child_name}")


def current_api():
    return sorted({*python_api(), *options(typer.main.get_command(app), "sleepbench")})


def test_the_public_surface_is_the_one_on_record():
    assert current_api() == (HERE / "public_api.txt").read_text().splitlines()


def test_a_parameter_file_of_version_1_opens():
    assert sb.Settings.load(HERE / "v1/parameters.json").alarms.reference_percent == 90


def test_a_manifest_of_version_1_opens():
    record = read_manifest(HERE / "v1/manifest.toml").records[0]
    assert (record.signals, record.device, record.ahi) == (("psg.edf",), ("ring.csv",), 23.4)


def test_results_of_version_1_open():
    stored = read_results(HERE / "v1/results.json")
    assert check(stored, stored).passed


def test_a_summary_of_version_1_opens_and_its_parameters_can_be_used_again():
    assert read_json(HERE / "v1/summary.json")["main_index"] == "odi3"
    assert sb.Settings.load(HERE / "v1/summary.json").alarms.long_s == 15


def test_a_model_of_version_1_opens():
    features = pd.DataFrame({"x": [0.0, 1.0]})
    probability = Model.load(HERE / "v1/model.npz").predict(features)[:, 1]
    assert probability == pytest.approx([0.5, 1 / (1 + math.exp(-2))])


@pytest.mark.parametrize("name", ["apnea_ecg", "apnea_spo2", "stages"])
def test_shipped_models_are_small_and_say_what_they_learnt_from(name):
    assert (WEIGHTS_DIR / f"{name}.npz").stat().st_size < 2e6
    assert (shipped(name).card["evidence"], bool(shipped(name).card["scores"])) == ("real", True)
