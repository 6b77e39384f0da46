"""The `compare` command."""

from pathlib import Path
from typing import Annotated

import typer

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
from sleepbench._cli.delivery import Acceptable, deliver, with_acceptable
from sleepbench._core.errors import InputError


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
    same_clock: Annotated[
        bool, typer.Option("--same-clock", help="Both files were timed by one clock.")
    ] = False,
    trust_stamps: Annotated[
        bool, typer.Option("--trust-stamps", help="The files' start times are right.")
    ] = False,
    offset: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The device began this long after the reference."),
    ] = None,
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
    changes = [*(changes or ()), *_clock_changes(same_clock, trust_stamps, offset)]
    settings = common.settings_from(params, with_acceptable(changes, acceptable), stages, child)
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
    deliver(outcome, settings, out, None if no_html else notebook, names)
    if pairs and (outcome["nights"]["error"] != "").any():
        raise typer.Exit(1)


def _clock_changes(same_clock: bool, trust_stamps: bool, offset_s: float | None) -> list[str]:
    if same_clock + trust_stamps + (offset_s is not None) > 1:
        raise InputError("give only one of --same-clock, --trust-stamps and --offset")
    if offset_s is not None:
        return ["sync.clock=offset", f"sync.offset_s={offset_s}"]
    return ["sync.clock=same"] * same_clock + ["sync.clock=stamps"] * trust_stamps
