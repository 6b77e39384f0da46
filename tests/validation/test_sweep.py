from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from sleepbench import (
    Hypnogram,
    InputError,
    MatchParams,
    Params,
    Recording,
    Signal,
    make_events,
    param,
    stage,
    sweep,
)
from sleepbench._core.events import events_from_mask
from sleepbench._core.evidence import Evidence
from sleepbench._datasets.dataset import Dataset, Record
from sleepbench.methods._indices import rate, severity
from sleepbench.validation._sweep import roc_front


@dataclass(frozen=True)
class Level(Params):
    level: float = param(0.5, "Threshold")


def people(*heights):
    """Each has one true bump of the given height, and one false bump half as high."""

    def night(height):
        values = np.zeros(600)
        values[100:120], values[400:420] = height, height / 2
        return lambda _: Recording(
            signals=(Signal(values, 1, "x"),), events=make_events([102], 20, "hypopnea")
        )

    records = [Record(f"n{i}", f"s{i}", make=night(height)) for i, height in enumerate(heights)]
    return Dataset("bumps", "Bumps", Evidence.SIMULATED, tuple(records))


def above(recording, params):
    return events_from_mask(recording["x"].values > params.level, 1, "bump", "test")


def test_counts_are_pooled_over_records():
    table = sweep(above, Level(), {"level": [0.1, 0.75, 5]}, people(1, 1, 2))["table"]
    np.testing.assert_allclose(table[["sensitivity", "ppv"]], [[100, 50], [100, 75], [0, np.nan]])


def test_the_operating_point_is_never_chosen_on_the_subject_it_scores():
    outcome = sweep(above, Level(), {"level": [0.75, 7.5]}, people(1, 10))
    assert outcome["table"]["f1"].max() == 80
    # The first is scored at 7.5, a miss; the second at 0.75, a hit and a false alarm.
    assert outcome["detector_held_out_f1"].value == 50


@pytest.mark.parametrize(
    ("match", "found"),
    [
        ({"tolerance_s": 1}, 0),
        ({"tolerance_s": 2}, 100),
        ({"by": "overlap", "tolerance_s": 0}, 100),
    ],
)
def test_events_match_by_onset_or_by_overlap(match, found):
    outcome = sweep(above, Level(), {"level": [0.75]}, people(1, 1), match=MatchParams(**match))
    assert outcome["detector_sensitivity"].value == found


def test_a_shared_stage_runs_once_per_record_and_progress_shows(capsys):
    calls = []
    shared = stage(calls.append)

    def detector(recording, params):
        shared(recording["x"])
        return above(recording, params)

    sweep(detector, Level(), {"level": [1, 2, 3]}, people(1, 2))
    assert len(calls) == 2
    assert "2/2" in "".join(capsys.readouterr())


def test_a_sweep_without_reference_events_is_refused():
    with pytest.raises(InputError, match="no scored event"):
        sweep(above, Level(), {"level": [1]}, people(1), reference=["dap"])


def test_the_roc_passes_over_settings_that_others_beat():
    table = pd.DataFrame({"epoch_false_positive_rate": [20, 50], "epoch_sensitivity": [80, 60]})
    assert roc_front(table)[1] == pytest.approx(0.8)


def test_an_index_divides_by_usable_sleep_and_leaves_out_events_in_wake():
    events, usable = make_events([100, 1790, 2000], 20), np.arange(3600) < 2700
    assert rate(events, usable) == (3, 0.75, "monitoring")
    assert rate(events, usable, Hypnogram(["W"] * 60 + ["N2"] * 60)) == (2, 0.25, "sleep")


def test_severity_bands_of_adults_and_children():
    bands = ["normal", "mild", "mild", "moderate", "severe"]
    assert [severity(ahi) for ahi in (4.9, 5, 14.9, 15, 30)] == bands
    assert [severity(ahi, "child") for ahi in (0.9, 1, 4.9, 5, 10)] == bands
