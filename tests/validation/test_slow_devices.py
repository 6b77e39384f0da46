"""Slow devices, stated clocks and coverage, on simulated nights."""

import json
from datetime import date, time

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from sleepbench import InputError, Recording, Settings, Signal, validation
from sleepbench.comparison import compare_files, compare_recordings

pytestmark = pytest.mark.filterwarnings("ignore::sleepbench._core.errors.DataWarning")
NIGHT_S = 4 * 3600


def pulse(seed):
    """Everybody's pulse falls through the night; only its swings are a person's own."""
    swings = lfilter([0.5], [1, -0.99], np.random.default_rng(seed).normal(size=NIGHT_S))
    return np.linspace(75, 55, NIGHT_S) + swings


def night(values, fs=1.0, start=None):
    signal = Signal(values, fs, "Pulse", "1/min", "pulse")
    return Recording(signals=(signal,), start_time=start, start_date=start and date(2024, 3, 1))


def watch(values, start=None):
    """The mean of the 120 s after each stamp, from 600 s on, with a hole of 20 readings."""
    readings = values[600:].reshape(-1, 120).mean(axis=1).round()
    readings[30:50] = np.nan
    return night(readings, 1 / 120, start)


def stated(**sync):
    return Settings().changed({f"sync.{name}": value for name, value in sync.items()})


@pytest.mark.parametrize("sign", [1, -1])
def test_a_watch_in_another_zone_is_aligned_on_either_side(sign):
    pair = [night(pulse(0), start=time(1)), watch(pulse(0), time(6, 10))]
    found = validation.align(*pair[::sign])
    assert abs(found.offset_s - sign * 600) <= found.offset_error_s < 120
    assert f"{-5 * sign:+} h" in found.notes[-1]


def test_a_watch_is_aligned_on_beats():
    beats_s = np.interp(np.arange(15_000), np.cumsum(pulse(0) / 60), np.arange(NIGHT_S))
    outcome = compare_recordings(Recording(beats_s=beats_s), watch(pulse(0)))
    assert outcome["summary"]["offset_s"] == pytest.approx(660, abs=10)
    assert outcome["channels"]["pulse"]["summary"]["sd"] < 0.5


@pytest.mark.parametrize("seed", range(1, 6))
def test_a_stranger_is_refused_though_the_stamps_agree(seed):
    with pytest.raises(InputError, match=r"chance.*same.*stamps.*offset_s"):
        validation.align(night(pulse(0), start=time(1)), watch(pulse(seed), time(1, 10)))


def test_a_watch_whose_clock_was_reset_is_refused():
    values = pulse(0)
    reset = np.concatenate([values[:7200], np.full(3600, np.nan), values[7200:]])
    with pytest.raises(InputError, match="two offsets"):
        validation.align(night(values), night(reset[::60], 1 / 60))


def test_each_reading_is_paired_with_the_mean_of_its_own_interval():
    pair = night(pulse(0), start=time(1)), watch(pulse(0) + 2, time(1, 10))
    outcome = compare_recordings(*pair, stated(clock="stamps"))
    channel = outcome["channels"]["pulse"]
    summary = channel["summary"]
    assert (summary["n"], summary["reading_interval"], channel["unit"]) == (95, "after", "bpm")
    assert summary["bias"] == pytest.approx(2, abs=0.1)
    assert summary["sd"] < 0.35  # rounding alone gives 0.29
    assert summary["coverage_percent"] == pytest.approx(100 * 95 / 120, abs=0.1)
    assert "covered 79%" in outcome["finding"]
    assert outcome["summary"]["drift_ppm"] is None
    assert str(outcome["drift"]) == "not measured"


def test_a_stated_offset_stands_but_the_signals_may_contradict_it():
    found = validation.align(night(pulse(0)), watch(pulse(0)), offset_s=1500)
    assert found.offset_s == 1500
    assert "contradict" in found.notes[0]


def test_a_stated_offset_that_nothing_confirms_says_so():
    found = validation.align(night(pulse(0)), watch(pulse(1)), clock="same")
    assert found.offset_s == 0
    assert "do not confirm" in found.notes[0]


@pytest.mark.parametrize(
    ("start", "cause"), [(None, "device has no start stamp"), (time(9), "do not overlap")]
)
def test_stamps_that_cannot_be_right_are_not_trusted(start, cause):
    with pytest.raises(InputError, match=cause):
        validation.align(night(pulse(0), start=time(1)), watch(pulse(0), start), clock="stamps")


@pytest.fixture
def two_oximeters(tmp_path):
    values = pulse(0)[:1205]
    table = pd.DataFrame({"time_s": np.arange(1200), "A": values[5:], "B": values[:-5]})
    table["SpO2"] = np.round(values[5:] / 4 + 75)
    table.to_csv(tmp_path / "both.csv", index=False)
    return tmp_path / "both.csv"


def test_a_lag_within_one_file_is_a_response_lag(two_oximeters):
    outcome = compare_files(
        two_oximeters, two_oximeters, channels={"pulse": "A"}, device_channels={"pulse": "B"}
    )
    assert outcome["summary"]["offset_s"] == 0
    assert outcome["summary"]["response_lags_s"]["pulse"] == pytest.approx(5, abs=0.2)
    assert "responds 5 s later" in outcome["finding"]
    assert list(outcome["channels"]) == ["pulse"]  # SpO2 is not compared with itself


def test_the_command_takes_one_statement_of_the_clocks(two_oximeters, tmp_path, cli):
    words = ["compare", str(two_oximeters), str(two_oximeters), "--out", str(tmp_path / "out")]
    words += ["--channel", "pulse=A", "--device-channel", "pulse=B", "--no-html", "--offset", "-5"]
    assert cli(*words).code == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["offset_s"], summary["drift_ppm"]) == (-5, None)
    assert summary["channels"]["pulse"]["sd"] < 1e-6
    assert "only one of" in cli(*words, "--same-clock").err


def test_beats_on_both_sides_are_compared_one_by_one():
    beats_s = np.cumsum(np.random.default_rng(0).normal(1, 0.05, 900))
    strap_s = np.delete(beats_s, np.arange(400, 580))[30:] - 20
    outcome = compare_recordings(Recording(beats_s=beats_s), Recording(beats_s=strap_s))
    summary = outcome["summary"]["channels"]["rr"]
    assert abs(summary["bias"]) < 0.1
    assert summary["coverage_percent"] == pytest.approx(100 * 690 / 900, abs=1)
