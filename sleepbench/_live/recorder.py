"""Keeps a link open, and writes what comes through it to a growing file."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError, naming, warn
from sleepbench._core.evidence import elapsed_text
from sleepbench._io.edf.growing import GrowingEdf, check_new
from sleepbench._io.roles import guess_role
from sleepbench._live.counted import Block
from sleepbench._live.link import Link, check_source
from sleepbench._live.news import AlarmNews
from sleepbench._live.stream import Stream

_FLUSH_S = 1.0
_RETRY_S = 0.25
_FIRST_CONNECTION_S = 10.0  # after which the source is taken to be misspelt
_SILENCE_S, _FIRST_SILENCE_S = 5.0, 30.0
_RECOGNITION_S = 10.0
_NOTABLE_LAG_S = 0.5
_FORMS = (
    "it must send a header such as time_s,spo2,pulse and then rows, Sleep@Home's lines or Chung's "
    "frames; for rows alone give -p read.columns=A,B,… and, with no time column, -p read.fs=HZ; "
    "check --baud too"
)


def _now_s() -> float:
    """Never set back, and on Linux it counts the time that the computer slept."""
    boot = getattr(time, "CLOCK_BOOTTIME", None)
    return time.monotonic() if boot is None else time.clock_gettime(boot)


class Recorder:
    """One night. `say` gets the lines to keep, and `show` the status, about once a second."""

    def __init__(
        self,
        source: str,
        out: Path,
        settings: Settings,
        say: Callable[[str], None],
        show: Callable[[str], None],
        baud: int = 115_200,
        duration_s: float = math.inf,
    ) -> None:
        check_source(source)
        check_new(out)
        self._source, self._out, self._settings, self._baud = source, out, settings, baud
        self._say, self._show, self._duration_s = say, show, duration_s
        self._stream = Stream(settings.read)
        self._closing = ExitStack()
        self._link: Link | None = None
        self._file: GrowingEdf | None = None
        self._news: AlarmNews | None = None
        self._is_stopping = self._has_connected = self._is_doubted = False
        self._size = self._lost = self._drops = 0  # the first two in samples
        self._latest = ""
        # When each last happened, or is next due, by the computer's clock.
        self._began_s = self._heard_s = self._written_s = _now_s()
        self._first_heard_s, self._flush_due_s, self._alarms_due_s = math.inf, 0.0, 0.0

    def stop(self) -> None:
        """Safe to call from a signal handler or another thread."""
        self._is_stopping = True

    def run(self) -> None:
        """Record until stopped, or for the duration."""
        with self._closing:
            self._closing.callback(self._close_link)
            while not self._is_stopping and self._elapsed_s() < self._duration_s:
                chunk = self._listen() if self._link else self._connect()
                with naming(self._source):
                    blocks = self._stream.feed(chunk, self._heard_s if chunk else _now_s())
                self._write(blocks)
                if _now_s() >= self._flush_due_s:
                    self._each_second()
            with naming(self._source):
                blocks = self._stream.end(self._heard_s)
            self._write(blocks)
        if self._file is None:
            cause = _FORMS if self._first_heard_s < math.inf else "nothing came from it"
            raise InputError(f"{self._source}: no samples were recorded; {cause}")
        self._tell_alarms(is_over=True)
        self._summarise()

    @property
    def _recorded_s(self) -> float:
        return (self._size - self._stream.lead_in) / self._stream.fs if self._size else 0.0

    def _elapsed_s(self) -> float:
        """The recording's own time, which runs on by the computer's while nothing comes."""
        quiet_s = _now_s() - self._written_s
        return self._recorded_s + (quiet_s if quiet_s > self._silence_s else 0.0)

    @property
    def _silence_s(self) -> float:
        return max(_SILENCE_S, 3 / self._stream.fs) if self._stream.fs else _FIRST_SILENCE_S

    def _connect(self) -> bytes:
        try:
            self._link = Link(self._source, self._baud)
        except OSError as error:
            if not self._has_connected and _now_s() - self._began_s > _FIRST_CONNECTION_S:
                raise InputError(f"{self._source}: cannot connect: {error}") from None
            time.sleep(_RETRY_S)
            return b""
        self._say(f"{'re' * self._has_connected}connected to {self._source}")
        self._has_connected, self._heard_s = True, _now_s()
        return b""

    def _listen(self) -> bytes:
        try:
            chunk = self._link.read() if self._link else b""
        except OSError as error:
            self._drop(str(error))
            return b""
        if chunk:
            self._heard_s = _now_s()
            self._first_heard_s = min(self._first_heard_s, self._heard_s)
        elif _now_s() - self._heard_s > self._silence_s:
            self._drop(f"silent for {self._silence_s:.0f} s")
        return chunk

    def _drop(self, cause: str) -> None:
        self._drops += 1
        self._write(self._stream.cut(self._heard_s))
        if self._file:
            self._file.flush()  # connecting may block for seconds
        self._say(f"link lost at {elapsed_text(self._recorded_s)} ({cause}); reconnecting")
        self._close_link()

    def _close_link(self) -> None:
        if self._link:
            self._link.close()
        self._link = None

    def _write(self, blocks: list[Block]) -> None:
        for first, rows in blocks:
            file = self._file or self._open_file()
            end = self._stream.lead_in + np.ceil(self._duration_s * self._stream.fs - 1e-6)
            if first + len(rows) >= end:
                rows, self._is_stopping = rows[: max(0, int(end) - first)], True
            if not len(rows):
                continue
            file.put(first, rows)
            self._lost += first - max(self._size, self._stream.lead_in)
            self._lost += int(np.isnan(rows).all(axis=1).sum())
            self._size, self._written_s = first + len(rows), self._heard_s
            pairs = zip(self._stream.channels, rows[-1], strict=True)
            self._latest = "  ".join(f"{channel.label} {value:.5g}" for channel, value in pairs)

    def _open_file(self) -> GrowingEdf:
        stream, evidence = self._stream, self._settings.read.evidence
        file = GrowingEdf(self._out, stream.channels, stream.fs, stream.start, evidence)
        self._file = self._closing.enter_context(file)
        self._flush_due_s = 0.0
        labels = [channel.label for channel in stream.channels]
        self._say(f"recording {', '.join(labels)} at {stream.fs:g} Hz to {self._out}")
        if any((guess_role(label) or ("",))[0] == "spo2" for label in labels):
            self._news = AlarmNews(self._out, self._settings.alarms)
        else:
            self._say("no channel is SpO2, so there are no alarms")
        return file

    def _each_second(self) -> None:
        self._flush_due_s = _now_s() + _FLUSH_S
        if self._file:
            self._file.flush()
        elif _now_s() - self._first_heard_s > _RECOGNITION_S and not self._stream.channels:
            if self._stream.lines.nameless_rows > 2:
                raise InputError(f"{self._source}: its rows have no names; {_FORMS}")
            if not self._is_doubted:
                warn(f"nothing is being recorded yet: {_FORMS}")
            self._is_doubted = True
        if (began_s := _now_s()) >= self._alarms_due_s:
            self._tell_alarms()
            # Reading the link comes first, however long the night grows.
            self._alarms_due_s = began_s + min(5 * (_now_s() - began_s), 10)
        self._show(self._status())

    def _tell_alarms(self, is_over: bool = False) -> None:
        try:
            lines = self._news.latest(is_over) if self._news and self._size else []
        except InputError as error:  # which must not end the recording
            lines = []
            warn(f"alarms cannot be shown: {error}")
        for line in lines:
            self._say(line)

    def _behind(self) -> int:
        """Samples that the computer's clock expects, but that neither came nor left a gap."""
        clock = self._stream.counted
        return round(clock.behind_s * clock.fs) if clock and clock.behind_s > _NOTABLE_LAG_S else 0

    def _status(self) -> str:
        is_fresh = self._link and self._size and _now_s() - self._written_s <= self._silence_s
        values = self._latest if is_fresh else "NO SAMPLES" if self._link else "NO LINK"
        lost = f"lost {self._lost + self._behind():,}  skipped {self._stream.skipped:,}"
        return f"{elapsed_text(self._elapsed_s())}  {lost}  {values}"

    def _summarise(self) -> None:
        self._say(
            f"recorded {elapsed_text(self._recorded_s)} to {self._out}; samples lost in gaps: "
            f"{self._lost:,}; lines or frames skipped or damaged: {self._stream.skipped:,}; "
            f"link drops: {self._drops}"
            + (f"; alarms: {len(self._news.told)}" if self._news else "")
        )
        if (clock := self._stream.counted) is None:
            return
        if behind := self._behind():
            self._say(
                f"by the computer's clock, {behind:,} more samples "
                f"({behind / (behind + self._size):.2%}) were lost without trace, or the sensor "
                f"runs slow; late times in the file are early by up to {clock.behind_s:.1f} s"
            )
        elif clock.is_fast:
            self._say("the stream ran faster than real time, so the clock cannot measure its loss")
        else:
            self._say(f"the count is not behind the computer's clock by over {_NOTABLE_LAG_S} s")
