"""Bytes in, numbered samples out, whichever kind of stream it turns out to be."""

from datetime import datetime, timedelta

import numpy as np

from sleepbench._core.errors import warn
from sleepbench._io.devices.chung import FRAME_BYTES, is_chung
from sleepbench._io.edf.growing import LiveChannel
from sleepbench._io.roles import is_oximetry
from sleepbench._io.source import ReadParams
from sleepbench._io.tables.signals import kept_lead_in_s
from sleepbench._live.counted import Block, CountedClock
from sleepbench._live.frames import FrameDecoder
from sleepbench._live.lines import LineDecoder, Row
from sleepbench._live.stamped import StampedClock

_MAX_HEAD_BYTES = 1 << 20
_RECOGNISED_BYTES = 4096
_MIN_FRAME_BYTES = 8 * FRAME_BYTES  # enough frames to judge their byte order


class Stream:
    """Every `now_s` is the computer's clock, from any origin. `fs` is 0 until it is known."""

    def __init__(self, params: ReadParams) -> None:
        self.lines = LineDecoder(params)
        self.counted: CountedClock | None = None
        self._params = params
        self._head = b""
        self._frames: FrameDecoder | None = None
        self._stamped: StampedClock | None = None
        self._began = datetime.now().astimezone()
        self._lead_in: int | None = None

    @property
    def channels(self) -> list[LiveChannel]:
        return (self._frames or self.lines).channels

    @property
    def fs(self) -> float:
        return clock.fs if (clock := self.counted or self._stamped) else 0.0

    @property
    def skipped(self) -> int:
        """Lines or frames that were garbage, cut or damaged, or had no believable time."""
        return (self._frames or self.lines).skipped + (
            self._stamped.skipped if self._stamped else 0
        )

    @property
    def lead_in(self) -> int:
        """Samples before the first. As in a file, stamps that begin at 74 s keep their clock."""
        return self._lead_in or 0

    @property
    def start(self) -> datetime:
        """Of sample 0: by the sensor's date where it sends one, else by the computer's."""
        return self._dated_start() or self._began - timedelta(seconds=self.lead_in / self.fs)

    def feed(self, chunk: bytes, now_s: float) -> list[Block]:
        """Call it also when nothing came, so that samples which are held back come out."""
        if not self.channels:
            self._began = datetime.now().astimezone()
            self._head = (self._head + chunk)[-_MAX_HEAD_BYTES:]
            if len(self._head) >= _MIN_FRAME_BYTES and is_chung(self._head[-_RECOGNISED_BYTES:]):
                self._frames = FrameDecoder(self._head, self._params.byte_order)
                self.counted, chunk = CountedClock(self._frames.fs), self._head
        if self._frames and self.counted:
            return self.counted.add(self._frames.feed(chunk), now_s)
        return self._timed(self.lines.feed(chunk), now_s)

    def cut(self, last_s: float) -> list[Block]:
        """The link dropped; its last bytes came at `last_s`."""
        self._head = b""
        self.lines.cut()
        if self.counted is None:
            return []
        blocks = self.counted.add(self._frames.cut(), last_s) if self._frames else []
        return blocks + self.counted.cut()

    def end(self, last_s: float) -> list[Block]:
        return self.cut(last_s) + (self._delayed(self._stamped.drain()) if self._stamped else [])

    def _timed(self, rows: list[Row], now_s: float) -> list[Block]:
        if not self.channels:
            return []
        if self.lines.stamps is None:
            self.counted = self.counted or CountedClock(self._params.fs)
            return self.counted.add(np.array([values for _, values in rows]), now_s)
        if self._stamped is None:
            self._stamped = StampedClock([is_oximetry(channel.label) for channel in self.channels])
        return self._delayed(self._stamped.add(rows, now_s))

    def _dated_start(self) -> datetime | None:
        stamps = self.lines.stamps
        return stamps.moment(self._stamped.first_stamp_s) if stamps and self._stamped else None

    def _delayed(self, blocks: list[Block]) -> list[Block]:
        if blocks and self._lead_in is None and self._stamped and self.lines.stamps:
            is_clock = self.lines.stamps.is_time_of_day or self._dated_start()
            lead_in_s = 0 if is_clock else kept_lead_in_s(self._stamped.first_stamp_s, self.fs)
            self._lead_in = round(lead_in_s * self.fs)
            if lead_in_s > 60:
                warn(
                    f"the sensor's times begin at {lead_in_s:,.0f} s; the file is empty until then"
                )
        return [(first + self.lead_in, rows) for first, rows in blocks]
