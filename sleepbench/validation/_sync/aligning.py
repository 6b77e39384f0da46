"""From two recordings to the relation between their clocks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats, Ints
from sleepbench._core.errors import InputError
from sleepbench._core.given import SignalLike, as_params
from sleepbench._core.params import Params, param
from sleepbench._core.recording import Recording
from sleepbench._core.stages import stage
from sleepbench.validation._sync.bases import SLOW, Basis, bases, prepare
from sleepbench.validation._sync.clock import Alignment, AlignmentError, NoMatchError
from sleepbench.validation._sync.fitting import Line, fit_line
from sleepbench.validation._sync.given import Rates, as_recordings
from sleepbench.validation._sync.sampling import LOWEST_VALID, response_lag_s, to_reference_clock
from sleepbench.validation._sync.search import Guess, search
from sleepbench.validation._sync.tracking import Lags, Tracker


@dataclass(frozen=True)
class SyncParams(Params):
    """Benistant (2016) tracked the lag in 60 s windows at 100 points through the night."""

    channel: str = param("auto", 'What to align on: "auto", "beats", a role or a label')
    window_s: float = param(
        60.0,
        "Window in which the lag is tracked; four times this for SpO2 and pulse (ours)",
        unit="s",
        low=10,
        high=1800,
    )
    points: int = param(100, "Most windows in which the lag is tracked", low=5, high=2000)
    max_drift_ppm: float = param(1500.0, "Largest drift sought (ours)", unit="ppm", low=0, high=5e3)
    nudge_s: float = param(0.0, "Added to the offset by hand", unit="s", low=-3600, high=3600)


def align(
    reference: Recording | SignalLike,
    device: Recording | SignalLike,
    params: SyncParams | None = None,
    *,
    fs: Rates = None,
    **changes: Any,
) -> Alignment:
    """Find the offset and the drift of a device's clock, from the signals alone.

    After Benistant (2016): cross-correlate a shared channel, then track the lag through the night.
    The search over all offsets, the refusal of unrelated recordings and the jumps are ours.

    Args:
        reference: A `Recording`, a `Signal`, or an array with `fs`.
        device: The same night from the device. Of two recordings, the best shared channel is used.
        params: What to align on, and how to track the lag.
        fs: The sampling rate of arrays in Hz: one for both, or (reference's, device's).
        **changes: Fields of `SyncParams`. For arrays, `channel` says what they measure, such as
            "flow", "ecg" or "spo2"; without it, fast, breathing and slow rhythms are tried in turn.

    Returns:
        `.offset_s`, the reference's time at the device's first sample, and `.drift_ppm`.
        `.to_reference(times_s)` moves the device's times onto the reference's clock.

    Raises:
        AlignmentError: If the two show no common clock. It is an `InputError`.

    Examples:
        >>> import numpy as np
        >>> flow = np.random.default_rng(0).normal(size=2400)
        >>> round(align(flow, flow[120:], fs=4, channel="flow").offset_s)
        30
    """
    params = as_params(SyncParams, params, changes)
    pair = as_recordings(reference, device, fs, params.channel)
    return _nudged(_align(*pair, params.changed(nudge_s=0)), params.nudge_s)


@stage
def _nudged(found: Alignment, nudge_s: float) -> Alignment:
    if not nudge_s:
        return found
    return replace(
        found,
        offset_s=found.offset_s + nudge_s,
        track=found.track.assign(fitted_s=found.track["fitted_s"] + nudge_s),
        notes=(*found.notes, f"The offset includes {nudge_s:+g} s added by hand."),
    )


@stage
def _align(reference: Recording, device: Recording, params: SyncParams) -> Alignment:
    reasons: dict[str, str] = {}
    for basis in bases(reference, device, params.channel):
        try:
            alignment = _align_on(basis, params)
        except InputError as error:
            reasons.setdefault(basis.name, str(error))
            continue
        reasons.pop(basis.name, None)
        skipped = (f"Not aligned on {name}: {reason}." for name, reason in reasons.items())
        lags_s = {} if basis.scale is SLOW else _response_lags_s(reference, device, alignment)
        return replace(alignment, response_lags_s=lags_s, notes=(*alignment.notes, *skipped))
    raise AlignmentError(f"cannot be aligned: {_refusal(reasons, params.channel)}")


def _refusal(reasons: dict[str, str], channel: str) -> str:
    if not reasons:
        wanted = "channel and no heartbeats" if channel == "auto" else repr(channel)
        return f"the recordings share no {wanted}"
    names: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        names.setdefault(reason, []).append(name)
    return "; ".join(f"{reason} ({', '.join(tried)})" for reason, tried in names.items())


def _align_on(basis: Basis, params: SyncParams) -> Alignment:
    scale, signals = basis.scale, basis.signals()
    reference = prepare(signals[0], scale, "reference")
    device = prepare(signals[1], scale, "device")
    max_slope = params.max_drift_ppm / 1e6
    guess = search(reference, device, scale, max_slope)
    tracker = Tracker(reference, device, guess.sign)
    window_s = params.window_s * scale.window_factor
    windows = tracker.windows(guess.levels_s, guess.slope, window_s, params.points)
    lags = _best_level(tracker, windows, guess, scale.reach_s)
    line = fit_line(lags, guess.slope, scale.min_jump_s, max_slope)
    # Centred on the fit, a second pass is free of the bias of interpolating a peak.
    lags = tracker.measure(windows, line.at(lags.times_s), line.slope, scale.reach_s)
    line = fit_line(lags, line.slope, scale.min_jump_s, max_slope)
    if scale is not SLOW:  # An oximeter's response lag wanders by seconds.
        _require_steady(lags, line, scale.reach_s)
    jump_times_s = _jump_times_s(tracker, lags, line, windows.shape[1] / scale.fs)
    fitted_s = line.at(lags.times_s)
    track = {"time_s": lags.times_s, "lag_s": lags.lags_s, "fitted_s": fitted_s, "r": lags.r}
    return Alignment(
        offset_s=float(line.levels_s[0]),
        drift_ppm=line.slope * 1e6,
        offset_error_s=float(line.level_error_s),
        drift_error_ppm=float(line.slope_error * 1e6),
        basis=basis.name,
        correlation=float(np.median(lags.r[line.used])),
        inverted=guess.sign < 0,
        track=pd.DataFrame({**track, "used": line.used}),
        jumps=pd.DataFrame({"time_s": jump_times_s, "size_s": np.diff(line.levels_s)}),
        notes=(*basis.notes, *_notes(lags, line, params)),
    )


def _best_level(tracker: Tracker, windows: Ints, guess: Guess, reach_s: float) -> Lags:
    """Each window's lag at whichever of the guessed levels fits it best."""
    drifted_s = guess.slope * windows.mean(axis=1) / tracker.fs
    r = [
        tracker.measure(windows, level_s + drifted_s, guess.slope, reach_s).r
        for level_s in guess.levels_s
    ]
    levels_s = guess.levels_s[np.nan_to_num(r).argmax(axis=0)]
    return tracker.measure(windows, levels_s + drifted_s, guess.slope, reach_s)


