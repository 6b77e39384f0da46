"""What the user knows of the clocks, in place of a search."""

from dataclasses import replace

from sleepbench._core.recording import Recording, stamps_apart_s
from sleepbench.validation._sync.clock import Alignment, AlignmentError, constant_offset
from sleepbench.validation._sync.params import SyncParams

ADVICE = (
    "If both are of one night, say what you know: --same-clock, --trust-stamps or --offset SECONDS"
)
# The basis of an alignment that was stated, by `SyncParams.clock`.
STATED = {"same": "a shared clock", "stamps": "the start stamps", "offset": "the stated offset"}
_LONGEST_RESPONSE_S = 60.0
_SAME_S = 0.25


def as_stated(reference: Recording, device: Recording, params: SyncParams) -> Alignment:
    clock = "offset" if params.offset_s else params.clock
    stamped_s = stamps_apart_s(device, reference)
    if clock == "offset":  # It counts between first samples, as the reported offset does.
        offset_s = params.offset_s - device.lead_in_s + reference.lead_in_s
    elif stamped_s is None and clock == "stamps":
        side = "reference" if reference.start_time is None else "device"
        raise AlignmentError(
            f"cannot be aligned: the {side} has no start stamp to trust; "
            "use --same-clock or --offset SECONDS"
        )
    else:
        offset_s = stamped_s or 0.0
    if not -device.duration_s < offset_s < reference.duration_s:
        raise AlignmentError(
            f"cannot be aligned: by {STATED[clock]} they start {abs(offset_s) / 3600:,.1f} h apart "
            "and do not overlap; check the dates and time zones, or give --offset SECONDS"
        )
    return constant_offset(offset_s, STATED[clock])


def checked(stated: Alignment, found: Alignment | None, reach_s: float) -> Alignment:
    """The statement stands, with what the signals say of it. They cannot see within `reach_s`."""
    if found is None:
        note = f"The offset rests on {stated.basis} alone: the signals do not confirm it."
        return replace(stated, notes=(note,))
    lag_s = stated.offset_s - found.offset_s
    allowed_s = _SAME_S + (found.offset_error_s if found.offset_error_s > 0 else 0)
    notes = []
    if abs(lag_s) > allowed_s + reach_s:
        if stated.basis == STATED["same"] and abs(lag_s) <= _LONGEST_RESPONSE_S:
            stated = replace(stated, response_lags_s={found.basis: lag_s})
        else:
            notes.append(
                f"The signals ({found.basis}) contradict {stated.basis}: they put the device "
                f"{abs(lag_s):,.1f} s {'earlier' if lag_s > 0 else 'later'}."
            )
    if len(found.jumps) or abs(found.drift_ppm) > max(2 * found.drift_error_ppm, 10):
        notes.append(f"The signals ({found.basis}) show a drift or a jump, which is not corrected.")
    return replace(stated, notes=tuple(notes))
