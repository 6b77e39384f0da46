import numpy as np
import pytest
import scipy.signal

from sleepbench._core.errors import DataWarning, InputError
from sleepbench._core.signal import Signal
from sleepbench.validation._waveforms import bench_test, coherence, per_second_r, r_squared


def pair(size, fs, phi=0.0, seed=0):
    """Two signals whose true r² is one half."""
    x, error = scipy.signal.lfilter(
        [1], [1, -phi], np.random.default_rng(seed).normal(size=(2, size))
    )
    return Signal(x, fs), Signal(x + error, fs)


def test_r_keeps_the_clock_at_a_fractional_rate_and_skips_gaps_and_flat_windows():
    x, y = pair(1255, 12.5)
    x.values[3], y.values[25:38] = np.nan, 0.1
    r = per_second_r(x, y)
    assert (r.fs, r.values.size) == (1, 100)
    assert np.flatnonzero(np.isnan(r.values)).tolist() == [0, 2]
    assert r.values[99] == pytest.approx(
        np.corrcoef(x.between(99, 100)[1], y.between(99, 100)[1])[0, 1]
    )


def test_unusable_pairs_are_refused():
    x, y = pair(100, 1)
    with pytest.raises(InputError, match="one rate"):
        r_squared(x, Signal(y.values, 2))
    with pytest.raises(InputError, match="holds 1 samples"):
        per_second_r(x, y)
    with pytest.raises(InputError, match="known samples"):
        coherence(x, y.with_values(y.values * np.nan))
    with pytest.warns(DataWarning, match="constant"):
        assert np.isnan(r_squared(x, y.with_values(np.ones(100))).value)


def test_r_squared_covers_the_truth_under_autocorrelation():
    found = [r_squared(*pair(2000, 10, 0.9, seed)) for seed in range(100)]
    assert 90 <= sum(each.low < 0.5 < each.high for each in found) <= 98


def test_r_squared_ignores_gaps_gain_and_sign():
    x, _ = pair(1000, 10, 0.9)
    y = x.with_values(3 - 2 * x.values)
    y.values[100:200] = np.nan
    assert r_squared(x, y) == pytest.approx((1, 1, 1))


def test_coherence_is_welchs_and_survives_gaps():
    x, y = pair(20_000, 10)
    expected = scipy.signal.coherence(x.values, y.values, 10, nperseg=320)
    np.testing.assert_allclose(coherence(x, y).T, expected)
    y.values[::200] = np.nan
    assert coherence(x, y).coherence.mean(skipna=False) == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("hz", [1, 5, 15, 20])
def test_bench_finds_gain_and_distortion_despite_a_gap_and_a_fast_clock(hz):
    phase = 2 * np.pi * hz * 1.001 * np.arange(7000) / 256
    values = 40 + 90 * np.sin(phase + 1) + 0.9 * np.sin(3 * phase)
    values[500:700] = np.nan
    result = bench_test(Signal(values, 256), hz, 100)
    assert (result.gain, result.peak_hz) == pytest.approx((0.9, hz * 1.001), rel=2e-4)
    assert result.distortion_db == pytest.approx(-40, abs=0.1)
    assert 84 < result.spectrum.ideal.max() < 101


def test_bench_does_not_take_hum_for_the_sine():
    phase = 2 * np.pi * np.arange(2560) / 256
    result = bench_test(Signal(100 * np.sin(5 * phase) + 200 * np.sin(60 * phase), 256), 5, 100)
    assert (result.gain, result.peak_hz) == pytest.approx((1, 60), rel=0.01)
