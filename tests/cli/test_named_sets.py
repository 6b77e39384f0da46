"""A data set's name in place of a path, and a command's options against a manifest's."""

import json

import pandas as pd
import pytest

from sleepbench import Settings
from sleepbench._io.source import chosen_options
from sleepbench.explore import panel
from sleepbench.studies.hypnogram_comparison import headband

OXIMETRY = "time_s,spo2\n" + "".join(f"{t},{90 if t % 60 > 40 else 96}\n" for t in range(1800))
EPOCH_30 = ("-p", "read.epoch_s=30")


@pytest.fixture
def data(write, tmp_path, no_data):
    """Under the name "nox": three nights with epochs of 20 s, and one that is absent."""
    write("data/nox/night.csv", OXIMETRY)
    write("data/nox/stages.txt", "W\n" * 10 + "N2\n" * 50)
    write("data/nox/events.csv", "onset_s,duration_s,type\n400,20,hypopnea\n")
    rows = []
    for name, dip in zip("abc", (90, 95, 96), strict=True):
        write(f"data/nox/{name}.csv", OXIMETRY.replace(",90", f",{dip}"))
        files = 'signals = "night.csv", annotations = ["stages.txt", "events.csv"]'
        rows.append(f'{{ name = "{name}", {files}, device = ["{name}.csv", "stages.txt"] }}')
    rows.append('{ name = "gone", signals = "gone.csv" }')
    write("data/nox/manifest.toml", f"read = {{ epoch_s = 20 }}\nrecords = [{', '.join(rows)}]")
    return tmp_path / "data"


def test_analyze_takes_a_name_and_leaves_out_absent_records(cli, data, tmp_path):
    done = cli("analyze", "nox", "--data", data, "--out", tmp_path / "out", "--no-html")
    assert done.code == 0
    assert "warning: nox: records left out, as their files are absent (1): gone" in done.err
    assert pd.read_csv(tmp_path / "out/cohort.csv")["record"].tolist() == list("abc")


def test_analyze_says_where_it_reads_an_excerpt(cli, write, tmp_path):
    write("data/excerpts/ucddb/ucddb002_beats.csv", OXIMETRY)
    write("data/ucddb/s.txt", "N2\n" * 60)
    record = '{ name = "ucddb002", signals = "full.rec", annotations = "s.txt" }'
    write("data/ucddb/manifest.toml", f"records = [{record}]")
    done = cli("analyze", "ucddb", "--data", tmp_path / "data", "--out", tmp_path, "--no-html")
    assert "read from excerpts (1): ucddb002" in done.err
    summary = json.loads((tmp_path / "ucddb002/summary.json").read_text())
    assert summary["odi3"] > 50
    assert "excerpt" in summary["details"]["Signals"]


def test_an_absent_set_gives_the_command_that_fetches_it(cli, no_data, tmp_path):
    done = cli("analyze", "ucddb", "--out", tmp_path / "out")
    assert done.code == 2
    assert "sleepbench data fetch ucddb" in done.err


def test_a_folder_named_like_a_set_is_still_a_folder(cli, write, no_data, tmp_path, monkeypatch):
    write("ucddb/mine.csv", OXIMETRY)
    monkeypatch.chdir(tmp_path)
    assert cli("analyze", "ucddb", "--out", "out", "--no-html").code == 0
    assert (tmp_path / "out/mine/summary.json").exists()


@pytest.mark.parametrize("by_name", [True, False])
@pytest.mark.parametrize(
    ("options", "epoch_s"),
    [
        ((), 20),
        (EPOCH_30, 30),
        (("--params", "saved.json"), 20),
        (("--params", "saved.json", *EPOCH_30), 30),
        (("--params", "typed.json"), 30),
    ],
)
def test_a_chosen_option_wins_even_at_its_default(
    cli, data, write, tmp_path, monkeypatch, by_name, options, epoch_s
):
    monkeypatch.chdir(tmp_path)
    Settings().save("saved.json")
    write("typed.json", '{"format_version": 1, "parameters": {"read.epoch_s": 30}}')
    source = "nox" if by_name else data / "nox/manifest.toml"
    cli("analyze", source, "--data", data, "--out", "out", "--no-html", *options)
    assert pd.read_csv("out/cohort.csv")["odi3_hours"][0] == pytest.approx(50 * epoch_s / 3600)


def test_a_copy_of_every_value_does_not_overrule_a_manifest():
    copy = Settings().changed(Settings().changed({"read.fs": 5}).to_dict())
    assert chosen_options(copy.read) == {"fs": 5}


@pytest.mark.parametrize(("options", "ahi"), [((), 3.6), (EPOCH_30, 2.4)])
def test_compare_takes_a_name_and_options(cli, data, tmp_path, options, ahi):
    done = cli(
        "compare", "--pairs", "nox", "--data", data, "--out", tmp_path, "--no-html", *options
    )
    assert done.code == 0
    assert "(1): gone" in done.err
    assert pd.read_csv(tmp_path / "nights.csv")["ahi_reference"].tolist() == [ahi] * 3


@pytest.mark.end_to_end
def test_the_cohorts_report_has_the_same_data_and_options(cli, data, tmp_path):
    assert cli("compare", "--pairs", "nox", "--data", data, "--out", tmp_path, *EPOCH_30).code == 0
    assert ">2.4" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(("changes", "epoch_s"), [({}, 20), ({"read.epoch_s": 30}, 30)])
def test_a_panel_takes_a_name_and_options(data, changes, epoch_s):
    made = panel("stages", Settings().changed(changes), data, path="nox")
    assert made.picker.record.options == tuple("abc")
    assert [side.hypnogram.epoch_s for side in made._chosen] == [epoch_s] * 2


def test_the_hypnogram_study_takes_a_name_and_does_not_simulate_an_absent_set(data):
    assert headband(data, Settings(), "nox").origin.evidence == "real"
    with pytest.raises(ValueError, match="data fetch boas"):
        headband(data, Settings(), "boas")
