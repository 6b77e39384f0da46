"""From two recordings to the relation between their clocks."""

from dataclasses import replace
from typing import Any

import numpy as np

from sleepbench._core.errors import InputError
from sleepbench._core.given import SignalLike, as_params
from sleepbench._core.recording import Recording, stamps_apart_s
from sleepbench._core.stages import stage
from sleepbench.validation._sync.bases import SLOW, bases
from sleepbench.validation._sync.clock import Alignment, AlignmentError
from sleepbench.validation._sync.course import align_on_course
from sleepbench.validation._sync.given import Rates, as_recordings
from sleepbench.validation._sync.locking import align_on
from sleepbench.validation._sync.params import SyncParams
from sleepbench.validation._sync.readings import is_sparse, sparse_pairs
from sleepbench.validation._sync.sampling import LOWEST_VALID, response_lag_s, to_reference_clock
from sleepbench.validation._sync.stated import ADVICE, as_stated, checked

_RESPONSE_S = 45.0  # Two oximeters on one clock may respond this far apart.


def align(
    reference: Recording | SignalLike,
    device: Recording | SignalLike,
    params: SyncParams | None = None,
    *,
    fs: Rates = None,
    **changes: Any,
) -> Alignment:
    """Find the offset and the drift of a device's clock, from the signals.

    After Benistant (2016): cross-correlate a shared channel, then track the lag through the night.
    The search over all offsets, the refusal of unrelated recordings and the jumps are ours.
    Readings 20 s or more apart are aligned on their slow changes, without a drift. If you
    know the clocks, say so with `clock` or `offset_s`.

    Args:
        reference: A `Recording`, a `Signal`, or an array with `fs`.
        device: The same night from the device. Of two recordings, the best shared channel is used.
        params: What to align on, and how to track the lag.
        fs: The sampling rate of arrays in Hz: one for both, or (reference's, device's).
        **changes: Fields of `SyncParams`. For arrays, `channel` says what they measure, such as
            "flow", "ecg" or "spo2"; without it, fast, breathing and slow rhythms are tried in turn.

    Returns:
        `.offset_s`, the reference's time at the device's first sample, and `.drift_ppm`.
        `.to_reference(times_s)` moves the device's times onto the reference's clock.

    Raises:
        AlignmentError: If the two show no common clock. It is an `InputError`.

    Examples:
        >>> import numpy as np
        >>> flow = np.random.default_rng(0).normal(size=2400)
        >>> round(align(flow, flow[120:], fs=4, channel="flow").offset_s)
        30
    """
    params = as_params(SyncParams, params, changes)
    pair = as_recordings(reference, device, fs, params.channel)
    is_stated = params.clock != "signals" or params.offset_s
    found = (_stated if is_stated else _align)(*pair, params.changed(nudge_s=0))
    return _nudged(found, params.nudge_s)


@stage
def _nudged(found: Alignment, nudge_s: float) -> Alignment:
    if not nudge_s:
        return found
    return replace(
        found,
        offset_s=found.offset_s + nudge_s,
        track=found.track.assign(fitted_s=found.track["fitted_s"] + nudge_s),
        notes=(*found.notes, f"The offset includes {nudge_s:+g} s added by hand."),
    )


@stage
def _stated(reference: Recording, device: Recording, params: SyncParams) -> Alignment:
    stated = as_stated(reference, device, params)
    try:
        found = _align(reference, device, params.changed(clock="signals", offset_s=0))
    except AlignmentError:
        found = None
    stated = checked(stated, found, _RESPONSE_S if found and found.basis in LOWEST_VALID else 0)
    lags_s = stated.response_lags_s | _response_lags_s(reference, device, stated)
    return replace(stated, response_lags_s=lags_s)


@stage
def _align(reference: Recording, device: Recording, params: SyncParams) -> Alignment:
    reasons: dict[str, str] = {}
    for basis in bases(reference, device, params.channel):
        if basis.scale is SLOW and _either_is_sparse(reference, device, basis.name):
            continue
        try:
            alignment = align_on(basis, params)
        except InputError as error:
            reasons.setdefault(basis.name, str(error))
            continue
        reasons.pop(basis.name, None)
        skipped = (f"Not aligned on {name}: {reason}." for name, reason in reasons.items())
        lags_s = {} if basis.scale is SLOW else _response_lags_s(reference, device, alignment)
        return replace(alignment, response_lags_s=lags_s, notes=(*alignment.notes, *skipped))
    for role, first, second in sparse_pairs(reference, device):
        if params.channel in ("auto", role, first.label, second.label):
            try:
                return align_on_course(role, first, second, stamps_apart_s(device, reference))
            except InputError as error:
                reasons[role] = str(error)
    raise AlignmentError(f"cannot be aligned: {_refusal(reasons, params.channel)}. {ADVICE}")


def _either_is_sparse(reference: Recording, device: Recording, name: str) -> bool:
    return is_sparse(reference.get(name)) or is_sparse(device.get(name))


def _refusal(reasons: dict[str, str], channel: str) -> str:
    if not reasons:
        wanted = "channel and no heartbeats" if channel == "auto" else repr(channel)
        return f"the recordings share no {wanted}"
    names: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        names.setdefault(reason, []).append(name)
    return "; ".join(f"{reason} ({', '.join(tried)})" for reason, tried in names.items())


def _response_lags_s(
    reference: Recording, device: Recording, alignment: Alignment
) -> dict[str, float]:
    lags_s = {
        role: response_lag_s(
            reference[role],
            to_reference_clock(device[role], alignment, 1.0, reference[role].duration_s),
        )
        for role in LOWEST_VALID
        if reference.get(role)
        and device.get(role)
        and not _either_is_sparse(reference, device, role)
    }
    return {role: lag_s for role, lag_s in lags_s.items() if not np.isnan(lag_s)}
