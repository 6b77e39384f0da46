"""The `replay` command."""

import math
from pathlib import Path
from typing import Annotated

import typer

from sleepbench._cli.common import Changes, printable, read_params
from sleepbench._core.errors import InputError


def replay(
    path: Annotated[Path, typer.Argument(metavar="FILE")],
    speed: Annotated[float, typer.Option(metavar="X", help="Times real time.")] = 1.0,
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="By default, any free port.")
    ] = 0,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE", help="Play this role or label; repeat it for more."),
    ] = None,
    changes: Changes = None,
) -> None:
    """Play a recording as a sensor's stream on 127.0.0.1, to try `record` without hardware."""
    from sleepbench._core.evidence import Evidence
    from sleepbench._io.reading import read
    from sleepbench._live.replay import HOST, Rows, listen, play

    if not 0 < speed < math.inf:
        raise InputError(f"--speed must be a number above 0, not {speed:g}")
    recording = read(path, only=only or None, params=read_params(changes, None))
    if absent := [name for name in only or () if recording.get(name) is None]:
        raise InputError(f"{path} has no {absent[0]!r} channel; `sleepbench info` lists them")
    rows = Rows(recording)
    with listen(port) as server:
        address = f"socket://{HOST}:{server.getsockname()[1]}"
        typer.echo(f"Playing on {address}")
        labels = ", ".join(signal.label for signal in rows.signals)
        typer.echo(printable(f"{path.name}: {labels}; {rows.fs:g} Hz, at {speed:g} × real time"))
        if any(signal.fs < rows.fs for signal in rows.signals):
            typer.echo("Slower channels repeat each sample; --only ROLE picks channels.")
        # A stream has no way to say that it is not real.
        is_real = recording.evidence == Evidence.REAL
        mark = "" if is_real else f" -p read.evidence={recording.evidence}"
        typer.echo(f"It starts when you run: sleepbench record {address} --out live.edf{mark}")
        play(rows, server, speed)
    typer.echo("Played to the end.")
