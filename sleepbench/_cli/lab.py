"""The `lab` command."""

import json
import os
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from sleepbench._cli.common import Data
from sleepbench._core.advice import as_command
from sleepbench._core.bundled import bundled
from sleepbench._core.startup import KERNEL_COMMAND


def lab(
    context: typer.Context,
    folder: Annotated[
        Path, typer.Option("--dir", metavar="DIR", help="Where your copies of the notebooks live.")
    ] = Path("sleepbench-notebooks"),
    data: Data = None,
) -> None:
    """Open JupyterLab on a writable copy of the notebooks. Further options go to JupyterLab.

    It opens on start_here.ipynb, unless you name another file.
    """
    from jupyterlab.labapp import LabApp

    from sleepbench._datasets.dataset import data_folder

    if data or os.environ.get("SLEEPBENCH_DATA"):
        os.environ["SLEEPBENCH_DATA"] = str(data_folder(data))  # the kernels start elsewhere
    _copy_notebooks(folder)
    with tempfile.TemporaryDirectory() as home, as_command(False):
        _register_kernel(Path(home))
        root = f"--ServerApp.root_dir={folder.absolute()}"
        LabApp.launch_instance([root, *_first_page(context.args), *context.args])


def _first_page(arguments: list[str]) -> list[str]:
    """The option that opens start_here, unless the user has chosen what to open."""
    chosen = any(
        "default_url" in word or "file_to_run" in word or Path(word).exists() for word in arguments
    )
    return [] if chosen else ["--LabApp.default_url=/lab/tree/start_here.ipynb"]


def _copy_notebooks(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for source in sorted(bundled("notebooks").glob("*.ipynb")):
        if (target := folder / source.name).exists():
            typer.echo(f"Kept your {target}; delete it to get a fresh copy")
        else:
            target.write_bytes(source.read_bytes())  # not a copy of its read-only mode


def _register_kernel(home: Path) -> None:
    """For this run, `python3` is our interpreter, whatever else is registered under that name."""
    spec = {"argv": KERNEL_COMMAND, "display_name": "Python 3 (sleepbench)", "language": "python"}
    (home / "kernels/python3").mkdir(parents=True)
    (home / "kernels/python3/kernel.json").write_text(json.dumps(spec))
    os.environ["JUPYTER_PATH"] = os.pathsep.join(
        filter(None, [str(home), os.environ.get("JUPYTER_PATH")])
    )
