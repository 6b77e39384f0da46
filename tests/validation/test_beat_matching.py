"""Beats of a simulated heart, with known faults. Real beats are in benchmarks/beats.py."""

import numpy as np
import pytest

from sleepbench import InputError, Recording, Settings
from sleepbench._core.errors import collect_warnings
from sleepbench._core.evidence import Evidence, Origin
from sleepbench.comparison._beats import compare_beats, unit_corrected


def heart(seed=0, size=900):
    return np.cumsum(0.9 + 0.04 * np.random.default_rng(seed).standard_normal(size))


def compared(reference_s, device_s):
    origin = Origin(Evidence.SIMULATED, "A heart")
    return compare_beats(reference_s, device_s, lambda t: t, origin, Settings())["summary"]


def test_faults_count_only_where_both_recorded_despite_a_delay():
    beats_s = heart()
    device_s = np.append(np.delete(beats_s, [200, 300, 400])[100:-100], beats_s[500] + 0.4)
    found = compared(beats_s[:700], device_s + 0.45)
    assert (found["matched"], found["missed"], found["extra"]) == (597, 3, 1)
    assert (found["bias"], found["sd"]) == pytest.approx((0, 0), abs=1e-3)


def test_a_wandering_strap_is_found_again_after_it_loses_time():
    beats_s = heart()
    intervals_s = np.delete(np.floor(1000 * np.diff(beats_s)) / 1000, np.r_[400:440])
    found = compared(beats_s, beats_s[0] + np.append(0, np.cumsum(intervals_s)))
    assert (found["missed"], found["extra"], found["time_leaps"]) == (40, 0, 1)
    assert found["missed_in_dropouts"] == 40
    assert found["bias"] == pytest.approx(-0.5, abs=0.1)


def test_a_hole_in_the_reference_makes_no_extra_beats():
    assert compared(np.delete(heart(), np.r_[300:330]), heart())["extra"] == 0


def test_a_stretch_that_fits_nowhere_is_named():
    device_s = heart()
    device_s[400:500] = np.random.default_rng(1).uniform(device_s[400], device_s[499], 100)
    assert "could not be matched" in compared(heart(), device_s)["finding"]


def test_another_heart_is_refused():
    with pytest.raises(InputError, match="chance"):
        compared(heart(), heart(1))


@pytest.mark.parametrize("side", [0, 1])
def test_bluetooth_units_are_corrected_on_either_side(side):
    pair = [Recording(beats_s=heart()), Recording(beats_s=heart())]
    pair[side] = Recording(beats_s=1.024 * (heart()[50:] - heart()[50]))
    with collect_warnings() as messages:
        corrected = unit_corrected(*pair)
    assert np.diff(corrected[side].beats_s) == pytest.approx(np.diff(heart()[50:]))
    assert "1/1024 s" in messages[0]


@pytest.mark.parametrize("beats_s", [heart(), 1.024 * heart(1)])
def test_neither_milliseconds_nor_a_slower_heart_are_corrected(beats_s):
    device = Recording(beats_s=beats_s)
    assert unit_corrected(Recording(beats_s=heart()), device)[1] is device


def test_a_jump_that_the_alignment_misplaced_costs_no_beats():
    device_s = heart()[0] + np.append(0, np.cumsum(np.delete(np.diff(heart()), np.r_[400:440])))
    lost_s, origin = heart()[-1] - device_s[-1], Origin(Evidence.SIMULATED, "A heart")
    found = compare_beats(
        heart(), device_s, lambda t: t + lost_s * (t > device_s[394]), origin, Settings()
    )
    assert (found["summary"]["missed"], found["summary"]["extra"]) == (40, 0)
