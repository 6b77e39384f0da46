import numpy as np
import wfdb

from sleepbench import Settings, simulate_night
from sleepbench.studies import edr_apnea
from sleepbench.studies.edr_apnea._classifier import record_class
from sleepbench.validation._minutes import minute_labels


def write_apnea_ecg_layout(folder, names):
    folder.mkdir()
    manifest = "format_version = 1\nname = 'apnea-ecg'\nevidence = 'simulated'\n"
    for seed, name in enumerate(names):
        night = simulate_night(1, 35, seed, roles=["ecg"])
        where = {"write_dir": str(folder)}
        wfdb.wrsamp(name, 100, ["mV"], ["ECG"], night["ecg"].values[:, None], fmt=["16"], **where)
        beats = np.rint(night.beats_s * 100).astype(int)
        wfdb.wrann(name, "qrs", beats, ["N"] * beats.size, **where)
        labels = ["NA"[label] for label in minute_labels(night)]
        wfdb.wrann(name, "apn", 6000 * np.arange(len(labels)), labels, **where)
        manifest += f"[[records]]\nname = '{name}'\ngroup = 'learning'\nahi = 35\n"
        manifest += f"signals = '{name}.hea'\nannotations = ['{name}.qrs', '{name}.apn']\n"
    (folder / "manifest.toml").write_text(manifest)


def test_with_full_waveforms_it_trains_on_rr_edr_and_both(tmp_path):
    write_apnea_ecg_layout(tmp_path / "apnea-ecg", ["a01", "a02", "a03", "a04"])
    learning = edr_apnea.learning_set(tmp_path, Settings())
    outcome = edr_apnea.with_waveforms(tmp_path, Settings(), learning)
    assert outcome.origin.records == tuple(f"apnea-ecg/a0{i}" for i in (1, 2, 3, 4))
    assert outcome.origin.evidence == "simulated"
    accuracies = [outcome[f"features_{kind}"].value for kind in ("rr", "edr", "both")]
    assert len(set(accuracies)) == 3
    assert all(55 < accuracy < 100 for accuracy in accuracies)


def test_record_classes_change_at_5_and_100_apnea_minutes():
    assert [record_class(minutes)[0] for minutes in (4, 5, 99, 100)] == list("CBBA")
