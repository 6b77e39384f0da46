"""Beat times from RR intervals, and from the stamps of the packets that brought them."""

import numpy as np

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn

_BLUETOOTH_UNIT_MS = 1000 / 1024
_SAME_PACKET_S = 0.1
_WINDOW = 150  # packets: enough for one to come promptly, too few for two clocks to drift apart


def in_seconds(intervals: Floats) -> Floats:
    return intervals / (1000 if np.nanmedian(intervals[intervals > 0]) > 10 else 1)


def could_be_intervals(values: Floats) -> bool:
    """Whether nearly all have the size of a heartbeat, in seconds or in ms."""
    values = values[values > 0]
    if not values.size:
        return False
    low_s, usual_s, high_s = np.percentile(in_seconds(values), [5, 50, 95])
    return bool(low_s >= 0.25 and 0.3 <= usual_s <= 2 and high_s <= 3)


def varies_like_beats(values: Floats) -> bool:
    """A converter's samples have the same size, but they rest on a level or move smoothly."""
    steps = np.diff(values[~np.isnan(values)])
    if steps.size < 4 or np.nansum(in_seconds(values)) > 48 * 3600:
        return False
    return bool(np.mean(steps == 0) < 0.3 and np.std(np.diff(steps)) > 0.5 * np.std(steps))


def summed_beats(intervals: Floats) -> Floats:
    """Without stamps, every interval is needed."""
    first = int(np.argmin(np.isnan(intervals)))
    if not np.all(intervals[first:] > 0):
        row = int(np.argmin(intervals[first:] > 0)) + first + 1
        raise InputError(
            f"RR interval {row} is missing or not positive, so later beats have no time"
        )
    return np.append(0.0, np.cumsum(in_seconds(intervals[first:])))


def stamped_beats(intervals: Floats, stamps_s: Floats) -> tuple[Floats, bool]:
    """The beats, and whether they keep pace with the stamps.

    Stamps are too coarse to time beats, but show where they begin and where some were lost.
    """
    present = intervals > 0
    intervals_s = in_seconds(intervals[present])
    stamps_s = np.fmax.accumulate(stamps_s)[present]
    stamps_s = np.nan_to_num(stamps_s, nan=np.nan_to_num(np.fmin.reduce(stamps_s)))
    lasts = np.flatnonzero(np.diff(stamps_s, append=np.inf) > _SAME_PACKET_S)
    packets_s, first_s = stamps_s[lasts], max(stamps_s[0] - intervals_s[0], 0)
    if lasts.size < 2:
        return first_s + np.append(0.0, np.cumsum(intervals_s)), bool(np.ptp(stamps_s) == 0)
    if _in_bluetooth_units(packets_s, np.cumsum(intervals_s)[lasts]):
        warn("its stamps show that the intervals are in 1/1024 s, not in ms; they are corrected")
        intervals_s = intervals_s * _BLUETOOTH_UNIT_MS
    summed_s = np.cumsum(intervals_s)
    lost_s = _lost_s(packets_s, summed_s[lasts], float(np.median(intervals_s)))
    if lost_s.any():
        warn(
            f"its stamps show that {lost_s.sum():,.0f} s of beats were lost, in "
            f"{np.count_nonzero(lost_s)} of its steps; they are left as holes"
        )
    intervals_s[lasts[:-1] + 1] += lost_s[1:]
    beats_s = first_s + np.append(0.0, np.cumsum(intervals_s))
    lag_s = packets_s - beats_s[lasts + 1]
    allowed_s = 2 * np.median(np.diff(packets_s)) + 0.01 * np.ptp(packets_s)
    return beats_s, bool(np.ptp([np.median(part) for part in _parts(lag_s)]) <= allowed_s)


def _parts(values: Floats) -> list[Floats]:
    return np.array_split(values, min(values.size, 10))


def _wait_s(packets_s: Floats, summed_s: Floats) -> float:
    """How long a beat may wait for its stamp: the packets' period, or 0 if each has its own."""
    steps_s, beats_s = np.diff(packets_s), np.diff(summed_s)
    tick_s = float(np.median(steps_s))
    misfit_s = np.median(np.abs(steps_s - beats_s))
    if steps_s.size > 1:  # a stamp may also mark its interval's beginning
        misfit_s = min(misfit_s, np.median(np.abs(steps_s[1:] - beats_s[:-1])))
    return 0.0 if misfit_s <= 0.25 * np.median(np.abs(steps_s - tick_s)) + 1e-6 else tick_s


def _in_bluetooth_units(packets_s: Floats, summed_s: Floats) -> bool:
    """Such intervals outrun the clock by 2.4%, which neither waiting nor a loss can explain."""
    lag_s = packets_s - summed_s
    wait_s = min(_wait_s(packets_s, summed_s * unit) for unit in (1, _BLUETOOTH_UNIT_MS))
    if np.max(np.maximum.accumulate(lag_s) - lag_s) <= max(1.2 * wait_s, 0.2):
        return False
    holes = np.flatnonzero(np.diff(lag_s) > wait_s + 0.3) + 1
    cuts = np.union1d(holes, np.arange(_WINDOW, lag_s.size, _WINDOW))
    runs = [run for run in np.split(np.arange(lag_s.size), cuts) if run.size > 1]
    paces = [
        np.polyfit(summed_s[run] - summed_s[run[0]], packets_s[run], 1)[0]
        for run in runs
        if np.ptp(packets_s[run]) > max(40 * wait_s, 8)
    ]
    # Small losses only raise a run's pace, so the lower ones are the truer.
    return bool(paces) and bool(abs(np.percentile(paces, 25) - _BLUETOOTH_UNIT_MS) < 0.008)


def _lost_s(packets_s: Floats, summed_s: Floats, beat_s: float) -> Floats:
    """The time lost before each packet. After a loss the stamps stay ahead; a late one does not."""
    lag_s, steps_s = packets_s - summed_s, np.diff(packets_s)
    wait_s = _wait_s(packets_s, summed_s)
    is_pause = steps_s > 1.5 * wait_s if wait_s else np.diff(lag_s) > beat_s / 2
    pauses = np.flatnonzero(is_pause) + 1
    lost_s = np.zeros(lag_s.size)
    for at, until in zip(pauses, np.append(pauses, lag_s.size)[1:], strict=True):
        before = slice(max(at - _WINDOW, 0), at)
        prompt_s = np.min(lag_s[before] - np.cumsum(lost_s[before])) + lost_s[before].sum()
        rise_s = lag_s[at : at + _WINDOW].min() - prompt_s
        if rise_s > beat_s / 2 and lag_s[at:until][:_WINDOW].max() - prompt_s > 1.2 * wait_s:
            lost_s[at] = rise_s
    return lost_s
