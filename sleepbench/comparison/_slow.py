"""A slow device's readings, each against the other side's mean over the same interval."""

from dataclasses import replace

import numpy as np

from sleepbench._core.arrays import pearson_or_zero
from sleepbench._core.errors import InputError
from sleepbench._core.evidence import Origin
from sleepbench._core.outcome import Outcome, with_parts
from sleepbench._core.signal import Signal
from sleepbench.comparison._values import agreement
from sleepbench.validation._agreement import AgreementParams
from sleepbench.validation._sync import Alignment, to_reference_clock
from sleepbench.validation._sync.readings import window_means
from sleepbench.validation._sync.sampling import without_sensor_off

UNITS = {"spo2": "points", "pulse": "bpm"}  # of a difference
_MIN_PAIRS = 10
_SHOWN_HZ = 0.1
# Where a reading's interval lies, and its middle in steps after the reading's time.
_PLACES = {"around": 0.0, "before": -0.5, "after": 0.5}


def compare_readings(
    key: str,
    first: Signal,
    second: Signal,
    alignment: Alignment,
    origin: Origin,
    params: AgreementParams,
) -> Outcome:
    """`first` is the reference's channel. There is one pair per reading of the slower side."""
    first, second = without_sensor_off(first), without_sensor_off(second)
    device_is_slow = second.fs <= first.fs
    dense, sparse = (first, second) if device_is_slow else (second, first)
    to_dense = alignment.to_reference if device_is_slow else alignment.to_device
    step_s = 1 / sparse.fs
    # Readings that were aligned on themselves are centred already.
    places = _PLACES if alignment.basis != key else ["around"]
    means = {
        place: window_means(dense, to_dense(sparse.times_s + _PLACES[place] * step_s), step_s)
        for place in places
    }
    place = max(means, key=lambda name: pearson_or_zero(means[name], sparse.values, _MIN_PAIRS))
    both = ~np.isnan(means[place] + sparse.values)
    if both.sum() < _MIN_PAIRS:
        raise InputError(f"only {both.sum()} readings lie in both recordings")
    sides = [sparse.with_values(np.where(both, means[place], np.nan)), sparse]
    ours, theirs = sides if device_is_slow else sides[::-1]
    name, unit = first.label, UNITS[key]
    pairs = ours.values[both], theirs.values[both]
    limits = agreement(key, name, origin, *pairs, params, unit=unit, with_association=False)
    fit = pearson_or_zero(*pairs, _MIN_PAIRS) ** 2 if min(map(np.ptp, pairs)) > 1e-6 else np.nan
    limits.add(f"{key}_r_squared", f"{name}: r²", fit, digits=3)
    if device_is_slow:
        ours, theirs = (
            to_reference_clock(side, alignment, _SHOWN_HZ, first.duration_s)
            for side in (ours, theirs)
        )
    slow, other = ("device", "reference") if device_is_slow else ("reference", "device")
    remark = (
        f"Each of the {slow}'s {both.sum():,} readings is paired with the {other}'s mean over the "
        f"{step_s:.0f} s {place} it"
        + (", which fits best of before, around and after." if len(means) > 1 else ".")
    )
    shown_s = ours.times_s[~np.isnan(ours.values)]
    summary = {"r_squared": fit, "fs": sparse.fs, "reading_s": step_s, "reading_interval": place}
    parts = {
        "signals": [
            replace(ours, label=name, unit=first.unit),
            replace(theirs, label="Device", unit=first.unit),
        ],
        "middle_s": float(np.median(shown_s)),
        "span_s": [float(shown_s[0]), float(shown_s[-1])],
        "remark": remark,
    }
    return with_parts(limits, summary, **parts)
