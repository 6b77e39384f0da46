"""Chung's frames, from bytes that come in chunks."""

import numpy as np

from sleepbench._core.arrays import Floats
from sleepbench._io.devices import chung
from sleepbench._io.edf.growing import LiveChannel

_MAX_WITHOUT_MARK = 1 << 20  # bytes


class FrameDecoder:
    """Gives a row for each frame, of NaN for a damaged one. The next mark shows a frame's end."""

    def __init__(self, head: bytes, byte_order: str) -> None:
        chung.check_byte_order(chung.find_frames(head, byte_order), byte_order)
        self.channels = [LiveChannel(*channel) for channel in chung.CHANNELS]
        self.fs = float(chung.FS)
        self.skipped = 0
        self._byte_order = byte_order
        self._rest = b""

    def feed(self, chunk: bytes) -> Floats:
        content = self._rest + chunk
        last = max(content.rfind(chung.MARK), 0)
        self._rest = content[last:]
        if len(self._rest) > _MAX_WITHOUT_MARK:
            self._rest = b""
            self.skipped += 1
        return self._rows(content[:last], ends_at_mark=True)

    def cut(self) -> Floats:
        """The link has ended, so what is left is not continued by the next chunk."""
        content, self._rest = self._rest, b""
        self.skipped += 0 < len(content) < chung.FRAME_BYTES
        return self._rows(content, ends_at_mark=False)

    def _rows(self, content: bytes, ends_at_mark: bool) -> Floats:
        frames = chung.find_frames(content, self._byte_order, ends_at_mark)
        self.skipped += frames.size - frames.slots.size
        return np.column_stack([chung.scaled(frames, i) for i in range(len(self.channels))])
