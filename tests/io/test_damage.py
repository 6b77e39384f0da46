"""Damaged, wild and very large files."""

import io
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb
from format_samples import (
    SAMPLES,
)

from sleepbench import DataWarning, InputError, ReadParams, read

CASES = sorted(p for p in (Path(__file__).parent.parent / "cases").glob("*/**/*") if p.is_file())


def damaged(content, rng):
    at = rng.integers(min(len(content), rng.choice([300, len(content)])))
    return [
        content[:at],
        content[:at] + content[at + rng.integers(1, 9) :],
        content[:at] + rng.bytes(3) + content[at + 3 :],
        content[:at] + b"99999999"[: rng.integers(1, 9)] + content[at + 4 :],
    ][rng.integers(4)]


def assert_data_or_our_error(path, params):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        try:
            outcome = read(path, params=params).duration_s <= 31 * 86400
        except InputError as error:
            outcome = path.parent.name in str(error)
    assert outcome


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_data_or_our_own_error(write, params, name):
    rng, content = np.random.default_rng(0), write("sample", SAMPLES[name]).read_bytes()
    for _ in range(25):
        assert_data_or_our_error(write("sample", damaged(content, rng)), params)


@pytest.mark.parametrize("case", CASES, ids=lambda path: path.name)
def test_a_damaged_export_gives_data_or_our_own_error(write, case):
    """It keeps its name, by which some formats are known."""
    rng, params = np.random.default_rng(0), ReadParams(zone="Europe/Berlin")
    for _ in range(8):
        assert_data_or_our_error(write(case.name, damaged(case.read_bytes(), rng)), params)


@pytest.mark.parametrize("ending", ["hea", "dat", "qrs"])
def test_a_damaged_wfdb_record_gives_data_or_our_own_error(tmp_path, params, ending):
    wfdb.wrsamp(
        "a",
        100,
        ["mV"],
        ["ECG"],
        np.sin(np.arange(500.0))[:, None],
        fmt=["212"],
        write_dir=str(tmp_path),
    )
    wfdb.wrann("a", "qrs", np.arange(1, 500, 80), ["N"] * 7, fs=100, write_dir=str(tmp_path))
    rng, content = np.random.default_rng(0), (tmp_path / f"a.{ending}").read_bytes()
    for _ in range(25):
        (tmp_path / f"a.{ending}").write_bytes(damaged(content, rng))
        assert_data_or_our_error(tmp_path / "a.hea", params)


def zip_bomb():
    with zipfile.ZipFile(
        content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        archive.writestr("xl/workbook.xml", b" " * 50_000_000)
    return content.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on memory")
def test_wild_files_are_refused_under_a_cap_on_memory(write):
    edf = SAMPLES["edf"]
    write("a.dat", bytes(200))
    files = {
        write("records.edf", edf[:688] + b"99999999" + edf[696:]): "the file holds",
        write("channels.edf", edf[:252] + b"2000" + edf[256:]): "more than the file holds",
        write(
            "gap.edf", SAMPLES["edf+d"].replace(b"+7\x14\x14\0\0\0\0\0\0", b"+2000000\x14\x14")
        ): "probably wrong",
        write("a.hea", "a 1 100 9000000000\na.dat 16 200 12 0 0 0 0 ECG\n"): "header claims",
        write(
            "stamp.csv", "time_s,ecg\n0,1\n0.001,2\n0.002,1\n0.003,2\n2000000,1\n"
        ): "probably wrong",
        write("stages.csv", "onset,duration,stage\n0,30,W\n30,9e15,N2\n"): "probably wrong",
        write(
            "a.xml", '<!DOCTYPE a [<!ENTITY e "e">]><PSGAnnotation>&e;</PSGAnnotation>'
        ): "XML entity",
        write("a.xlsx", zip_bomb()): "zip bomb",
    }
    script = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
from sleepbench import InputError, read
for path in sys.argv[1:]:
    try: print(read(path).duration_s)
    except InputError as error: print(error)
"""
    lines = subprocess.check_output([sys.executable, "-c", script, *files], text=True).splitlines()
    for line, (path, cause) in zip(lines, files.items(), strict=True):
        assert (path.name in line, cause in line) == (True, True), line


def test_a_week_and_512_channels_are_within_the_limits(cli, write, tmp_path):
    signals = [edfio.EdfSignal(np.arange(7 * 1440.0), 1 / 60, label=f"c{i}") for i in range(512)]
    path = write("week.edf", edfio.Edf(signals, data_record_duration=60).to_bytes())
    assert cli("convert", path, tmp_path / "out.edf").code == 0
    night = read(tmp_path / "out.edf", only=["c511"])
    assert (night.duration_s, round(night["c511"].values[-1])) == (7 * 86400, 10079)
