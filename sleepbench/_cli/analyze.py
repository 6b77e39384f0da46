"""The `analyze` command."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sleepbench._cli.common import (
    Changes,
    Channels,
    Child,
    Data,
    Jobs,
    NoHtml,
    Out,
    ParamsFile,
    Scheduler,
    Scorings,
    Stages,
    complain,
    pairs,
    printable,
    settings_from,
)
from sleepbench._core.errors import collect_warnings
from sleepbench._core.startup import import_filters_alone

if TYPE_CHECKING:
    from sleepbench._analysis.folder import Job


def analyze(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="Files, folders, manifests or data sets."),
    ],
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
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    data: Data = None,
) -> None:
    """Run whatever each recording's channels allow, and write its tables and its report."""
    with _reports(not no_html, here=jobs == 1 and not scheduler) as (prepare, render):
        prepare()
        import_filters_alone()
        from sleepbench._analysis.batch import plan_batch
        from sleepbench._analysis.folder import Request

        request = Request(
            settings_from(params, changes, stages, child),
            pairs(channel),
            tuple(path.absolute() for path in scoring or ()),
            video and video.absolute(),
            pairs(detail),
            identify,
            render,
        )
        with collect_warnings() as messages:
            todo = plan_batch(paths, out, request, data)
        for message in messages:
            complain("warning", message)
        _run(todo, out, jobs, scheduler, prepare)


@contextmanager
def _reports(wanted: bool, here: bool) -> Iterator[tuple[Callable[[], None], Any]]:
    """What starts a report's kernel early, and what makes a report. Workers start their own."""
    if not wanted:
        yield lambda: None, None
        return
    from sleepbench.report._commands import prepare_night, render_night
    from sleepbench.report._kernel import Kernels

    if not here:
        yield lambda: None, render_night
        return
    with Kernels() as kernels:
        yield partial(prepare_night, kernels), partial(render_night, kernels=kernels)


def _run(
    todo: "list[Job]", out: Path, jobs: int, scheduler: str | None, prepare: Callable[[], None]
) -> None:
    from sleepbench._analysis.batch import COHORT, run_batch
    from sleepbench._analysis.wording import one_line

    kept = []

    def show(row: dict[str, Any], was_kept: bool) -> None:
        kept.append(was_kept)
        if row["error"]:
            complain("error", row["error"])
        else:
            typer.echo(printable(f"{row['record']}: {one_line(row)}"))
        for message in filter(None, row["cautions" if was_kept else "warnings"].split(" | ")):
            complain("warning", f"{row['record']}: {message}")
        if len(kept) < len(todo):
            prepare()

    cohort = run_batch(todo, show, jobs, scheduler)
    failed = int((cohort["status"] == "failed").sum())
    if failed < len(cohort):
        done = len(cohort) - failed - sum(kept)
        typer.echo(f"{done} analysed, {sum(kept)} unchanged, {failed} failed; see {out / COHORT}")
    if failed:
        raise typer.Exit(2 if len(cohort) == 1 else 1)
