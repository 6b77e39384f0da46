"""The files that a release wrote still open. Only add to the samples."""

import math
from pathlib import Path

import pandas as pd
import pytest

import sleepbench as sb
from sleepbench._datasets.manifest import read_manifest
from sleepbench._io.output import read_json
from sleepbench.methods._learning.model import WEIGHTS_DIR, Model, shipped
from sleepbench.report._baseline import check, read_results

HERE = Path(__file__).parent


def test_a_parameter_file_of_version_1_opens():
    assert sb.Settings.load(HERE / "v1/parameters.json").alarms.reference_percent == 90


def test_a_manifest_of_version_1_opens():
    record = read_manifest(HERE / "v1/manifest.toml").records[0]
    assert (record.signals, record.device, record.ahi) == (("psg.edf",), ("ring.csv",), 23.4)


def test_results_of_version_1_open():
    stored = read_results(HERE / "v1/results.json")
    assert check(stored, stored).passed


def test_a_baseline_of_version_1_opens():
    stored = read_results(HERE / "v1/baseline.json")
    assert check(stored, stored).passed
    assert stored["edr_apnea"]["figures"]["loso_accuracy"]["value"] == pytest.approx(88.3, abs=0.05)


def test_an_edf_of_version_1_opens_whole():
    night = sb.read(HERE / "v1/night.edf")
    assert (night.evidence, night.duration_s) == ("simulated", 900)
    assert [(s.role, s.fs) for s in night.signals] == [("flow", 25.0), ("spo2", 1.0)]
    assert [s.values.std() for s in night.signals] == pytest.approx([0.69386, 1.13483], abs=1e-4)
    assert night.events["type"].value_counts().to_dict() == {
        "arousal": 7,
        "hypopnea": 6,
        "desaturation": 5,
        "dap": 5,
        "mixed_apnea": 2,
        "supine": 1,
        "movement": 1,
        "obstructive_apnea": 1,
    }
    assert len(night.hypnogram.stages) == 30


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
