"""The adaptive threshold that the DAP and RFR detectors share.

Gil, Vergara and Laguna, Biomedical Signal Processing and Control 3 (2008) 267–277.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from sleepbench._core.arrays import Floats, Mask

# Loading numba takes as long as this many samples in plain Python. One night has fewer, and a
# sweep far more. Both ways give the same digits.
_WORTH_COMPILING = 1_500_000
_samples_so_far = 0


def adaptive_threshold(
    envelope: Floats, hold: Mask, share: float, memory: int, reset_after: int
) -> Floats:
    """`share` of the mean of the last `memory` eligible samples; NaN until there is one.

    A sample is ineligible, and the threshold holds still, if it is NaN, in `hold`, or below the
    previous threshold. After `reset_after` samples below it with none eligible between, the
    threshold forgets its past, so that a lasting fall in gain cannot freeze it; 0 never resets.
    """
    global _samples_so_far
    _samples_so_far += envelope.size
    hold, threshold = hold | np.isnan(envelope), np.empty(envelope.size)
    arrays: list[Any] = [envelope.astype(float), hold, threshold, np.empty(memory)]
    follow: Callable[..., None] = _follow
    if _samples_so_far > _WORTH_COMPILING:
        follow = _compiled()
    else:
        arrays = [array.data for array in arrays]  # views that give Python's own, faster numbers
    follow(*arrays, share, reset_after)
    return threshold


@cache
def _compiled() -> Callable[..., None]:
    from numba import njit

    try:
        return njit(cache=True)(_follow)
    except RuntimeError:  # Neither the install nor the home folder can be written to.
        return njit(_follow)


def _follow(
    envelope: Floats, hold: Mask, threshold: Floats, ring: Floats, share: float, reset_after: int
) -> None:
    """Fills `threshold`. `ring` holds the eligible samples that are remembered."""
    memory, level, total = len(ring), np.nan, 0.0
    count = slot = below = 0
    for n in range(len(envelope)):
        value = envelope[n]
        if not hold[n]:
            below = below + 1 if value < level else 0
            if 0 < reset_after < below:
                total, count, slot, below = 0.0, 0, 0, 0
            if below == 0:
                total += value - (ring[slot] if count == memory else 0.0)
                ring[slot] = value
                slot = slot + 1 if slot + 1 < memory else 0
                count = min(count + 1, memory)
                level = share * total / count
        threshold[n] = level
