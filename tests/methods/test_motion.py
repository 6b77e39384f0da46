import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sleepbench import read
from sleepbench._core.errors import DataWarning, InputError
from sleepbench._core.events import make_events
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench._io.source import ReadParams
from sleepbench.methods._motion.effort import EffortParams, breathing_period_s, derive_effort
from sleepbench.methods._motion.position import PositionParams, find_positions
from sleepbench.methods._motion.sensors import Accelerometer, accelerometers, is_axis_label
from sleepbench.methods._motion.sound import SILENCE_DB, sound_level
from sleepbench.validation._misses import turn_agreement

FS = 25
UP = {
    "supine": (0, 0, 1),
    "left": (1, 0, 0),
    "prone": (0, 0, -1),
    "right": (-1, 0, 0),
    "upright": (0, 1, 0),
}


def breath(times_s):
    return np.sin(np.pi * times_s / 4) ** 4


def lying(*names):
    """100 s in each position, rocked by breathing about an axis fixed in the body."""
    up = np.repeat([UP[name] for name in names], 100 * FS, axis=0)
    rocked = np.cross([0.007, 0.003, 0.004], up) * breath(np.arange(len(up)) / FS)[:, None]
    return up + rocked + np.random.default_rng(0).normal(0, 2e-4, up.shape)


def sensor(values, site="", unit="g"):
    return Accelerometer(site, *(Signal(axis, FS, unit=unit) for axis in values.T))


def positions(*sensors, **params):
    return list(find_positions(sensors, PositionParams(**params))["type"])


def test_triplets_are_found_by_role_and_by_label():
    forms = ("Thorax left {}", "Abdomen 2 acc {}", "Gyro {}")
    labels = [form.format(axis) for form in forms for axis in "ZYX"] + ["Leg X", "Thorax"]
    signals = [Signal([0], 1, label) for label in labels]
    signals += [Signal([0], 1, f"Accel {axis}", role=f"acc_{axis}") for axis in "xyz"]
    found = accelerometers(Recording(signals=tuple(signals)))
    assert [(one.site, one.x.label) for one in found] == [
        ("", "Accel x"),
        ("thorax", "Thorax left X"),
        ("abdomen", "Abdomen 2 acc X"),
    ]
    assert is_axis_label("accX")
    assert not is_axis_label("Thorax")


@pytest.mark.parametrize(("unit", "one_g"), [("g", 1), ("mg", 1e3), ("m/s²", 9.81), ("", 16384)])
def test_every_position_in_any_unit(unit, one_g):
    spans = find_positions([sensor(lying(*UP) * one_g, unit=unit)])
    assert list(spans["type"]) == list(UP)
    assert spans["onset_s"].to_numpy() == pytest.approx([0, 100, 200, 300, 400], abs=1)


def test_axes_can_be_swapped_and_inverted():
    assert positions(sensor(lying(*UP)[:, [0, 2, 1]] * [-1, 1, 1]), axes="-x,z,y") == list(UP)
    with pytest.raises(InputError, match="once each"):
        PositionParams(axes="xxz")


def test_a_supine_stretch_levels_a_tilted_sensor():
    tilted = sensor(Rotation.from_euler("y", 50, degrees=True).apply(lying("supine", "left")))
    assert positions(tilted) == ["left", "prone"]
    assert positions(tilted, supine_to_s=60) == ["supine", "left"]
    with pytest.warns(DataWarning), pytest.raises(InputError, match="supine stretch"):
        positions(tilted, supine_from_s=900, supine_to_s=960)


@pytest.mark.parametrize("reading", [np.nan, 0, (0, 1, 0)])
def test_a_dead_sensor_is_left_out(reading):
    good = lying("supine", "left")
    broken = good.copy()
    broken[100 * FS :] = reading
    with pytest.warns(DataWarning, match="masked"):
        assert positions(sensor(broken), sensor(good)) == ["supine", "left"]
    with pytest.warns(DataWarning, match="masked"):
        assert find_positions([sensor(broken)])["duration_s"].sum() == pytest.approx(100, abs=1)


