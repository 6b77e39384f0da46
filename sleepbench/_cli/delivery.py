"""What `compare` and `agree` share: one option, and handing over their results."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sleepbench._cli import common

if TYPE_CHECKING:
    from sleepbench._analysis.settings import Settings
    from sleepbench._core.outcome import Outcome


Acceptable = Annotated[
    float | None, typer.Option(metavar="X", help="The largest difference that is acceptable.")
]


def with_acceptable(changes: list[str] | None, acceptable: float | None) -> list[str]:
    return (changes or []) + ([] if acceptable is None else [f"agreement.acceptable={acceptable}"])


def deliver(
    outcome: "Outcome",
    settings: "Settings",
    out: Path,
    notebook: str | None,
    names: Mapping[str, str],
) -> None:
    from sleepbench._analysis.settings import as_changes
    from sleepbench._io.handoff import handed_over
    from sleepbench.comparison._output import write_comparison

    for note in outcome.origin.notes:
        common.complain("warning", note)
    html, tables = None, None
    if notebook:
        from sleepbench.comparison._methods import describe_methods
        from sleepbench.report._commands import render_comparison

        with handed_over(outcome) as results:
            given = {**names, "results": results, "params": as_changes(settings)}
            html, tables = render_comparison(notebook, given, describe_methods(outcome, settings))
    write_comparison(outcome, settings, out, html, tables)
    typer.echo(common.printable(outcome["finding"]))
