"""The `compare` and `agree` commands."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sleepbench._analysis.settings import as_changes
from sleepbench._cli import common
from sleepbench._cli.common import (
    Changes,
    Channels,
    Child,
    Data,
    NoHtml,
    Out,
    ParamsFile,
    Scorings,
    Stages,
)
from sleepbench._core.errors import InputError

if TYPE_CHECKING:
    from sleepbench._analysis.settings import Settings
    from sleepbench._core.outcome import Outcome

Acceptable = Annotated[
    float | None, typer.Option(metavar="X", help="The largest difference that is acceptable.")
]


def compare(
    out: Out,
    files: Annotated[list[Path] | None, typer.Argument(metavar="[REFERENCE DEVICE]")] = None,
    pairs: Annotated[
        Path | None,
        typer.Option(
            metavar="MANIFEST", help="A cohort's manifest or data set, in place of two files."
        ),
    ] = None,
    no_html: NoHtml = False,
    child: Child = False,
    acceptable: Acceptable = None,
    scoring: Scorings = None,
    channel: Channels = None,
    device_channel: Annotated[
        list[str] | None, typer.Option(metavar="ROLE=LABEL", help="As --channel, for the device.")
    ] = None,
    device_read: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="As -p read.KEY, for the device.")
    ] = None,
    stages: Stages = None,
    changes: Changes = None,
    params: ParamsFile = None,
    data: Data = None,
) -> None:
    """Compare two recordings or two scorings of one night, or a cohort of such pairs."""
    from sleepbench import comparison
    from sleepbench.comparison._output import check_folder

    if len(files or ()) != (0 if pairs else 2):
        raise InputError("give a REFERENCE and a DEVICE file, or --pairs MANIFEST")
    if pairs and (scoring or channel or device_channel or device_read):
        raise InputError(
            f"{pairs}: with --pairs, scorings, channels and --device-read belong in the manifest"
        )
    settings = common.settings_from(params, _with_acceptable(changes, acceptable), stages, child)
    inputs = [*(files or ()), *(scoring or ()), *filter(None, [pairs])]
    check_folder(out, inputs)
    if pairs:
        notebook, names = "compare_pairs", {}
        outcome = comparison.compare_cohort(pairs, settings, data)
    else:
        reference, device = str(inputs[0]), str(inputs[1])
        notebook, names = "compare", {"reference": reference, "device": device}
        outcome = comparison.compare_files(
            reference,
            device,
            settings,
            scorings=[str(path) for path in scoring or ()],
            channels=common.pairs(channel),
            device_channels=common.pairs(device_channel),
            device_read=common.read_changes(device_read, None),
        )
    _deliver(outcome, settings, out, None if no_html else notebook, names)
    if pairs and (outcome["nights"]["error"] != "").any():
        raise typer.Exit(1)


def agree(
    table: Path,
    reference: Annotated[str, typer.Option(metavar="COL", help="The reference's column.")],
    device: Annotated[str, typer.Option(metavar="COL", help="The device's column.")],
    out: Out,
    subject: Annotated[
        str | None, typer.Option(metavar="COL", help="Rows of one subject are repeated measures.")
    ] = None,
    night: Annotated[
        str | None, typer.Option(metavar="COL", help="Tells one subject's nights of epochs apart.")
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

    settings = common.settings_from(params, _with_acceptable(changes, acceptable), stages)
    check_folder(out, [table])
    outcome = comparison.compare_columns(
        table, reference, device, settings, subject=subject, night=night
    )
    names = {"reference": reference, "device": device}
    _deliver(outcome, settings, out, None if no_html else "agree", names)


def _with_acceptable(changes: list[str] | None, acceptable: float | None) -> list[str]:
    return (changes or []) + ([] if acceptable is None else [f"agreement.acceptable={acceptable}"])


def _deliver(
    outcome: "Outcome",
    settings: "Settings",
    out: Path,
    notebook: str | None,
    names: Mapping[str, str],
) -> None:
    from sleepbench._io.handoff import handed_over
    from sleepbench.comparison._output import write_comparison

    for note in outcome.origin.notes:
        common.complain("warning", note)
    html = None
    if notebook:
        from sleepbench.report._html import render_notebook

        with handed_over(outcome) as results:
            given = {**names, "results": results, "params": as_changes(settings)}
            html = render_notebook(notebook, given)
    write_comparison(outcome, settings, out, html)
    typer.echo(common.printable(outcome["finding"]))
