"""Which beats of a device are which of the reference's."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sleepbench._core.arrays import Floats, Ints, Mask, spacing_at
from sleepbench._core.errors import InputError

TOLERANCE_S = 0.15  # as is usual for scoring QRS detectors
HOLE_S = 5.0  # no interval is this long: the recording has stopped
_WINDOW = 32  # beats: enough for their rhythm to be unlike any other stretch
_REACH = 100  # beats on either side of where a window is expected
_STEP_S = 0.1  # from one window to the next, a clock wanders by less
_MIN_MATCHED = 0.6  # chance alone matches about a third


class BeatMatch(NamedTuple):
    """Indices of the matched beats on each side, and the device's beats on the reference's time."""

    reference: Ints
    device: Ints
    placed_s: Floats
    steps: int  # how often the device's time leaps, as where it lost some


class _Anchor(NamedTuple):
    first: int  # the window's first beat
    delay_s: float
    doubt: float  # its misfit over that of the next best place


def match_beats(reference_s: Floats, device_s: Floats) -> BeatMatch:
    """Both are rising times on roughly one clock.

    Summed intervals wander, and lose time at a dropout. So the delay is followed through the
    night, wherever the rhythm of a window of beats fits one place far better than any other.
    """
    if min(reference_s.size, device_s.size) < _WINDOW:
        raise InputError(f"each side needs at least {_WINDOW} beats")
    anchors = _confirmed(sorted(_anchors(reference_s, device_s)))
    delays_s, steps = _delays_s(reference_s, device_s, anchors or [_steady(reference_s, device_s)])
    placed_s = device_s + delays_s
    nearest = _nearest(reference_s, placed_s)
    apart_s = np.abs(reference_s[nearest] - placed_s)
    close = np.flatnonzero(apart_s <= TOLERANCE_S)
    close = close[np.argsort(apart_s[close], kind="stable")]
    ours, closest = np.unique(nearest[close], return_index=True)
    shared = min(_count_within(reference_s, placed_s), _count_within(placed_s, reference_s))
    if ours.size < max(_WINDOW / 2, _MIN_MATCHED * shared * (len(anchors) < 3)):
        raise InputError("the two sides' beats match little better than by chance")
    return BeatMatch(ours, close[closest], placed_s, steps)


def is_covered(times_s: Floats, beats_s: Floats) -> Mask:
    """Whether each time lies among the beats, and in no hole."""
    return spacing_at(times_s, beats_s) < HOLE_S


def _count_within(times_s: Floats, others_s: Floats) -> int:
    return int(np.count_nonzero((times_s >= others_s.min()) & (times_s <= others_s.max())))


def _nearest(reference_s: Floats, times_s: Floats) -> Ints:
    after = np.searchsorted(reference_s, times_s).clip(1, reference_s.size - 1)
    return after - (times_s - reference_s[after - 1] < reference_s[after] - times_s)


def _errors_s(reference_s: Floats, times_s: Floats) -> Floats:
    return reference_s[_nearest(reference_s, times_s)] - times_s


def _misfit_s(errors_s: Floats) -> Floats:
    return np.minimum(np.abs(errors_s), TOLERANCE_S)


def _anchors(reference_s: Floats, device_s: Floats) -> list[_Anchor]:
    anchors, delay_s, failures = [], 0.0, 0
    for first in range(0, device_s.size - _WINDOW + 1, _WINDOW // 2):
        reach = _REACH * (30 if failures % 16 == 2 else 1)  # now and then, past a long dropout
        size = _WINDOW * (4 if failures % 4 == 2 else 1)  # a steady heart needs longer to tell
        anchor = _best_place(reference_s, device_s[first : first + size], first, delay_s, reach)
        failures += 1
        if anchor.doubt < (0.6 if abs(anchor.delay_s - delay_s) < _STEP_S else 0.5):
            anchors.append(anchor)
            delay_s, failures = anchor.delay_s, 0
    return anchors


def _best_place(
    reference_s: Floats, window_s: Floats, first: int, expected_s: float, reach: int
) -> _Anchor:
    """Lay the window's most ordinary beat on each of the reference's beats within reach."""
    oddness_s = np.abs(np.diff(window_s) - np.median(np.diff(window_s)))
    pivot_s = window_s[1 + np.argmin(oddness_s[:-1] + oddness_s[1:])]
    at = int(np.searchsorted(reference_s, pivot_s + expected_s))
    delays_s = reference_s[max(at - reach, 0) : at + reach] - pivot_s
    errors_s = _errors_s(reference_s, window_s + delays_s[:, None])
    centres_s = np.median(errors_s, axis=1)
    # The floor keeps a paced heart, which fits everywhere, from fitting best by rounding.
    misfits_s = _misfit_s(errors_s - centres_s[:, None]).mean(axis=1) + 0.001
    best, second = np.argsort(misfits_s)[:2]
    middle = first + (window_s.size - _WINDOW) // 2
    return _Anchor(middle, delays_s[best] + centres_s[best], misfits_s[best] / misfits_s[second])


def _confirmed(anchors: list[_Anchor]) -> list[_Anchor]:
    """Those that are beyond doubt, or agree with a neighbour that shares none of their beats."""
    return [
        anchor
        for at, anchor in enumerate(anchors)
        if anchor.doubt < 0.2
        or any(
            abs(other.first - anchor.first) >= _WINDOW
            and abs(other.delay_s - anchor.delay_s) < _STEP_S
            for other in anchors[max(at - 2, 0) : at + 3]
        )
    ]


def _steady(reference_s: Floats, device_s: Floats) -> _Anchor:
    """Where the rhythm tells nothing: one delay, of under half a beat."""
    beat_s = float(np.median(np.diff(reference_s)))
    turns = np.exp(2j * np.pi * _errors_s(reference_s, device_s) / beat_s)
    return _Anchor(0, float(np.angle(turns.mean())) * beat_s / (2 * np.pi), 1.0)


def _delays_s(reference_s: Floats, device_s: Floats, anchors: list[_Anchor]) -> tuple[Floats, int]:
    """Each beat's delay, and the number of leaps. A leap lies where both delays fit best."""
    middles = [anchor.first + _WINDOW // 2 for anchor in anchors]
    delays_s = np.interp(np.arange(device_s.size), middles, [a.delay_s for a in anchors])
    leaps = [(a, b) for a, b in pairwise(anchors) if abs(b.delay_s - a.delay_s) > 2 * _STEP_S]
    leap = 0
    for before, after in leaps:
        first, stop = max(before.first, leap), after.first + _WINDOW
        early, late = (
            _misfit_s(_errors_s(reference_s, device_s[first:stop] + anchor.delay_s))
            for anchor in (before, after)
        )
        leap = first + int(np.argmin(np.append(0, np.cumsum(early - late))))
        delays_s[first:leap], delays_s[leap:stop] = before.delay_s, after.delay_s
    return delays_s, len(leaps)


def interval_ratios(reference_s: Floats, device_s: Floats) -> Floats:
    """For stretches of the device: their length over that of the reference's most alike stretch.

    Likeness is the correlation of the intervals, so it needs neither a clock nor a unit.
    """
    size = 24
    ours, theirs = np.diff(reference_s), np.diff(device_s)
    if min(ours.size, theirs.size) < 3 * size:
        return np.empty(0)
    windows = sliding_window_view(ours, size)
    shapes = windows - windows.mean(axis=1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-9
    ratios = []
    for part in np.array_split(theirs, min(theirs.size // size, 60)):
        stretches = sliding_window_view(part, size)
        # The first without a missed or extra beat, if there is one.
        is_clean = np.all(np.abs(stretches / np.median(part) - 1) < 0.35, axis=1)
        stretch = stretches[np.argmax(is_clean)]
        if np.ptp(stretch) > 0.004:
            ratios.append(stretch.sum() / windows[np.argmax(shapes @ stretch)].sum())
    return np.array(ratios)
