import numpy as np
import pytest

from sleepbench._core.errors import InputError
from sleepbench._core.signal import Signal
from sleepbench.methods._mains import moving_average_filter, notch_filter


def sine(hz):
    return Signal(np.sin(2 * np.pi * hz * np.arange(2560) / 256 + 1), 256)


def gain(method, hz):
    return method(sine(hz)).values[256:-256].std() * np.sqrt(2)


def test_the_moving_average_has_its_null_at_64_hz_not_60():
    assert gain(moving_average_filter, 64) < 1e-9
    assert gain(moving_average_filter, 60) == pytest.approx(0.0726, abs=1e-3)


def test_the_notch_removes_mains_and_delays_nothing():
    assert gain(notch_filter, 60) < 1e-3
    assert gain(lambda signal: notch_filter(signal, 50), 50) < 1e-3
    np.testing.assert_allclose(notch_filter(sine(10)).values, sine(10).values, atol=2e-3)


@pytest.mark.parametrize(("method", "lost"), [(moving_average_filter, 13), (notch_filter, 10)])
def test_a_gap_does_not_spread(method, lost):
    signal = sine(5)
    signal.values[100:110] = np.nan
    filtered = method(signal).values
    assert (filtered.size, np.isnan(filtered).sum()) == (2560, lost)


def test_the_notch_refuses_a_rate_that_cannot_hold_it():
    with pytest.raises(InputError, match="notch at 60 Hz"):
        notch_filter(Signal(np.zeros(500), 100))
