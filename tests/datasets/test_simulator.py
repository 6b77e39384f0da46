"""The simulated channels must show what the simulated truth says."""

import numpy as np
import pandas as pd
import pytest

from sleepbench._core.errors import InputError
from sleepbench._core.events import APNEAS, RESPIRATORY_EVENTS, of_type, overlapped
from sleepbench._datasets.simulator import simulate_night

GRAVITY = {
    "supine": ("acc_z", 1),
    "prone": ("acc_z", -1),
    "left": ("acc_x", 1),
    "right": ("acc_x", -1),
    "upright": ("acc_y", 1),
}


@pytest.fixture(scope="module")
def night():
    return simulate_night(6, 35, seed=0)


@pytest.fixture(scope="module")
def truths():
    return [simulate_night(8, 20, seed, roles=()) for seed in range(6)]


def ends(events):
    return (events["onset_s"] + events["duration_s"]).to_numpy()


def stretches(signal, events, start=0.0, stop=1.0):
    """The samples of each event, between two shares of its length."""
    spans = zip(events["onset_s"], events["duration_s"], strict=True)
    return [signal.between(at + start * length, at + stop * length)[1] for at, length in spans]


def swing(signal, events, start=0.0, stop=1.0):
    return np.nanmedian([part.std() for part in stretches(signal, events, start, stop)])


def before(events):
    return events.assign(onset_s=events["onset_s"] - 12, duration_s=9.0)


def test_channels_span_the_night_and_each_has_its_own_dropouts(night):
    rates = {"ecg": 100, "ppg": 100, "spo2": 1, "pulse": 1}
    rates |= dict.fromkeys(["flow", "pressure", "thorax", "abdomen", "acc_x", "acc_y", "acc_z"], 25)
    assert {signal.role: signal.fs for signal in night.signals} == rates
    assert {signal.duration_s for signal in night.signals} == {6 * 3600}
    missing = [np.isnan(signal.values).mean() for signal in night.signals]
    assert 0.005 < np.mean(missing) < 0.02
    assert len(set(missing)) > 8


def test_roles_and_ecg_rate_change_neither_samples_nor_truth():
    whole = simulate_night(0.5, seed=3)
    part = simulate_night(0.5, seed=3, roles={"acc_y", "ppg", "eeg"}, ecg_fs=250)
    assert [signal.role for signal in part.signals] == ["ppg", "acc_y"]
    for signal in part.signals:
        np.testing.assert_array_equal(signal.values, whole[signal.role].values)
    np.testing.assert_array_equal(part.beats_s, whole.beats_s)
    pd.testing.assert_frame_equal(part.events, whole.events)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("hours", value) for value in (0, 201, np.nan, "long")],
        *[("ahi", value) for value in (-1, 121, np.nan)],
        *[("seed", value) for value in (-1, 0.5)],
        ("ecg_fs", 0),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(InputError, match=name):
        simulate_night(**{name: value})


def test_an_ecg_too_large_for_memory_is_refused():
    with pytest.raises(InputError, match="memory"):
        simulate_night(200, ecg_fs=2000)


@pytest.mark.parametrize("hours", [0.05, 0.21, 2])
@pytest.mark.parametrize("ahi", [0, 7, 120])
def test_events_lie_apart_in_sleep_at_the_rate_asked_for(hours, ahi):
    for seed in range(3):
        night = simulate_night(hours, ahi, seed, roles=None if hours < 0.1 else ())
        asleep = night.hypnogram.stages != "W"
        events = of_type(night.events, *RESPIRATORY_EVENTS)
        assert night.duration_s == 30 * round(hours * 120)
        assert asleep.mean() > 0.6
        assert abs(len(events) - ahi * asleep.sum() / 120) <= 0.5001
        assert asleep[overlapped(events, 30, asleep.size)].all()
        assert (events["duration_s"] >= 10).all()
        assert (events["onset_s"].to_numpy()[1:] - ends(events)[:-1] > 8).all()


def test_each_seed_is_another_person(truths):
    assert np.ptp([np.median(np.diff(night.beats_s)) for night in truths]) > 0.1


def test_deep_sleep_comes_before_rem(truths):
    for night in truths:
        stages = night.hypnogram.stages
        assert set(stages) == {"W", "N1", "N2", "N3", "REM"}
        assert np.flatnonzero(stages == "N3").mean() < np.flatnonzero(stages == "REM").mean()


