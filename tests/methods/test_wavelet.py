import numpy as np
import pytest

from sleepbench._core.errors import InputError
from sleepbench._core.signal import Signal
from sleepbench.methods._staging.wavelet import (
    RULES,
    WaveletParams,
    epoch_powers,
    rule_misses,
    wavelet_bands,
    wavelet_hypnogram,
)

TIME_S = np.arange(4 * 3600) / 4
TONES_HZ = {"VLF": 0.015, "LF": 0.08, "HF": 0.27}


def sine(hz):
    return np.sin(2 * np.pi * hz * TIME_S)


def shares(hz):
    powers = wavelet_bands(Signal(1 + 0.05 * sine(hz), 4)).powers
    return {name: power.values.mean() / (50**2 / 2) for name, power in powers.items()}


def noise():
    return 1 + 0.03 * np.random.default_rng(0).normal(size=TIME_S.size)


@pytest.mark.parametrize(("band", "hz"), TONES_HZ.items())
def test_a_sine_lands_in_its_band_with_its_variance(band, hz):
    assert 0.9 < shares(hz)[band] < 1.02
    bands = wavelet_bands(Signal(1 + 0.05 * sine(hz), 4))
    assert bands.frequencies_hz[bands.scalogram[:, 60].argmax()] == pytest.approx(hz, rel=0.15)


def test_a_sine_on_an_edge_is_shared_evenly():
    found = shares(0.04)
    assert [found["VLF"], found["LF"]] == pytest.approx([0.5, 0.5], abs=0.02)


def test_no_band_is_delayed():
    for power in wavelet_bands(Signal(1 + 0.1 * (TIME_S == 1800), 4)).powers.values():
        assert np.average(power.times_s, weights=power.values) == pytest.approx(1800, abs=1)


@pytest.mark.parametrize(
    ("stage", "fits"),
    [
        ("W", lambda v: (v["VLF"] == 3) & (v["LF"] == 0) & (v["HF"] == 0)),
        ("REM", lambda v: (v["VLF"] == 2) & (v["LF/HF"] >= 2)),
        ("NREM", lambda v: (v["VLF"] <= 1) & (v["LF/HF"] <= 1) & (v["HF"] >= 2)),
    ],
)
def test_each_rule_fits_its_levels_and_no_others(stage, fits):
    every = np.indices((4,) * 4).reshape(4, -1)
    levels = dict(zip(("VLF", "LF", "HF", "LF/HF"), every, strict=True))
    assert np.array_equal(rule_misses(levels)[list(RULES).index(stage)] == 0, fits(levels))


@pytest.mark.parametrize("averaging", ["epoch", "sliding"])
def test_a_night_made_to_the_rules_is_staged_by_them(averaging):
    # The last quarter has NREM's VLF and LF/HF but too little HF, so it takes the nearest rule.
    sizes = {"VLF": [80, 40, 10, 10], "LF": [5, 50, 25, 12], "HF": [3, 30, 50, 20]}
    rr = 1 + sum(np.repeat(sizes[n], 3600) * sine(hz) for n, hz in TONES_HZ.items()) / 1000
    stages = wavelet_hypnogram(Signal(rr, 4), WaveletParams(averaging=averaging)).stages
    found = [set(quarter[5:-5]) for quarter in stages.reshape(4, -1)]
    assert found == [{"W"}, {"REM"}, {"NREM"}, {"NREM"}]


@pytest.mark.parametrize("averaging", ["epoch", "sliding"])
def test_gaps_alone_stay_unscored_on_the_epochs_clock(averaging):
    rr = Signal(np.where((TIME_S >= 620) & (TIME_S < 715), np.nan, noise()), 4)
    hypnogram = wavelet_hypnogram(rr, WaveletParams(averaging=averaging), start_s=12)
    assert hypnogram.onsets_s[hypnogram.stages == "?"].tolist() == [612, 642, 672]
    assert np.isnan(wavelet_bands(rr).powers["HF"].values).sum() == 95


def test_sliding_is_smoother():
    bands = wavelet_bands(Signal(noise(), 4))
    epoch, sliding = (epoch_powers(bands, WaveletParams(a))["HF"] for a in ("epoch", "sliding"))
    assert sliding.values.std() < 0.95 * epoch.values.std()


@pytest.mark.parametrize("value", [np.nan, 0.857])
def test_a_missing_or_fixed_rhythm_is_unscored(value):
    assert set(wavelet_hypnogram(Signal(np.full(1201, value), 4)).stages) == {"?"}


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="must rise"):
        WaveletParams(low_percentile=60)
    with pytest.raises(InputError, match="first 30 s"):
        wavelet_hypnogram(Signal(noise(), 4), start_s=30)
    with pytest.raises(InputError, match="at least 30 s"):
        wavelet_bands(Signal(np.ones(40), 4))
