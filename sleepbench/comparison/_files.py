"""Two files: recordings if both have signals or beats, else scorings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import naming
from sleepbench._core.outcome import Outcome, noting_warnings
from sleepbench._core.recording import Recording
from sleepbench._io.reading import AXES, File, read
from sleepbench._io.roles import ROLES
from sleepbench.comparison._channels import shared_channels
from sleepbench.comparison._recordings import compare_recordings
from sleepbench.comparison._scorings import compare_scorings


@noting_warnings
def compare_files(
    reference: File,
    device: File,
    settings: Settings | None = None,
    *,
    scorings: Sequence[File] = (),
    channels: Mapping[str, str] | None = None,
    device_channels: Mapping[str, str] | None = None,
    device_read: Mapping[str, Any] | None = None,
) -> Outcome:
    """Compare two files of one night: as recordings if both have signals, else as scorings.

    Two channels of one file share its clock, unless `device_read` is given.

    Args:
        reference: The reference's file.
        device: The device's file.
        settings: The methods' parameters. With None, the defaults.
        scorings: Further files of the reference, such as its scoring.
        channels: The reference's labels by role, where they do not speak for themselves.
        device_channels: The same for the device.
        device_read: Changes to `settings.read` for the device alone.

    Returns:
        An outcome with `finding` and `summary`, and whichever of `alignment`, `channels`, `events`
        and `stages` the files allow.
    """
    settings = settings or Settings()
    device_params = settings.read.changed(**(device_read or {}))

    def both(only: Sequence[str] | None) -> tuple[Recording, Recording]:
        return (
            read(reference, *scorings, only=only, channels=channels, params=settings.read),
            read(device, only=only, channels=device_channels, params=device_params),
        )

    ours, theirs = both((*ROLES, AXES))
    if not any(shared_channels(ours, theirs)) and not (
        _is_recording(ours) and _is_recording(theirs)
    ):
        ours, theirs = both(None)  # channels of no known role may still share a label
    with naming(f"{reference} and {device}"):
        if _is_recording(ours) and _is_recording(theirs):
            if not device_read and _are_one_file(ours, theirs):
                theirs = _own_channels(theirs, ours)
                return compare_recordings(ours, theirs, _on_one_clock(settings))
            return compare_recordings(ours, theirs, settings)
        return compare_scorings(ours, theirs, settings)


def _are_one_file(reference: Recording, device: Recording) -> bool:
    return bool(reference.files and device.files) and reference.files[0].samefile(device.files[0])


def _own_channels(device: Recording, reference: Recording) -> Recording:
    """Without the file's other channels, which would agree perfectly with themselves."""
    taken = {(signal.role, signal.label) for signal in reference.signals}
    own = tuple(signal for signal in device.signals if (signal.role, signal.label) not in taken)
    return replace(device, signals=own, beats_s=None) if own else device


def _on_one_clock(settings: Settings) -> Settings:
    """What the user has stated comes first."""
    if settings.sync.clock != "signals" or settings.sync.offset_s:
        return settings
    return replace(settings, sync=settings.sync.changed(clock="same"))


def _is_recording(recording: Recording) -> bool:
    return bool(recording.signals) or recording.beats_s is not None
