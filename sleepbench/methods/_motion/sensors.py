"""Finds a recording's accelerometers, and brings them to one rate, unit and set of axes."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats, Mask, fill_gaps, long_runs
from sleepbench._core.errors import InputError, warn
from sleepbench._core.given import SignalLike
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench._core.stages import stage
from sleepbench.methods._filters import bandpass
from sleepbench.methods._given import as_channels

FS = 5.0
AXES_DOC = "The sensor's axes that point up when on the left side, upright and supine, as -x,z,y"
# Y and Z are swapped, and the device's own position angle is zero where its Y reads −1 g.
NOX_AXES = "x,z,-y"
_GRAVITY_HZ = 0.1
_FROZEN_S = 60.0
_PLAUSIBLE_G = (0.5, 2.0)
_ONE_G = {"g": 1.0, "mg": 1000.0, "m/s²": 9.80665, "m/s2": 9.80665, "m/s^2": 9.80665}
_AXIS = re.compile(r"(?:(?<![a-z])|(?<=acc)|(?<=accel))[xyz](?![a-z])")
_OTHER_SENSOR = re.compile(r"gyr|mag|rot|ang|e[ceom]g|gaze|lead|quat")
_SITES = {"thorax": r"tho|chest|stern|rib", "abdomen": r"abd|belly"}


class Accelerometer(NamedTuple):
    """`site` is "thorax", "abdomen", or empty where the labels do not say."""

    site: str
    x: Signal
    y: Signal
    z: Signal


SensorsLike = Recording | Sequence[Accelerometer] | Sequence[SignalLike] | ArrayLike


def as_sensors(sensors: SensorsLike, fs: float | None) -> list[Accelerometer]:
    """From a recording, from `(x, y, z)`, or from a table with those three columns."""
    if isinstance(sensors, Recording):
        return accelerometers(sensors)
    axes: Any = sensors
    if isinstance(axes, pd.DataFrame):
        by_letter = {"".join(_AXIS.findall(str(name).lower())): name for name in axes}
        named = axes.shape[1] == 3 and set(by_letter) == set("xyz")
        axes = [axes[name] for name in ([by_letter[a] for a in "xyz"] if named else axes)]
    elif isinstance(axes, np.ndarray):
        axes = list(axes.T if axes.shape[1:] == (3,) else axes) if axes.ndim == 2 else None
    if isinstance(axes, list | tuple) and all(isinstance(item, Accelerometer) for item in axes):
        return list(axes)
    if not isinstance(axes, list | tuple) or len(axes) != 3:
        raise InputError("sensors must be (x, y, z), a table of three columns, or a Recording")
    channels = as_channels(dict(zip("xyz", axes, strict=True)), fs)
    if len(channels) != 3:
        raise InputError("sensors must have all of x, y and z")
    return [Accelerometer("", *channels.values())]


def is_axis_label(label: str) -> bool:
    """Whether a label names one axis, and no other kind of sensor."""
    return len(_AXIS.findall(label.lower())) == 1 and not _OTHER_SENSOR.search(label.lower())


def accelerometers(recording: Recording) -> list[Accelerometer]:
    """The one with the roles, then each triplet whose labels differ only in the axis letter."""
    by_role = {s.role[-1]: s for s in recording.signals if s.role in ("acc_x", "acc_y", "acc_z")}
    triplets = {"": by_role} if len(by_role) == 3 else {}
    taken = list(triplets.get("", {}).values())
    for signal in recording.signals:
        label = signal.label.lower()
        if is_axis_label(label) and signal not in taken:
            triplets.setdefault(_AXIS.sub("*", label), {})[_AXIS.findall(label)[0]] = signal
    return [
        Accelerometer(_site(axes["x"].label), axes["x"], axes["y"], axes["z"])
        for axes in triplets.values()
        if len(axes) == 3
    ]


def slowest_fs(sensors: Sequence[Accelerometer]) -> float:
    return min(axis.fs for sensor in sensors for axis in sensor[1:])


def require_rate(sensors: Sequence[Accelerometer], method: str, min_fs: float) -> None:
    """Bringing a slow sensor to `FS` would hide what it cannot show."""
    for sensor in sensors:
        for axis in sensor[1:]:
            axis.require(method, min_fs=min_fs)


def _site(label: str) -> str:
    return next((site for site, pattern in _SITES.items() if re.search(pattern, label.lower())), "")


def axes_matrix(axes: str) -> Floats:
    """The matrix that turns a sensor's axes into the body's, from "xzy" or "-x,z,y"."""
    text = re.sub(r"[,\s+]", "", str(axes).lower())
    if not re.fullmatch(r"(-?[xyz]){3}", text) or not set("xyz") <= set(text):
        raise InputError(f"axes must name x, y and z once each, as in -x,z,y, not {axes!r}")
    parts = re.findall(r"(-?)([xyz])", text)
    return np.array([np.eye(3)["xyz".index(axis)] * (-1 if sign else 1) for sign, axis in parts])


def accelerations(sensors: Sequence[Accelerometer], axes: str) -> Floats:
    """Sensor by body axis by time, in g at `FS`; NaN where a sensor is dead."""
    if not sensors:
        raise InputError("there is no accelerometer with all three axes")
    size = max(int(np.ceil(axis.duration_s * FS - 1e-6)) for s in sensors for axis in s[1:])
    return axes_matrix(axes) @ np.array([_in_g(sensor, size) for sensor in sensors])


def gravity(acceleration: Floats) -> Floats:
    """The slow part of each axis (Benistant, 2016: 0.1 Hz, 2nd order)."""
    return np.array([bandpass(Signal(axis, FS), None, _GRAVITY_HZ).values for axis in acceleration])


@stage
def _in_g(sensor: Accelerometer, size: int) -> Floats:
    """A sensor is dead where it is missing, frozen on all axes, or does not feel gravity."""
    for axis in sensor[1:]:
        axis.require("motion analysis", min_s=5.0)
    values = np.array([_on_grid(axis, axis.values, size) for axis in sensor[1:]])
    dead = np.isnan(values).any(axis=0) | _frozen(sensor, size)
    length = np.linalg.norm(values, axis=0)
    felt = length[~dead & (length > 0)]
    # Without a known unit, as with raw counts, gravity is the usual length.
    one_g = _ONE_G.get(sensor.x.unit.strip().lower()) or (np.median(felt) if felt.size else 1.0)
    dead |= long_runs((length < _PLAUSIBLE_G[0] * one_g) | (length > _PLAUSIBLE_G[1] * one_g), FS)
    if (dead_s := np.count_nonzero(dead) / FS) >= 1:
        warn(
            f"the accelerometer of {sensor.x.label!r} is missing, frozen or far from 1 g "
            f"for {dead_s:.0f} s; that time is masked"
        )
    return np.where(dead, np.nan, values / one_g)


def _frozen(sensor: Accelerometer, size: int) -> Mask:
    frozen = np.ones(size, dtype=bool)
    for axis in sensor[1:]:
        moving = np.append(True, axis.values[1:] != axis.values[:-1])
        if not long_runs(~moving, _FROZEN_S * axis.fs).any():
            return np.zeros(size, dtype=bool)
        frozen &= _on_grid(axis, moving.astype(float), size) == 0
    return long_runs(frozen, _FROZEN_S * FS)


def _on_grid(axis: Signal, values: Floats, size: int) -> Floats:
    """The mean around each sample at `FS`: far cheaper than a filter at the full rate."""
    edges = np.clip((np.arange(size + 1) - 0.5) * axis.fs / FS + 0.5, 0, values.size)
    whole = np.minimum(edges.astype(int), values.size - 1)

    def sums(samples: Floats) -> Floats:
        return np.diff(np.cumsum(samples)[whole] - (whole + 1 - edges) * samples[whole])

    widths, missing = np.diff(edges), np.isnan(values)
    lost = sums(missing.astype(float)) >= widths / 2 if missing.any() else widths == 0
    return sums(fill_gaps(values)) / np.where(lost, np.nan, widths)
