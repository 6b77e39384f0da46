from dataclasses import replace

import pytest

from sleepbench import InputError, Settings
from sleepbench._core.errors import collect_warnings
from sleepbench._datasets.each import first_usable, map_usable, map_usable_sets
from sleepbench._datasets.simulated import simulated_dataset
from sleepbench.studies import dap_roc, edr_apnea, oximetry_screening, portable_vs_psg


def unreadable(only):
    raise InputError("it is damaged")


def nights(*damaged, count=3, hours=0.1, first_seed=0):
    records = simulated_dataset([30] * count, hours, first_seed)
    changed = [replace(r, make=unreadable) if r.name in damaged else r for r in records.records]
    return replace(records, records=tuple(changed))


def name_of(record):
    return record.read(["spo2"]).name


def test_an_unusable_record_is_named_and_skipped():
    with collect_warnings() as notes:
        records, names = map_usable(name_of, nights("sim1"), "Names")
    assert names == [record.name for record in records.records] == ["sim0", "sim2"]
    assert notes == ["sim1 is skipped: it is damaged"]


@pytest.mark.parametrize("run", [first_usable, lambda *given: map_usable(*given, "Names")])
def test_no_usable_record_is_an_error(run):
    with pytest.raises(InputError, match="no record of Simulator is usable: sim0: it is damaged"):
        run(name_of, nights("sim0", "sim1", "sim2"))


def test_a_fault_of_the_program_is_not_skipped():
    with pytest.raises(ZeroDivisionError):
        map_usable(lambda record: 1 / (record.name != "sim1"), nights(), "Names")


def test_one_of_several_sets_may_be_unusable():
    with collect_warnings():
        usable = map_usable_sets(name_of, [nights("sim0", count=1), nights(first_seed=5)], "Names")
    assert [names for _, names in usable] == [["sim5", "sim6", "sim7"]]


def test_an_example_that_was_asked_for_is_never_swapped():
    with pytest.raises(InputError, match="sim0: it is damaged"):
        first_usable(name_of, nights("sim0"), "sim0")


@pytest.mark.parametrize(
    ("study", "source"),
    [
        (dap_roc.one_ppg, None),
        (dap_roc.rfr_sweep, None),
        (dap_roc.scorer_accuracy, None),
        (dap_roc.dap_and_apneas, None),
        (edr_apnea.one_ecg, "edr_apnea._waveforms.records_with_ecg"),
        (edr_apnea.beat_accuracy, "edr_apnea._waveforms.records_with_ecg"),
        (edr_apnea.learning_set, "edr_apnea._classifier.learning_records"),
        (oximetry_screening.alarms_of_a_night, "oximetry_screening._cohort.cohort_records"),
        (portable_vs_psg.spo2_against_ahi, "portable_vs_psg._indices.breathing_nights"),
        (portable_vs_psg.sync_accuracy, "portable_vs_psg._clocks.breathing_nights"),
    ],
)
def test_a_study_goes_on_without_the_record(study, source, monkeypatch, tmp_path):
    records = nights("sim0", count=4, hours=0.6)
    if source:
        monkeypatch.setattr(f"sleepbench.studies.{source}", lambda data_dir: records)
    origin = study(tmp_path if source else records, Settings()).origin
    assert "sim0 is skipped: it is damaged" in origin.notes
    assert origin.records[0] == "simulated/sim1"
