from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.signal import hilbert

from sleepbench import open_dataset, read, simulate_night
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench._datasets.device import DeviceFaults, replay
from sleepbench.validation._sync import (
    AlignmentError,
    SyncParams,
    align,
    response_lag_s,
    to_reference_clock,
)


def holding(*signals):
    return Recording(signals=signals)


def replayed(*signals, **faults):
    return holding(*(replay(signal, DeviceFaults(**faults)) for signal in signals))


@pytest.fixture(scope="module")
def night():
    return simulate_night(1.5, 30, seed=1, roles=("flow", "pressure", "spo2", "ppg"))


@pytest.fixture(scope="module")
def stranger():
    return simulate_night(1.5, 30, seed=2, roles=("flow", "spo2"))


@pytest.mark.parametrize(
    ("offset_s", "drift_ppm", "gain"), [(2000.123, 1000, 1), (-7200, -200, -1e-6), (0, 0, 50)]
)
def test_offset_drift_and_sign_are_recovered(night, offset_s, drift_ppm, gain):
    device = replayed(night["flow"], offset_s=offset_s, drift_ppm=drift_ppm, gain=gain, dropouts=4)
    found = align(night, device)
    assert found.offset_s == pytest.approx(offset_s, abs=0.02)
    assert found.drift_ppm == pytest.approx(drift_ppm, abs=2)
    assert (found.basis, found.inverted, len(found.jumps)) == ("flow", gain < 0, 0)


@pytest.mark.parametrize(("at_s", "jump_s"), [(2500, 0.3), (2500, -4), (2500, -1800), (330, 20)])
def test_a_jump_is_flagged_and_does_not_bend_the_drift(night, at_s, jump_s):
    found = align(night, replayed(night["flow"], drift_ppm=100, jump_at_s=at_s, jump_s=jump_s))
    assert found.jumps["time_s"].tolist() == pytest.approx([at_s], abs=20)
    assert found.drift_ppm == pytest.approx(100, abs=3)
    assert found.to_reference([100, 4000]) == pytest.approx([100.01, 4000.4 + jump_s], abs=0.02)


def test_a_short_record_has_no_drift_and_says_so(night):
    found = align(night, replayed(night["flow"], offset_s=5280, drift_ppm=50))
    assert found.offset_s == pytest.approx(5280, abs=0.03)
    assert found.drift_ppm == 0
    assert np.isnan(found.drift_error_ppm)
    assert "too short" in found.notes[0]


def test_a_dead_channel_gives_way_to_spo2(night):
    dead = Signal(np.zeros(50_000), 10, role="flow")
    spo2 = replay(night["spo2"], DeviceFaults(offset_s=300, fs=1, noise=0.05))
    found = align(night, holding(dead, spo2))
    assert (found.basis, found.offset_s) == ("spo2", pytest.approx(300, abs=1))
    assert "response lag" in found.notes[0]
    assert "Not aligned on flow" in found.notes[-1]


def test_flow_stands_in_for_pressure(night):
    found = align(holding(night["pressure"]), replayed(night["flow"], offset_s=300))
    assert found.offset_s == pytest.approx(300, abs=0.5)
    assert "phase" in found.notes[0]


def test_equal_labels_count_as_shared(night):
    mat = replace(night["flow"], role=None, label="Mat")
    found = align(holding(mat), replayed(mat, offset_s=300, fs=5))
    assert (found.basis, found.offset_s) == ("Mat", pytest.approx(300, abs=0.02))


@pytest.mark.filterwarnings("ignore::sleepbench._core.errors.DataWarning")
def test_pulses_align_on_beats(night):
    device = replayed(night["ppg"], offset_s=3600, fs=50, noise=0.01)
    found = align(Recording(beats_s=night.beats_s), device)
    assert (found.basis, found.offset_s) == ("beats", pytest.approx(3599.7, abs=0.3))
    assert "transit" in found.notes[0]


def test_a_response_lag_is_told_from_the_offset_and_a_nudge_is_added(night):
    flow = replay(night["flow"], DeviceFaults(offset_s=300))
    late = replay(night["spo2"], DeviceFaults(offset_s=288, fs=1, noise=0))
    found = align(night, holding(flow, late))
    assert found.response_lags_s == {"spo2": pytest.approx(12, abs=0.2)}
    nudged = align(night, holding(flow), SyncParams(nudge_s=2))
    assert nudged.offset_s == pytest.approx(found.offset_s + 2)


def test_strangers_are_refused(night, stranger):
    with pytest.raises(AlignmentError, match=r"^cannot be aligned: no offset.*flow, beats, spo2"):
        align(night, stranger)


def test_a_pure_rhythm_is_refused_for_any_cycle_would_fit():
    rng = np.random.default_rng(0)
    wave = np.sin(np.arange(12_000) * 2 * np.pi / 40)
    pair = (Signal(wave + rng.normal(0, 0.1, wave.size), 10, role="flow") for _ in range(2))
    with pytest.raises(AlignmentError, match="no offset"):
        align(*map(holding, pair))


@pytest.mark.parametrize(("seed", "gain"), [(13, 1), (24, 1), (28, -1), (40, 1)])
def test_regular_breathing_is_not_taken_for_its_flipped_half_breath(seed, gain):
    flow = simulate_night(1, 0, seed=seed, roles=("flow",))["flow"]
    found = align(holding(flow), replayed(flow, offset_s=23.25, noise=0, gain=gain))
    assert (found.inverted, len(found.jumps)) == (gain < 0, 0)
    assert abs(found.offset_s - 23.25) <= found.offset_error_s < 0.02


