"""Arrays and signals, as recordings that can be aligned."""

from dataclasses import replace
from typing import Any

import numpy as np

from sleepbench._core.errors import InputError
from sleepbench._core.given import SignalLike, as_signal
from sleepbench._core.recording import Recording

Rates = float | tuple[float | None, float | None] | None


def as_recordings(
    reference: Recording | SignalLike, device: Recording | SignalLike, fs: Rates, channel: str
) -> tuple[Recording, Recording]:
    """Recordings stay as they are. A lone signal is taken to measure what the other side does."""
    rates: Any = tuple(fs) if isinstance(fs, tuple | list | np.ndarray) else (fs, fs)
    if len(rates) != 2:
        raise InputError(f"fs must be one rate in Hz, or (reference's, device's), not {fs!r}")
    sides = [
        side if isinstance(side, Recording) else as_signal(side, rate, name)
        for side, rate, name in zip(
            (reference, device), rates, ("reference", "device"), strict=True
        )
    ]
    lone = [side for side in sides if not isinstance(side, Recording)]
    if not lone and fs is not None:
        raise InputError("recordings know their sampling rates, so leave out fs=")
    role = next((s.role for s in lone if s.role), None) if channel == "auto" else channel
    if len(lone) == 1 and role is None:
        raise InputError('say which channel of the recording the signal is, as in channel="flow"')
    first, second = (
        side
        if isinstance(side, Recording)
        else Recording(signals=(replace(side, label=role or "signal", role=side.role or role),))
        for side in sides
    )
    return first, second
