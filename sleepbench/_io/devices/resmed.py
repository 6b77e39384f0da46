"""Where the files of a ResMed CPAP machine (BRP, PLD, SA2, EVE) depart from EDF+."""

from dataclasses import replace

from sleepbench._core.errors import InputError
from sleepbench._core.events import RESPIRATORY_EVENTS
from sleepbench._io.edf.header import MISSING_CODE, EdfChannel, EdfHeader
from sleepbench._io.edf.plain import Annotation
from sleepbench._io.roles import fold
from sleepbench._io.vocabulary import event_type

_CHECKSUM = "Crc16"
_SUMMARY_RECORD_S = 86_400


def is_resmed(header: EdfHeader) -> bool:
    return any(channel.label == _CHECKSUM for channel in header.channels)


def mended_header(header: EdfHeader) -> EdfHeader:
    if header.record_s == _SUMMARY_RECORD_S:
        raise InputError(
            "it holds a CPAP machine's daily summaries; a night is in the BRP, SA2 and EVE files "
            "of the folder DATALOG"
        )
    channels = [_mended(channel) for channel in header.channels if channel.label != _CHECKSUM]
    return replace(header, channels=channels)


def _mended(channel: EdfChannel) -> EdfChannel:
    # Under its bare name, the pressure that the machine delivers would pass for a nasal cannula.
    if fold(channel.label) in ("press", "pres", "pressure"):
        channel = replace(channel, label=f"CPAP {channel.label}")
    # In a signed channel such as flow, -1 is a reading.
    is_signed = channel.limits[2].startswith("-")
    return channel if is_signed else replace(channel, prefilter=f"{MISSING_CODE}-1")


def mended_events(rows: list[Annotation]) -> list[Annotation]:
    """The machine stamps an event when it has ended."""
    return [
        (stamp_s - duration_s * (event_type(text) in RESPIRATORY_EVENTS), duration_s, text)
        for stamp_s, duration_s, text in rows
        if text != "Recording starts"
    ]
