import numpy as np
import pytest

from sleepbench._core.errors import InputError
from sleepbench._core.signal import Signal
from sleepbench.methods._filters import bandpass, flat_stretches, resample


def tones(fs, *frequencies, seconds=100):
    t = np.arange(round(seconds * fs)) / fs
    return Signal(sum(np.cos(2 * np.pi * hz * t) for hz in frequencies), fs, "x")


@pytest.mark.parametrize(("low", "high", "kept"), [(0.3, 3, 1), (None, 0.2, 0), (4, None, 15)])
def test_bandpass_keeps_its_band_undelayed_and_keeps_gaps(low, high, kept):
    signal = tones(50, 0, 1, 15)
    signal.values[500:510] = np.nan
    filtered = bandpass(signal, low, high, 4).values
    assert np.array_equal(np.isnan(filtered), np.isnan(signal.values))
    assert filtered[1500:4000] == pytest.approx(tones(50, kept).values[1500:4000], abs=0.01)


def test_bandpass_refuses_a_band_that_the_rate_cannot_hold():
    with pytest.raises(InputError, match="'x' is sampled at 1 Hz"):
        bandpass(tones(1, 0.1), 0.6, 2)


@pytest.mark.parametrize("fs", [125, 256, 99.9973])
def test_resample_does_not_alias_or_drift(fs):
    slow = resample(tones(fs, 0.2, 9, seconds=2000), 5)
    assert slow.values[20:9980] == pytest.approx(tones(5, 0.2, seconds=1996).values[20:], abs=0.02)


@pytest.mark.parametrize("fs", [2, 50])
def test_resample_keeps_gaps_and_levels(fs):
    signal = Signal(np.full(1000, 97.0), 10)
    signal.values[200:300] = np.nan
    result = resample(signal, fs)
    assert np.array_equal(np.isnan(result.values), (result.times_s >= 20) & (result.times_s < 30))
    assert result.between(30, 100)[1] == pytest.approx(97)


def test_flat_stretches_are_long_runs_of_one_value():
    signal = Signal([1, 2, 2, 2, 3, 3, np.nan, np.nan, np.nan], 1)
    assert np.flatnonzero(flat_stretches(signal, 3)).tolist() == [1, 2, 3]
