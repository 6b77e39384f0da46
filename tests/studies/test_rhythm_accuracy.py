import numpy as np
import pytest
import wfdb

from sleepbench import Settings
from sleepbench.studies.edr_apnea._rhythm import rhythm_accuracy


def test_without_data_it_says_where_to_get_it(tmp_path):
    outcome = rhythm_accuracy(tmp_path, Settings())
    assert not outcome.metrics
    assert "Atrial Fibrillation Database by hand" in outcome.origin.advice[0]


def test_minutes_are_scored_against_the_labelled_rhythm(tmp_path):
    folder = tmp_path / "afdb"
    folder.mkdir()
    random = np.random.default_rng(0)
    steady, uneven = random.normal(0.8, 0.02, 900).cumsum(), random.uniform(0.4, 1, 999).cumsum()
    beats = np.rint(250 * np.r_[steady[steady < 600], 600 + uneven[uneven < 600]]).astype(int)
    wfdb.wrann("04015", "qrs", beats, ["N"] * beats.size, write_dir=str(folder))
    # The first two minutes have no label, and the label changes two minutes before the beats do.
    changes, notes = 250 * np.array([120, 480]), ["(N", "(AFIB"]
    wfdb.wrann("04015", "atr", changes, ["+", "+"], aux_note=notes, write_dir=str(folder))
    outcome = rhythm_accuracy(tmp_path, Settings())
    assert outcome["records"]["minutes"].tolist() == [18]
    assert round(outcome["rhythm_sensitivity"].value) == 83
    assert outcome["rhythm_afdb_specificity"].value == 100


@pytest.mark.end_to_end
def test_real_rhythms_are_found_and_ordinary_nights_are_spared(real, data_dir):
    for name in ("afdb", "ltafdb", "slpdb", "nsrdb"):
        real(name)
    outcome = rhythm_accuracy(data_dir, Settings())
    for part in ("afdb", "ltafdb", "held_out"):
        assert outcome[f"rhythm_{part}_sensitivity"].value > 93
        assert outcome[f"rhythm_{part}_specificity"].value > 93
    assert outcome["rhythm_slpdb_flagged"].value < 3
    assert outcome["rhythm_nsrdb_flagged"].value < 3
