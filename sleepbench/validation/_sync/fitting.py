"""A line through the tracked lags: one slope, and a new level after each jump of the clock."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import stdtrit

from sleepbench._core.arrays import Floats, Ints, Mask
from sleepbench.validation._sync.clock import NoMatchError
from sleepbench.validation._sync.tracking import MIN_WINDOWS, Lags

_MIN_R = 0.3
_OUTLIER_SD = 4.0
_JUMP_SD = 6.0
_NOISE_SD = 2.5
_FINEST_S = 1e-4
_MIN_DRIFT_WINDOWS = 5
# An ordinary quartz clock is within this, so a less certain estimate is worse than none.
_MAX_DRIFT_ERROR = 100e-6


@dataclass(frozen=True)
class Line:
    """`segments` gives each window's level. Errors are cautious 95% half-widths, or NaN."""

    levels_s: Floats
    slope: float
    segments: Ints
    used: Mask
    level_error_s: float
    slope_error: float

    def at(self, times_s: Floats) -> Floats:
        return self.levels_s[self.segments] + self.slope * times_s


def fit_line(lags: Lags, rough_slope: float, min_jump_s: float, max_slope: float) -> Line:
    """Weighted least squares without outliers. The slope is 0 where the lags cannot show one."""
    good = lags.r >= _MIN_R
    _require(good)
    breaks, used = _find_jumps(lags, good, rough_slope, min_jump_s)
    while True:
        segments = np.searchsorted(breaks, np.arange(good.size), side="right")
        line = _trimmed(lags, segments, used, sloped=used.sum() >= _MIN_DRIFT_WINDOWS + breaks.size)
        sizes_s = np.abs(np.diff(line.levels_s))
        if not sizes_s.size or sizes_s.min() >= min_jump_s:
            break
        breaks = np.delete(breaks, sizes_s.argmin())
    if line.slope_error > max(_MAX_DRIFT_ERROR, min(abs(line.slope), max_slope) / 2):
        level = _trimmed(lags, segments, used, sloped=False)
        return _with_unseen_drift(level, lags, min(abs(line.slope) + line.slope_error, max_slope))
    if np.isnan(line.slope_error):
        return _with_unseen_drift(line, lags, 0.0)
    if abs(line.slope) > max_slope + line.slope_error:
        raise NoMatchError("the lag drifts by more than max_drift_ppm")
    return line


def _with_unseen_drift(line: Line, lags: Lags, slope: float) -> Line:
    """The level is quoted for time 0, and an unmeasured drift builds up on the way there."""
    unseen_s = max(slope, _MAX_DRIFT_ERROR) * lags.times_s[line.used & (line.segments == 0)].mean()
    return replace(line, level_error_s=np.hypot(line.level_error_s, unseen_s))


def _require(used: Mask) -> None:
    if used.sum() < MIN_WINDOWS:
        raise NoMatchError("the match does not hold in enough windows")


def _find_jumps(lags: Lags, good: Mask, slope: float, min_jump_s: float) -> tuple[Ints, Mask]:
    """The first window after each lasting step in the lag, and the windows near their level."""
    index = np.flatnonzero(good)
    levels_s = (lags.lags_s - slope * lags.times_s)[index]
    # A few windows can agree by luck, so their scatter is never taken as less than their noise.
    sd_s = max(_robust_sd(np.diff(levels_s)) / np.sqrt(2), np.median(lags.spread[index]))
    limit_s = max(min_jump_s, _JUMP_SD * sd_s)
    smooth_s = median_filter(levels_s, 5 if index.size >= 5 else 3, mode="mirror")
    near = np.abs(levels_s - smooth_s) <= limit_s / 2
    # A window across a jump belongs to neither side: a level needs several windows of its own.
    pieces = np.cumsum(np.abs(np.diff(smooth_s, prepend=smooth_s[0])) > 0.7 * limit_s)
    near &= np.bincount(pieces, near)[pieces] >= 2
    used = np.zeros_like(good)
    used[index[near]] = True
    _require(used)
    return index[near][1:][np.diff(pieces[near]) > 0], used


def _trimmed(lags: Lags, segments: Ints, used: Mask, *, sloped: bool) -> Line:
    line = _least_squares(lags, segments, used, lags.spread, sloped)
    for _ in range(2):
        residuals_s = lags.lags_s - line.at(lags.times_s)
        # Real sensors also wander against each other, so no window may claim all the weight.
        spread = np.hypot(lags.spread, 0.5 * np.median(lags.spread[used]))
        scores = residuals_s / spread
        limit_s = np.maximum(_OUTLIER_SD * _robust_sd(scores[used]) * spread, _FINEST_S)
        kept = used & (np.abs(residuals_s) <= limit_s)
        if np.bincount(segments, kept).min() < 1 or kept.sum() < 2 * line.levels_s.size + 3:
            break
        line = _least_squares(lags, segments, kept, spread, sloped)
    return line


def _least_squares(lags: Lags, segments: Ints, used: Mask, spread: Floats, sloped: bool) -> Line:
    design = np.eye(segments[-1] + 1)[segments]
    if sloped:
        design = np.column_stack([design, lags.times_s])
    design, target = design[used] / spread[used, None], (lags.lags_s / spread)[used]
    inverse = np.linalg.pinv(design)
    solution = inverse @ target
    errors = np.linalg.norm(inverse, axis=1) * _half_width(target - design @ solution, len(inverse))
    if sloped:
        return Line(solution[:-1], float(solution[-1]), segments, used, errors[0], errors[-1])
    return Line(solution, 0.0, segments, used, errors[0], np.nan)


def _half_width(residuals: Floats, n_fitted: int) -> float:
    """Student's 95% half-width for unit leverage, widened where successive residuals are alike.

    The residuals are in standard errors. That noise is added, as their scatter can be low by luck.
    """
    freedom, squares = residuals.size - n_fitted, residuals @ residuals
    alike = np.clip(residuals[1:] @ residuals[:-1] / (squares + 1e-30), 0, 0.9)
    inflation = (1 + alike) / (1 - alike)
    quantile = stdtrit(max(freedom / inflation, 1), 0.975)
    return float(np.hypot(quantile * np.sqrt(inflation * squares / freedom), _NOISE_SD))


def _robust_sd(deviations: Floats) -> float:
    return float(1.4826 * np.median(np.abs(deviations)))
