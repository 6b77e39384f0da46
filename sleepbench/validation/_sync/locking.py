"""From one pair of channels to a clock: search, track the lag, and fit it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats, Ints
from sleepbench.validation._sync.bases import SLOW, Basis, prepare
from sleepbench.validation._sync.clock import Alignment, NoMatchError
from sleepbench.validation._sync.fitting import Line, fit_line
from sleepbench.validation._sync.params import SyncParams
from sleepbench.validation._sync.search import Guess, search
from sleepbench.validation._sync.tracking import Lags, Tracker


def align_on(basis: Basis, params: SyncParams) -> Alignment:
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
