"""What the trained stager sees of each epoch.

Each measure of the rhythm appears as it is, as a z-score against the surrounding hours, and as
averages of that score over the minutes before and after. Scoring against the surrounding hours
rather than the whole record lets a night read the same within a record of several days.
All are ours, and the shipped model must be trained again when any of them changes.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import gaussian_filter1d, median_filter, uniform_filter1d

from sleepbench._core.arrays import Floats, fill_gaps
from sleepbench._core.errors import InputError
from sleepbench._core.hypnogram import EPOCH_S
from sleepbench.methods._ecg.rr import rr_series
from sleepbench.methods._ecg.rr_features import (
    BANDS_HZ,
    BREATH_HZ,
    FS,
    REGULARITY_LAGS_S,
    TINY,
    Bands,
    Features,
    band_power,
    phase_turn,
    rr_features,
)

EPOCH_SAMPLES = int(EPOCH_S * FS)
BASELINE_SD_EPOCHS = 120
CLIP_Z = 2.5
# The apnea classifier's features that tell the surges of apnea from those of waking.
APNEA_FEATURES = r"(swing|lock).*_3min"
# Measures whose rare high values mark a movement or an arousal.
AROUSAL_MEASURES = ["surge", "held_surge", "spread", "jump", "drift", "rejected"]
RANGE_MEASURES = ["level", "shortest", "longest", "spread", "hf"]
REJECTED_MISFIT = 0.1


def stage_features(beats_s: ArrayLike, duration_s: float, start_s: float = 0.0) -> pd.DataFrame:
    """One row per 30 s epoch from `start_s`, all NaN where under half of it has sound beats."""
    if not 0 <= start_s < EPOCH_S:
        raise InputError(f"the first epoch must begin from 0 to under 30 s, not at {start_s:g} s")
    times_s = np.asarray(beats_s, dtype=float) - start_s
    apnea = rr_features(times_s, duration_s - start_s, EPOCH_S).filter(regex=APNEA_FEATURES)
    usable = apnea.notna().all(axis=1)
    measures = rhythm_measures(times_s, len(apnea)).where(usable, axis=0)
    table = pd.concat([apnea, *_in_context(measures), _time_of_night(usable)], axis=1)
    return table.where(usable, axis=0)


def rhythm_measures(beats_s: Floats, epochs: int) -> pd.DataFrame:
    """The level, spread and rhythms of the heart in each 30 s epoch from time 0."""
    log_rr = fill_gaps(np.log(rr_series(beats_s, epochs * EPOCH_S, FS).values))
    groups = _level(log_rr), _rhythms(log_rr), _breath_peak(log_rr), _beat_steps(beats_s, log_rr)
    table = pd.DataFrame({name: column for group in groups for name, column in group})
    return table.assign(
        lf_to_hf=table["high_lf"] - table["hf"], smoothness=table["spread"] - table["step"]
    )


def _by_epoch(track: NDArray) -> NDArray:
    return track.reshape(-1, EPOCH_SAMPLES)


def _level(log_rr: Floats) -> Features:
    """The heart rate, and its surges above that of the five minutes around."""
    epochs = _by_epoch(log_rr)
    level = epochs.mean(axis=1)
    yield "level", level
    yield "shortest", epochs.min(axis=1)
    yield "longest", epochs.max(axis=1)
    yield "spread", np.log(epochs.std(axis=1) + 1e-3)
    jumps = np.abs(np.diff(level, prepend=level[0], append=level[-1]))
    yield "jump", np.log(jumps[:-1] + jumps[1:] + 0.005)
    usual = median_filter(log_rr, int(300 * FS) | 1)
    surge = _by_epoch(usual - uniform_filter1d(log_rr, int(5 * FS) | 1))
    yield "surge", np.log(surge.max(axis=1).clip(0) + 0.02)
    yield "held_surge", np.tanh(surge.mean(axis=1) / 0.05)


def _rhythms(log_rr: Floats) -> Features:
    """The power of each band, and the regularity and rate of the breathing rhythm."""
    band = Bands(log_rr)
    for name, hz in BANDS_HZ.items():
        yield name, np.log(_by_epoch(band_power(band(hz))).mean(axis=1) + 10 * TINY)
    breath = band(BREATH_HZ)
    for lag_s in REGULARITY_LAGS_S:
        turn = _by_epoch(phase_turn(breath, lag_s))
        yield f"regularity_{lag_s}s", np.abs(turn.mean(axis=1)) / (np.abs(turn).mean(axis=1) + TINY)
    yield "breath_rate", np.angle(_by_epoch(phase_turn(breath, 1)).mean(axis=1))


def _breath_peak(log_rr: Floats) -> Features:
    """How sharp and how steady the breathing's spectral peak is, over the minute about an epoch."""
    steps = np.pad(np.diff(log_rr, prepend=log_rr[0]), EPOCH_SAMPLES // 2, "reflect")
    minutes = sliding_window_view(steps, 2 * EPOCH_SAMPLES)[::EPOCH_SAMPLES]
    hz = np.fft.rfftfreq(256, 1 / FS)
    inside = (hz >= BREATH_HZ[0]) & (hz < BREATH_HZ[1])
    power = band_power(np.fft.rfft(minutes * np.hanning(minutes.shape[1]), 256))[:, inside] + TINY
    shares = power / power.sum(axis=1, keepdims=True)
    yield "breath_entropy", -(shares * np.log(shares)).sum(axis=1)
    peak_hz = hz[inside][shares.argmax(axis=1)]
    yield "peak_hz", peak_hz
    around_hz = np.pad(peak_hz, 1, "edge")
    yield "peak_change", np.log(np.abs(around_hz[2:] - around_hz[:-2]) + 0.01)
    # Two epochs away is the nearest minute that shares no sample with this one.
    around = np.sqrt(np.pad(shares, ((2, 2), (0, 0)), "edge"))
    yield "breath_likeness", (np.sqrt(shares) * (around[:-4] + around[4:])).sum(axis=1) / 2


def _beat_steps(beats_s: Floats, log_rr: Floats) -> Features:
    """The share of intervals that the clean series left out, and the steps between the rest."""
    beats_s = np.unique(beats_s[(beats_s >= 0) & (beats_s < log_rr.size / FS)])
    times_s, raw = beats_s[1:], np.log(np.diff(beats_s))
    sound = np.abs(raw - np.interp(times_s, np.arange(log_rr.size) / FS, log_rr)) < REJECTED_MISFIT
    epochs = log_rr.size // EPOCH_SAMPLES

    def mean(values: NDArray, at_s: Floats) -> Floats:
        epoch = (at_s // EPOCH_S).astype(int)
        return np.bincount(epoch, values, epochs) / np.bincount(epoch, minlength=epochs).clip(1)

    yield "rejected", np.sqrt(mean(~sound, times_s))
    steps, at_s = np.diff(raw[sound]), times_s[sound][1:]
    power = mean(steps * steps, at_s) + TINY
    yield "step", np.log(mean(np.abs(steps), at_s) + 1e-3)
    yield "step_correlation", mean(steps[1:] * steps[:-1], at_s[1:]) / power
    yield "step_skew", mean(steps * steps * steps, at_s) / power**1.5


def _in_context(measures: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for sd_epochs in (2, 8):
        yield mean_around(measures, sd_epochs).add_suffix(f"_around_{sd_epochs}")
    scores = _z_scores(measures).add_suffix("_z")
    yield scores
    yield from _before_and_after(scores, (1, 4))
    yield mean_around(scores, 15).add_suffix("_around_15")
    arousals = (_z_scores(measures[AROUSAL_MEASURES]) - 1).clip(lower=0).add_suffix("_high")
    yield arousals
    yield from _before_and_after(arousals, (1, 4, 16))
    ranged = measures[RANGE_MEASURES]
    for epochs in (11, 41):
        near = ranged.rolling(epochs, center=True, min_periods=1)
        yield _z_scores(ranged - near.min()).add_suffix(f"_over_lowest_{epochs}")
        yield _z_scores(near.max() - ranged).add_suffix(f"_under_highest_{epochs}")


def mean_around(table: pd.DataFrame, sd_epochs: float) -> pd.DataFrame:
    """Gaussian-weighted means that leave out the unusable epochs."""
    known = table.notna().all(axis=1).to_numpy(dtype=float)
    sums = gaussian_filter1d(table.fillna(0).to_numpy(), sd_epochs, axis=0, mode="constant")
    weights = gaussian_filter1d(known, sd_epochs, mode="constant")
    return pd.DataFrame(sums / (weights[:, None] + TINY), columns=table.columns)


def _z_scores(table: pd.DataFrame) -> pd.DataFrame:
    change = table - mean_around(table, BASELINE_SD_EPOCHS)
    spread = (mean_around(change**2, BASELINE_SD_EPOCHS) + TINY) ** 0.5
    return (change / spread).clip(-CLIP_Z, CLIP_Z)


def _before_and_after(table: pd.DataFrame, half_lives: tuple[int, ...]) -> Iterator[pd.DataFrame]:
    """Kept apart because waking is abrupt and falling asleep is slow."""
    for epochs in half_lives:
        yield table.ewm(halflife=epochs).mean().add_suffix(f"_before_{epochs}")
        yield table[::-1].ewm(halflife=epochs).mean()[::-1].add_suffix(f"_after_{epochs}")


def _time_of_night(usable: pd.Series) -> pd.DataFrame:
    """Fading marks of the first usable epoch: wake is likely soon after it, and REM is not."""
    hours = usable.cummax().cumsum() * EPOCH_S / 3600
    return pd.DataFrame({f"start_{fade_h:g}h": np.exp(-hours / fade_h) for fade_h in (0.25, 1, 3)})
