"""The byte stream of Chung's wireless PSG (MSc thesis, National Chiao Tung University, 2009)."""

from functools import partial
from pathlib import Path

import numpy as np

from sleepbench._core.arrays import Floats, Ints, runs
from sleepbench._core.errors import InputError, warn
from sleepbench._io.source import Channel, ReadParams, Source

_FS, _FRAME_BYTES, _MARK, _TOP_CODE = 256, 18, b"\xff\x62", 4095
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


def _marks(content: bytes) -> Ints:
    data = np.frombuffer(content, np.uint8)
    return np.flatnonzero((data[:-1] == _MARK[0]) & (data[1:] == _MARK[1]))


def is_chung(head: bytes) -> bool:
    in_step = int(np.count_nonzero(np.diff(_marks(head)) == _FRAME_BYTES))
    return in_step > max(1, len(head) / _FRAME_BYTES / 4)


def open_chung(path: Path, params: ReadParams) -> Source:
    content = path.read_bytes()
    marks = _marks(content)
    lengths = np.diff(marks, append=len(content))
    # Frames have no counter. A stretch between two marks is taken to have lost bytes, not frames.
    spans = -(-lengths // _FRAME_BYTES)
    slots = np.cumsum(spans) - spans + marks[0] // _FRAME_BYTES
    whole = lengths % _FRAME_BYTES == 0
    whole[-1] = lengths[-1] >= _FRAME_BYTES
    windows = np.lib.stride_tricks.sliding_window_view(
        np.frombuffer(content, np.uint8), _FRAME_BYTES
    )
    codes = windows[marks[whole], len(_MARK) :].view(
        "<u2" if params.byte_order == "little" else ">u2"
    )
    sound = (codes <= _TOP_CODE).all(axis=1)
    if sound.mean() < 0.5:
        other = "big" if params.byte_order == "little" else "little"
        raise InputError(f"most of its values exceed 12 bits; try -p read.byte_order={other}")
    size = int(slots[-1] + (spans[-1] if whole[-1] else 0))
    codes, slots = codes[sound], slots[whole][sound]
    _report_damage(path, slots, size, is_cut=bool(marks[0] % _FRAME_BYTES or not whole[-1]))
    ranges = {**RANGES_UV, "Spare": (-2048, 2047)}
    return Source(
        [
            Channel(
                label,
                "µV" * (label in RANGES_UV),
                _FS,
                partial(_scaled, codes[:, i], slots, size, limits),
            )
            for i, (label, limits) in enumerate(ranges.items())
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


def _scaled(codes: Ints, slots: Ints, size: int, limits: tuple[int, int]) -> Floats:
    values = np.full(size, np.nan)
    values[slots] = limits[0] + codes * ((limits[1] - limits[0]) / _TOP_CODE)
    return values