def _require_steady(lags: Lags, line: Line, reach_s: float) -> None:
    """Off the true lag, each window finds some neighbouring cycle, anywhere within its reach."""
    misfit_s = np.abs(lags.lags_s - line.at(lags.times_s))[line.used]
    if np.median(misfit_s) > reach_s / 4:
        raise NoMatchError("the lag follows no steady clock; the drift may exceed max_drift_ppm")


def _jump_times_s(tracker: Tracker, lags: Lags, line: Line, window_s: float) -> Floats:
    times_s, segments = lags.times_s[line.used], line.segments[line.used]
    found_s = [
        tracker.switch_s(
            times_s[last : last + 2] + np.array([-window_s, window_s]) / 2,
            line.levels_s[segments[last : last + 2]],
            line.slope,
        )
        for last in np.flatnonzero(np.diff(segments))
    ]
    return np.array(found_s)


def _notes(lags: Lags, line: Line, params: SyncParams) -> Iterator[str]:
    if np.isnan(line.slope_error):
        yield "The overlap is too short, or the lag too unsteady, to measure drift: it is set to 0."
    if (count := line.levels_s.size - 1) > 0:
        yield f"The lag jumps {count} time(s); the offset describes the time before the first jump."
    if not (line.used[:2].any() and line.used[-2:].any()):
        start_s, stop_s = lags.times_s[line.used][[0, -1]]
        yield (
            f"The signals match only from {start_s:.0f} to {stop_s:.0f} s on the device's clock;"
            " outside that the alignment is extrapolated."
        )


def _response_lags_s(
    reference: Recording, device: Recording, alignment: Alignment
) -> dict[str, float]:
    lags_s = {
        role: response_lag_s(
            reference[role],
            to_reference_clock(device[role], alignment, 1.0, reference[role].duration_s),
        )
        for role in LOWEST_VALID
        if reference.get(role) and device.get(role)
    }
    return {role: lag_s for role, lag_s in lags_s.items() if not np.isnan(lag_s)}
