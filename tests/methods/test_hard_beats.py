"""Simulated ECGs with the faults that patients' ECGs have, and the real hard records."""

import numpy as np
import pytest

from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError
from sleepbench.methods._ecg.beats import find_beats
from sleepbench.studies.edr_apnea._hard_beats import hard_beats

FS = 200
# Time from R, width and height of each wave.
P, T = (-0.17, 0.02, 0.12), (0.25, 0.04, 0.3)
QRS = [(-0.03, 0.008, -0.1), (0, 0.011, 1), (0.03, 0.008, -0.2)]
NORMAL = [P, *QRS, T]
VENTRICULAR = [(0, 0.03, -2.5), (0.07, 0.025, 0.6), (0.26, 0.06, 0.8)]
BLOCKED_BUNDLE = [P, (0, 0.02, 0.8), (0.06, 0.025, -0.6), T]
REGULAR_S = np.arange(1, 199, 0.9)


def ecg_of(*kinds):
    t = np.arange(200 * FS) / FS
    values = np.random.default_rng(0).normal(0, 0.01, t.size)
    for times_s, waves in kinds:
        for time_s in times_s:
            near = slice(round((time_s - 0.5) * FS), round((time_s + 0.5) * FS))
            for centre, width, height in waves:
                values[near] += height * np.exp(-0.5 * ((t[near] - time_s - centre) / width) ** 2)
    return values


@pytest.mark.filterwarnings("ignore:only .* are good")
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("early_s", [[0.5], [0.5, 1.0]], ids=["bigeminy", "couplets"])
def test_ectopic_beats_are_found_but_set_neither_polarity_nor_template(sign, early_s):
    normal_s = np.arange(1, 197, 1.2 + early_s[-1])
    ectopic_s = np.add.outer(normal_s, early_s).ravel()
    beats = find_beats(sign * ecg_of((normal_s, NORMAL), (ectopic_s, VENTRICULAR)), fs=FS)
    assert beats.polarity == sign
    assert beats.good_times_s == pytest.approx(normal_s, abs=0.005)
    assert beats.times_s[~beats.good] == pytest.approx(ectopic_s, abs=0.1)


def test_a_second_shape_that_lasts_and_is_on_time_is_good_too():
    beats = find_beats(ecg_of((REGULAR_S[:150], NORMAL), (REGULAR_S[150:], BLOCKED_BUNDLE)), fs=FS)
    assert beats.good_times_s == pytest.approx(REGULAR_S, abs=0.01)


@pytest.mark.parametrize("wave", [(-0.22, 0.018, 0.6), (0.3, 0.035, 1.2)], ids=["P", "T"])
def test_a_tall_wave_is_no_beat(wave):
    beats = find_beats(ecg_of((REGULAR_S, [*QRS, wave])), fs=FS)
    assert beats.times_s == pytest.approx(REGULAR_S, abs=0.005)


def test_the_p_waves_of_two_to_one_block_are_no_beats():
    beats = find_beats(ecg_of((REGULAR_S[::2], NORMAL), (REGULAR_S[1::2], [P])), fs=FS)
    assert beats.times_s == pytest.approx(REGULAR_S[::2], abs=0.005)


def test_a_faint_beat_is_found_where_one_is_due():
    beats = find_beats(
        ecg_of((REGULAR_S, NORMAL)) - 0.8 * ecg_of((REGULAR_S[5::20], NORMAL)), fs=FS
    )
    assert beats.times_s == pytest.approx(REGULAR_S, abs=0.005)


def test_a_spike_between_two_beats_is_no_beat():
    spikes = (REGULAR_S[5::20] + 0.45, [(0, 0.01, -0.8), (0.03, 0.01, 0.5)])
    beats = find_beats(ecg_of((REGULAR_S, NORMAL), spikes), fs=FS)
    assert beats.good_times_s == pytest.approx(REGULAR_S, abs=0.005)
    assert beats.good.all()


@pytest.mark.filterwarnings("ignore:.*is flat")
def test_a_flat_lead_is_refused():
    with pytest.raises(InputError, match="0 usable heartbeats"):
        find_beats(np.ones(60 * FS), fs=FS)


def test_the_hard_records_keep_their_floors(real):
    outcome = hard_beats(real("mitdb").parent, Settings())
    table = outcome["table"]
    assert len(table) == 8
    assert table[["Sensitivity (%)", "PPV (%)", "Normal beats passed (%)"]].min(axis=None) > 90
    assert table["Normal beats passed (%)"].mean() > 95
    assert table["Ventricular beats passed (%)"].median() < 20


def test_without_the_hard_records_the_study_says_how_to_get_them(tmp_path):
    assert "physionet.org/content/mitdb" in hard_beats(tmp_path, Settings()).origin.advice[0]


@pytest.mark.filterwarnings("ignore:.*is flat")
def test_a_dead_lead_that_flickers_by_one_step_is_refused():
    with pytest.raises(InputError, match="usable heartbeats"):
        find_beats(np.round(np.random.default_rng(0).normal(0, 0.3, 60_000)), fs=100)


def test_a_very_wide_beat_is_found_and_rejected():
    wide_s = REGULAR_S[5::20]
    others = (np.setdiff1d(REGULAR_S, wide_s), NORMAL)
    beats = find_beats(ecg_of(others, (wide_s, [(0, 0.055, 1.2)])), fs=FS)
    assert beats.times_s[~beats.good] == pytest.approx(wide_s, abs=0.02)
