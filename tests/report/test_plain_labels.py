import numpy as np
import pytest

from sleepbench import Hypnogram, Settings, Signal, plots
from sleepbench._core.evidence import Evidence, Origin
from sleepbench.comparison._stages import StagedNight, stage_agreement
from sleepbench.studies import hypnogram_comparison, portable_vs_psg


def signal(label, unit=""):
    return Signal(np.arange(9.0), 1, label, unit)


@pytest.mark.parametrize(
    ("labels", "title"),
    [
        (["PLETH,"], "Pulse wave"),
        (["Probability: wake", "Probability: REM"], "Probability"),
        (["Envelope", "Threshold"], "Envelope"),
    ],
)
def test_an_axis_is_named_for_all_that_it_shows(labels, title):
    assert plots.traces([list(map(signal, labels))]).layout.yaxis.title.text == title


def test_spo2_and_pulse_differ_in_colour():
    spo2, pulse = plots.traces([signal("SpO2", "%"), signal("Pulse", "bpm")]).data
    assert spo2.line.color != pulse.line.color


def test_a_stages_figure_says_whose_it_is():
    night = Hypnogram(["W", "N1", "N2", "N3", "REM"] * 4)
    origin = Origin(Evidence.SIMULATED, "Made up", ("a",))
    nights = [StagedNight("a", "a", night, night)]
    outcome = stage_agreement("k", "Ring", nights, origin, Settings(), device_name="Ring")
    assert list(outcome["examples"]["a"]["named_row"]) == ["Reference", "Ring"]
    figure = outcome["per_stage"]["k_w_f1"]
    assert (figure.label, figure.cell) == ("Ring: W, F1", ("W", "F1"))


def test_examples_without_data_are_marked_as_simulated(tmp_path):
    nights = (
        *portable_vs_psg.example_pair(tmp_path),
        hypnogram_comparison.example_night(tmp_path, Settings()),
    )
    assert {night.evidence for night in nights} == {"simulated"}
