from datetime import UTC, date, datetime, time
from types import SimpleNamespace

import numpy as np
import pytest

import sleepbench as sb

START = datetime(2021, 3, 4, 23, 59, 30, tzinfo=UTC)
WAVE = np.sin(np.arange(300.0))


def fake_raw(data, types=None, bads=(), notes=(), first_time=0.0, **more):
    onsets, durations, texts = zip(*notes, strict=True) if notes else ((), (), ())
    return SimpleNamespace(
        ch_names=list(data),
        info={"sfreq": 1.0, "bads": list(bads), "meas_date": START},
        annotations=SimpleNamespace(onset=onsets, duration=durations, description=texts),
        first_time=first_time,
        get_data=lambda picks: np.array(list(data.values()))[picks],
        get_channel_types=lambda: types or ["eeg"] * len(data),
        **more,
    )


def test_labels_give_roles_and_types_fill_in():
    data = dict.fromkeys(["Thorax", "Ch 2", "Light", "Fpz-Cz"], WAVE)
    night = sb.from_mne(fake_raw(data, ["resp", "ecg", "eeg", "eeg"]))
    assert [s.role for s in night.signals] == ["thorax", "ecg", None, "eeg"]


@pytest.mark.parametrize("scale", [1, 1e-3, 1e-6])
def test_an_oximeter_is_not_left_in_volts(scale):
    data = {"Ch 1": (95 + WAVE) * scale, "Pulse": (60 + WAVE) * scale}
    night = sb.from_mne(fake_raw(data), {"spo2": "Ch 1"})
    assert night["spo2"].values == pytest.approx(95 + WAVE)
    assert night["pulse"].values == pytest.approx(60 + WAVE)
    assert (night["spo2"].unit, night["pulse"].unit) == ("%", "bpm")


def test_a_bad_channel_is_left_out_unless_named():
    raw = fake_raw({"ECG": WAVE, "ECG 2": WAVE}, bads=["ECG"])
    with pytest.warns(sb.DataWarning, match="bad"):
        assert sb.from_mne(raw)["ecg"].label == "ECG 2"
    assert sb.from_mne(raw, {"ecg": "ECG"})["ecg"].label == "ECG"


def test_only_skipped_acquisition_is_missing():
    raw = fake_raw({"ECG": WAVE}, notes=[(10, 5, "BAD_ACQ_SKIP"), (50, 9, "BAD_blink")])
    assert sb.from_mne(raw)["ecg"].valid_s == 295


def test_cropping_moves_the_clock_and_keeps_the_scorers_epochs():
    notes = [(47, 13, "W"), (60, 30, "N1"), (90, 60, "N2"), (100, 12, "Hypopnea")]
    night = sb.from_mne(fake_raw({"ECG": WAVE}, notes=notes, first_time=47.0))
    assert (night.start_date, night.start_time) == (date(2021, 3, 5), time(0, 0, 17))
    assert night.events[["onset_s", "type"]].to_numpy().tolist() == [[53, "hypopnea"]]
    assert night.hypnogram.to_frame().to_numpy().tolist() == [[13, "N1"], [43, "N2"], [73, "N2"]]


def test_artefacts_of_yasa_are_unscored():
    fake = SimpleNamespace(hypno=["WAKE", "ART", "UNS", "N2"], sampling_frequency=1 / 20)
    stages = sb.from_yasa(fake)
    assert (stages.stages.tolist(), stages.epoch_s) == (["W", "?", "?", "N2"], 20)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sb.from_mne("night.edf"), "MNE Raw, not str"),
        (lambda: sb.from_yasa([0, 1]), "YASA Hypnogram, not list"),
        (lambda: sb.Signal(["a"], 1), "must hold numbers"),
        (lambda: sb.Signal([1], None), "not None"),
        (lambda: sb.Hypnogram("W"), "sequence of names"),
        (lambda: sb.Hypnogram([["W"], ["W", "N1"]]), "nested"),
        (lambda: sb.Hypnogram(["W"], None), "cannot last"),
        (lambda: sb.Hypnogram(["W"], start_s="23:00"), "start_s"),
    ],
)
def test_the_wrong_kind_of_thing_is_refused(call, cause):
    with pytest.raises(sb.InputError, match=cause):
        call()


@pytest.mark.parametrize("start", [START, None])
def test_a_real_raw_after_cropping(start):
    mne = pytest.importorskip("mne")
    raw = mne.io.RawArray([np.arange(300.0)], mne.create_info(["A"], 1, "ecg"), first_samp=7)
    raw.set_meas_date(start)
    raw.set_annotations(mne.Annotations([0, 90, 100], [90, 210, 12], ["W", "N2", "Hypopnea"]))
    night = sb.from_mne(raw.crop(47))
    assert night["ecg"].values[int(night.events["onset_s"][0])] == 100
    assert night.hypnogram.at([12, 13, 42, 43]).tolist() == ["?", "W", "W", "N2"]
    assert night.start_time == (start and time(0, 0, 24))


def test_a_real_raw_agrees_with_read(tmp_path):
    mne = pytest.importorskip("mne")
    path = tmp_path / "night.edf"
    sb.write_edf(sb.simulate_night(0.5, roles=["ecg", "spo2", "flow"]), path)
    with pytest.warns(sb.DataWarning, match="resampled"):
        theirs = sb.from_mne(mne.io.read_raw_edf(path, preload=True, verbose="error"))
    ours = sb.read(path)
    assert [s.role for s in theirs.signals] == [s.role for s in ours.signals]
    assert theirs["ecg"].unit == "mV"
    for role, step in (("ecg", 1), ("spo2", 100)):
        assert np.nanmax(np.abs(theirs[role].values[::step] - ours[role].values)) < 0.01
    assert theirs.hypnogram.stages.tolist() == ours.hypnogram.stages.tolist()
    assert (theirs.start_date, theirs.start_time) == (ours.start_date, ours.start_time)


@pytest.mark.parametrize(("classes", "stage"), [(2, "SLEEP"), (3, "NREM"), (4, "DEEP"), (5, "N3")])
def test_a_real_hypnogram_of_yasa(classes, stage):
    yasa = pytest.importorskip("yasa")
    stages = sb.from_yasa(yasa.Hypnogram(["W", stage, "ART", "UNS"], classes, freq="1min"))
    assert (stages.stages.tolist(), stages.epoch_s) == (["W", stage, "?", "?"], 60)
