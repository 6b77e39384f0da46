"""Breathing effort from accelerometers on the trunk.

The sum and the double integral are from Benistant, Sleep Apnoea Detection Using Small & Cheap
Sensors, MSc thesis, University of Twente, 2016. The principal component is ours.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dct, idct, next_fast_len, rfft, rfftfreq
from scipy.signal import butter, detrend, find_peaks, sosfreqz
from scipy.signal.windows import tukey

from sleepbench._core.arrays import Floats, fill_gaps, known_mean
from sleepbench._core.errors import InputError
from sleepbench._core.given import as_params
from sleepbench._core.params import Params, param
from sleepbench._core.signal import Signal
from sleepbench.methods._filters import bandpass, resample
from sleepbench.methods._motion.sensors import (
    AXES_DOC,
    FS,
    NOX_AXES,
    SensorsLike,
    accelerations,
    as_sensors,
    axes_matrix,
    gravity,
    require_rate,
)

_MIN_FS = 1.0  # Twice the rate of quick breathing.
_TURN_G, _TURN_S = 0.25, 10.0  # Gravity moves this far when the body turns by 14°.
_MOVEMENT_RATIO = 3.0
_LEAST_SHARE = 0.05
_PERIOD_WINDOW_S, _SHORTEST_S = 60.0, 10.0
_BREATHING_HZ = (0.06, 1.0)
_SPECTRUM_POINTS, _SPECTRA_AT_ONCE = 8192, 32


@dataclass(frozen=True)
class EffortParams(Params):
    """Settings of `derive_effort`: the band of breathing, and how the axes are combined."""

    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {"nox": {"axes": NOX_AXES}}

    method: str = param("pca", "How the axes are combined", choices=("pca", "sum", "integral"))
    low_hz: float = param(0.1, "Lower edge of the band", unit="Hz", low=0.03, high=0.3)
    high_hz: float = param(0.5, "Upper edge of the band", unit="Hz", low=0.3, high=2)
    axes: str = param("xyz", AXES_DOC)

    def __post_init__(self) -> None:
        super().__post_init__()
        axes_matrix(self.axes)
        if self.low_hz >= self.high_hz:
            raise InputError(f"a band cannot run from {self.low_hz:g} to {self.high_hz:g} Hz")


def derive_effort(
    sensors: SensorsLike,
    params: EffortParams | None = None,
    *,
    fs: float | None = None,
    **changes: Any,
) -> Signal:
    """Derive breathing effort from accelerometers on the trunk.

    The sum and the double integral follow Benistant, MSc thesis, University of Twente, 2016.
    The principal component is ours.

    Args:
        sensors: One accelerometer as `(x, y, z)` or as a table of three columns, in any unit and
            with gravity left in; or a `Recording`, of which every accelerometer is used.
        params: The settings; by default `EffortParams()`.
        fs: The sampling rate of an array, in Hz.
        **changes: Fields of `EffortParams` to change, such as `method="sum"`.

    Returns:
        One signal at 5 Hz, NaN where every sensor is dead. An accelerometer cannot tell breathing
        in from breathing out, so the overall sign is a guess.
    """
    sensors, params = as_sensors(sensors, fs), as_params(EffortParams, params, changes)
    require_rate(sensors, "breathing effort", _MIN_FS)
    raw = accelerations(sensors, params.axes)
    band = _twice_integrated if params.method == "integral" else _band_passed
    waves = np.array([[band(axis, params) for axis in sensor] for sensor in raw])
    if params.method == "pca":
        values = _principal_component(waves, raw)
    else:
        down = np.array([gravity(sensor) for sensor in raw])
        inverted = down * np.array([[1], [1], [-1]]) > 0
        # Working sensors stand in for a lost one, which would look like a fall in effort.
        values = len(sensors) * known_mean(np.where(inverted, -waves, waves).sum(axis=1))
    return Signal(values, FS, "Effort", "g s2" if params.method == "integral" else "g", "resp")


def _band_passed(axis: Floats, params: EffortParams) -> Floats:
    return bandpass(Signal(axis, FS), params.low_hz, params.high_hz).values


def _twice_integrated(axis: Floats, params: EffortParams) -> Floats:
    """Both steps as one gain per frequency: in time, gravity's integral would swamp the ends."""
    size = next_fast_len(axis.size, real=True)
    hz = np.arange(1, size) * FS / (2 * size)
    sos = butter(2, (params.low_hz, params.high_hz), "bandpass", fs=FS, output="sos")
    gain = -((np.abs(sosfreqz(sos, hz, fs=FS)[1]) / (2 * np.pi * hz)) ** 2)
    padded = np.pad(fill_gaps(axis), (0, size - axis.size), mode="symmetric")
    return np.where(np.isnan(axis), np.nan, idct(dct(padded) * np.append(0, gain))[: axis.size])


