"""The adaptive threshold that the DAP and RFR detectors share.

Gil, Vergara and Laguna, Biomedical Signal Processing and Control 3 (2008) 267–277.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from sleepbench._core.arrays import Floats, Mask


def adaptive_threshold(
    envelope: Floats, hold: Mask, share: float, memory: int, reset_after: int
) -> Floats:
    """`share` of the mean of the last `memory` eligible samples; NaN until there is one.

    A sample is ineligible, and the threshold holds still, if it is NaN, in `hold`, or below the
    previous threshold. After `reset_after` samples below it with none eligible between, the
    threshold forgets its past, so that a lasting fall in gain cannot freeze it; 0 never resets.
    """
    return _compiled()(envelope, hold, share, memory, reset_after)


@cache
def _compiled() -> Callable[..., Floats]:
    from numba import njit

    try:
        return njit(cache=True)(_follow)
    except RuntimeError:  # Neither the install nor the home folder can be written to.
        return njit(_follow)


def _follow(envelope: Floats, hold: Mask, share: float, memory: int, reset_after: int) -> Floats:
    threshold = np.empty(envelope.size)
    ring = np.empty(memory)
    level, total = np.nan, 0.0
    count = slot = below = 0
    for n in range(envelope.size):
        value = envelope[n]
        if not (hold[n] or np.isnan(value)):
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
    return threshold
