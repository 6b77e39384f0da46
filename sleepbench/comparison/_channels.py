"""One channel of the device against the reference's, once both are on one clock."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sleepbench._analysis.settings import Settings
from sleepbench._core.arrays import Ints
from sleepbench._core.errors import InputError, warn
from sleepbench._core.evidence import Estimate, Origin
from sleepbench._core.outcome import Outcome, with_parts
from sleepbench._core.recording import AIRFLOW, EFFORT, Recording
from sleepbench._core.signal import Signal
from sleepbench._core.stages import stage
from sleepbench._core.units import unit_factor
from sleepbench.comparison._slow import UNITS, compare_readings
from sleepbench.comparison._values import agreement
from sleepbench.methods._filters import bandpass, resample
from sleepbench.methods._mains import MainsParams, can_hold_hum, without_hum
from sleepbench.validation._sync import Alignment, to_reference_clock
from sleepbench.validation._sync.readings import is_sparse
from sleepbench.validation._waveforms import coherence, per_second_r, r_squared

READINGS = ("spo2", "pulse")  # in fixed units, and too slow to have a shape within a second
_NOT_COMPARED = ("acc_x", "acc_y", "acc_z", "position", "sound")
_BREATHING_HZ = (0.1, 1.0)
_MAX_PAIRS = 10_000


def shared_channels(
    reference: Recording, device: Recording
) -> Iterator[tuple[str, Signal, Signal]]:
    """By role, or by label where there is none. Breathing sensors may stand in for each other."""
    for theirs in device.signals:
        name = theirs.role or theirs.label
        family = next((kin for kin in (AIRFLOW, EFFORT) if name in kin), ())
        ours = next(filter(None, map(reference.get, (name, *family))), None)
        if ours and name not in _NOT_COMPARED:
            yield name, ours, theirs


def compare_aligned(
    key: str,
    first: Signal,
    second: Signal,
    alignment: Alignment,
    origin: Origin,
    settings: Settings,
    *,
    in_full: bool = True,
) -> Outcome:
    """`first` is the reference's channel. In full, a waveform also gets coherence and local r."""
    params = settings.agreement.changed(serial=True)
    if key != params.channel:
        params = params.changed(acceptable=0)
    if key in UNITS and (is_sparse(first) or is_sparse(second)):
        return compare_readings(key, first, second, alignment, origin, params)
    ours, theirs, known, remark, fit = _on_one_clock(first, second, alignment, settings.mains)
    name, unit = first.label, UNITS.get(first.role or "", ours.unit)
    if unit == "SD":
        params = params.changed(acceptable=0)
    rows = known[:: -(-known.size // _MAX_PAIRS)]
    limits = agreement(
        key,
        name,
        origin,
        ours.values[rows],
        theirs.values[rows],
        params,
        unit=unit,
        with_association=False,
    )
    limits.add(f"{key}_r_squared", f"{name}: r²", fit, digits=3)
    parts: dict[str, Any] = {
        "signals": [ours, theirs],
        "middle_s": known[known.size // 2] / ours.fs,
        "remark": remark,
    }
    summary = {"r_squared": fit.value, "fs": ours.fs}
    if in_full and first.role not in READINGS:
        window_s = 1.0 if ours.fs >= 5 else 10 / ours.fs
        local_r = replace(
            per_second_r(ours, theirs, window_s), label=f"r per {window_s:g} s", unit=""
        )
        summary["median_r"] = np.nanmedian(local_r.values) if local_r.valid_s else np.nan
        limits.add(
            f"{key}_median_r", f"{name}: median {local_r.label}", summary["median_r"], digits=3
        )
        # Beyond the breathing filter's band, coherence shows only what the filter did to both.
        top_hz = _BREATHING_HZ[1] if first.role in AIRFLOW + EFFORT else np.inf
        spectrum = coherence(ours, theirs)
        parts |= {"local_r": local_r, "coherence": spectrum[spectrum["frequency_hz"] <= top_hz]}
    return with_parts(limits, summary, **parts)


@stage
def _on_one_clock(
    first: Signal, second: Signal, alignment: Alignment, mains: MainsParams
) -> tuple[Signal, Signal, Ints, str, Estimate]:
    """Both at one rate and scale; the samples known in both; what was done to them; and r²."""
    breathes = first.role in AIRFLOW + EFFORT
    fs = min(first.fs, second.fs, 1 if first.role in READINGS else 25 if breathes else 200)
    filtered = without_hum(first, mains), without_hum(second, mains)
    ours = _reference_at(filtered[0], fs, breathes)
    theirs = to_reference_clock(filtered[1], alignment, fs, first.duration_s)
    theirs = replace(_breathing_band(theirs) if breathes else theirs, label="Device")
    size = min(ours.values.size, theirs.values.size)
    known = np.flatnonzero(~np.isnan(ours.values[:size] + theirs.values[:size]))
    if known.size < 10 or not (np.ptp(ours.values[known]) and np.ptp(theirs.values[known])):
        raise InputError(f"{first.label!r} is missing or constant where the recordings overlap")
    remark = ""
    if first.role not in READINGS:
        ours, theirs, remark = _on_one_scale(ours, theirs, known)
    if mains.filter != "none" and not breathes and first.role not in READINGS:
        remark = f"{_hum_remark(first, second, mains)} {remark}".strip()
    return ours, theirs, known, remark, r_squared(ours, theirs)


def _hum_remark(first: Signal, second: Signal, mains: MainsParams) -> str:
    sides = {"reference": first, "device": second}
    slow = [side for side, signal in sides.items() if not can_hold_hum(signal, mains)]
    for side in slow:
        warn(f"the {side}'s {sides[side].label!r} is too slow to filter at {mains.hz:g} Hz")
    done = " and the ".join(side for side in sides if side not in slow)
    return done and f"Hum was filtered from the {done} by a {mains.filter.replace('_', ' ')}."


@stage
def _reference_at(signal: Signal, fs: float, breathes: bool) -> Signal:
    return _breathing_band(resample(signal, fs)) if breathes else resample(signal, fs)


def _breathing_band(signal: Signal) -> Signal:
    """Benistant's filter for nasal pressure."""
    return bandpass(signal, *_BREATHING_HZ, order=5)


def _on_one_scale(ours: Signal, theirs: Signal, known: np.ndarray) -> tuple[Signal, Signal, str]:
    """Differences need one unit; where there is none, both are put in standard deviations."""
    remarks = []
    if np.corrcoef(ours.values[known], theirs.values[known])[0, 1] < 0:
        theirs = theirs.with_values(-theirs.values)
        remarks.append("The device's signal has the opposite sign, and is inverted here.")
    factor = unit_factor(theirs.unit, ours.unit)
    if factor and ours.role == theirs.role and ours.unit.casefold() not in ("", "a.u.", "nu"):
        theirs = replace(theirs, values=factor * theirs.values, unit=ours.unit)
    else:
        ours, theirs = (
            replace(
                s, values=(s.values - s.values[known].mean()) / s.values[known].std(), unit="SD"
            )
            for s in (ours, theirs)
        )
        remarks.append("With no common unit, each signal is scaled to its own mean and SD.")
    return ours, theirs, " ".join(remarks)