def _principal_component(waves: Floats, raw: Floats) -> Floats:
    """In each posture, the direction in which all the sensors' axes move most.

    Breathing rocks a sensor about an axis that is fixed in the body. Each posture takes the sign
    that keeps this axis, which is gravity crossed with the direction, as it was before.
    """
    alive = ~np.isnan(raw[:, 0])
    dead = ~alive.any(axis=0)
    raw = np.array([fill_gaps(axis) for axis in raw.reshape(-1, dead.size)])
    waves = np.where(np.isnan(waves), 0, waves).reshape(raw.shape)
    effort, rocking, skew = np.zeros(dead.size), np.zeros(len(raw)), 0.0
    for start, stop in pairwise([0, *_turns(raw), dead.size]):
        part = waves[:, start:stop]
        power = (part**2).sum(axis=0)
        if not power.any():
            continue
        calm = part[:, power <= _MOVEMENT_RATIO**2 * np.median(power[power > 0])]
        direction = np.linalg.eigh(calm @ calm.T)[1][:, -1]
        down = raw[:, start:stop].mean(axis=1)
        axis = np.cross(down.reshape(-1, 3), direction.reshape(-1, 3)).ravel()
        sign = -1 if axis @ rocking < 0 else 1
        rocking += sign * (stop - start) * axis
        # Working sensors stand in for a lost one, which would look like a fall in effort.
        share = (direction.reshape(-1, 3) ** 2).sum(axis=1) @ alive[:, start:stop]
        effort[start:stop] = sign * direction @ part / np.maximum(share, _LEAST_SHARE)
        breathing = sign * direction @ calm
        skew += (breathing**2 @ breathing) / np.mean(breathing**2) ** 1.5
    # The chest rests longest after breathing out, so breathing in is the longer tail.
    return np.where(dead, np.nan, effort if skew >= 0 else -effort)


def _turns(raw: Floats) -> list[int]:
    """The samples at which the mean before differs most from the mean after."""
    width = round(_TURN_S * FS)
    total = np.cumsum(raw, axis=1)
    change = total[:, 2 * width :] - 2 * total[:, width:-width] + total[:, : -2 * width]
    moved_g = np.linalg.norm(change, axis=0) / width
    return list(find_peaks(moved_g, height=_TURN_G, distance=width)[0] + width + 1)


def breathing_period_s(effort: Signal) -> float:
    """The median, over half-overlapping minutes, of the period at the spectrum's peak.

    NaN if no minute is both mostly present and moving.
    """
    effort.require("the breathing period", min_fs=1.0, min_s=_SHORTEST_S)
    values = resample(effort, FS).values
    width = min(values.size, round(_PERIOD_WINDOW_S * FS))
    starts = np.linspace(0, values.size - width, -(-2 * values.size // width) - 1).astype(int)
    present = sliding_window_view(~np.isnan(values), width)[starts].mean(axis=1) > 0.5
    windows = sliding_window_view(fill_gaps(values), width)[starts[present]]
    windows = windows[np.ptp(windows, axis=1) > 1e-9 * np.abs(windows).max(axis=1)]
    if not windows.size:
        return np.nan
    hz = rfftfreq(_SPECTRUM_POINTS, 1 / FS)
    band = (hz >= _BREATHING_HZ[0]) & (hz <= _BREATHING_HZ[1])
    tapered = (detrend(windows) * tukey(width)).astype(np.float32)
    peaks = [
        np.abs(rfft(batch, _SPECTRUM_POINTS)[:, band]).argmax(axis=1)
        for batch in np.array_split(tapered, 1 + len(tapered) // _SPECTRA_AT_ONCE)
    ]
    return float(np.median(1 / hz[band][np.concatenate(peaks)]))
