"""Body position from the direction of gravity.

Benistant, Sleep Apnoea Detection Using Small & Cheap Sensors, MSc thesis, University of Twente,
2016. +Z is supine, +X on the left side and +Y upright.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from sleepbench._core.arrays import Floats, Ints, known_mean
from sleepbench._core.errors import InputError, warn
from sleepbench._core.events import POSITIONS, make_events, of_type
from sleepbench._core.given import as_params
from sleepbench._core.params import Params, param
from sleepbench.methods._motion.sensors import (
    AXES_DOC,
    FS,
    NOX_AXES,
    Accelerometer,
    SensorsLike,
    accelerations,
    as_sensors,
    axes_matrix,
    gravity,
    require_rate,
)

_DEAD = -1
_MIN_FS = 0.5  # Any slower, and a position of a few seconds cannot be told from a jolt.
_GREATEST_TILT_DEG = 60.0


@dataclass(frozen=True)
class PositionParams(Params):
    """Settings of `find_positions`: how the sensor is worn, and the angles between positions."""

    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {"nox": {"axes": NOX_AXES}}

    side_deg: float = param(45.0, "Roll beyond which X decides (ours)", unit="°", low=10, high=80)
    upright_deg: float = param(
        45.0, "Incline beyond which Y decides (ours)", unit="°", low=10, high=80
    )
    min_s: float = param(
        5.0, "A briefer position is part of a turn (ours)", unit="s", low=0, high=120
    )
    axes: str = param("xyz", AXES_DOC)
    supine_from_s: float = param(0.0, "Start of a known supine stretch", unit="s", low=0)
    supine_to_s: float = param(
        0.0, "End of the supine stretch; 0 for no calibration", unit="s", low=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        axes_matrix(self.axes)
        if self.supine_from_s and self.supine_to_s <= self.supine_from_s:
            raise InputError(
                f"the supine stretch cannot run from {self.supine_from_s:g} "
                f"to {self.supine_to_s:g} s"
            )


def find_positions(
    sensors: SensorsLike,
    params: PositionParams | None = None,
    *,
    fs: float | None = None,
    **changes: Any,
) -> pd.DataFrame:
    """Find the body's position from the direction of gravity.

    After Benistant, MSc thesis, University of Twente, 2016. +Z points up when supine, +X when on
    the left side and +Y when upright. Set `axes` for a sensor that is worn another way. It needs
    0.5 Hz or more.

    Args:
        sensors: One accelerometer as `(x, y, z)` or as a table of three columns, in any unit and
            with gravity left in; or a `Recording`, of which every accelerometer is used.
        params: The settings; by default `PositionParams()`.
        fs: The sampling rate of an array, in Hz.
        **changes: Fields of `PositionParams` to change, such as `axes="-x,z,y"`.

    Returns:
        An event table with a row for each span that is "supine", "left", "right", "prone" or
        "upright". There is none where every sensor is dead.

    Examples:
        >>> import numpy as np
        >>> x, y, z = np.random.default_rng(0).normal([0, 0, 1], 0.01, (600, 3)).T
        >>> find_positions((x, y, z), fs=10)["type"].tolist()
        ['supine']
    """
    sensors, params = as_sensors(sensors, fs), as_params(PositionParams, params, changes)
    require_rate(sensors, "body position", _MIN_FS)
    raw = accelerations(sensors, params.axes)
    if params.supine_to_s:
        raw = np.array([_levelled(*pair, params) for pair in zip(sensors, raw, strict=True)])
        if np.isnan(raw).all():
            raise InputError(
                f"no accelerometer is alive in the supine stretch from "
                f"{params.supine_from_s:g} to {params.supine_to_s:g} s"
            )
    sites = np.array([sensor.site for sensor in sensors])
    by_site = np.array([known_mean(raw[sites == site]) for site in np.unique(sites)])
    codes = _classify(gravity(known_mean(by_site)), params)
    starts, stops = _spans(codes)
    for start, stop in zip(starts[1:], stops[1:], strict=True):
        if stop - start < params.min_s * FS and _DEAD not in (codes[start - 1], codes[start]):
            codes[start:stop] = codes[start - 1]
    starts, stops = (edges[codes[_spans(codes)[0]] != _DEAD] for edges in _spans(codes))
    names = np.array(POSITIONS)[codes[starts]]
    return make_events(starts / FS, (stops - starts) / FS, names, "accelerometer")


def _levelled(sensor: Accelerometer, values: Floats, params: PositionParams) -> Floats:
    """Turned by the smallest rotation that puts the supine stretch on +Z."""
    stretch = values[:, round(params.supine_from_s * FS) : round(params.supine_to_s * FS)]
    if np.isnan(stretch).all():
        warn(f"the accelerometer of {sensor.x.label!r} misses the supine stretch; it is left out")
        return np.full_like(values, np.nan)
    rotation = Rotation.align_vectors([0, 0, 1], np.nanmedian(stretch, axis=1))[0]
    if (tilt_deg := np.degrees(rotation.magnitude())) > _GREATEST_TILT_DEG:
        warn(
            f"the accelerometer of {sensor.x.label!r} is {tilt_deg:.0f}° from supine in the "
            "supine stretch; check the stretch and the axes"
        )
    return rotation.as_matrix() @ values


def _classify(down: Floats, params: PositionParams) -> Ints:
    """Z gives supine or prone, X overrules it, and Y, of either sign, overrules both."""
    x, y, z = down
    upright = np.abs(y) > np.tan(np.radians(params.upright_deg)) * np.hypot(x, z)
    side = np.abs(x) > np.tan(np.radians(params.side_deg)) * np.abs(z)
    rules = {"upright": upright, "left": side & (x > 0), "right": side}
    rules |= {"supine": z > 0, "prone": z < 0}
    return np.select(list(rules.values()), [POSITIONS.index(name) for name in rules], _DEAD)


def _spans(codes: Ints) -> tuple[Ints, Ints]:
    changes = np.flatnonzero(np.diff(codes)) + 1
    return np.append(0, changes), np.append(changes, codes.size)


def turns(events: pd.DataFrame) -> pd.DataFrame:
    """The position spans that follow one in another position."""
    spans = of_type(events, *POSITIONS).sort_values("onset_s")
    return spans[spans["type"] != spans["type"].shift()].iloc[1:]
