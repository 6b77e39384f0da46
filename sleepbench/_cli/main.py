"""The `sleepbench` command. Exits with 0, with 2 on bad input, or with 1 on a failed check."""

import signal
import sys
import warnings
from contextlib import AbstractContextManager
from typing import Annotated, Any

import typer

from sleepbench._cli import agree, analyze, compare, data, files, lab, record, replay, report
from sleepbench._cli.common import ENDINGS, complain, on_signals
from sleepbench._core.advice import as_command
from sleepbench._core.errors import DataWarning, InputError, NotebookError
from sleepbench._core.startup import start_quickly
from sleepbench._core.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in (
    report.report,
    analyze.analyze,
    compare.compare,
    agree.agree,
    files.info,
    files.convert,
    files.simulate,
    record.record,
    replay.replay,
    data.train,
):
    app.command()(command)
app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})(lab.lab)
app.add_typer(data.app, name="data")


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"sleepbench {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Is a sensor or algorithm good enough, beside polysomnography, to screen for sleep apnea?"""


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    complain("warning", message)


def _exit_on_signals() -> AbstractContextManager[None]:
    """Unwind, so that half-written output is cleared away, and exit with 128 plus the signal.

    Python would let a KeyboardInterrupt that falls inside an import choose the exit code.
    """
    # A job in the background stays deaf to Ctrl-C.
    heard = [number for number in ENDINGS if signal.getsignal(number) != signal.SIG_IGN]
    return on_signals(heard, lambda number: sys.exit(128 + number))


def main(arguments: list[str] | None = None) -> None:
    start_quickly()
    with warnings.catch_warnings(), as_command(), _exit_on_signals():
        warnings.simplefilter("default", DataWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="sleepbench")
        except (InputError, OSError) as error:
            complain("error", error)
            sys.exit(2)
        except NotebookError as error:
            typer.echo(f"error: {error}", err=True)
            sys.exit(1)
