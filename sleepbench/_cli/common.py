"""Options and output that the commands share. Heavy imports wait until a command runs."""

import re
import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sleepbench._core.errors import InputError

if TYPE_CHECKING:
    from sleepbench._analysis.settings import Settings
    from sleepbench._io.source import ReadParams

ENDINGS = (signal.SIGINT, signal.SIGTERM)
Data = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Data folder; else SLEEPBENCH_DATA, else the user's cache."),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Folder for the results.")]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "-p", "--param", metavar="KEY=VALUE", help="Set a parameter, such as read.fs=100."
    ),
]
ParamsFile = Annotated[
    Path | None, typer.Option("--params", metavar="FILE", help="Parameters saved from a panel.")
]
Channels = Annotated[
    list[str] | None,
    typer.Option("--channel", metavar="ROLE=LABEL", help="Say which channel has a role."),
]
Stages = Annotated[
    str | None, typer.Option(metavar="CODE=STAGE,…", help="What stage codes mean, as in 0=W,5=REM.")
]
Scorings = Annotated[
    list[Path] | None,
    typer.Option(
        "--scoring",
        "--with",
        metavar="FILE",
        help="Stages, events or further channels of the same night.",
    ),
]
Child = Annotated[bool, typer.Option("--child", help="Children's rules and severity bands.")]
Jobs = Annotated[int, typer.Option(min=1, metavar="N", help="Records to work on at once.")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A Dask scheduler whose workers see the same files."),
]
NoHtml = Annotated[bool, typer.Option("--no-html", help="Write the tables only.")]


def pairs(texts: list[str] | None) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            raise InputError(f"{text!r} is not of the form KEY=VALUE")
    return {key.strip(): value for key, _, value in (text.partition("=") for text in texts or ())}


def changes_from(texts: list[str] | None, stages: str | None) -> dict[str, str]:
    return pairs(texts) | ({"read.stages": stages} if stages else {})


def settings_from(
    file: Path | None, texts: list[str] | None, stages: str | None, child: bool = False
) -> "Settings":
    """A parameter file, then --child, then each -p."""
    from sleepbench._analysis.settings import Settings, groups_of, presets_of

    settings = Settings.load(file) if file else Settings()
    if child:
        settings = settings.changed(presets_of(settings, groups_of(settings))["child"])
    return settings.changed(changes_from(texts, stages))


def read_params(texts: list[str] | None, stages: str | None) -> "ReadParams":
    from sleepbench._io.source import ReadParams

    return ReadParams().changed(**read_changes(texts, stages))


def read_changes(texts: list[str] | None, stages: str | None) -> dict[str, str]:
    return {key.removeprefix("read."): v for key, v in changes_from(texts, stages).items()}


def printable(text: object) -> str:
    """A file's text must not steer the terminal, nor break a one-line message."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]+", " ", str(text))


def complain(kind: str, message: object) -> None:
    typer.echo(f"{kind}: {printable(message)}", err=True)


@contextmanager
def on_signals(numbers: Iterable[int], react: Callable[[int], object]) -> Iterator[None]:
    """Inside, each of these signals calls `react` with its number."""
    before = {number: signal.signal(number, lambda heard, _: react(heard)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
