"""A command hands its results to its notebook, whole, and the notebook computes none again."""

import dataclasses
import json
import shutil
from collections import Counter
from datetime import date, datetime, time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from sleepbench import InputError, Settings, Signal, analyze, simulate_night, write_edf
from sleepbench._analysis.night import analyze_files
from sleepbench._core.evidence import Estimate, Evidence
from sleepbench._io.handoff import handed_over
from sleepbench.report import _notebook, load_results


def assert_same(got, sent):
    assert type(got) is type(sent)
    if isinstance(sent, pd.DataFrame):
        pd.testing.assert_frame_equal(got, sent, check_exact=True)
    elif isinstance(sent, pd.Series):
        pd.testing.assert_series_equal(got, sent, check_exact=True)
    elif isinstance(sent, np.ndarray):
        np.testing.assert_array_equal(got, sent, strict=True)
    elif dataclasses.is_dataclass(sent):
        for field in dataclasses.fields(sent):
            assert_same(getattr(got, field.name), getattr(sent, field.name))
    elif isinstance(sent, dict):
        assert_same(list(got.items()), list(sent.items()))
    elif isinstance(sent, list | tuple):
        for pair in zip(got, sent, strict=True):
            assert_same(*pair)
    else:
        assert got == sent or (got != got and sent != sent)


@pytest.fixture
def inputs(tmp_path):
    folder = tmp_path / "in"
    (folder / "frames").mkdir(parents=True)
    manifest = ""
    for seed in range(3):
        night = simulate_night(1, 15 + 15 * seed, seed, roles=["flow", "spo2"])
        write_edf(dataclasses.replace(night, beats_s=None), folder / f"{seed}.edf")
        manifest += f"[[records]]\nreference = '{seed}.edf'\ndevice = 'copy{seed}.edf'\n"
        shutil.copy(folder / f"{seed}.edf", folder / f"copy{seed}.edf")
    (folder / "pairs.toml").write_text(manifest)
    (folder / "table.csv").write_text("a,b\n" + "".join(f"{n},{n + n % 3}\n" for n in range(1, 20)))
    for second in range(10):
        Image.new("L", (32, 24), 20 * second).save(folder / "frames" / f"{second}.5.jpg")
    return folder


def test_each_kind_of_value_comes_back_whole():
    table = pd.DataFrame(
        {
            "text": ["é", None],
            "mixed": pd.Series([1, "x"], dtype=object),
            "count": pd.array([1, None], dtype="Int64"),
            "grade": pd.Categorical(["b", "a"], ["b", "a", "c"], ordered=True),
            "when": pd.to_datetime(["2024-01-09", None]),
        }
    )
    sent = {
        "tables": [table, table.iloc[:0], table.set_index(["grade", "count"]), pd.DataFrame()],
        ("a", 1): [table["text"], np.float32(0.1), np.nan, -np.inf, {1}, Counter("aab")],
        "moments": (date(2024, 1, 9), time(23, 5, 1, 7), datetime(2024, 1, 9, 1), Path("a/b")),
        "ours": [Evidence.REAL, Estimate(1.0), Settings().changed({"agreement.acceptable": 3})],
    }
    with handed_over(sent) as folder:
        assert_same(load_results(folder), sent)


def test_a_night_with_every_channel_comes_back_whole():
    sent = analyze(simulate_night(0.5, 30, 1))
    with handed_over(sent) as folder:
        assert_same(load_results(folder), sent)
    assert "np." not in repr(sent.summary)


def test_a_video_still_gives_its_stills(inputs):
    sent = analyze_files(inputs / "0.edf", Settings(), video=inputs / "frames")
    with handed_over(sent) as folder:
        stills = load_results(folder).video.stills([3.4])
    assert (stills, stills[0][0]) == (sent.video.stills([3.4]), 3.5)


def test_a_large_signal_is_written_once_and_mapped():
    signal = Signal(np.arange(200_000.0), 100)
    with handed_over([signal, signal]) as folder:
        assert len(list(Path(folder).glob("*.npy"))) == 1
        assert isinstance(load_results(folder)[1].values.base, np.memmap)


def test_the_folder_is_private_and_goes_even_after_an_error():
    with pytest.raises(ZeroDivisionError), handed_over(1) as folder:
        _ = Path(folder).stat().st_mode & 0o077 or 1 / 0
    assert not Path(folder).exists()


def test_another_packages_type_is_not_written():
    with pytest.raises(TypeError, match="cannot be handed"), handed_over(object()):
        pass


@pytest.mark.parametrize(
    ("version", "results", "cause"),
    [
        (2, 1, "version 2"),
        (1, ["nothing"], "damaged"),
        (1, ["array", 0], "damaged"),
        (1, ["own", "fractions:Fraction", ["dict"]], "not one of"),
        (1, ["own", "sleepbench._io.handoff:Counter", ["dict"]], "not one of"),
        (1, ["own", "sleepbench._core.events:make_events", ["dict"]], "not one of"),
        (1, ["own", "sleepbench.__main__:main", ["dict"]], "not one of"),
    ],
)
def test_a_file_with_anything_else_is_refused(tmp_path, version, results, cause):
    np.save(tmp_path / "0.npy", np.array([None]))
    contents = {"format_version": version, "results": results}
    (tmp_path / "results.json").write_text(json.dumps(contents))
    with pytest.raises(InputError, match=f"results.json: .*{cause}"):
        load_results(tmp_path)


def test_analyze_takes_a_path_and_nothing_else(inputs):
    assert analyze(str(inputs / "0.edf")).summary["odi3_events"] > 0
    with pytest.raises(InputError, match="a Recording or a path, not list"):
        analyze([1, 2])


@pytest.mark.end_to_end
@pytest.mark.parametrize(
    "command",
    [
        "analyze 0.edf --video frames",
        "compare 0.edf copy0.edf",
        "compare --pairs pairs.toml",
        "agree table.csv --reference a --device b",
    ],
)
def test_a_report_is_made_without_the_inputs(cli, inputs, tmp_path, monkeypatch, command):
    """Once the command has computed, its inputs are emptied, so a second computation would fail."""
    begin, folders = _notebook.begin, []

    def without_inputs(kernels, path, parameters):
        for file in inputs.rglob("*.*"):
            file.write_bytes(b"")
        folders.append(Path(parameters["results"]))
        return begin(kernels, path, parameters)

    monkeypatch.setattr(_notebook, "begin", without_inputs)
    monkeypatch.chdir(inputs)
    result = cli(*command.split(), "--out", tmp_path / "out")
    assert result.code == 0, result.err
    assert 'class="sb-figure"' in next(tmp_path.glob("out/**/report.html")).read_text()
    assert [folder.exists() for folder in folders] == [False]
