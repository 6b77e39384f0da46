import numpy as np
import pytest

from sleepbench._core.errors import InputError
from sleepbench._core.signal import Signal
from sleepbench.methods._ecg.rr_features import edr_features, rr_features


def beats_with(period_s, duration_s=1800):
    times = np.arange(0, duration_s, 0.05)
    beat_count = np.cumsum(1.1 + 0.08 * np.sin(2 * np.pi * times / period_s)) * 0.05
    return np.interp(np.arange(beat_count[-1]), beat_count, times)


def breathing(pauses):
    times = np.arange(9000) / 5
    depth = np.where(pauses & (times % 60 < 25), 0.05, 1)
    noise = np.random.default_rng(0).normal(0, 0.05, times.size)
    return Signal(depth * np.sin(2 * np.pi * 0.25 * times) + noise, 5)


@pytest.mark.parametrize(("epoch_s", "rows"), [(60, 31), (30, 61)])
def test_one_row_per_epoch_and_whole_rows_of_nan_in_gaps(epoch_s, rows):
    beats = beats_with(4)
    table = rr_features(beats[(beats < 600) | (beats > 900)], 1801, epoch_s)
    missing = [*range(600 // epoch_s, 900 // epoch_s), rows - 1]
    assert len(table) == rows
    assert table.iloc[missing].isna().all(axis=None)
    assert np.isfinite(table.drop(index=missing)).all(axis=None)


@pytest.mark.parametrize(
    ("period_s", "band"), [(4, "hf"), (10, "high_lf"), (30, "fast_cycle"), (60, "slow_cycle")]
)
def test_a_rhythm_shows_in_its_own_band(period_s, band):
    row = rr_features(beats_with(period_s), 1800, 60).iloc[15]
    assert np.exp(row[f"rr_share_{band}_3min"]) > 0.9


def test_a_cycle_repeats_at_its_period_and_inverts_at_half():
    row = rr_features(beats_with(60), 1800, 60).iloc[15]
    assert row["rr_swing_repeat_60s_7min"] > 0.95
    assert row["rr_swing_repeat_30s_7min"] < -0.95


def test_a_paced_heart_and_a_dead_channel_are_unusable():
    assert rr_features(np.arange(0, 600, 0.8), 600, 60).isna().all(axis=None)
    for value in (3.0, np.nan):
        assert edr_features(Signal(np.full(3000, value), 5), 600, 60).isna().all(axis=None)


def test_pauses_in_breathing_show_in_its_depth():
    paused, steady = (edr_features(breathing(p), 1800, 60).iloc[15] for p in (True, False))
    assert paused["edr_depth_slow_cycle_3min"] > steady["edr_depth_slow_cycle_3min"] + 4
    assert steady["edr_breath_rate_3min"] == pytest.approx(2 * np.pi * 0.25, rel=0.01)


def test_unit_offset_and_polarity_of_breathing_do_not_matter():
    edr = breathing(True)
    other = edr.with_values(5 - 1e-4 * edr.values)
    np.testing.assert_allclose(
        edr_features(other, 1800, 60), edr_features(edr, 1800, 60), atol=1e-5
    )


def test_breathing_gaps_are_unusable_and_columns_are_distinct():
    edr = breathing(False)
    edr.values[600:900] = np.nan
    table = edr_features(edr, 1920, 60)
    assert np.flatnonzero(table.isna().any(axis=1)).tolist() == [2, 30, 31]
    assert table.columns.intersection(rr_features([], 60, 60).columns).empty


@pytest.mark.parametrize(("duration_s", "epoch_s"), [(0, 60), (np.nan, 60), (60, 0)])
def test_impossible_times_are_refused(duration_s, epoch_s):
    with pytest.raises(InputError, match="cannot cut"):
        rr_features([], duration_s, epoch_s)
