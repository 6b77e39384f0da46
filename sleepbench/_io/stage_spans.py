"""Timed stages as a hypnogram, with the checks of order, overlap, holes and step."""

import numpy as np

from sleepbench._core.arrays import Floats, runs
from sleepbench._core.errors import InputError, warn
from sleepbench._core.hypnogram import EPOCH_S, UNSCORED, Hypnogram

_HOUR_S = 3600.0
_ROUNDING_S = 1.0  # stamps in whole seconds, or an end that names a span's last second
_LONGEST_EPOCH_S = 900.0
_MAX_DISPUTED_SHARE = 0.1
_NOTABLE_HOLES_S = 300.0  # a few absent epochs are usual, and show as unscored


def hypnogram_from_spans(
    onsets_s: Floats, durations_s: Floats, stages: np.ndarray
) -> Hypnogram | None:
    """Rows may come in any order, and may repeat each other. A duration of 0 is unknown."""
    if not stages.size:
        return None
    order = np.argsort(onsets_s, kind="stable")
    onsets_s, durations_s, stages = onsets_s[order], durations_s[order], stages[order]
    start_s = float(onsets_s[0])
    ends_s = stage_ends_s(onsets_s, durations_s, stages) - start_s
    onsets_s = onsets_s - start_s
    epoch_s = _epoch_length(onsets_s, ends_s)
    firsts, stops = (np.rint(edges_s / epoch_s).astype(int) for edges_s in (onsets_s, ends_s))
    epochs = np.full(stops.max(), UNSCORED, dtype="U5")
    claims = np.zeros(epochs.size, dtype=int)
    for stage in np.unique(stages):
        opened, closed = (
            np.bincount(edges[stages == stage], minlength=epochs.size + 1)
            for edges in (firsts, stops)
        )
        covered = np.cumsum(opened - closed)[:-1] > 0
        epochs[covered] = stage
        claims += covered
    _check_claims(claims, epoch_s)
    epochs[claims > 1] = UNSCORED
    return Hypnogram(epochs, epoch_s, start_s)


def stage_ends_s(onsets_s: Floats, durations_s: Floats, stages: np.ndarray) -> Floats:
    """For sorted rows. One with no duration lasts until the next, or for a list's one step."""
    distinct_s, firsts, place = np.unique(onsets_s, return_index=True, return_inverse=True)
    steps_s = np.diff(distinct_s)
    step_s = _list_step_s(steps_s, stages[firsts])
    until_next_s = np.append(steps_s, step_s or _usual_epoch(steps_s))[place]
    unstated_s = until_next_s
    if step_s:
        unstated_s = np.where(until_next_s < 1.5 * step_s, until_next_s, step_s)
    meets_next = (np.abs(durations_s - until_next_s) <= _ROUNDING_S) & (until_next_s > 4)
    stated_s = np.where(meets_next, until_next_s, durations_s)
    return onsets_s + np.where(durations_s > 0, stated_s, unstated_s)


def _list_step_s(steps_s: Floats, stages: np.ndarray) -> float | None:
    """The step of a list of every epoch; None for a list of changes."""
    if not steps_s.size or (step_s := float(np.median(steps_s))) > _LONGEST_EPOCH_S:
        return None
    even = np.abs(steps_s - step_s) <= _ROUNDING_S
    if np.any(stages[1:] == stages[:-1]):
        return step_s if even.mean() > 0.5 and np.mean(steps_s < 1.5 * step_s) >= 0.75 else None
    return step_s if even.all() and steps_s.size > 2 else None


def _usual_epoch(times_s: Floats, odd_share: float = 0.02) -> float:
    """30 s, or another usual epoch that these times are made of; else whole seconds."""
    for epoch_s in (EPOCH_S, 20.0, 15.0, 10.0, 5.0, 4.0, 2.0):
        error_s = np.abs(times_s - np.rint(times_s / epoch_s) * epoch_s)
        if np.count_nonzero(error_s > 0.5) <= odd_share * times_s.size:
            return epoch_s
    return 1.0


def _epoch_length(onsets_s: Floats, ends_s: Floats) -> float:
    """The longest epoch that keeps the spans' true times. The last may be cut short."""
    edges_s = np.append(onsets_s, ends_s[ends_s < ends_s.max()]) if onsets_s[-1] else ends_s
    lists_epochs = np.median(ends_s - onsets_s) <= EPOCH_S + _ROUNDING_S
    return _usual_epoch(edges_s, odd_share=0.02 if lists_epochs else 0.0)


def _check_claims(claims: np.ndarray, epoch_s: float) -> None:
    """`claims` counts the different stages that the rows give to each epoch."""
    if (disputed := claims > 1).any():
        overlap = (
            f"rows overlap and give different stages to {_length(disputed.sum() * epoch_s)}, "
            f"first at {_length(disputed.argmax() * epoch_s)} after the first stage"
        )
        if disputed.sum() > _MAX_DISPUTED_SHARE * np.count_nonzero(claims):
            raise InputError(
                f"{overlap}. Keep the rows of one device or scorer, or name each row's in a "
                "column called source and choose with -p read.source=NAME"
            )
        warn(f"{overlap}; that time counts as unscored")
    firsts, stops = runs(claims == 0)
    if (stops - firsts).sum() * epoch_s >= _NOTABLE_HOLES_S:
        warn(
            f"no row gives a stage for {_length((stops - firsts).sum() * epoch_s)}, first at "
            f"{_length(firsts[0] * epoch_s)} after the first stage; that time counts as unscored"
        )


def _length(seconds: float) -> str:
    return f"{seconds:g} s" if seconds < 120 else f"{round(seconds / 60, 1):g} min"


def check_clock_order(onsets_s: Floats, durations_s: Floats, is_wall_clock: bool) -> None:
    """Refuse stages, in the file's order, that run on although their clock steps back."""
    steps_s = np.diff(onsets_s)
    back = np.flatnonzero(steps_s < 0)
    if not back.size or back.size > max(1, 0.2 * steps_s.size):
        return  # the rows are sorted in some other way
    longest_s = min(steps_s.max(initial=0), 3 * _HOUR_S)
    for row in back:
        if np.array_equal(onsets_s[: row + 1], onsets_s[row + 1 : 2 * row + 2]):
            continue  # the list was pasted twice
        stated_s = durations_s[row]
        low_s, high_s = (stated_s - 60, stated_s + 60) if stated_s > 0 else (0, longest_s)
        for hours in (12, 24, 1) if is_wall_clock else (12, 24):
            if low_s < steps_s[row] + hours * _HOUR_S <= high_s:
                raise InputError(
                    f"time steps back by {hours} h after row {row + 1}; {_MEND[hours]}"
                )


_MEND = {
    1: "if the clocks changed that night, give the zone, as in -p read.zone=Europe/Berlin",
    12: "a 12-hour clock needs AM and PM",
    24: "the date must change at midnight",
}
