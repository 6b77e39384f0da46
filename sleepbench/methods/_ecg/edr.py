"""ECG-derived respiration (EDR).

The QRS and T-wave areas and both QRS windows follow Simons (MSc thesis, Universidade Nova de
Lisboa, 2009). The other methods, and their fusion, stand beside the thesis's.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from sleepbench._core.arrays import Floats, mask_from_runs, runs
from sleepbench._core.errors import InputError
from sleepbench._core.given import as_params
from sleepbench._core.params import Params, param
from sleepbench._core.signal import Signal
from sleepbench._core.stages import stage
from sleepbench.methods._ecg import edr_features as features
from sleepbench.methods._ecg.beats import Beats
from sleepbench.methods._ecg.edr_fusion import fuse

EDR_METHODS = ("fused", "qrs_area", "t_area", "r_amplitude", "qrs_slopes", "pca", "rsa")
_FIXED_WINDOW_S = (-0.04, 0.04)
_Q_OR_S_WITHIN_S = 0.06
_QRS_WITHIN_S = 0.12


@dataclass(frozen=True)
class EdrParams(Params):
    """Settings of `derive_edr`: what is measured on each beat, and the rate of the result."""

    method: str = param("fused", "What is measured on each beat", choices=EDR_METHODS)
    window: str = param(
        "fixed",
        "Window of the QRS area: 40 ms either side of R, or found on the template",
        choices=("fixed", "template"),
    )
    slope_fraction: float = param(
        0.1, "Share of the steepest slope at which the QRS ends (ours)", low=0.01, high=0.9
    )
    fs: float = param(5.0, "Rate of the EDR (ours)", unit="Hz", low=2, high=50)
    max_gap_s: float = param(
        4.0, "Longest time between good beats that is bridged (ours)", unit="s", low=1, high=10
    )


def derive_edr(beats: Beats, params: EdrParams | None = None, **changes: Any) -> Signal:
    """Derive breathing from the changing shape of the heartbeats (ECG-derived respiration).

    The QRS and T-wave areas follow Simons, MSc thesis, Universidade Nova de Lisboa, 2009.

    Args:
        beats: The result of `find_beats`. Times alone are not enough.
        params: The settings; by default `EdrParams()`.
        **changes: Fields of `EdrParams` to change, such as `method="qrs_area"`.

    Returns:
        Breathing over the whole recording, NaN where there are no good beats. Its sign is
        arbitrary: the ECG does not tell breathing in from breathing out.

    Examples:
        >>> from sleepbench import simulate_night
        >>> night = simulate_night(hours=0.05, roles=["ecg"])
        >>> from sleepbench.methods import find_beats
        >>> edr = derive_edr(find_beats(night["ecg"]))
        >>> edr.fs, edr.duration_s
        (5.0, 180.0)
    """
    if not isinstance(beats, Beats):
        raise InputError(f"beats must be the result of find_beats, not a {type(beats).__name__}")
    return _edr(beats, as_params(EdrParams, params, changes))


@stage
def _edr(beats: Beats, params: EdrParams) -> Signal:
    times_s = beats.times_s[beats.good]
    grid_s = np.arange(int(np.ceil(beats.ecg.duration_s * params.fs - 1e-6))) / params.fs
    values = CubicSpline(times_s, beat_values(beats, params))(grid_s)
    first, last = runs(np.diff(times_s) <= params.max_gap_s)
    covered = mask_from_runs(
        np.searchsorted(grid_s, times_s[first]), np.searchsorted(grid_s, times_s[last]), grid_s.size
    )
    return Signal(np.where(covered, values, np.nan), params.fs, "EDR", "a.u.")


def beat_values(beats: Beats, params: EdrParams = EdrParams()) -> Floats:
    """The EDR before interpolation: one value per good beat."""
    if params.method == "fused":
        return _fused(beats)
    if params.method == "rsa":
        return features.sinus_rr_s(beats)
    shapes = features.corrected_shapes(beats)
    match params.method:
        case "qrs_area":
            return features.area(shapes, *qrs_window(beats, params))
        case "t_area":
            return features.area(shapes, *features.T_WAVE_S)
        case "r_amplitude":
            return features.r_amplitude(shapes)
        case "qrs_slopes":
            return features.slope_range(shapes)
        case _:
            return features.qrs_component(shapes)


@stage
def _fused(beats: Beats) -> Floats:
    return fuse(beats.times_s[beats.good], features.all_features(beats))


def qrs_window(beats: Beats, params: EdrParams = EdrParams()) -> tuple[float, float]:
    """Start and stop of the QRS area's window, in seconds from R."""
    if params.window == "fixed":
        return _FIXED_WINDOW_S
    step_s = 0.001
    template = CubicSpline(beats.template.times_s - beats.template_r_s, beats.template.values)
    outward_s = np.arange(0, _QRS_WITHIN_S, step_s)
    sides = template(-outward_s), template(outward_s)
    limit = params.slope_fraction * np.abs(np.diff(sides)).max()
    before, after = (_edge(side, limit, round(_Q_OR_S_WITHIN_S / step_s)) for side in sides)
    return -before * step_s, after * step_s


def _edge(outward: Floats, limit: float, reach: int) -> int:
    """Walk from R down to Q or S, then on until the slope has fallen below `limit`."""
    slope = np.diff(outward)
    descent = int(slope[:reach].argmin())
    trough = descent + int(np.append(slope[descent:reach] >= 0, True).argmax())
    # The slope is zero in the trough itself, so the walk resumes on its outer flank.
    flank = trough + int(slope[trough : trough + reach // 2].argmax())
    start = flank if slope[flank] >= limit else descent
    return start + int(np.append(np.abs(slope[start:]) < limit, True).argmax())
