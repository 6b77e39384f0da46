"""The `analyze` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sleepbench._cli.common import (
    Changes,
    Channels,
    NoHtml,
    Out,
    Stages,
    changes_from,
    complain,
    pairs,
)
from sleepbench._core.progress import progress


def analyze(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")],
    out: Out,
    no_html: NoHtml = False,
    child: Annotated[bool, typer.Option("--child", help="Children's rules and severity.")] = False,
    channel: Channels = None,
    scoring: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Stages or events of the same night.")
    ] = None,
    stages: Stages = None,
    changes: Changes = None,
) -> None:
    """Run whatever each recording's channels allow, and write its tables."""
    from sleepbench.studies._analysis.batch import COHORT, Request, plan_batch, run_batch
    from sleepbench.studies._settings import Settings

    settings = (Settings.preset("child") if child else Settings()).changed(
        changes_from(changes, stages)
    )
    request = Request(settings, pairs(channel), tuple(scoring or ()))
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
