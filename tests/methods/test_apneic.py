import numpy as np
import pytest

from sleepbench._core.errors import DataWarning, InputError
from sleepbench._core.events import make_events
from sleepbench._core.signal import Signal
from sleepbench.methods._breathing.apneic import apneic_events

STEADY = [97]
MODE_OF_30_PERCENT = [97, 97, 97, 96, 95, 94, 93, 92, 91, 90]
ADJACENT_PAIR = [97, 97, 96, 96, 95, 94, 93, 92, 91, 90]
DISTANT_PAIR = [97, 97, 95, 95, 96, 94, 93, 92, 91, 90]
RARE_PAIR = [97, 97, 96, 96, *range(80, 96)]


def night(background, window):
    """SpO2 that runs through `window` from 100 s, and keeps its last value until 140 s."""
    values = np.resize(np.array(background, float), 4000)
    values[100:140] = window[-1]
    values[100 : 100 + len(window)] = window
    return Signal(values, 1, "SpO2")


def confirmed(spo2, onsets_s=(100,), duration_s=10):
    return apneic_events(make_events(onsets_s, duration_s), spo2).onset_s.tolist()


@pytest.mark.parametrize(
    ("background", "window", "counts"),
    [
        pytest.param(STEADY, [94], True, id="3 under the mode"),
        pytest.param(STEADY, [99, 95], False, id="a baseline overrules a local fall"),
        pytest.param(STEADY, [94.02], True, id="quantised fall from the mode"),
        pytest.param(STEADY, [97, 49, 97], False, id="under 50 is an artefact"),
        pytest.param(STEADY, [97, 50, 97], True, id="50 is valid"),
        pytest.param([0] * 9 + STEADY, [94], True, id="artefacts are not in the baseline"),
        pytest.param(MODE_OF_30_PERCENT, [94, 97], True, id="the mode holds 30%"),
        pytest.param(ADJACENT_PAIR, [93.5], True, id="3 under the mean of a pair"),
        pytest.param(ADJACENT_PAIR, [94], False, id="2.5 under the mean of a pair"),
        pytest.param(DISTANT_PAIR, [88], False, id="a distant pair is no baseline"),
        pytest.param(RARE_PAIR, [78], False, id="a rare pair is no baseline"),
        pytest.param(RARE_PAIR, [93, 96, 95, 95, 93, 94], True, id="peak to trough"),
        pytest.param(RARE_PAIR, [93, 95.99, 93.01, 94], True, id="quantised peak to trough"),
        pytest.param(RARE_PAIR, [93, 96, 94, 95, 93], False, id="only the next trough"),
        pytest.param(RARE_PAIR, [96, 94, 95, 93], True, id="first sample to minimum"),
        pytest.param(RARE_PAIR, [90, 93, 96], False, id="a rise"),
    ],
)
def test_desaturation_rule(background, window, counts):
    assert confirmed(night(background, window)) == ([100] if counts else [])


@pytest.mark.parametrize(("at_s", "counts"), [(99, 0), (100, 1), (129, 1), (131, 0)])
def test_the_window_runs_from_the_onset_to_20_s_after_the_end(at_s, counts):
    spo2 = night(STEADY, [97])
    spo2.values[at_s] = 90
    assert len(confirmed(spo2)) == counts


def test_the_next_reduction_closes_the_window():
    assert confirmed(night(STEADY, [97] * 20 + [90]), [115, 100]) == [115]


def test_a_reduction_must_last_5_s():
    spo2 = night(STEADY, [90])
    assert confirmed(spo2, duration_s=4.9) == []
    events = apneic_events(make_events([100], 5), spo2)
    assert events.to_numpy().tolist() == [[100, 5, "apneic_event", "rfr", 7]]
    assert apneic_events(make_events(), spo2).empty


def test_a_sensor_that_is_off_gives_a_warning_and_no_event():
    with pytest.warns(DataWarning, match="1 of 1"):
        assert confirmed(night([0], [0])) == []


def test_slow_spo2_is_refused_by_name():
    with pytest.raises(InputError, match="'SpO2'"):
        confirmed(Signal(np.full(99, 97), 0.1, "SpO2"))
