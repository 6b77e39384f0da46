"""Runs a notebook through papermill, in the interpreter that runs us."""

import ast
import logging
import re
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from jupyter_core.utils import ensure_event_loop
from nbformat import NotebookNode

from sleepbench._core.bundled import bundled
from sleepbench._core.errors import FileError, InputError, NotebookError, naming, unknown_name
from sleepbench._core.startup import KERNEL_COMMAND

EXPERIMENTS = (
    "edr_apnea",
    "dap_roc",
    "portable_vs_psg",
    "hypnogram_comparison",
    "oximetry_screening",
    "night_report",
)


class _OwnKernel(AsyncKernelManager):
    """Whatever is registered as `python3` may be another environment's."""

    @property
    def kernel_spec(self) -> KernelSpec:
        return KernelSpec(argv=[*KERNEL_COMMAND, "--log-level=CRITICAL"], language="python")


def find_notebook(name: str) -> Path:
    """One of ours by name, or the user's own by its path."""
    if name.endswith(".ipynb"):
        return Path(name)
    if name == "detector":
        return command_notebook(name)
    if name not in EXPERIMENTS:
        raise unknown_name("report", name, EXPERIMENTS)
    return bundled("notebooks") / f"{name}.ipynb"


def command_notebook(name: str) -> Path:
    """One that renders a command's report, and is no experiment."""
    return Path(__file__).parent / "notebooks" / f"{name}.ipynb"


def declared_parameters(path: Path) -> dict[str, Any]:
    """The names in the cell tagged `parameters`, with their defaults where those are literals."""
    with naming(path):
        try:
            cells = nbformat.read(path, as_version=4).cells
            tagged = [
                cell.source for cell in cells if "parameters" in cell.metadata.get("tags", ())
            ]
            statements = ast.parse("\n".join(tagged)).body
        except (ValueError, SyntaxError, AttributeError, nbformat.ValidationError) as error:
            raise InputError(f"it is not a notebook that can be run: {error}") from None
    return {
        ast.unparse(line.targets[0]): getattr(line.value, "value", None)
        for line in statements
        if isinstance(line, ast.Assign)
    }


def execute(path: Path, parameters: Mapping[str, Any]) -> NotebookNode:
    """In a thread of its own, so that it never meets an event loop of the caller's."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(_execute, path, parameters).result()


def _execute(path: Path, parameters: Mapping[str, Any]) -> NotebookNode:
    logging.getLogger("papermill").setLevel(logging.ERROR)
    logging.getLogger("blib2to3").setLevel(logging.ERROR)
    try:
        return papermill.execute_notebook(
            nbformat.read(path, as_version=4),
            None,
            parameters=dict(parameters),
            kernel_name="python3",
            language="python",
            kernel_manager_class=_OwnKernel,
            progress_bar=False,
            start_timeout=120,
        )
    except papermill.PapermillExecutionError as error:
        if error.ename in ("InputError", "FileError"):
            raise FileError(error.evalue) from None
        trace = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.traceback))
        raise NotebookError(
            f"{path.stem} failed with {error.ename}: {error.evalue}\n{trace}"
        ) from None
    except RuntimeError as error:  # the kernel died, or never started
        raise NotebookError(f"{path.stem} failed: {error}") from error
    finally:
        ensure_event_loop().close()  # Jupyter opens one for each thread, and never closes it
