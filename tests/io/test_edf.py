from datetime import date, time

import edfio
import numpy as np
import pytest
from format_samples import values_in_other_readers

from sleepbench import (
    DataWarning,
    Hypnogram,
    InputError,
    Recording,
    Signal,
    make_events,
    read,
    write_edf,
)


def edf_bytes(record_s=1, kind=edfio.Edf):
    channel = edfio.EdfSignal if kind is edfio.Edf else edfio.BdfSignal
    signals = [
        channel(np.sin(np.arange(6000) / 7), 100, label="EKG", physical_dimension="mV"),
        channel(90 + np.arange(600) % 7, 10, label="SaO2", physical_dimension="%"),
    ]
    notes = [edfio.EdfAnnotation(45, 10, "Obstructive Apnea")]
    start = {"recording": edfio.Recording(startdate=date(2024, 3, 9)), "starttime": time(23, 5, 7)}
    return kind(signals, data_record_duration=record_s, annotations=notes, **start).to_bytes()


def patched(content, offset, text):
    return content[:offset] + text + content[offset + len(text) :]


@pytest.mark.parametrize("record_s", [0.1, 2, 30])
@pytest.mark.parametrize("kind", [edfio.Edf, edfio.Bdf])
def test_each_channel_keeps_its_true_rate(write, record_s, kind):
    night = read(write("night.rec", edf_bytes(record_s, kind)))
    assert (night["ecg"].fs, night["spo2"].fs) == (100, 10)
    np.testing.assert_allclose(night["ecg"].values, np.sin(np.arange(6000) / 7), atol=1e-4)
    assert night.events[["onset_s", "type"]].values.tolist() == [[45, "obstructive_apnea"]]


def test_only_the_channels_asked_for_are_loaded(write):
    assert [s.label for s in read(write("a.edf", edf_bytes()), only=["spo2"]).signals] == ["SaO2"]


def test_a_file_cut_off_mid_record_gives_the_whole_records(write):
    with pytest.warns(DataWarning, match="claims 60 records; read the 59"):
        assert read(write("a.edf", edf_bytes()[:-10])).duration_s == 59


def test_an_unknown_number_of_records_is_counted(write):
    with pytest.warns(DataWarning, match="claims -1 records"):
        assert read(write("a.edf", patched(edf_bytes(), 236, b"-1      "))).duration_s == 60


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_units_keep_their_letters(write, encoding):
    content = patched(edf_bytes(), 256 + 3 * 96, "µV".encode(encoding))
    assert read(write("a.edf", content))["ecg"].unit == "µV"


def test_a_start_time_may_have_colons(write):
    assert read(write("a.edf", patched(edf_bytes(), 176, b"23:05:07"))).start_time == time(23, 5, 7)


def test_an_impossible_date_is_unknown_and_the_time_stays(write):
    with pytest.warns(DataWarning, match="31.02.24"):
        night = read(write("a.edf", patched(edf_bytes(), 168, b"31.02.24")))
    assert (night.start_date, night.start_time) == (None, time(23, 5, 7))


def test_an_impossible_time_is_unknown_and_never_midnight(write):
    with pytest.warns(DataWarning, match="99.99.99"):
        assert read(write("a.edf", patched(edf_bytes(), 176, b"99.99.99"))).start_time is None


def test_gaps_are_missing_data_and_later_events_keep_their_time(write):
    content = patched(edf_bytes(30), 192, b"EDF+D").replace(b"+30\x14\x14", b"+40\x14\x14")
    night = read(write("a.edf", content))
    assert np.flatnonzero(np.isnan(night["spo2"].values)).tolist() == list(range(300, 400))
    assert (night.duration_s, night.events["onset_s"][0]) == (70, 45)


@pytest.mark.parametrize("seed", range(12))
def test_what_is_written_reads_back_in_other_readers(tmp_path, edf_writer, seed):
    rng = np.random.default_rng(seed)
    signals = []
    for fs in rng.choice([0.25, 1, 3, 12.5, 100, 256], 3):
        values = 10 ** rng.uniform(-6, 4) * (rng.normal(size=int(fs * rng.integers(60, 90))) + seed)
        values[rng.random(values.size) < 0.02] = np.nan
        signals.append(Signal(values, fs, f"c{len(signals)}"))
    text = "Désaturation, with a remark that is far longer than forty bytes"
    night = Recording(
        signals=tuple(signals),
        events=make_events([3.25], 7.5, text),
        hypnogram=Hypnogram(["W", "REM"], 20, 10),
        beats_s=np.arange(1, 50, 0.75),
        start_time=time(22, 1, 2, 500_000),
    )
    write_edf(night, path := tmp_path / "a.edf")
    back, other = read(path), edfio.read_edf(path)
    for index, signal in enumerate(signals):
        step = np.ptp(other.signals[index].physical_range) / 65535
        known, size = ~np.isnan(signal.values), signal.values.size
        assert back.signals[index].fs == signal.fs
        assert np.array_equal(np.isnan(back.signals[index].values[:size]), ~known)
        for values in back.signals[index].values, *values_in_other_readers(path, index):
            assert np.abs(values[:size] - signal.values)[known].max() <= step * 1.001
    assert back.events[["onset_s", "duration_s", "type"]].values.tolist() == [[3.25, 7.5, text]]
    assert (back.hypnogram.stages.tolist(), back.hypnogram.epoch_s) == (["W", "REM"], 20)
    assert (back.start_date, back.start_time) == (None, night.start_time)
    np.testing.assert_allclose(back.beats_s, night.beats_s)
    assert any(note.text.startswith("No data") for note in other.annotations)


def test_writing_never_replaces_the_file_that_was_read(write):
    path = write("a.edf", edf_bytes())
    with pytest.raises(InputError, match="would overwrite this input"):
        write_edf(read(path), path)
    assert path.read_bytes() == edf_bytes()


@pytest.mark.parametrize("rates", [(), (1,), (0.3, 25), (1 / 0.7, 10 / 0.7), (99.987,)])
def test_both_writers_give_the_same_content(tmp_path, monkeypatch, rates):
    pyedflib = pytest.importorskip("pyedflib")
    rng = np.random.default_rng(0)
    night = Recording(
        signals=tuple(Signal(rng.normal(size=int(70 * fs)), fs, f"c{fs:.0f}") for fs in rates),
        events=make_events([0, 3.123456, 9], [0, 7.00004, 1], ["é" * 50, "a\x14b", "Arousal"]),
        beats_s=np.arange(1, 60, 0.25),
        start_date=date(2024, 3, 9),
        start_time=time(22, 1, 2, 250_000),
    )

    def content(path):
        write_edf(night, path)
        edf = edfio.read_edf(path)
        with pyedflib.EdfReader(str(path)) as strict:
            header = strict.getHeader(), strict.getSignalHeaders()
        codes = [signal.digital.tolist() for signal in edf.signals]
        return header, codes, edf.starttime, edf.annotations, read(path).events.values.tolist()

    with monkeypatch.context() as patch:
        patch.delattr("sleepbench._io.edf.writer.save_plain")  # pyedflib must do the work
        expected = content(tmp_path / "pyedflib.edf")
    monkeypatch.setattr("sleepbench._io.edf.writer.find_spec", lambda _: None)
    assert content(tmp_path / "plain.edf") == expected
