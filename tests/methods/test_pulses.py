import numpy as np
import pytest

from sleepbench import read
from sleepbench._core.errors import DataWarning, InputError
from sleepbench._core.signal import Signal
from sleepbench.methods._ecg.beats import find_beats
from sleepbench.methods._ppg.pulses import find_pulses, pulse_rate


def ppg(fs=100, bpm=70):
    """Two minutes with a dicrotic wave, and the times of the steepest upstrokes."""
    cycle_s = 60 / bpm
    beats_s = 1 + np.cumsum(cycle_s * np.random.default_rng(0).uniform(0.95, 1.05, 2 * bpm - 6))
    since_s = np.arange(120 * fs)[:, None] / fs - beats_s
    rise = 1 / (1 + np.exp(-np.clip(since_s / 0.025, -50, 50)))
    waves = rise * np.exp(-np.clip(since_s, -1, None) / 0.3)
    waves += 0.25 * np.exp(-(((since_s - 0.33) / 0.07) ** 2))
    inside = round((beats_s[-1] + 0.5) * fs)
    noise = np.random.default_rng(1).normal(0, 0.002, inside)
    return Signal(waves.sum(axis=1)[:inside] + noise, fs), beats_s


@pytest.mark.parametrize(
    ("fs", "bpm", "gain"), [(25, 70, 1), (100, 40, -1e4), (256, 140, 1e-6), (125, 70, -1)]
)
def test_each_pulse_is_found_once_and_timed_below_the_sample(fs, bpm, gain):
    signal, beats_s = ppg(fs, bpm)
    found_s = find_pulses(signal.with_values(gain * signal.values)).times_s
    # The first wave rises from rest, unlike any real one, and at speed overshadows the second.
    found_s, beats_s = found_s[found_s > beats_s[2] - 0.1], beats_s[2:]
    assert found_s.size == beats_s.size
    assert np.std(found_s - beats_s) < 0.004
    assert abs(np.mean(found_s - beats_s)) < 0.02


@pytest.mark.parametrize("fault", ["missing", "flat", "clipped"])
def test_unusable_time_has_no_pulses(fault):
    signal, beats_s = ppg()
    values = signal.values.copy()
    clipped = np.clip(values[4000:7000], 0.4, 0.5)
    values[4000:7000] = {"missing": np.nan, "flat": 0.5, "clipped": clipped}[fault]
    with pytest.warns(DataWarning, match=fault):
        found_s = find_pulses(signal.with_values(values)).times_s
    assert not ((found_s > 41) & (found_s < 69)).any()
    assert np.sum(found_s > 75) == np.sum(beats_s > 75)


@pytest.mark.parametrize("colour", [np.asarray, np.cumsum])
def test_noise_has_no_pulses(colour):
    assert not find_pulses(
        Signal(colour(np.random.default_rng(0).normal(size=60_000)), 100)
    ).times_s.size


def test_a_slow_channel_is_refused():
    with pytest.raises(InputError, match="at least 25 Hz"):
        find_pulses(Signal(np.zeros(600), 10))


def test_the_rate_ignores_a_missed_beat_and_is_missing_in_a_gap():
    beats_s = np.delete(np.arange(0, 100, 0.8), [20, *range(60, 90)])
    rate = pulse_rate(beats_s, 100).values
    assert rate[2:45] == pytest.approx(75)
    assert np.isnan(rate[50:70]).all()
    assert np.isnan(pulse_rate(np.array([]), 10).values).all()


def test_the_rate_agrees_with_the_ecg_on_a_real_record(real):
    recording = read(next(real("bidmc").rglob("bidmc09.hea")))
    beats = (find_pulses(recording["ppg"]), find_beats(recording["ecg"]).times_s)
    from_ppg, from_ecg = (pulse_rate(times_s, 480).values[5:-5] for times_s in beats)
    assert np.mean(np.abs(from_ppg - from_ecg) < 1) > 0.97
