"""From one pair of channels to a clock: search, track the lag, and fit it."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from sleepbench._core.arrays import Floats, Ints
from sleepbench._core.evidence import count_text
from sleepbench._core.signal import Signal
from sleepbench.validation._sync.bases import SLOW, Basis, prepare
from sleepbench.validation._sync.clock import Alignment, NoMatchError
from sleepbench.validation._sync.fitting import Line, fit_line
from sleepbench.validation._sync.params import SyncParams
from sleepbench.validation._sync.rivals import require_unrivalled, without_rhythm
from sleepbench.validation._sync.search import Guess, search
from sleepbench.validation._sync.tracking import Lags, Tracker

Pair = tuple[Signal, Signal]


def align_on(basis: Basis, params: SyncParams) -> Alignment:
    scale, signals = basis.scale, basis.signals()
    reference = prepare(signals[0], scale, "reference")
    device = prepare(signals[1], scale, "device")
    pair = (reference, device)
    if scale is SLOW:  # A slow course has no rhythm to mislead.
        return _locked(basis, pair, pair, pair, params)
    flat = (without_rhythm(reference, scale), without_rhythm(device, scale))
    with suppress(NoMatchError):
        return _locked(basis, pair, flat, flat, params)
    # Where noise drowns all but the rhythm's own band, the plain channels find the lag better.
    return _locked(basis, pair, flat, pair, params)


def _locked(basis: Basis, pair: Pair, flat: Pair, searched: Pair, params: SyncParams) -> Alignment:
    """Seek the lag in `searched`, measure it in `pair`, and weigh its rivals in `flat`."""
    scale, max_slope = basis.scale, params.max_drift_ppm / 1e6
    guess = search(*searched, scale, max_slope)
    tracker, judge = Tracker(*pair, guess.sign), Tracker(*flat, guess.sign)
    window_s = params.window_s * scale.window_factor
    windows = tracker.windows(guess.levels_s, guess.slope, window_s, params.points)
    expected_s = _best_levels_s(judge, windows, guess, scale.reach_s)
    lags = tracker.measure(windows, expected_s, guess.slope, scale.reach_s)
    line = fit_line(lags, guess.slope, scale.min_jump_s, max_slope)
    # Centred on the fit, a second pass is free of the bias of interpolating a peak.
    lags = tracker.measure(windows, line.at(lags.times_s), line.slope, scale.reach_s)
    line = fit_line(lags, line.slope, scale.min_jump_s, max_slope)
    jump_times_s = _jump_times_s(tracker, lags, line, windows.shape[1] / scale.fs)
    fitted_s = line.at(lags.times_s)
    track = {"time_s": lags.times_s, "lag_s": lags.lags_s, "fitted_s": fitted_s, "r": lags.r}
    found = Alignment(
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
    if scale is not SLOW:  # An oximeter's response lag wanders by seconds.
        _require_steady(lags, line, scale.reach_s)
        samples = np.arange(windows[line.used].min(), windows[line.used].max() + 1)
        lags_s = found.to_reference(samples / scale.fs) - samples / scale.fs
        require_unrivalled(*judge.overlaid(samples, lags_s), scale)
    return found


def _best_levels_s(tracker: Tracker, windows: Ints, guess: Guess, reach_s: float) -> Floats:
    """Each window's lag at whichever of the guessed levels fits it best."""
    drifted_s = guess.slope * windows.mean(axis=1) / tracker.fs
    r = [
        tracker.measure(windows, level_s + drifted_s, guess.slope, reach_s).r
        for level_s in guess.levels_s
    ]
    return np.asarray(guess.levels_s[np.nan_to_num(r).argmax(axis=0)] + drifted_s)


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
        yield f"The lag has {count_text(count, 'jump')}; the offset holds until the first."
    if not (line.used[:2].any() and line.used[-2:].any()):
        start_s, stop_s = lags.times_s[line.used][[0, -1]]
        yield (
            f"The signals match only from {start_s:.0f} to {stop_s:.0f} s on the device's clock;"
            " outside that the alignment is extrapolated."
        )
