"""The `agree` command."""

from pathlib import Path
from typing import Annotated

import typer

from sleepbench._cli import common
from sleepbench._cli.common import (
    Changes,
    NoHtml,
    Out,
    ParamsFile,
    Stages,
)
from sleepbench._cli.delivery import Acceptable, deliver, with_acceptable


def agree(
    table: Path,
    reference: Annotated[str, typer.Option(metavar="COL", help="The reference's column.")],
    device: Annotated[
        list[str],
        typer.Option(metavar="COL", help="The device's column. Repeat it for several devices."),
    ],
    out: Out,
    subject: Annotated[
        str | None, typer.Option(metavar="COL", help="Rows of one subject are repeated measures.")
    ] = None,
    night: Annotated[
        str | None, typer.Option(metavar="COL", help="Tells one subject's nights of epochs apart.")
    ] = None,
    group: Annotated[
        str | None, typer.Option(metavar="COL", help="Also give results for each subgroup.")
    ] = None,
    no_html: NoHtml = False,
    acceptable: Acceptable = None,
    stages: Stages = None,
    changes: Changes = None,
    params: ParamsFile = None,
) -> None:
    """Agreement of two columns of a table: measurements or, with --stages, epochs."""
    from sleepbench import comparison
    from sleepbench.comparison._output import check_folder

    settings = common.settings_from(params, with_acceptable(changes, acceptable), stages)
    check_folder(out, [table])
    outcome = comparison.compare_columns(
        table, reference, device, settings, subject=subject, night=night, group=group
    )
    names = {"reference": reference, "device": " or ".join(device)}
    deliver(outcome, settings, out, None if no_html else "agree", names)
