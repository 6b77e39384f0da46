"""The `compare` and `agree` commands."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
_TABLES = {"nights": "nights.csv", "matches": "events.csv", "subjects": "subjects.csv"}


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

    if len(files or ()) != (0 if pairs else 2):
        raise InputError("give a REFERENCE and a DEVICE file, or --pairs MANIFEST")
    if pairs and (scoring or channel or device_channel or device_read):
        raise InputError(
            f"{pairs}: with --pairs, scorings, channels and --device-read belong in the manifest"
        )
    settings = common.settings_from(params, _with_acceptable(changes, acceptable), stages, child)
    inputs = [*(files or ()), *(scoring or ()), *filter(None, [pairs])]
    _protect(inputs, out)
    given: dict[str, Any]
    if pairs:
        notebook, given = "compare_pairs", {"manifest": str(pairs)}
        outcome = comparison.compare_cohort(pairs, settings, data)
    else:
        notebook, given = "compare", {"reference": str(inputs[0]), "device": str(inputs[1])}
        given["scorings"] = [str(path) for path in scoring or ()]
        given |= {
            "channels": common.pairs(channel),
            "device_channels": common.pairs(device_channel),
            "device_read": common.read_changes(device_read, None),
        }
        outcome = comparison.compare_files(settings=settings, **given)
    with _as_data_folder(data):
        _write(outcome, settings, out, None if no_html else notebook, given)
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

    settings = common.settings_from(params, _with_acceptable(changes, acceptable), stages)
    _protect([table], out)
    outcome = comparison.compare_columns(
        table, reference, device, settings, subject=subject, night=night
    )
    given = {
        "table": str(table),
        "reference": reference,
        "device": device,
        "subject": subject,
        "night": night,
    }
    _write(outcome, settings, out, None if no_html else "agree", given)


@contextmanager
def _as_data_folder(data: Path | None) -> Iterator[None]:
    """A notebook's kernel inherits the environment, and so finds the same data."""
    before = os.environ.get("SLEEPBENCH_DATA", "")
    os.environ["SLEEPBENCH_DATA"] = str(data.expanduser().absolute()) if data else before
    try:
        yield
    finally:
        os.environ["SLEEPBENCH_DATA"] = before


def _with_acceptable(changes: list[str] | None, acceptable: float | None) -> list[str]:
    return (changes or []) + ([] if acceptable is None else [f"agreement.acceptable={acceptable}"])


def _protect(inputs: Sequence[Path], out: Path) -> None:
    from sleepbench._io.output import protect_inputs

    protect_inputs(
        inputs, [out / name for name in ("summary.json", "report.html", *_TABLES.values())]
    )
    if "fingerprint" in _earlier_summary(out):
        raise InputError(f"{out}: it holds a night's analysis, which would be replaced")


def _earlier_summary(out: Path) -> dict[str, Any]:
    from sleepbench._io.output import read_json

    try:
        return read_json(out / "summary.json")
    except InputError:
        return {}


def _write(
    outcome: "Outcome",
    settings: "Settings",
    out: Path,
    notebook: str | None,
    given: Mapping[str, Any],
) -> None:
    from sleepbench._io.output import json_text, write_csv, write_text

    earlier = {"report.html", *_TABLES.values()} & {*_earlier_summary(out).get("outputs", ())}
    origin = outcome.origin
    for note in origin.notes:
        common.complain("warning", note)
    if notebook:
        from sleepbench.report._html import render_notebook

        write_text(
            out / "report.html",
            render_notebook(notebook, {**given, "params": as_changes(settings)}),
        )
    inner = [outcome[name] for name in ("events", "stages") if name in outcome]
    parts = {name: part for each in (*inner, outcome) for name, part in each.parts.items()}
    for part in _TABLES.keys() & parts.keys():
        write_csv(out / _TABLES[part], parts[part])
    written = [_TABLES[part] for part in _TABLES if part in parts] + ["report.html"] * bool(
        notebook
    )
    for name in earlier - set(written):
        (out / name).unlink(missing_ok=True)  # it would pass for a part of this run
    stamp = {
        "outputs": written,
        "evidence": origin.evidence,
        "warnings": origin.notes,
        "inputs": origin.checksums,
    }
    stamp |= {"parameters": settings.to_dict(), "finding": outcome["finding"]}
    write_text(out / "summary.json", json_text(outcome["summary"] | stamp))
    typer.echo(common.printable(outcome["finding"]))
