"""The manual's commands and code run as they stand."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sleepbench as sb
from sleepbench._core.version import __version__
from sleepbench._datasets.manifest import read_manifest
from sleepbench.report._baseline import read_results

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "reports/README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", (ROOT / page).read_text("utf-8"))


def run(language, code, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    program = ["bash", "-e"] if language == "sh" else [sys.executable]
    done = subprocess.run(
        [*program, "-c", code],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.end_to_end
@pytest.mark.parametrize(
    ("page", "result"),
    [
        ("validating-a-device", "cohort/report.html"),
        ("own-detector", "validation/detector.html"),
        ("commands", "results/night/summary.json"),
    ],
)
def test_a_page_runs_from_top_to_bottom(tmp_path, no_data, page, result):
    for language, code in blocks(f"docs/{page}.md"):
        if "def find_quiet" in code:
            (tmp_path / "quiet.py").write_text(code)
        else:
            run(language, code, tmp_path)
    assert (tmp_path / result).is_file()


def test_the_library_s_examples_run_and_it_lists_every_function(tmp_path):
    run("python", "\n".join(code for _, code in blocks("docs/library.md")), tmp_path)
    text = (ROOT / "docs/library.md").read_text("utf-8")
    for module in sb.methods, sb.validation, sb.comparison:
        assert not [name for name in module.__all__ if name.islower() and f"`{name}`" not in text]


@pytest.mark.end_to_end
def test_the_readme_s_commands_on_one_s_own_files(tmp_path, no_data):
    """`make` runs these tests, and `lab` and `data fetch` have their own."""
    run(
        "sh", "for f in night psg device; do sleepbench simulate $f.edf --hours 0.3; done", tmp_path
    )
    lines = blocks("README.md")[1][1].splitlines()
    run("sh", "\n".join(line for line in lines if ".edf" in line), tmp_path)
    assert len(list(tmp_path.rglob("report.html"))) == 2


def test_the_readme_s_library_lines_run_on_plain_arrays():
    signal = sb.simulate_night(hours=0.5, roles=["ecg"])["ecg"]
    ecg = np.interp(
        np.arange(0, 120, 1 / 250) * signal.fs, range(signal.values.size), signal.values
    )
    names = {"ecg": ecg, "psg_ahi": [4, 12, 22, 35], "device_ahi": [6, 11, 25, 39]}
    exec(dict(blocks("README.md"))["python"], names)
    assert 80 < names["beats"].times_s.size == names["beats"].good.size < 200
    assert float(names["limits"].bias) == pytest.approx(2)


def test_the_data_page_s_command_and_manifest(write, tmp_path, no_data):
    command, (_, manifest) = blocks("docs/data.md")
    run(*command, tmp_path)
    assert read_manifest(write("ward.toml", manifest)).records[0].subject == "P01"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target in re.findall(r'(?:\]\(|src=")([^)"#]+)', page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_the_readme_s_figures_are_the_baseline_s():
    keys = [
        ("edr_apnea", "screening_answered screening_wrong"),
        ("oximetry_screening", "screening_answered screening_wrong"),
        ("edr_apnea", "ucddb_auc learning_auc ucddb_accuracy ucddb_always_normal"),
        ("edr_apnea", "test_accuracy test_always_normal"),
        ("oximetry_screening", "ucddb_accuracy ucddb_always_normal"),
        ("oximetry_screening", "eight_accuracy eight_always_normal"),
        ("oximetry_screening", "hugcdn_accuracy hugcdn_always_normal"),
        ("hypnogram_comparison", "heart_sites_kappa heart_model_kappa"),
        ("dap_roc", "scorer_ahi_error rfr_sensitivity rfr_ppv"),
        ("edr_apnea", "edr_fused"),
        ("dap_roc", "implanted_dap_sensitivity implanted_dap_ppv"),
        ("portable_vs_psg", "sync_offset_error"),
        ("hypnogram_comparison", "headband_accuracy"),
    ]
    stored = read_results(ROOT / "reports/baseline.json")
    quoted = re.findall(r"\*\*([\d.]+[^*]*)\*\*", (ROOT / "README.md").read_text("utf-8"))
    assert quoted == [
        stored[name]["figures"][key]["text"] for name, own in keys for key in own.split()
    ]


def test_the_citation_names_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()
