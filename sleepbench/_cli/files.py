"""The commands that look at, convert or make one file."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sleepbench._cli.common import (
    Changes,
    Channels,
    Scorings,
    Stages,
    complain,
    pairs,
    printable,
    read_params,
)


def info(
    path: Path,
    as_json: Annotated[bool, typer.Option("--json", help="Print strict JSON.")] = False,
    channel: Channels = None,
    stages: Stages = None,
    changes: Changes = None,
) -> None:
    """Show a file's channels and their roles, its start, duration and annotations."""
    from dataclasses import asdict

    from sleepbench._core.errors import collect_warnings
    from sleepbench._io.info import describe_file
    from sleepbench._io.output import checksums, json_text

    params = read_params(changes, stages)
    with collect_warnings() as messages:
        facts = describe_file(path, pairs(channel), params)
    for message in messages:
        complain("warning", message)
    if as_json:
        inputs = checksums(facts.pop("files"))
        stamp = {"warnings": messages, "parameters": asdict(params), "inputs": inputs}
        typer.echo(json_text(facts | stamp), nl=False)
    else:
        typer.echo("\n".join(map(printable, _info_lines(facts))))


def _info_lines(facts: dict[str, Any]) -> list[str]:
    from collections import Counter

    import pandas as pd

    from sleepbench._io.clock import zone_label

    clock = f"{facts['start_time'] or 'time unknown'}{zone_label(facts['utc_offset_s'])}"
    lines = [
        f"Start: {facts['start_date'] or 'date unknown'}, {clock}",
        f"Duration: {facts['duration_s']:g} s ({facts['duration_s'] / 3600:.2f} h)",
    ]
    if facts["channels"]:
        table = pd.DataFrame(facts["channels"]).astype({"mean": float})
        spare = table.pop("candidate_for").map("({})".format, na_action="ignore")
        table["role"] = table["role"].fillna(spare).fillna("")
        lines += table.to_string(index=False, float_format="{:.5g}".format).split("\n")
        if table["role"].str.startswith("(").any():
            lines.append("A role in brackets went to another channel; see --channel ROLE=LABEL.")
    if facts["beats"]:
        lines.append(f"Beats: {facts['beats']}")
    if hypnogram := facts["hypnogram"]:
        counts = ", ".join(f"{stage} {count}" for stage, count in hypnogram["epochs"].items())
        lines.append(f"Epochs of {hypnogram['epoch_s']:g} s: {counts}")
    types = Counter(event["type"] for event in facts["annotations"])
    return lines + [f"Annotations: {count} of {kind}" for kind, count in types.most_common(30)]


def convert(
    path: Annotated[Path, typer.Argument(metavar="IN")],
    out: Annotated[Path, typer.Argument(metavar="OUT.edf")],
    scoring: Scorings = None,
    channel: Channels = None,
    stages: Stages = None,
    changes: Changes = None,
) -> None:
    """Write anything readable as EDF+, with its gaps and annotations."""
    from sleepbench._io.edf.writer import convert_file

    convert_file([path, *(scoring or ())], out, pairs(channel), read_params(changes, stages))
    typer.echo(printable(f"Wrote {out}"))


def simulate(
    out: Annotated[Path, typer.Argument(metavar="OUT.edf")],
    hours: float = 8.0,
    ahi: Annotated[float, typer.Option(help="Apneas and hypopneas per hour of sleep.")] = 20.0,
    seed: Annotated[int, typer.Option(help="Each seed is another person.")] = 0,
) -> None:
    """Write a simulated night, with its true events and stages as annotations."""
    from dataclasses import replace

    from sleepbench._datasets.simulator import simulate_night
    from sleepbench._io.edf.writer import write_edf

    write_edf(replace(simulate_night(hours, ahi, seed), beats_s=None), out)
    typer.echo(f"Wrote a simulated night to {out}")
