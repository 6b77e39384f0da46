"""Beats grouped by shape, and which groups are the heart's ordinary beats.

Posture and bundle-branch block give one heart several ordinary shapes in a night. Ectopic
beats have shapes of their own, and come early or are wide and isolated.
"""

import numpy as np
from scipy.ndimage import median_filter

from sleepbench._core.arrays import Floats, Ints, Mask
from sleepbench.methods._ecg.qrs import usual_rr_s

_SAMPLE = 600
_MOST_FAMILIES = 12
_FEWEST_MEMBERS = 4
_ALIKE = 0.93
_EARLY = 0.82  # Of the ordinary interval.
_WIDE = 1.3  # Times the width of the main family.
_ONE_INTERVAL = 1.2  # At most, in usual intervals.
_MAIN_SHARE = 0.3  # Of the largest family's beats.


def spread(indices: Ints, count: int = _SAMPLE) -> Ints:
    """At most `count` of them, at random lest a step fall in with bigeminy, but repeatably."""
    return np.sort(np.random.default_rng(0).permutation(indices)[:count])


def widths(cores: Floats) -> Floats:
    """Each shape's size over that of its slope, which grows with the width of the QRS."""
    slopes = np.linalg.norm(np.diff(cores, axis=1), axis=1)
    return np.linalg.norm(cores, axis=1) / np.where(slopes > 0, slopes, np.nan)


def timeliness(times_s: Floats) -> Floats:
    """The interval before each beat over the mean one nearby; well under 1 if it is early."""
    rr_s = np.diff(times_s)
    # An early beat and its pause add up to two ordinary intervals, even in bigeminy.
    pairs_s = median_filter((rr_s + np.append(rr_s[1:], rr_s[-1])) / 2, 9, mode="mirror")
    return np.append(1, rr_s / pairs_s)


def match_families(cores: Floats, times_s: Floats, members: Mask) -> tuple[Floats, Mask, Mask]:
    """Compare each beat with the families that the `members` form.

    Args:
        cores: One row per beat, from `unit_cores`.
        times_s: The time of each beat.
        members: The beats from which families may be formed.

    Returns:
        Each beat's best correlation with an ordinary family; whether it is rather of an
        ectopic family; and whether it is of the main one.
    """
    templates = _templates(cores[spread(np.flatnonzero(members))])
    likeness = templates @ cores.T
    family = np.where(members, np.nan_to_num(likeness).argmax(axis=0), -1)
    main, ordinary = _ordinary(widths(templates), family, times_s)
    correlation = likeness[ordinary].max(axis=0)
    # A beat goes to an ectopic family only if that halves the mismatch.
    ectopic = 1 - likeness.max(axis=0) < 0.5 * (1 - correlation)
    return correlation.astype(float), ectopic, family == main


def _templates(cores: Floats) -> Floats:
    """The average of the densest group of like beats, then of the densest of the rest, and on."""
    alike = cores @ cores.T >= _ALIKE
    found: list[Floats] = []
    while len(found) < _MOST_FAMILIES:
        group = alike[alike.sum(axis=1).argmax()].copy()
        if found and group.sum() < _FEWEST_MEMBERS:
            break
        found.append(cores[group].mean(axis=0))
        alike[group] = alike[:, group] = False
    return np.array(found) / np.linalg.norm(found, axis=1, keepdims=True)


def _ordinary(width: Floats, family: Ints, times_s: Floats) -> tuple[int, Mask]:
    """The main family, which is common, on time and narrow; and all that are ordinary."""
    timely, rr_s = timeliness(times_s), np.diff(times_s, prepend=times_s[0])
    count, timing, interval_s, in_runs = np.zeros((4, width.size))
    for index in np.unique(family[family >= 0]):
        own = np.flatnonzero(family == index)
        count[index], timing[index] = own.size, np.median(timely[own])
        interval_s[index] = np.median(rr_s[own])
        in_runs[index] = np.count_nonzero(np.diff(own) == 1) / own.size
    on_time = timing >= min(_EARLY, timing[count >= _MAIN_SHARE * count.max()].max())
    common = on_time & (count >= _MAIN_SHARE * count[on_time].max())
    narrow = common & (width <= _WIDE * width[common].min())
    main = int((count * narrow).argmax())
    sustained = (in_runs > 0.7) & (interval_s > 0.7 * interval_s[main])
    return main, on_time & ((width <= _WIDE * width[main]) | sustained)


def cuts_an_interval(times_s: Floats) -> Mask:
    """The peaks without which their neighbours would lie one ordinary interval apart."""
    return np.pad(times_s[2:] - times_s[:-2] < _ONE_INTERVAL * usual_rr_s(times_s)[1:], 1)


def least_alike(likeness: Floats) -> Mask:
    """The peaks that are unlike the typical beat, and less like it than their neighbours are."""
    around = np.pad(likeness, 1, constant_values=1)
    return (likeness < _ALIKE) & (likeness < around[:-2]) & (likeness <= around[2:])
