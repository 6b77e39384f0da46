"""Align sparse readings on the night's slow course. All limits are ours.

Most people's pulse falls through the night, so the trend would match a stranger's too. Only the
rises and falls around it count, and their match is weighed against that at all other offsets.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import convolve1d
from scipy.signal import correlate
from scipy.special import ndtri

from sleepbench._core.arrays import Floats
from sleepbench._core.signal import Signal
from sleepbench.validation._sync.clock import Alignment, NoMatchError, constant_offset
from sleepbench.validation._sync.readings import window_means

_GRID_S = 5.0
_TREND_S = 900.0  # on each side of a reading
_SPOT_S = 15.0  # Some watches give a moment's value, and others the mean since the last.
_MIN_READINGS = 20
# In SDs of the match at other offsets. Stamps leave few offsets to try, so less proof is needed.
# They were set on HuGCDN2014-OXI, where strangers reach 6 at some offset.
_MIN_SCORE, _MIN_HINTED_SCORE, _MIN_LEAD = 7.0, 6.0, 2.0
_MIN_R = 0.3
_HINT_S = 90.0
_HOUR_S, _MOST_HOURS = 3600.0, 14
_PEAK_S = 600.0
_LOG_LIKELIHOOD_DROP = 4.0
_QUARTZ_DRIFT = 100e-6


@dataclass(frozen=True)
class _Match:
    """At each time of the first reading on the denser channel's clock."""

    offsets_s: Floats
    r: Floats
    readings: Floats  # how many independent ones overlap
    scores: Floats


def align_on_course(role: str, first: Signal, second: Signal, stamped_s: float | None) -> Alignment:
    """`first` is the reference's channel, and `stamped_s` the offset by the start stamps."""
    dense, sparse, sign = (first, second, 1) if first.fs >= second.fs else (second, first, -1)
    step_s = 1 / sparse.fs
    matches = [_match(dense, sparse, width_s) for width_s in (step_s, _SPOT_S)]
    match = max(matches, key=lambda found: found.scores.max())
    top = int(match.scores.argmax())
    offset_s = sign * float(match.offsets_s[top])
    hours = _hours_from_stamps(offset_s, stamped_s, step_s)
    near = np.abs(match.offsets_s - match.offsets_s[top]) <= max(_PEAK_S, 3 * step_s)
    score, rival = match.scores[top], match.scores[~near].max(initial=0)
    if score < (_MIN_SCORE if hours is None else _MIN_HINTED_SCORE) or match.r[top] < _MIN_R:
        also = "" if stamped_s is None else ", not even where the start stamps suggest"
        raise NoMatchError(f"the night's slow changes match no better than by chance{also}")
    if rival > min(score - _MIN_LEAD, _MIN_HINTED_SCORE):
        raise NoMatchError(
            "the night's slow changes match at two offsets; a clock may have been reset"
        )
    # A stamp may mark the start, the middle or the end of its reading.
    error_s = step_s / 2 + _peak_half_width_s(match, top, near)
    error_s += _QUARTZ_DRIFT * min(dense.duration_s, sparse.duration_s)
    notes = [
        f"The offset rests on {role.replace('spo2', 'SpO2')} readings {step_s:.0f} s apart, so it"
        f" is known to {error_s:.0f} s, plus the sensors' response lag. Drift is not measured."
    ]
    if hours == 0:
        notes.append("The signals confirm the start stamps.")
    elif hours is not None:
        notes.append(
            f"The signals confirm the start stamps, once the device's is moved by {hours:+} h:"
            " the files are probably in different time zones."
        )
    return constant_offset(offset_s, role, tuple(notes), error_s, float(match.r[top]))


def _hours_from_stamps(offset_s: float, stamped_s: float | None, step_s: float) -> int | None:
    """The whole hours by which the stamps miss the offset; None if they miss it otherwise."""
    if stamped_s is None:
        return None
    hours = round((offset_s - stamped_s) / _HOUR_S)
    left_s = abs(offset_s - stamped_s - hours * _HOUR_S)
    return hours if abs(hours) <= _MOST_HOURS and left_s <= _HINT_S + step_s / 2 else None


def _match(dense: Signal, sparse: Signal, width_s: float) -> _Match:
    stride = round(1 / sparse.fs / _GRID_S)
    grid_s = 1 / sparse.fs / stride
    reach = max(3, round(_TREND_S * sparse.fs))
    means = window_means(dense, np.arange(0, dense.duration_s + stride * grid_s, grid_s), width_s)
    # Each column holds what the watch would have read at one phase, and is detrended as it is.
    phases = means[: means.size // stride * stride].reshape(-1, stride)
    course = _swings(phases, reach).ravel()
    readings = np.full(sparse.values.size * stride, np.nan)
    readings[::stride] = _swings(sparse.values, reach)
    r, count = _pearson_at_every_shift(course, readings)
    enough = count >= _MIN_READINGS
    if not enough.any():
        raise NoMatchError(f"under {_MIN_READINGS} readings can overlap")
    scores = np.where(enough, np.arctanh(r) * np.sqrt(np.maximum(count - 3, 0)), 0)
    # Successive readings are alike, which widens the scatter of chance matches.
    chance = max(1.0, 1.4826 * float(np.median(np.abs(scores[enough]))))
    offsets_s = np.asarray((np.arange(r.size) - (readings.size - 1)) * grid_s, dtype=float)
    return _Match(offsets_s, r, count / chance**2, scores / chance)


def _swings(values: Floats, reach: int) -> Floats:
    """Departures from the running mean, as normal scores so that no one arousal decides."""
    known = ~np.isnan(values)
    total, count = (
        convolve1d(part, np.ones(2 * reach + 1), axis=0, mode="constant")
        for part in (np.nan_to_num(values), known.astype(float))
    )
    known &= count >= 3
    departures = np.round(values[known] - total[known] / count[known], 6)
    if departures.size < _MIN_READINGS:
        raise NoMatchError(f"there are under {_MIN_READINGS} readings")
    if not departures.any():
        raise NoMatchError("the readings never change")
    scores = np.full(values.shape, np.nan)
    scores[known] = ndtri(pd.Series(departures).rank().to_numpy() / (departures.size + 1))
    return scores


def _pearson_at_every_shift(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Pearson's r over the samples known in both, and their number."""

    def sums(first_power: int, second_power: int) -> Floats:
        x, y = (
            np.where(np.isnan(values), 0, values**power)
            for values, power in ((first, first_power), (second, second_power))
        )
        return np.asarray(correlate(x, y, method="fft"))

    count = np.maximum(np.rint(sums(0, 0)), 1)
    x, y = sums(1, 0), sums(0, 1)
    spreads = np.array([sums(2, 0) - x * x / count, sums(0, 2) - y * y / count])
    varies = spreads.min(axis=0) > 1e-3 * count
    r = (sums(1, 1) - x * y / count) / np.sqrt(np.where(varies, spreads.prod(axis=0), np.inf))
    return np.clip(r, -0.9999, 0.9999), count


def _peak_half_width_s(match: _Match, top: int, near: np.ndarray) -> float:
    """How far from the best offset the fit is nearly as likely."""
    likelihood = -match.readings[top] / 2 * np.log1p(-(np.maximum(match.r, 0) ** 2))
    likely = near & (likelihood >= likelihood[top] - _LOG_LIKELIHOOD_DROP)
    return float(np.abs(match.offsets_s[likely] - match.offsets_s[top]).max() + _GRID_S)
