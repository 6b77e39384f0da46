"""The `report` command."""

import os
import shlex
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sleepbench._cli import data as data_commands
from sleepbench._cli.common import (
    Changes,
    Data,
    Jobs,
    Out,
    ParamsFile,
    Scheduler,
    complain,
    pairs,
    printable,
)
from sleepbench._core.bundled import bundled
from sleepbench._core.errors import FileError, InputError
from sleepbench._core.progress import progress

if TYPE_CHECKING:
    from sleepbench.report._baseline import Check, Results


def report(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME]...", help="Experiments, or paths of notebooks. Default: all."
        ),
    ] = None,
    data: Data = None,
    out: Out = Path("reports"),
    changes: Changes = None,
    params: ParamsFile = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    fetch: Annotated[bool, typer.Option("--fetch", help="Download the data first.")] = False,
    check: Annotated[bool, typer.Option("--check", help="Fail if a figure has drifted.")] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Also fail if a stored figure is unchecked or absent.")
    ] = False,
    only_fetchable: Annotated[
        bool,
        typer.Option(
            "--only-fetchable", help="Be strict only about figures whose data `data fetch` brings."
        ),
    ] = False,
    baseline: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A baseline other than the bundled one.")
    ] = None,
    update_baseline: Annotated[
        bool, typer.Option("--update-baseline", help="Store this run's figures as the baseline.")
    ] = False,
) -> None:
    """Run the experiments' notebooks, and write one HTML file for each, with an index."""
    from sleepbench._analysis.settings import read_parameters
    from sleepbench._datasets.dataset import data_folder
    from sleepbench.report import _baseline, _experiments, _notebook

    notebooks = [_notebook.find_notebook(name) for name in names or _notebook.EXPERIMENTS]
    if baseline and not update_baseline and not baseline.exists():
        raise FileError(f"{baseline}: there is no such baseline")
    baseline = baseline or bundled("reports/baseline.json")
    stored = _baseline.read_results(baseline)
    if fetch:
        data_commands.fetch(data=data)
    given = (read_parameters(params) if params else {}) | pairs(changes)
    parameters = _experiments.assign_parameters(
        notebooks, given, data_folder(data), jobs, scheduler
    )
    with progress("report", len(parameters)) as advance:
        results, failures = _experiments.build_reports(parameters, out, stored, advance)
    if results:
        typer.echo(f"Open {out / 'index.html'}")
    for name, result in results.items():
        for message in result["headline_warnings"]:
            complain("warning", f"{name}: {message}")
    _show_advice(results)
    _stop_on(failures)
    if check or strict or only_fetchable:
        asked = {name: old for name, old in stored.items() if name in results or not names}
        _show_check(
            _baseline.check(
                results, asked, lambda old: old.get("fetchable", True) if only_fetchable else strict
            )
        )
    if update_baseline:
        _baseline.update_baseline(results, baseline)


def _show_advice(results: "Results") -> None:
    advice = dict.fromkeys(line for result in results.values() for line in result["advice"])
    if advice:
        typer.echo("Some results are simulated or missing. For real ones:")
    for line in advice:
        typer.echo(printable(f"  {line.replace('Run: sleepbench', f'Run: {_program()}')}"))


def _program() -> str:
    """As it must be typed here: `make report` leaves its environment off the PATH."""
    script = Path(sys.executable).with_name("sleepbench")
    return "sleepbench" if shutil.which("sleepbench") else shlex.quote(os.path.relpath(script))


def _stop_on(failures: list[Exception]) -> None:
    for error in failures:
        if isinstance(error, InputError):
            complain("error", error)
        else:
            typer.echo(f"error: {error}", err=True)
    if failures:
        raise typer.Exit(2 if all(isinstance(error, InputError) for error in failures) else 1)


def _show_check(outcome: "Check") -> None:
    for line in outcome.unchecked:
        typer.echo(f"unchecked: {line}")
    for line in outcome.drifted:
        complain("drifted", line)
    for line in outcome.missed:
        complain("error", f"unchecked: {line}")
    counts = (len(outcome.matched), len(outcome.drifted), len(outcome.unchecked + outcome.missed))
    typer.echo("Baseline: {} figures agree, {} drifted, {} unchecked".format(*counts))
    if not (outcome.matched or outcome.drifted):
        complain("error", "no figure comes from the baseline's records, so nothing was checked")
    if not outcome.passed:
        raise typer.Exit(1)
