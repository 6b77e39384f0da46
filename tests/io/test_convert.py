"""Samples and real files give other readers' values, and survive `convert`."""

import edfio
import numpy as np
import pytest
import wfdb
from format_samples import SAMPLES, values_in_other_readers

from sleepbench import read


@pytest.mark.parametrize("name", SAMPLES)
def test_convert_writes_what_strict_readers_read_back(
    cli, write, params, tmp_path, edf_writer, name
):
    path, out = write("sample", SAMPLES[name]), tmp_path / "out.edf"
    assert (
        cli(
            "convert",
            path,
            out,
            "-p",
            f"read.calibration={params.calibration}",
            "-p",
            "read.oversampling=0",
        ).code
        == 0
    )
    assert_converted(read(path, params=params), out)


def assert_converted(night, out):
    back, other = read(out), edfio.read_edf(out)
    for index, signal in enumerate(night.signals):
        size, known = signal.values.size, ~np.isnan(signal.values)
        step = np.ptp(other.signals[index].physical_range) / 65535
        assert np.array_equal(np.isnan(back.signals[index].values[:size]), ~known)
        for values in values_in_other_readers(out, index):
            assert np.abs(values[:size] - signal.values)[known].max(initial=0) <= step * 1.001
    assert sorted(back.events["type"]) == sorted(night.events["type"])
    assert (back.hypnogram and back.hypnogram.stages.tolist()) == (
        night.hypnogram and night.hypnogram.stages.tolist()
    )


def test_an_interrupted_run_leaves_the_earlier_output_and_nothing_else(
    cli, write, tmp_path, monkeypatch, edf_writer
):
    path, out = write("in/a.csv", SAMPLES["csv"]), write("out/a.edf", "earlier")

    def interrupt(draft, *_):
        draft.write_text("half")
        raise KeyboardInterrupt

    monkeypatch.setattr(f"sleepbench._io.edf.writer.{edf_writer}", interrupt)
    assert cli("convert", path, out).code != 0
    assert [file.read_text() for file in out.parent.iterdir()] == ["earlier"]
    assert cli("convert", path, path).code == 2


def test_every_real_edf_gives_edfio_s_values_and_converts(cli, real, tmp_path):
    for path in [*real("formats/edf").glob("*/*.?df"), real("nox/subject1.edf")]:
        night = read(path)
        other = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path)
        for ours, theirs in zip(night.signals, other.signals, strict=True):
            if ours.role not in ("spo2", "pulse") and ours.unit not in ("%", "bpm"):
                known = ours.values[~np.isnan(ours.values)]
                np.testing.assert_allclose(
                    known, theirs.data, atol=1e-9 * np.ptp(theirs.physical_range)
                )
            assert ours.fs == pytest.approx(theirs.sampling_frequency)
        assert cli("convert", path, tmp_path / "out.edf").code == 0
        assert_converted(night, tmp_path / "out.edf")


def test_every_real_wfdb_record_gives_wfdb_s_values_and_converts(cli, real, tmp_path):
    for path in real("formats/wfdb").rglob("*.hea"):
        night, other = read(path), wfdb.rdrecord(str(path.with_suffix("")), smooth_frames=False)
        for ours, theirs in zip(night.signals, other.e_p_signal, strict=True):
            np.testing.assert_array_equal(ours.values, theirs)
        assert cli("convert", path, tmp_path / "out.edf").code == 0
        assert_converted(night, tmp_path / "out.edf")


@pytest.mark.filterwarnings("ignore:no row gives a stage for 69.5 min")  # one has such a hole
def test_noxturnal_exports_give_the_counts_of_their_rows(real):
    for path in real("nox").glob("*.csv"):
        night, text = read(path), path.read_text("utf-16")
        assert np.sum(night.hypnogram.stages == "REM") == text.count(",REM,")
        assert np.sum(night.hypnogram.stages == "W") == text.count(",Éveil,")
        assert np.sum(night.events["type"] == "obstructive_apnea") == text.count("A. Obstructive")
        assert np.sum(night.events["type"] == "arousal") == text.count("Micro-éveil")


@pytest.mark.parametrize("name", ["edfPlusC.edf", "bdfPlusC.bdf"])
def test_edfreader_s_text_dumps(real, name):
    night = read(real(f"formats/edf/edfReader/{name}"))
    dump = np.loadtxt(
        real(f"formats/edf/edfReader/{name[:-4]}_data.txt"), delimiter=",", skiprows=1
    )
    np.testing.assert_allclose(night["ECG"].times_s, dump[:, 0], atol=1e-6)
    for signal, column in zip(night.signals, dump.T[1:], strict=True):
        if signal.role != "pulse":  # whose zeros count as "sensor off"
            np.testing.assert_allclose(signal.values, column, atol=1e-5)
