"""The alarms of Sleep@Home (Aires, University of Coimbra, 2007)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats, Mask, fill_gaps, holds_any, mask_from_runs, runs
from sleepbench._core.errors import InputError
from sleepbench._core.events import make_events
from sleepbench._core.given import SignalLike, as_params
from sleepbench._core.params import Params, param
from sleepbench._core.signal import Signal
from sleepbench._core.stages import stage
from sleepbench.methods._given import Rates, as_channels
from sleepbench.methods._oximetry.desaturation import (
    TOLERANCE_POINTS,
    about_each_second,
    as_spo2,
    averaged,
)

ALARMS = ("fast_alarm", "long_alarm", "multiple_alarm")  # by severity, from 1 to 3
_PULSE_BPM = (25, 250)  # Oximeters write 0, 255 or 511 for no reading.
_TOLERANCE_BPM = 0.1
_TOLERANCE_S = 0.01


@dataclass(frozen=True)
class AlarmParams(Params):
    """Settings of `find_alarms` and `measure_spo2`."""

    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "published": {},
        "first_version": {"reference_s": 180, "rule": "dip"},
    }

    reference_percent: float = param(92.0, "Alarms lie below this SpO2", unit="%", low=50, high=100)
    reference_s: float = param(
        0.0,
        "If not 0, the reference is the mean of this much valid signal at the start",
        unit="s",
        low=0,
        high=3600,
    )
    rule: str = param(
        "crossing",
        "An episode is a crossing of the reference, or a dip of fast_points below it",
        choices=("crossing", "dip"),
    )
    long_s: float = param(10.0, "A long alarm lasts more than this", unit="s", low=1, high=300)
    fast_points: float = param(
        3.0, "Least fall of a fast alarm, from the reference", unit="points", low=1, high=20
    )
    fast_within_s: float = param(
        5.0, "Time from a crossing within which a fast alarm falls", unit="s", low=1, high=60
    )
    dip_min_s: float = param(2.0, "Shortest dip that is a fast alarm", unit="s", low=0, high=60)
    pulse_margin_bpm: float = param(
        15.0,
        "A pulse further from its mean makes an alarm multiple (ours)",
        unit="bpm",
        low=1,
        high=100,
    )
    pulse_within_s: float = param(
        10.0, "How long before or after an alarm the pulse counts (ours)", unit="s", low=0, high=120
    )
    bridge_s: float = param(5.0, "Longest gap that is bridged (ours)", unit="s", low=0, high=60)
    averaging_s: float = param(
        0.0, "Moving average applied first; 0 for none", unit="s", low=0, high=60
    )
    under_percent: float = param(92.0, "Time below this SpO2 is summed", unit="%", low=50, high=100)
    period_min_s: float = param(
        30.0, "Shortest period of the spectral peak (ours)", unit="s", low=10, high=150
    )
    period_max_s: float = param(
        70.0, "Longest period of the spectral peak (ours)", unit="s", low=10, high=150
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.period_min_s >= self.period_max_s:
            raise InputError(
                f"period_min_s must be below {self.period_max_s:g} s, not {self.period_min_s:g}"
            )


def bridged(signal: Signal, max_gap_s: float) -> Signal:
    """Straight lines across gaps of at most `max_gap_s`. A gap at either end stays."""
    size = signal.values.size
    starts, stops = runs(np.isnan(signal.values))
    stays = (
        ((stops - starts) / signal.fs > max_gap_s + _TOLERANCE_S) | (starts == 0) | (stops == size)
    )
    lost = mask_from_runs(starts[stays], stops[stays], size)
    return signal.with_values(np.where(lost, np.nan, fill_gaps(signal.values)))


def find_alarms(
    spo2: SignalLike,
    pulse: SignalLike | None = None,
    params: AlarmParams | None = None,
    *,
    fs: Rates = None,
    **changes: Any,
) -> pd.DataFrame:
    """Find the oximetry alarms of Sleep@Home (Aires, University of Coimbra, 2007).

    An episode is long if it lasts more than `long_s`. It is fast if it gets `fast_points` below the
    reference within `fast_within_s` of its first sample, and neither begins nor ends in a dropout.
    Either is multiple if the pulse strays from its mean nearby.

    The first version's reference is the sleeper's usual level, which half of a healthy night lies
    below. So its episode is a dip of `fast_points`: fast from `dip_min_s`, long after `long_s`.

    Args:
        spo2: SpO2 at 0.25 Hz or more, as a `Signal` or an array. It is cleaned by `clean_spo2`.
        pulse: The pulse rate in beats per minute. Without it, no alarm is multiple.
        params: The settings; by default `AlarmParams()`.
        fs: The sampling rate of the arrays in Hz, or each by name: `{"spo2": 1, "pulse": 4}`.
        **changes: Fields of `AlarmParams` to change, such as `reference_percent=90`.

    Returns:
        An event table with a row per episode, of the gravest type that applies. Its further
        columns are `nadir` and `severity`, from 1 (fast) to 3 (multiple).

    Examples:
        >>> import numpy as np
        >>> spo2 = np.interp(np.arange(120), [40, 60, 80], [97, 86, 97])
        >>> find_alarms(spo2, fs=1)["type"].tolist()
        ['long_alarm']
    """
    params = as_params(AlarmParams, params, changes)
    channels = as_channels({"spo2": spo2, "pulse": pulse}, fs)
    spo2 = as_spo2(spo2, channels["spo2"].fs if "spo2" in channels else None)
    return _alarms(spo2, channels.get("pulse"), params)


@stage
def _alarms(spo2: Signal, pulse: Signal | None, params: AlarmParams) -> pd.DataFrame:
    measured, _ = about_each_second(averaged(spo2, params.averaging_s))
    reference, fs = _reference(measured, params), measured.fs
    values = bridged(measured, params.bridge_s).values
    deep = values <= reference - params.fast_points + TOLERANCE_POINTS
    if params.rule == "dip":
        starts, stops = runs(deep)
        fast = (stops - starts) / fs >= params.dip_min_s - _TOLERANCE_S
    else:
        starts, stops = runs(values < reference - TOLERANCE_POINTS)
        reach = int((params.fast_within_s + _TOLERANCE_S) * fs) + 1
        fast = holds_any(starts, np.minimum(starts + reach, stops), np.flatnonzero(deep))
    known = np.pad(~np.isnan(values), 1)
    fast &= known[starts] & known[stops + 1]
    long = (stops - starts) / fs > params.long_s + _TOLERANCE_S
    starts, stops, severity = (x[fast | long] for x in (starts, stops, 1 + long))
    if pulse is not None:
        severity[_pulse_strays(pulse, starts / fs, stops / fs, params)] = 3
    return make_events(
        starts / fs,
        (stops - starts) / fs,
        np.array(ALARMS)[severity - 1],
        "alarm",
        nadir=[values[start:stop].min() for start, stop in zip(starts, stops, strict=True)],
        severity=severity,
    )


def _reference(spo2: Signal, params: AlarmParams) -> float:
    first = spo2.values[~np.isnan(spo2.values)][: int(np.ceil(params.reference_s * spo2.fs))]
    return float(first.mean()) if first.size else params.reference_percent


def _pulse_strays(pulse: Signal, onsets_s: Floats, ends_s: Floats, params: AlarmParams) -> Mask:
    possible = (pulse.values >= _PULSE_BPM[0]) & (pulse.values <= _PULSE_BPM[1])
    if not possible.any():
        return np.zeros(onsets_s.size, dtype=bool)
    bpm = bridged(pulse.with_values(np.where(possible, pulse.values, np.nan)), params.bridge_s)
    off = np.abs(bpm.values - pulse.values[possible].mean())
    bounds_s = np.array([onsets_s - params.pulse_within_s, ends_s + params.pulse_within_s])
    starts, stops = np.clip(np.ceil(bounds_s * pulse.fs - 1e-6), 0, off.size).astype(int)
    return holds_any(starts, stops, np.flatnonzero(off > params.pulse_margin_bpm + _TOLERANCE_BPM))
