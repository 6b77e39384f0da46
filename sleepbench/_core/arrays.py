"""Array types, and the handling of masks and gaps that every method needs."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

_PIECE = 65_536  # values


def runs(mask: Mask) -> tuple[Ints, Ints]:
    """Start and stop (exclusive) of each stretch of True."""
    padded = np.zeros(len(mask) + 2, dtype=bool)
    padded[1:-1] = mask
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def mask_from_runs(starts: ArrayLike, stops: ArrayLike, size: int) -> Mask:
    """The inverse of `runs`. Stretches may overlap or pass either end."""
    mask = np.zeros(size, dtype=bool)
    for start, stop in zip(np.clip(starts, 0, size), np.clip(stops, 0, size), strict=True):
        mask[start:stop] = True
    return mask


def long_runs(mask: Mask, min_samples: float) -> Mask:
    """Keep the stretches of True that last at least `min_samples`."""
    starts, stops = runs(mask)
    keep = stops - starts >= min_samples
    return mask_from_runs(starts[keep], stops[keep], mask.size)


def widen(mask: Mask, before: int, after: int) -> Mask:
    starts, stops = runs(mask)
    return mask_from_runs(starts - before, stops + after, mask.size)


def fill_gaps(values: Floats) -> Floats:
    """Draw straight lines through NaN so that a filter can run. The caller masks them again."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    if missing.all():
        return np.zeros_like(values)
    starts, stops = runs(missing)
    anchors = np.unique(np.concatenate([starts - 1, stops]))
    anchors = anchors[(anchors >= 0) & (anchors < values.size)]
    filled = values.copy()
    filled[missing] = np.interp(np.flatnonzero(missing), anchors, values[anchors])
    return filled


def in_pieces(
    function: Callable[..., NDArray], *arrays: NDArray, reach: int, step: int = 1
) -> NDArray:
    """`function(*arrays)[::step]`, for a function that looks at most `reach` samples either way.

    Its temporary arrays then stay in the processor's cache, however long the recording is.
    """
    size, margin = len(arrays[0]), -(-reach // step) * step
    rows = _PIECE // math.prod(arrays[0].shape[1:])
    length = max(rows // step * step, 8 * margin, step)
    whole = function(*(array[: length + margin] for array in arrays))[::step]
    if size <= length + margin:
        return whole
    first, whole = whole, np.empty((-(-size // step), *whole.shape[1:]), whole.dtype)
    whole[: len(first)] = first
    for start in range(length, size, length):
        piece = function(*(array[start - margin : start + length + margin] for array in arrays))
        whole[start // step : (start + length) // step] = piece[margin : margin + length : step]
    return whole


def ratio(numerator: float, denominator: float) -> float:
    """A quotient that is NaN, and never zero, where it is not defined."""
    return float(numerator / denominator) if denominator else float("nan")


def bridge_gaps(values: Floats, min_gap_samples: float) -> Floats:
    """Draw straight lines through the gaps that are shorter than `min_gap_samples`."""
    missing = np.isnan(values)
    kept = long_runs(missing, min_gap_samples)
    if np.array_equal(kept, missing):
        return values
    filled = fill_gaps(values)
    filled[kept] = np.nan
    return filled


def block_means(values: Floats, size: int) -> Floats:
    """The mean of each `size` samples. Those left over at the end are dropped."""
    if size == 1:
        return values
    return values[: values.size // size * size].reshape(-1, size) @ np.full(size, 1 / size)


def known_mean(values: Floats) -> Floats:
    """The mean over the first axis of what is not NaN; NaN where all is, without a warning."""
    count = np.count_nonzero(~np.isnan(values), axis=0)
    return np.nansum(values, axis=0) / np.where(count, count, np.nan)


def holds_any(starts: ArrayLike, stops: ArrayLike, rising: ArrayLike) -> Mask:
    """Whether any of the `rising` values lies from each start to before its stop."""
    return np.asarray(np.searchsorted(rising, stops) > np.searchsorted(rising, starts))


def spacing_at(times: Floats, rising: Floats) -> Floats:
    """The distance between the two `rising` values around each time; infinite outside them."""
    return np.diff(rising, prepend=-np.inf, append=np.inf)[np.searchsorted(rising, times)]


def pearson_or_zero(first: Floats, second: Floats, min_pairs: int) -> float:
    """Pearson's r of the pairs known in both; 0 if they are too few, or a side is constant."""
    both = ~np.isnan(first + second)
    first, second = first[both], second[both]
    if first.size < min_pairs or min(np.ptp(first), np.ptp(second)) < 1e-6:
        return 0.0
    first, second = first - first.mean(), second - second.mean()
    return float(first @ second / np.sqrt((first @ first) * (second @ second)))
