"""Sound. It is read in blocks, as a night of it can fill the memory."""

from functools import partial
from pathlib import Path

import numpy as np

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError, warn
from sleepbench._core.grid import check_grid
from sleepbench._io.source import Channel, ReadParams, Source

_MAX_SAMPLES = 30_000_000
_RMS_FS = 100


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64") and head[8:12] == b"WAVE"


def open_wav(path: Path, params: ReadParams) -> Source:
    import soundfile

    facts = soundfile.info(path)
    if not facts.frames:
        raise InputError("it holds no sound")
    check_grid(facts.frames, 0, facts.duration)
    width = 1
    if facts.frames > _MAX_SAMPLES:
        width = max(1, round(facts.samplerate / _RMS_FS))
        warn(
            f"{path.name} is long, so it is read as its RMS over each 10 ms, which keeps its level"
        )
    labels = ["Sound", *(f"Sound {number}" for number in range(2, facts.channels + 1))]
    fs = facts.samplerate / width
    return Source(
        [Channel(label, "", fs, partial(_load, path, i, width)) for i, label in enumerate(labels)]
    )


def _load(path: Path, index: int, width: int) -> Floats:
    import soundfile

    parts = []
    for block in soundfile.blocks(path, blocksize=width * 10_000, always_2d=True):
        values = block[: len(block) // width * width, index]
        parts.append(
            values.copy()
            if width == 1
            else np.sqrt(np.mean(values.reshape(-1, width) ** 2, axis=1))
        )
    return np.concatenate(parts)
