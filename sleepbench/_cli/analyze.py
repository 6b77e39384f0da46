"""The `analyze` command."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from sleepbench._cli.common import (
    Changes,
    Channels,
    Child,
    NoHtml,
    Out,
    ParamsFile,
    Scorings,
    Stages,
    complain,
    pairs,
    settings_from,
)
from sleepbench._core.progress import progress


def analyze(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")],
    out: Out,
    no_html: NoHtml = False,
    child: Child = False,
    channel: Channels = None,
    scoring: Scorings = None,
    video: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A video file, or a folder of frames.")
    ] = None,
    detail: Annotated[
        list[str] | None, typer.Option(metavar="NAME=TEXT", help="To show, such as Age=52.")
    ] = None,
    identify: Annotated[
        bool, typer.Option("--identify", help="Show the patient's field of an EDF header.")
    ] = False,
    stages: Stages = None,
    changes: Changes = None,
    params: ParamsFile = None,
) -> None:
    """Run whatever each recording's channels allow, and write its tables and its report."""
    from sleepbench.studies._analysis.batch import COHORT, Request, plan_batch, run_batch

    settings = settings_from(params, changes, stages, child)
    request = Request(
        settings, pairs(channel), tuple(scoring or ()), video, pairs(detail), identify
    )
    if not no_html:
        from sleepbench.report._html import render_notebook

        request = replace(request, render=render_notebook)
    folders = plan_batch(paths, out, request)
    with progress("analyze", len(folders)) as advance:

        def show(row: dict[str, Any]) -> None:
            if row["error"]:
                complain("error", row["error"])
            if row["warnings"]:
                complain("warning", f"{row['record']}: {row['warnings']}")
            advance()

        cohort = run_batch(folders, request, show)
    failed = int((cohort["status"] == "failed").sum())
    if failed < len(cohort):
        typer.echo(f"Analysed {len(cohort) - failed} of {len(cohort)}; see {out / COHORT}")
    if failed:
        raise typer.Exit(2 if len(cohort) == 1 else 1)
