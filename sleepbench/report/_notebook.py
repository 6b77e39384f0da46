"""Runs a notebook through papermill, in the interpreter that runs us."""

import logging
import re
from collections.abc import Mapping
from concurrent.futures import Future, wait
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any

import nbformat
import papermill
from jupyter_client import AsyncKernelManager
from nbformat import NotebookNode

from sleepbench._core.bundled import bundled
from sleepbench._core.errors import FileError, NotebookError, unknown_name
from sleepbench.report._kernel import POLL_S, Kernels

EXPERIMENTS = (
    "edr_apnea",
    "dap_roc",
    "portable_vs_psg",
    "hypnogram_comparison",
    "oximetry_screening",
    "night_report",
)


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


def execute(path: Path, parameters: Mapping[str, Any], stop: Event | None = None) -> NotebookNode:
    """Ctrl-C ends the kernel. Only the main thread hears that, and tells others through `stop`."""
    with Kernels() as kernels:
        run = begin(kernels, path, parameters)
        while not wait([run], POLL_S).done:
            if stop and stop.is_set():
                raise NotebookError(f"{path.stem} was stopped")
        return run.result()


def begin(kernels: Kernels, path: Path, parameters: Mapping[str, Any]) -> Future[NotebookNode]:
    """The caller may do other work while the notebook runs."""
    return kernels.submit(partial(_execute, path, parameters))


def _execute(path: Path, parameters: Mapping[str, Any], kernel: AsyncKernelManager) -> NotebookNode:
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # failures are raised below
    logging.getLogger("blib2to3").setLevel(logging.ERROR)
    try:
        return papermill.execute_notebook(
            nbformat.read(path, as_version=4),
            None,
            parameters=dict(parameters),
            kernel_name="python3",
            language="python",
            km=kernel,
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
