import numpy as np
import pytest

from sleepbench._core.signal import Signal
from sleepbench.validation._edr_score import edr_score


def breathing(fs, delay_s=0.0):
    t = np.arange(300 * fs) / fs - delay_s
    return Signal(np.sin(np.outer(t, np.geomspace(0.8, 3.5, 30)) + np.arange(30) ** 2).sum(1), fs)


def test_sign_scale_rate_drift_and_two_seconds_of_lag_are_forgiven():
    edr = breathing(4, 1.8)
    assert edr_score(edr.with_values(edr.times_s - 7 * edr.values), breathing(125)) > 0.99


def test_a_longer_lag_is_not():
    assert edr_score(breathing(5, 6), breathing(5)) < 0.6


def test_missing_edr_scores_nothing_and_missing_reference_is_left_out():
    gappy = breathing(5)
    gappy.values[600:] = np.nan
    assert edr_score(gappy, breathing(5)) < 0.1
    assert edr_score(Signal(gappy.values[:600], 5), breathing(5)) < 0.1
    assert edr_score(breathing(5), gappy) == pytest.approx(1, abs=0.02)


def test_a_constant_reference_gives_no_score():
    assert np.isnan(edr_score(breathing(5), Signal(np.ones(1500), 5)))