def test_events_come_in_runs_and_favour_supine_and_rem(truths):
    def pooled(*types):
        return np.concatenate([overlapped(of_type(n.events, *types), 60, 480) for n in truths])

    hit, supine = pooled(*RESPIRATORY_EVENTS), pooled("supine")
    stages = np.concatenate([night.hypnogram.stages[::2] for night in truths])
    assert hit[1:][hit[:-1]].mean() > 1.5 * hit.mean()
    assert hit[supine].mean() > 1.3 * hit[~supine].mean()
    assert hit[stages == "REM"].mean() > 1.3 * hit[stages == "N2"].mean()


def test_every_hypopnea_has_a_desaturation_or_an_arousal(truths):
    for night in truths:
        end_s = ends(of_type(night.events, "hypopnea"))[:, None]
        lag_s = ends(of_type(night.events, "desaturation")) - end_s
        aroused = np.abs(of_type(night.events, "arousal")["onset_s"].to_numpy() - end_s) < 1
        assert end_s.size
        assert (((lag_s > 0) & (lag_s < 30)).any(axis=1) | aroused.any(axis=1)).all()


@pytest.mark.parametrize(("types", "low", "high"), [(APNEAS, 0, 0.1), (["hypopnea"], 0.2, 0.7)])
def test_flow_falls_as_the_rules_require(night, types, low, high):
    events = of_type(night.events, *types)
    assert low < swing(night["flow"], events) / swing(night["flow"], before(events)) < high


@pytest.mark.parametrize(
    ("kind", "working"),
    [
        ("obstructive_apnea", [True, True]),
        ("central_apnea", [False, False]),
        ("mixed_apnea", [False, True]),
    ],
)
def test_effort_tells_the_kinds_of_apnea_apart(night, kind, working):
    belt, events = night["abdomen"], of_type(night.events, kind)
    halves = np.array([swing(belt, events, 0, 0.45), swing(belt, events, 0.55, 1)])
    assert list(halves > 0.25 * swing(belt, before(events))) == working


def test_belts_oppose_each_other_only_during_obstruction(night):
    def correlation(events):
        belts = [stretches(night[role], events) for role in ("thorax", "abdomen")]
        return np.nanmedian([np.corrcoef(pair)[0, 1] for pair in zip(*belts, strict=True)])

    events = of_type(night.events, "obstructive_apnea")
    assert correlation(events) < -0.8 < 0.8 < correlation(before(events))


def test_spo2_is_whole_and_lowest_well_after_an_apnea(night):
    spo2 = night["spo2"].values
    assert np.nansum(spo2 % 1) == 0
    end = ends(of_type(night.events, *APNEAS)).astype(int)
    mean = np.nanmean(spo2[end[:-1, None] + np.arange(-10, 40)], axis=0)
    assert 10 <= mean.argmin() - 10 <= 30
    assert np.ptp(mean) > 3


def test_the_heart_speeds_up_after_an_apnea(night):
    end_s = ends(of_type(night.events, *APNEAS))
    during, after = np.interp([end_s - 2, end_s + 6], night.beats_s[1:], np.diff(night.beats_s))
    assert np.mean(after < during) > 0.85


def test_the_pulse_shrinks_by_more_than_60_percent_in_a_dap(night):
    drops = of_type(night.events, "dap")
    assert 0.1 < swing(night["ppg"], drops) / swing(night["ppg"], before(drops)) < 0.4


@pytest.mark.parametrize(("role", "low_s", "high_s"), [("ecg", -0.003, 0.003), ("ppg", 0.25, 0.4)])
def test_waves_peak_at_their_time_after_each_beat(role, low_s, high_s):
    night = simulate_night(0.1, seed=2, roles=[role], ecg_fs=500)
    signal = night[role]
    windows = [signal.between(beat - 0.1, beat + 0.5) for beat in night.beats_s]
    peaks_s = np.array([times[values.argmax()] for times, values in windows])
    assert low_s < np.median(peaks_s - night.beats_s) < high_s


def test_gravity_follows_the_position():
    night = simulate_night(8, seed=1, roles=["acc_x", "acc_y", "acc_z"])
    assert of_type(night.events, *GRAVITY)["duration_s"].sum() == pytest.approx(8 * 3600)
    for position, (role, sign) in GRAVITY.items():
        samples = np.concatenate(stretches(night[role], of_type(night.events, position)))
        assert 0.9 < sign * np.nanmedian(samples) < 1.01
