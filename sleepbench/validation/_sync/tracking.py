"""The lag in windows through the night, to a small fraction of a sample."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import map_coordinates, spline_filter1d

from sleepbench._core.arrays import Floats, Ints, Mask
from sleepbench._core.signal import Signal
from sleepbench.validation._sync.clock import NoMatchError
from sleepbench.validation._sync.sampling import summits

MIN_WINDOWS = 3
_MIN_VALID_SHARE = 0.5
# Each scale's band holds about a quarter of the frequencies that its rate allows.
_INDEPENDENT_SHARE = 0.25


@dataclass(frozen=True)
class Lags:
    """One value for each window. `spread` is the lag's standard error in s, were noise white."""

    times_s: Floats
    lags_s: Floats
    r: Floats
    spread: Floats


class Tracker:
    """Compares two prepared channels of one rate at any lag."""

    def __init__(self, reference: Signal, device: Signal, sign: int) -> None:
        self.fs = device.fs
        self._device = sign * device.values
        self._spline = spline_filter1d(np.nan_to_num(reference.values))
        self._known = np.pad(~np.isnan(reference.values), 1)

    def windows(self, levels_s: Floats, slope: float, window_s: float, points: int) -> Ints:
        """Rows of the device's sample numbers, spread over the time that both channels cover.

        No two rows share a sample, so their errors are independent.
        """
        samples = np.flatnonzero(~np.isnan(self._device))
        shared = [self._has(samples * (1 + slope) + level_s * self.fs) for level_s in levels_s]
        samples = samples[np.any(shared, axis=0)]
        size = min(round(window_s * self.fs), samples.size // (2 * MIN_WINDOWS))
        if size < 10:
            raise NoMatchError("the overlap is too short")
        count = min(points, samples.size // size)
        starts = samples[np.linspace(0, samples.size - size, count).astype(int)]
        return np.asarray(starts[:, None] + np.arange(size))

    def measure(self, windows: Ints, expected_s: Floats, slope: float, reach_s: float) -> Lags:
        """The best lag within `reach_s` of the one expected at each window's centre."""
        reach, size = round(reach_s * self.fs), windows.shape[1]
        centres = windows.mean(axis=1)
        steps = (np.arange(-reach, size + reach) - (size - 1) / 2) * (1 + slope)
        other = self._reference((centres + expected_s * self.fs)[:, None] + steps)
        own = self._device[windows]
        has_own, has_other = 1.0 * ~np.isnan(own), 1.0 * ~np.isnan(other)
        own, other = np.nan_to_num(own), np.nan_to_num(other)
        energy = _slide(own**2, has_other) * _slide(has_own, other**2)
        place, r, curvature = summits(_slide(own, other) / np.sqrt(energy + 1e-12))
        share = _slide(has_own, has_other)[:, reach] / size
        r = np.where((share >= _MIN_VALID_SHARE) & (r > 0), r, np.nan)
        independent = _INDEPENDENT_SHARE * share * size
        spread = np.sqrt((1.001 - r**2) / (r * curvature * independent)) / self.fs
        lags_s = np.where(np.isnan(r), np.nan, expected_s + (place - reach) / self.fs)
        return Lags(centres / self.fs, lags_s, r, spread)

    def switch_s(self, span_s: Floats, levels_s: Floats, slope: float) -> float:
        """The time within `span_s` at which the first level stops fitting and the second starts."""
        first, last = np.clip(span_s * self.fs, 0, self._device.size - 1).astype(int)
        samples = np.arange(first, last + 1)
        own = self._device[samples]
        before, after = (
            np.nan_to_num((own - self._reference(samples * (1 + slope) + lag)) ** 2, nan=1.0)
            for lag in levels_s * self.fs
        )
        return float(samples[np.cumsum(before - after).argmin()] / self.fs)

    def overlaid(self, samples: Ints, lags_s: Floats) -> tuple[Floats, Floats]:
        """The reference's and the device's values at these samples of the device."""
        return self._reference(samples + lags_s * self.fs), self._device[samples]

    def _has(self, index: Floats) -> Mask:
        return np.asarray(self._known.take(np.rint(index).astype(int) + 1, mode="clip"))

    def _reference(self, index: Floats) -> Floats:
        values = map_coordinates(self._spline, [index], prefilter=False, mode="mirror")
        return np.where(self._has(index), values, np.nan)


def _slide(short: Floats, long: Floats) -> Floats:
    """Row by row, the dot product of `short` with each stretch of `long`."""
    stretches = sliding_window_view(long, short.shape[1], axis=1)
    return np.asarray(np.einsum("wn,wkn->wk", short, stretches))
