"""One channel of the device against the reference's, once both are on one clock."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sleepbench._core.errors import InputError
from sleepbench._core.evidence import Origin
from sleepbench._core.recording import Recording
from sleepbench._core.signal import Signal
from sleepbench._methods.filters import bandpass
from sleepbench._validation.agreement import AgreementParams
from sleepbench._validation.waveforms import coherence, per_second_r, r_squared
from sleepbench.studies._outcome import Outcome
from sleepbench.studies.comparison._values import agreement

_AIRFLOW, _EFFORT = ("flow", "pressure"), ("thorax", "abdomen", "resp")
READINGS = ("spo2", "pulse")  # in fixed units, and too slow to have a shape within a second
_NOT_COMPARED = ("acc_x", "acc_y", "acc_z", "position", "sound")
_MAX_PAIRS = 10_000


def shared_channels(
    reference: Recording, device: Recording
) -> Iterator[tuple[str, Signal, Signal]]:
    """By role, or by label where there is none. Breathing sensors may stand in for each other."""
    for theirs in device.signals:
        name = theirs.role or theirs.label
        family = next((kin for kin in (_AIRFLOW, _EFFORT) if name in kin), ())
        ours = next(filter(None, map(reference.get, (name, *family))), None)
        if ours and name not in _NOT_COMPARED:
            yield name, ours, theirs


def comparison_fs(ours: Signal, theirs: Signal) -> float:
    cap = 1 if ours.role in READINGS else 25 if ours.role in _AIRFLOW + _EFFORT else 200
    return min(ours.fs, theirs.fs, cap)


def compare_channel(
    key: str, ours: Signal, theirs: Signal, origin: Origin, params: AgreementParams
) -> Outcome:
    """`ours` is the reference's. Both have the same rate and clock."""
    name, unit, remark = ours.label, "points" if ours.role == "spo2" else ours.unit, ""
    if ours.role in _AIRFLOW + _EFFORT:
        # Benistant's filter for nasal pressure, on every breathing signal.
        ours, theirs = (bandpass(signal, 0.1, 1.0, order=5) for signal in (ours, theirs))
    size = min(ours.values.size, theirs.values.size)
    known = np.flatnonzero(~np.isnan(ours.values[:size] + theirs.values[:size]))
    if known.size < 10 or not (np.ptp(ours.values[known]) and np.ptp(theirs.values[known])):
        raise InputError(f"{name!r} is missing or constant where the recordings overlap")
    if ours.role not in READINGS:
        ours, theirs, remark = _on_one_scale(ours, theirs, known)
        unit = ours.unit
    rows = known[:: -(-known.size // _MAX_PAIRS)]
    pairs = ours.values[rows], theirs.values[rows]
    limits = agreement(
        key, name, origin, *pairs, params.changed(serial=True), unit=unit, with_association=False
    )
    limits._add(f"{key}_r_squared", f"{name}: r²", r_squared(ours, theirs), digits=3)
    parts = {
        "signals": [replace(ours, label=name), replace(theirs, label="Device")],
        "middle_s": known[known.size // 2] / ours.fs,
        "remark": remark,
    }
    summary = limits["summary"] | {"r_squared": limits[f"{key}_r_squared"].value, "fs": ours.fs}
    if ours.role not in READINGS:
        window_s = 1.0 if ours.fs >= 5 else 10 / ours.fs
        local_r = replace(
            per_second_r(ours, theirs, window_s), label=f"r per {window_s:g} s", unit=""
        )
        summary["median_r"] = np.nanmedian(local_r.values) if local_r.valid_s else np.nan
        limits._add(
            f"{key}_median_r", f"{name}: median {local_r.label}", summary["median_r"], digits=3
        )
        parts |= {"local_r": local_r, "coherence": coherence(ours, theirs)}
    return replace(limits, parts={**limits.parts, **parts, "summary": summary})


def _on_one_scale(ours: Signal, theirs: Signal, known: np.ndarray) -> tuple[Signal, Signal, str]:
    """Differences need one unit; where there is none, both are put in standard deviations."""
    remarks = []
    if np.corrcoef(ours.values[known], theirs.values[known])[0, 1] < 0:
        theirs = theirs.with_values(-theirs.values)
        remarks.append("The device's signal has the opposite sign, and is inverted here.")
    if (
        ours.unit != theirs.unit
        or ours.unit.casefold() in ("", "a.u.", "nu")
        or ours.role != theirs.role
    ):
        ours, theirs = (
            replace(
                s, values=(s.values - s.values[known].mean()) / s.values[known].std(), unit="SD"
            )
            for s in (ours, theirs)
        )
        remarks.append("With no common unit, each signal is scaled to its own mean and SD.")
    return ours, theirs, " ".join(remarks)
