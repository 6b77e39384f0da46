"""Objects of MNE and YASA as ours. They are known by their attributes, so neither is imported."""

from typing import Any

from sleepbench._core.errors import InputError
from sleepbench._core.hypnogram import Hypnogram
from sleepbench._core.recording import Recording


def from_mne(raw: Any) -> Recording:
    raise InputError


def from_yasa(hypnogram: Any) -> Hypnogram:
    raise InputError
