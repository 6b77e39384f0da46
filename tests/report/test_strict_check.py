"""The check against the baseline cannot be dodged, and counts only the files that were read."""

import shutil

import pytest

import sleepbench as sb
from sleepbench._core.evidence import Estimate, Evidence, Metric, Origin
from sleepbench._datasets.dataset import how_to_get
from sleepbench.report._baseline import check


def results(**changes):
    figure = {"value": 1.0, "text": "", "tolerance": 0.1, "fingerprint": "f", "evidence": "real"}
    return {"a": {"figures": {"kept": figure, "x": figure | changes}}}


@pytest.mark.parametrize(
    ("run", "stored"),
    [
        (results(value=2.0, fingerprint="one record fewer"), results()),
        (results(evidence="simulated"), results()),
        ({"a": {"figures": {"kept": results()["a"]["figures"]["kept"]}}}, results()),
        (results(), results() | {"dropped experiment": results()["a"]}),
    ],
)
def test_only_a_strict_check_fails_on_a_stored_figure_that_is_not_compared(run, stored):
    assert check(run, stored).passed
    assert not check(run, stored, lambda figure: True).passed


def test_a_strict_check_allows_a_new_figure():
    assert check(results() | {"new": results()["a"]}, results(), lambda figure: True).passed


def test_waveforms_beside_the_beats_change_no_fingerprint_of_the_beats(real, tmp_path):
    def fingerprint(only):
        records = sb.open_dataset("apnea-ecg", tmp_path).where(lambda r: r.name == "a01")
        records["a01"].read(only)
        return records.origin().fingerprint

    (tmp_path / "apnea-ecg").mkdir()
    for ending in "hea", "qrs", "apn":
        shutil.copy(real(f"apnea-ecg/a01.{ending}"), tmp_path / "apnea-ecg")
    without = fingerprint(())
    (tmp_path / "apnea-ecg/a01.dat").write_bytes(bytes(2 * 2_957_000))
    assert fingerprint(()) == without != fingerprint(["ecg"])


def test_a_figure_is_fetchable_only_if_a_plain_fetch_brings_its_very_files(data_dir, real):
    real("excerpts/ucddb"), real("slpdb")
    sets = [sb.open_dataset(name, data_dir) for name in ("slpdb", "ucddb")]
    assert [records.origin().fetchable for records in sets] == [True, False]


def test_a_simulated_number_says_so_in_its_sentence():
    metric = Metric("AUC", Estimate(1, 0.9, 1), Origin(Evidence.SIMULATED, "Simulator"))
    assert metric.brief == "1.00 (simulated)"
    assert str(metric) == "1.00 (simulated; 95% CI 0.90 to 1.00)"


def test_the_advice_is_the_exact_command_or_the_download_by_hand(no_data, tmp_path):
    assert how_to_get("bidmc", None) == "Run: sleepbench data fetch bidmc"
    elsewhere = how_to_get("ucddb", tmp_path / "my data", waveforms=True)
    assert elsewhere.endswith(f"fetch ucddb --waveforms --data '{tmp_path}/my data'")
    assert "by hand from https://" in how_to_get("hugcdn2014-oxi", None)
