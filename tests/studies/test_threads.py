"""A night's results do not depend on when its second thread does its work."""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sleepbench import analyze, simulate_night
from sleepbench._analysis import ahead


class AtOnce(ThreadPoolExecutor):
    def submit(self, *call):
        wait([run := super().submit(*call)])
        return run


class OnlyWhenAsked(ThreadPoolExecutor):
    def submit(self, function, *arguments):
        return type("Late", (), {"result": lambda _: function(*arguments)})()


@pytest.fixture(scope="module")
def night():
    """With a gap in every channel, for warnings; and a pulse wave too slow to use, for an error."""
    whole = simulate_night(hours=0.5, ahi=30)
    signals = [
        signal.with_values(np.where(abs(signal.times_s - 900) < 30, np.nan, signal.values))
        for signal in whole.signals
    ]
    slow = [replace(s, values=s.values[::10], fs=10) if s.role == "ppg" else s for s in signals]
    return replace(whole, signals=tuple(slow))


@pytest.mark.parametrize("timing", [AtOnce, OnlyWhenAsked])
def test_results_and_the_order_of_warnings_are_the_same(night, timing, monkeypatch):
    usual = analyze(night)
    monkeypatch.setattr(ahead, "ThreadPoolExecutor", timing)
    other = analyze(night)
    assert other.warnings == usual.warnings
    assert sum("DAP" in text or "accelerometer of" in text for text in usual.warnings) == 2
    np.testing.assert_equal(other.summary, usual.summary)
    pd.testing.assert_frame_equal(other.events, usual.events, check_exact=True)