def test_a_pure_rhythm_of_no_known_kind_is_not_aligned_on_its_edges():
    wave = np.sin(np.arange(4500) * 2 * np.pi / 33)
    with pytest.raises(AlignmentError, match="cannot be aligned"):
        align(wave[:4200], wave[232:4432], fs=10)


def ventilated(seed):
    """Seven minutes at 15 breaths a minute, which differ only by a little of the body's own."""
    own = np.random.default_rng(seed).normal(0, 0.2, 4200)
    return Signal(np.sin(np.arange(4200) * 2 * np.pi / 40) + own, 10, role="resp")


def test_ventilated_breathing_aligns_on_what_differs_between_breaths():
    found = align(holding(ventilated(0)), replayed(ventilated(0), offset_s=23.2, noise=0.1))
    assert abs(found.offset_s - 23.2) <= found.offset_error_s < 0.1


def test_two_people_on_one_ventilator_setting_are_refused():
    with pytest.raises(AlignmentError, match="no offset"):
        align(holding(ventilated(0)), holding(ventilated(1)))


def test_a_quarter_breath_of_phase_leaves_the_sign_open_and_is_refused(night):
    flow = night["flow"].with_values(np.nan_to_num(night["flow"].values[:15_000]))
    with pytest.raises(AlignmentError, match="no offset"):
        align(holding(flow), holding(flow.with_values(hilbert(flow.values).imag)))


def test_the_stated_error_covers_a_drift_too_small_to_measure(night):
    found = align(night, replayed(night["flow"], offset_s=5000, drift_ppm=250, noise=1))
    assert abs(found.offset_s - 5000) <= found.offset_error_s


@pytest.mark.parametrize("minutes", [5, 30])
def test_a_strap_with_missed_and_extra_beats_aligns_on_an_ecg(night, minutes):
    rng = np.random.default_rng(minutes)
    own_s = night.beats_s[(night.beats_s > 700.3) & (night.beats_s < 700 + 60 * minutes)] - 700.3
    own_s = np.append(own_s[rng.random(own_s.size) > 0.02], rng.uniform(0, 60 * minutes, minutes))
    found = align(Recording(beats_s=night.beats_s), Recording(beats_s=np.sort(own_s)))
    assert (found.offset_s, len(found.jumps)) == (pytest.approx(700.3, abs=0.05), 0)


@pytest.mark.parametrize("values", [[], [1, 2], [np.nan] * 999, [97] * 999])
def test_an_empty_channel_is_refused(night, values):
    with pytest.raises(AlignmentError, match=r"the device('s signal is constant| has under)"):
        align(night, holding(Signal(values, 1, role="spo2")))


def test_a_named_channel_must_be_shared(night):
    with pytest.raises(AlignmentError, match="share no 'eeg'"):
        align(night, night, SyncParams(channel="eeg"))


def test_a_channel_moves_to_the_reference_clock_without_aliases(night):
    flow = night["flow"].with_values(np.nan_to_num(night["flow"].values))
    device = replayed(flow, offset_s=1000, fs=25, noise=0, jump_at_s=2000, jump_s=100)
    own, sd = device["flow"], flow.values.std()
    hummed = own.with_values(own.values + sd * np.sin(2 * np.pi * 4.8 * own.times_s))
    moved = to_reference_clock(hummed, align(night, device), 5, flow.duration_s)
    assert np.isnan(moved.between(0, 999)[1]).all()
    assert np.isnan(moved.between(3005, 3095)[1]).all()
    assert moved.valid_s == pytest.approx(4300, abs=1)
    assert np.nanstd(moved.values - flow.values[::5]) < 0.1 * sd


def test_a_constant_channel_has_no_response_lag(night):
    assert np.isnan(response_lag_s(night["spo2"], Signal(np.full(999, 97.0), 1)))


def test_real_nights_match_their_replay_and_no_one_else(real, data_dir):
    real("excerpts/apnea-ecg")
    records = open_dataset("apnea-ecg", data_dir).group("respiration").records[:3]
    nights = [record.read() for record in records]
    device = replayed(nights[0]["flow"], offset_s=-5000, drift_ppm=-150, dropouts=5)
    found = align(nights[0], device)
    assert found.offset_s == pytest.approx(-5000, abs=0.005)
    assert found.drift_ppm == pytest.approx(-150, abs=0.5)
    assert align(holding(nights[0]["thorax"]), device).offset_s == pytest.approx(-5000, abs=1)
    for first, second in combinations(nights, 2):
        with pytest.raises(AlignmentError):
            align(*(holding(each["flow"], each["spo2"]) for each in (first, second)))


@pytest.mark.filterwarnings("ignore::sleepbench._core.errors.DataWarning")
def test_two_real_oximeters_differ_by_their_response_lag(real):
    path = real("oximeters-hypoxia/100002.csv")
    first, second = (read(path, channels={"spo2": f"SpO2 {n}"})["spo2"] for n in (1, 5))
    found = align(holding(first), holding(second))
    assert found.offset_s == pytest.approx(-response_lag_s(first, second), abs=2)


def test_drift_beyond_the_limit_is_refused(night):
    with pytest.raises(AlignmentError, match="max_drift_ppm"):
        align(night, replayed(night["flow"], drift_ppm=2000))
