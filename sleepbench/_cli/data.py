"""The commands that get data sets, and train on them."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from sleepbench._cli.common import Data, complain, printable
from sleepbench._core.errors import unknown_name
from sleepbench._core.progress import progress

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="List, fetch or verify data.")

Names = Annotated[
    list[str] | None,
    typer.Argument(metavar="[NAME]...", help="Data sets, or paths of manifests. Default: all."),
]


@app.command("list")
def list_data(data: Data = None) -> None:
    """Show each data set, and how much of it is here."""
    from sleepbench._datasets.dataset import data_folder, locate
    from sleepbench._datasets.manifest import bundled_names

    typer.echo(f"Data folder: {data_folder(data, must_exist=False)}")
    for name in bundled_names():
        manifest, folder = locate(name, data)
        here = sum((folder / file).is_file() for file in manifest.files)
        source = manifest.url or "no download address"
        typer.echo(
            f"{name:20} {here:3}/{len(manifest.files):<3} files  {manifest.title} ({source})"
        )


@app.command()
def fetch(
    names: Names = None,
    data: Data = None,
    waveforms: Annotated[
        bool | None,
        typer.Option(
            "--waveforms/--annotations-only",
            help="With or without signal files. Default: those that the reports need most.",
        ),
    ] = None,
    retries: Annotated[int, typer.Option(min=0, help="Further tries for each file.")] = 2,
) -> None:
    """Download what is absent or damaged. Run it again to resume."""
    from sleepbench._datasets import fetch as downloads
    from sleepbench._datasets.dataset import locate
    from sleepbench._datasets.manifest import bundled_names

    plans = []
    for name in names or [name for name in bundled_names() if locate(name, data)[0].url]:
        manifest, folder = locate(name, data)
        files = downloads.wanted_files(manifest, waveforms)
        plans.append((manifest, folder, files, downloads.still_needed(manifest, folder, files)))
    if sizes := [manifest.size_mb(file) for manifest, *_, needed in plans for file in needed]:
        typer.echo(_announcement(sizes))
    failed = False
    for manifest, folder, files, needed in plans:
        with progress(printable(manifest.name), len(needed)) as advance:
            failures = downloads.fetch(manifest, folder, needed, retries, advance, _say_waiting)
        for file, cause in list(failures.items())[:3]:
            complain("error", f"{manifest.name}/{file}: {cause}")
        done = len(files) - len(failures)
        typer.echo(printable(f"{manifest.name}: {done} of {len(files)} files are in {folder}"))
        failed |= bool(failures)
    if failed:
        complain("error", "some files did not arrive; run the same command again to resume")
        raise typer.Exit(1)


def _announcement(sizes_mb: list[float | None]) -> str:
    known = [size for size in sizes_mb if size is not None]
    start = f"Files to download: {len(sizes_mb)}"
    if not known:
        return f"{start}, of unknown size"
    total = f"{start}, about {max(1, round(sum(known))):,} MB"
    unknown = len(sizes_mb) - len(known)
    return f"{total} plus {unknown} of unknown size" if unknown else total


def _say_waiting(seconds: float) -> None:
    typer.echo(f"The server asks for a pause of {seconds:.0f} s", err=True)


@app.command()
def verify(names: Names = None, data: Data = None) -> None:
    """Check the files at hand against their checksums. Fails if one is damaged, or none is here."""
    from sleepbench._datasets import fetch as downloads
    from sleepbench._datasets.dataset import locate
    from sleepbench._datasets.manifest import bundled_names

    total: Counter[str] = Counter()
    for name in names or bundled_names():
        states = downloads.verify(*locate(name, data))
        counts = Counter(states.values())
        total += counts
        summary = ", ".join(f"{counts[state]} {state}" for state in ("good", "absent", "damaged"))
        typer.echo(f"{name}: {summary}")
        for file in (file for file, state in states.items() if state == "damaged"):
            complain("error", f"{name}/{file}: its checksum is wrong")
    if total["damaged"] or not total["good"]:
        raise typer.Exit(1)


def train(
    names: Annotated[list[str] | None, typer.Argument(metavar="[MODEL]...")] = None,
    data: Data = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: over the shipped weights.")
    ] = None,
) -> None:
    """Rebuild the shipped models from their training data."""
    from sleepbench._training import TRAINERS
    from sleepbench.methods._learning.model import WEIGHTS_DIR

    for name in set(names or ()) - TRAINERS.keys():
        raise unknown_name("model", name, TRAINERS)
    for name in names or TRAINERS:
        model, path = TRAINERS[name](data), (out or WEIGHTS_DIR) / f"{name}.npz"
        path.parent.mkdir(parents=True, exist_ok=True)
        model.save(path)
        typer.echo(f"Wrote {path}, trained on {len(model.card['nights'])} nights")
