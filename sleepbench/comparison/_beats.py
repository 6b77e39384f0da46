"""A device's heartbeats against the reference's, one by one."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._analysis.settings import Settings
from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.evidence import Origin
from sleepbench._core.outcome import Outcome, with_parts
from sleepbench._core.recording import Recording, file_name_of
from sleepbench.comparison._values import agreement
from sleepbench.methods import find_beats
from sleepbench.validation._beats import (
    HOLE_S,
    TOLERANCE_S,
    BeatMatch,
    interval_ratios,
    is_covered,
    match_beats,
)

_TOO_LONG = 1024 / 1000  # Bluetooth counts in 1/1024 s
_NAME = "RR intervals"


def unit_corrected(reference: Recording, device: Recording) -> tuple[Recording, Recording]:
    """Both, with a list of beats shortened if the other side shows it to be in 1/1024 s."""
    if not (_is_list(reference) or _is_list(device)):
        return reference, device
    ours, theirs = beat_times_s(reference), beat_times_s(device)
    ratios = interval_ratios(ours, theirs)
    same, longer, shorter = (
        int(np.sum(np.abs(ratios / ratio - 1) < 0.002)) for ratio in (1, _TOO_LONG, 1 / _TOO_LONG)
    )
    needed = max(3, ratios.size / 5, 3 * same)  # chance gives each about one in thirty
    if longer >= needed and _is_list(device):
        return reference, _shortened(device, theirs)
    if shorter >= needed and _is_list(reference):
        return _shortened(reference, ours), device
    return reference, device


def _is_list(recording: Recording) -> bool:
    return recording.beats_s is not None and not recording.signals


def beat_times_s(recording: Recording) -> Floats:
    """Annotated beats, else those found in an ECG, else none."""
    if recording.beats_s is not None and recording.beats_s.size:
        return recording.beats_s
    if ecg := recording.get("ecg"):
        with suppress(InputError):  # The night's analysis says why this ECG is of no use.
            return find_beats(ecg).times_s
    return np.empty(0)


def _shortened(recording: Recording, beats_s: Floats) -> Recording:
    warn(
        f"{file_name_of(recording)}: its intervals are 2.4% longer than the other side's, so they "
        "are in 1/1024 s, not in ms; they are corrected"
    )
    return replace(recording, beats_s=beats_s[0] + (beats_s - beats_s[0]) / _TOO_LONG)


def compare_beats(
    reference_s: Floats,
    device_s: Floats,
    to_reference: Callable[[Floats], Floats],
    origin: Origin,
    settings: Settings,
) -> Outcome:
    """Missed and extra beats, and Bland-Altman on the intervals between matched ones, in ms."""
    reference_s, device_s = np.unique(reference_s), np.unique(device_s)
    match = _best_match(reference_s, device_s, to_reference(device_s))
    ours_s, theirs_s = np.diff(reference_s[match.reference]), np.diff(device_s[match.device])
    whole = (np.diff(match.reference) == 1) & (np.diff(match.device) == 1) & (ours_s < HOLE_S)
    params = settings.agreement
    params = params.changed(serial=True, acceptable=params.acceptable * (params.channel == "rr"))
    # Rounded, so that equal intervals do not differ by the last bit of a sum.
    ours, theirs = (np.round(1000 * side[whole], 4) for side in (ours_s, theirs_s))
    limits = agreement("rr", _NAME, origin, ours, theirs, params, unit="ms", with_association=False)
    counts, faults = _counts(reference_s, match)
    for key, label in ("matched", "Matched"), ("missed", "Missed"), ("extra", "Extra"):
        limits.add(f"rr_{key}", f"{label} beats", counts[key], digits=0)
    limits.add_share("rr_sensitivity", "Reference's beats found", counts["sensitivity"], digits=2)
    limits.add_share("rr_ppv", "Device's beats that are true", counts["ppv"], digits=2)
    finding = f"{_counted(counts)} {limits['finding']}"
    return with_parts(limits, counts | {"finding": finding}, finding=finding, faults=faults)


def _best_match(reference_s: Floats, device_s: Floats, moved_s: Floats) -> BeatMatch:
    """An alignment places a jump only roughly, so the beats also try to find it by themselves."""
    shifts_s = moved_s - device_s
    matches = [match_beats(reference_s, moved_s)]
    if np.abs(np.diff(shifts_s)).max() > TOLERANCE_S:
        with suppress(InputError):
            matches.insert(0, match_beats(reference_s, device_s + shifts_s[0]))
    return max(matches, key=lambda match: match.reference.size)


def _counts(reference_s: Floats, match: BeatMatch) -> tuple[dict[str, Any], pd.DataFrame]:
    """From the first to the last beat that both could have. A dropout's beats count as missed."""
    placed_s = np.sort(match.placed_s)
    missed_s = np.delete(reference_s, match.reference)
    missed_s = missed_s[(missed_s > placed_s[0]) & (missed_s < placed_s[-1])]
    extra_s = np.delete(match.placed_s, match.device)
    extra_s = extra_s[is_covered(extra_s, reference_s)]
    adrift = _adrift(np.sort(extra_s), placed_s)
    matched, dropped = match.reference.size, int(np.sum(~is_covered(missed_s, placed_s)))
    counts = {
        "matched": matched,
        "missed": missed_s.size,
        "missed_in_dropouts": dropped,
        "extra": extra_s.size,
        "sensitivity": matched / (matched + missed_s.size),
        "ppv": matched / (matched + extra_s.size),
        "extra_in_unmatched_stretches": adrift,
        "time_leaps": match.steps,
        "coverage_percent": 100 * (matched + missed_s.size - dropped) / reference_s.size,
    }
    kinds = ["missed"] * missed_s.size + ["extra"] * extra_s.size
    faults = pd.DataFrame({"time_s": np.append(missed_s, extra_s), "kind": kinds})
    return counts, faults.sort_values("time_s", ignore_index=True)


def _adrift(extra_s: Floats, placed_s: Floats, run: int = 20) -> int:
    """The extra beats that lie where most of the device's beats are extra."""
    at = np.searchsorted(placed_s, extra_s)
    return int(np.sum(np.searchsorted(at, at + run) - np.searchsorted(at, at - run) > run))


def _counted(counts: dict[str, Any]) -> str:
    dropped, adrift = counts["missed_in_dropouts"], counts["extra_in_unmatched_stretches"]
    doubt = (
        f" Of those added, {adrift:,} lie in stretches that could not be matched: the device gave "
        "noise there, or lost its time, which would overstate both counts."
    )
    return (
        f"Of {counts['matched'] + counts['missed']:,} beats the device missed {counts['missed']:,}"
        f"{f' ({dropped:,} in dropouts)' if dropped else ''}, and it added {counts['extra']:,}."
        f"{doubt if adrift else ''}"
    )
