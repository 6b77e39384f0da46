"""Figures that sum up a night of SpO2."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import periodogram

from sleepbench._core.arrays import Floats, fill_gaps, known_mean, ratio
from sleepbench._core.given import SignalLike, as_events, as_params
from sleepbench._core.hypnogram import Hypnogram
from sleepbench._core.signal import Signal
from sleepbench._core.stages import stage
from sleepbench.methods._given import checked_hypnogram
from sleepbench.methods._indices import in_sleep
from sleepbench.methods._oximetry.alarms import AlarmParams
from sleepbench.methods._oximetry.desaturation import (
    TOLERANCE_POINTS,
    about_each_second,
    as_spo2,
    averaged,
    clean_spo2,
)
from sleepbench.methods._results import Measures, Rows

_AIRES_S = 10
_LEVY_S = 12
_SEGMENT_S = 300
_SEGMENT_VALID_SHARE = 0.9
_BASELINE_S = 100
_CURVE_S = 120  # on each side of an event's end
_NADIR_AFTER_EVENT_S = (-10, 60)
_NADIR_IN_DESATURATION_S = (-60, 0)
_TURN_SHARE = 0.1  # of the mean curve's range; a smaller fall does not make a peak


@dataclass(frozen=True, eq=False)
class Spo2Measures(Measures):
    """Figures that sum up a night of SpO2. One that is not defined is NaN.

    Attributes:
        spo2: The readings that were measured; the others are NaN.
        spo2_valid_s: Their time in all.
        spo2_mean: Their mean, in percent.
        spo2_min: The lowest.
        spo2_max: The highest.
        t90_s: Time below 90 %.
        t90_percent: The same, as a share of the valid time.
        time_under_s: Time below the setting `under_percent`.
        delta_aires: The summed absolute change from second to second, per 10 s (Aires, 2007).
        delta_levy: The mean absolute change between 12 s means (Lévy et al., 1996), to which alone
            the cut-off of 0.6 belongs.
        spectral_peak: The amplitude of the strongest sine in the band, in points.
        spectral_period_s: Its period, or NaN if the spectrum has no peak there.
    """

    spo2: Signal = field(repr=False)
    spo2_valid_s: float
    spo2_mean: float
    spo2_min: float
    spo2_max: float
    t90_s: float
    t90_percent: float
    time_under_s: float
    delta_aires: float
    delta_levy: float
    spectral_peak: float
    spectral_period_s: float

    def rows(self) -> Rows:
        """Give the rows that `plots.traces` draws."""
        return [self.spo2]


def measure_spo2(
    spo2: SignalLike,
    params: AlarmParams | None = None,
    hypnogram: Hypnogram | None = None,
    *,
    fs: float | None = None,
    **changes: Any,
) -> Spo2Measures:
    """Sum up a night of SpO2: its level, its time below 90 % and its variability.

    Args:
        spo2: SpO2 at 0.25 Hz or more, as a `Signal` or an array. It is cleaned by `clean_spo2`.
        params: The settings; by default `AlarmParams()`.
        hypnogram: If given, only sleep is measured.
        fs: The sampling rate of an array, in Hz.
        **changes: Fields of `AlarmParams` to change, such as `under_percent=88`.

    Returns:
        The measures, over valid time.

    Examples:
        >>> measure_spo2([91] * 90 + [89] * 30, fs=1).t90_percent
        25.0
    """
    params = as_params(AlarmParams, params, changes)
    return _measures(as_spo2(spo2, fs), params, checked_hypnogram(hypnogram))


@stage
def _measures(spo2: Signal, params: AlarmParams, hypnogram: Hypnogram | None) -> Spo2Measures:
    kept = _asleep(averaged(spo2, params.averaging_s), hypnogram)
    valid = kept.values[~np.isnan(kept.values)]
    slow, _ = about_each_second(kept)
    peak, period_s = _spectral_peak(slow, params)

    def time_under_s(percent: float) -> float:
        return float(np.sum(valid < percent - TOLERANCE_POINTS) / kept.fs) if valid.size else np.nan

    measures = {
        "spo2_valid_s": kept.valid_s,
        "spo2_mean": ratio(valid.sum(), valid.size),
        "spo2_min": float(valid.min()) if valid.size else np.nan,
        "spo2_max": float(valid.max()) if valid.size else np.nan,
        "t90_s": time_under_s(90),
        "t90_percent": 100 * ratio(time_under_s(90), kept.valid_s),
        "time_under_s": time_under_s(params.under_percent),
        "delta_aires": _mean_change(slow.values) * slow.fs * _AIRES_S,
        "delta_levy": _mean_change(_interval_means(slow, _LEVY_S)),
        "spectral_peak": peak,
        "spectral_period_s": period_s,
    }
    return Spo2Measures(kept, **{name: float(value) for name, value in measures.items()})


def hypoxic_burden(
    spo2: SignalLike,
    events: pd.DataFrame,
    hypnogram: Hypnogram | None = None,
    *,
    fs: float | None = None,
) -> float:
    """Measure the area of the desaturations that follow events.

    After Azarbarzin et al. (European Heart Journal 40, 2019). One window serves the night: from
    peak to peak around the nadir of the mean SpO2 curve, aligned on the events' ends. Our baseline
    is each event's highest SpO2 in the 100 s up to its end. Where windows overlap, the area counts
    once.

    Args:
        spo2: SpO2 at 0.25 Hz or more, as a `Signal` or an array. It is cleaned by `clean_spo2`.
        events: An event table of respiratory events, or one from `find_desaturations`.
        hypnogram: If given, only sleep is measured.
        fs: The sampling rate of an array, in Hz.

    Returns:
        The burden in %·min per hour of valid sleep or monitoring.
    """
    spo2, events = as_spo2(spo2, fs), as_events(events, "events")
    hypnogram = checked_hypnogram(hypnogram)
    slow, _ = about_each_second(clean_spo2(spo2))
    hours = _asleep(slow, hypnogram).valid_s / 3600
    events = in_sleep(events, hypnogram)
    reach = round(_CURVE_S * slow.fs)
    ends = np.round((events["onset_s"] + events["duration_s"]).to_numpy() * slow.fs).astype(int)
    # Indices into the padded signal, one row per event, with its end in column `reach`.
    around = ends[(ends >= 0) & (ends <= slow.values.size), None] + np.arange(2 * reach + 1)
    curves = np.pad(slow.values, (reach, reach + 1), constant_values=np.nan)[around]
    if np.isnan(curves).all():
        return ratio(0, hours)
    lagless = (events["type"] == "desaturation").all()
    search_s = _NADIR_IN_DESATURATION_S if lagless else _NADIR_AFTER_EVENT_S
    window = _window(curves, *(reach + round(time_s * slow.fs) for time_s in search_s))
    baselines = np.fmax.reduce(curves[:, reach - round(_BASELINE_S * slow.fs) : reach + 1], axis=1)
    depths = np.zeros(around.max() + 1)
    np.maximum.at(depths, around[:, window], np.nan_to_num(baselines[:, None] - curves[:, window]))
    return ratio(depths.sum() / slow.fs / 60, hours)


def _asleep(spo2: Signal, hypnogram: Hypnogram | None) -> Signal:
    if hypnogram is None:
        return spo2
    return spo2.with_values(np.where(hypnogram.asleep_at(spo2.times_s), spo2.values, np.nan))


def _mean_change(values: Floats) -> float:
    changes = np.abs(np.diff(values))
    return ratio(np.nansum(changes), int(np.sum(~np.isnan(changes))))


def _interval_means(spo2: Signal, interval_s: float) -> Floats:
    """NaN for an interval of which half or more is missing."""
    known = ~np.isnan(spo2.values)
    intervals = (spo2.times_s[known] / interval_s + 1e-9).astype(int)
    counts = np.bincount(intervals)
    enough = counts > interval_s * spo2.fs / 2
    return np.bincount(intervals, spo2.values[known]) / np.where(enough, counts, np.nan)


def _spectral_peak(spo2: Signal, params: AlarmParams) -> tuple[float, float]:
    """Welch's method on segments of a fixed time, so neither rate nor length sets the scale."""
    width = round(_SEGMENT_S * spo2.fs)
    if spo2.values.size < width:
        return np.nan, np.nan
    known, segments = (
        sliding_window_view(x, width)[:: width // 2]
        for x in (~np.isnan(spo2.values), fill_gaps(spo2.values))
    )
    segments = segments[known.mean(axis=1) >= _SEGMENT_VALID_SHARE]
    if not segments.size:
        return np.nan, np.nan
    hz, power = periodogram(segments, spo2.fs, "hann", 8 * width, "linear", scaling="spectrum")
    amplitudes = np.sqrt(2 * power.mean(axis=0))
    first, last = (round(1 / s / hz[1]) for s in (params.period_max_s, params.period_min_s))
    top = first + int(amplitudes[first : last + 1].argmax())
    is_peak = amplitudes[top] >= max(amplitudes[top - 1 : top + 2].max(), TOLERANCE_POINTS)
    return float(amplitudes[top]), float(1 / hz[top]) if is_peak else np.nan


def _window(curves: Floats, first: int, last: int) -> slice:
    """From peak to peak of the mean curve, around its lowest point from `first` to `last`."""
    mean = fill_gaps(known_mean(curves))
    nadir = first + int(mean[first : last + 1].argmin())
    return slice(nadir - _to_peak(mean[nadir::-1]), nadir + _to_peak(mean[nadir:]) + 1)


def _to_peak(curve: Floats) -> int:
    """Samples from a nadir to the first peak, or to where the curve levels off."""
    turns = np.flatnonzero(np.maximum.accumulate(curve) - curve > _TURN_SHARE * np.ptp(curve))
    rise = curve[: turns[0]] if turns.size else curve
    return int(np.argmax(rise >= rise.max() - TOLERANCE_POINTS))
