"""The byte stream of Chung's wireless PSG (MSc thesis, National Chiao Tung University, 2009)."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sleepbench._core.arrays import Floats, Ints, runs
from sleepbench._core.errors import InputError, warn
from sleepbench._io.source import Channel, ReadParams, Source

FS, FRAME_BYTES, MARK, _TOP_CODE = 256, 18, b"\xff\x62", 4095
# What the codes 0 and 4095 mean, in µV.
RANGES_UV = {
    "C4-M1": (-333, 333),
    "O2-M1": (-333, 333),
    "EOG left": (-702, 701),
    "EOG right": (-702, 701),
    "EMG": (-330, 329),
    "ECG": (-13393, 13392),
    "Airflow": (-4854, 4854),
}
# Label, unit and range, in the order of a frame.
CHANNELS = [(label, "µV", *ends) for label, ends in RANGES_UV.items()]
CHANNELS.append(("Spare", "", -2048, 2047))


def _marks(content: bytes) -> Ints:
    data = np.frombuffer(content, np.uint8)
    return np.flatnonzero((data[:-1] == MARK[0]) & (data[1:] == MARK[1]))


def is_chung(head: bytes) -> bool:
    in_step = int(np.count_nonzero(np.diff(_marks(head)) == FRAME_BYTES))
    return in_step > max(1, len(head) / FRAME_BYTES / 4)


class Frames(NamedTuple):
    codes: Ints  # a row for each sound frame
    slots: Ints  # the sample that each row is
    size: int  # in samples, damaged frames included
    n_unsound: int  # whole frames with values over 12 bits
    is_cut: bool


def find_frames(content: bytes, byte_order: str, ends_at_mark: bool = False) -> Frames:
    """With `ends_at_mark`, the content is a piece of a stream, and a frame begins right after."""
    marks = _marks(content)
    if not marks.size or len(content) < FRAME_BYTES:
        size = -(-len(content) // FRAME_BYTES) if marks.size else len(content) // FRAME_BYTES
        nothing = np.zeros((0, len(CHANNELS)), dtype=np.int64)
        return Frames(nothing, nothing[:, 0], size * ends_at_mark, 0, bool(content))
    lengths = np.diff(marks, append=len(content))
    # Frames have no counter. A stretch between two marks is taken to have lost bytes, not frames.
    spans = -(-lengths // FRAME_BYTES)
    slots = np.cumsum(spans) - spans + marks[0] // FRAME_BYTES
    whole = lengths % FRAME_BYTES == 0
    if not ends_at_mark:
        whole[-1] = lengths[-1] >= FRAME_BYTES
    windows = np.lib.stride_tricks.sliding_window_view(
        np.frombuffer(content, np.uint8), FRAME_BYTES
    )
    codes = windows[marks[whole], len(MARK) :].view("<u2" if byte_order == "little" else ">u2")
    sound = (codes <= _TOP_CODE).all(axis=1)
    size = int(slots[-1] + (spans[-1] if whole[-1] or ends_at_mark else 0))
    is_cut = bool(marks[0] % FRAME_BYTES or not whole[-1])
    return Frames(codes[sound], slots[whole][sound], size, int(np.sum(~sound)), is_cut)


def check_byte_order(frames: Frames, byte_order: str) -> None:
    if frames.n_unsound > frames.slots.size:
        other = "big" if byte_order == "little" else "little"
        raise InputError(f"most of its values exceed 12 bits; try -p read.byte_order={other}")


def open_chung(path: Path, params: ReadParams) -> Source:
    frames = find_frames(path.read_bytes(), params.byte_order)
    check_byte_order(frames, params.byte_order)
    _report_damage(path, frames.slots, frames.size, frames.is_cut)
    return Source(
        [
            Channel(label, unit, FS, partial(scaled, frames, column))
            for column, (label, unit, _, _) in enumerate(CHANNELS)
        ]
    )


def _report_damage(path: Path, slots: Ints, size: int, is_cut: bool) -> None:
    missing = np.ones(size, dtype=bool)
    missing[slots] = False
    if missing.any():
        warn(
            f"{path.name}: {missing.sum()} damaged frames in {len(runs(missing)[0])} places "
            "count as missing; frames lost whole leave no trace, and would make later times early"
        )
    if is_cut:
        warn(f"{path.name} begins or ends within a frame, which is left out")


def scaled(frames: Frames, column: int) -> Floats:
    """One channel in its unit, NaN where a frame is damaged."""
    low, high = CHANNELS[column][2:]
    values = np.full(frames.size, np.nan)
    values[frames.slots] = low + frames.codes[:, column] * ((high - low) / _TOP_CODE)
    return values
