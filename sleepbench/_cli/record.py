"""`sleepbench record`."""

import math
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from sleepbench._cli.common import (
    ENDINGS,
    Changes,
    ParamsFile,
    on_signals,
    printable,
    settings_from,
)
from sleepbench._core.errors import InputError

_LOGGED_STATUS_S = 10.0


class _Terminal:
    """Lines that stay, above a status that is rewritten. A closed terminal ends no recording."""

    def __init__(self) -> None:
        self._is_live = sys.stdout.isatty()
        self._status_due_s = 0.0
        self._width = 0

    def say(self, line: str) -> None:
        self._write(printable(line), "\n")
        self._status_due_s = 0.0

    def show(self, status: str) -> None:
        if self._is_live:
            self._write(printable(status)[: shutil.get_terminal_size().columns - 1], "\r")
        elif time.monotonic() >= self._status_due_s:
            self.say(status)
            self._status_due_s = time.monotonic() + _LOGGED_STATUS_S

    def _write(self, text: str, end: str) -> None:
        with suppress(OSError):
            typer.echo(text.ljust(self._width) + end, nl=False)
        self._width = len(text) if end == "\r" else 0


def record(
    source: Annotated[
        str, typer.Argument(help="A serial or Bluetooth port, or socket://HOST:PORT.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The EDF+ file; it must be new.")],
    baud: Annotated[int, typer.Option(min=1, metavar="N", help="A serial port's speed.")] = 115_200,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="End after this much of the recording.")
    ] = None,
    changes: Changes = None,
    params: ParamsFile = None,
) -> None:
    """Record a night from a sensor, until Ctrl-C. This is not a medical monitor."""
    from sleepbench._live.recorder import Recorder

    if duration is not None and not duration > 0:
        raise InputError(f"--duration must be above 0 s, not {duration:g}")
    terminal, settings = _Terminal(), settings_from(params, changes, None)
    recorder = Recorder(
        source, out, settings, terminal.say, terminal.show, baud, duration or math.inf
    )
    with on_signals(ENDINGS, lambda _: recorder.stop()):
        terminal.say(
            "This is not a medical monitor: do not rely on its alarms. Ctrl-C ends the recording."
        )
        recorder.run()