@pytest.mark.parametrize("method", ["pca", "sum", "integral"])
def test_with_every_sensor_dead_there_is_no_result(method):
    dead = [sensor(np.zeros((2500, 3)))]
    with pytest.warns(DataWarning):
        effort, spans = derive_effort(dead, EffortParams(method)), find_positions(dead)
    assert spans.empty
    assert not effort.valid_s
    assert np.isnan(breathing_period_s(effort))


def test_each_site_has_one_vote():
    rolled = Rotation.from_euler("y", 80, degrees=True).apply(lying("supine"))
    chest = sensor(rolled, "thorax")
    assert positions(chest, chest, sensor(lying("supine"), "abdomen")) == ["supine"]


def test_turns_match_in_time_and_in_position():
    reference = make_events([0, 100, 200, 300], 100, ["supine", "left", "supine", "left"])
    device = make_events([0, 50, 109, 211, 300], 9, ["supine", "supine", "left", "supine", "right"])
    counts = turn_agreement(reference, device)
    assert (counts["tp"], counts["fp"], counts["fn"]) == (1, 2, 2)


def test_the_principal_component_keeps_its_sign_through_turns():
    effort = derive_effort([sensor(lying(*UP))])
    for start_s in range(0, 500, 100):
        times_s, values = effort.between(start_s + 30, start_s + 70)
        assert np.corrcoef(values, breath(times_s))[0, 1] > 0.9


@pytest.mark.parametrize("method", ["pca", "sum"])
def test_losing_a_sensor_is_no_fall_in_effort(method):
    good = lying("supine", "supine") + np.array([0.1, 0.1, 0])
    broken = good.copy()
    broken[150 * FS :] = np.nan
    with pytest.warns(DataWarning):
        effort = derive_effort([sensor(good), sensor(broken)], EffortParams(method))
    assert effort.between(160, 192)[1].std() == pytest.approx(effort.values[200:360].std(), rel=0.1)


@pytest.mark.parametrize(("axis", "sign"), [(0, -1), (1, -1), (2, 1)])
@pytest.mark.parametrize("side", [1, -1])
def test_the_sum_inverts_by_gravity_and_the_integral_divides_by_omega_squared(axis, sign, side):
    omega = 2 * np.pi * 0.22
    values = np.full((200 * FS, 3), side / np.sqrt(3))
    values[:, axis] += 0.01 * np.sin(omega * np.arange(200 * FS) / FS)
    for method, gain in (("sum", 1), ("integral", -1 / omega**2)):
        times_s, effort = derive_effort([sensor(values)], EffortParams(method)).between(50, 150)
        assert effort == pytest.approx(
            0.01 * gain * sign * side * np.sin(omega * times_s), abs=1e-4
        )


def test_the_period_of_paced_breathing(real):
    errors = []
    for path in real("paced-breathing").glob("pos*.txt"):
        recording = read(path, params=ReadParams(columns="time_s,x,y,z,total"))
        period_s = breathing_period_s(derive_effort(accelerometers(recording)))
        errors.append(abs(period_s / int(re.search(r"(\d+)sbreathing", path.name)[1]) - 1))
    assert np.median(errors) < 0.02


def test_sound_level_of_a_sine_silence_and_a_gap():
    values = np.sin(2 * np.pi * 1000 * np.arange(22_050) / 22_050)
    values[11_025:], values[-1] = 0, np.nan
    level = sound_level(Signal(values, 22_050))
    assert (level.fs, level.values.size) == (20, 20)
    assert level.values[:10] == pytest.approx(-3.01, abs=0.01)
    assert level.values[10:19] == pytest.approx(SILENCE_DB)
    assert np.isnan(level.values[-1])
    with pytest.warns(DataWarning, match="full scale"):
        sound_level(Signal(3 * values, 22_050))
