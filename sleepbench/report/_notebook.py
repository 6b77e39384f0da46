"""Runs a notebook through papermill, in the interpreter that runs us."""

import logging
import os
import re
import signal
import sys
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from threading import Event
from typing import Any

import nbformat
import papermill
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from jupyter_core.utils import ensure_event_loop
from nbformat import NotebookNode

from sleepbench._core.bundled import bundled
from sleepbench._core.errors import FileError, NotebookError, unknown_name
from sleepbench._core.startup import KERNEL_COMMAND

EXPERIMENTS = (
    "edr_apnea",
    "dap_roc",
    "portable_vs_psg",
    "hypnogram_comparison",
    "oximetry_screening",
    "night_report",
)
_POLL_S = 0.1


class _OwnKernel(AsyncKernelManager):
    """Whatever is registered as `python3` may be another environment's."""

    @property
    def kernel_spec(self) -> KernelSpec:
        return KernelSpec(argv=[*KERNEL_COMMAND, "--log-level=CRITICAL"], language="python")

    def kill_now(self) -> None:
        """From any thread, and with its workers, which share its process group."""
        process = getattr(self.provisioner, "process", None)
        if process is None:
            return
        with suppress(OSError):  # it has already gone
            if sys.platform == "win32":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)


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
    """In a thread of its own, so that it never meets an event loop of the caller's.

    Ctrl-C ends the kernel. Only the main thread hears that, so it tells the others through `stop`.
    """
    started: list[_OwnKernel] = []

    class Watched(_OwnKernel):
        def __init__(self, **options: Any) -> None:
            super().__init__(**options)
            started.append(self)

    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(_execute, path, parameters, Watched)
        try:
            while not wait([run], _POLL_S).done:
                if stop and stop.is_set():
                    raise NotebookError(f"{path.stem} was stopped")
        finally:
            while not run.done():  # more than once, as the kernel may not have started yet
                for kernel in started:
                    kernel.kill_now()
                wait([run], _POLL_S)
    return run.result()


def _execute(path: Path, parameters: Mapping[str, Any], kernel: type[_OwnKernel]) -> NotebookNode:
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # failures are raised below
    logging.getLogger("blib2to3").setLevel(logging.ERROR)
    try:
        return papermill.execute_notebook(
            nbformat.read(path, as_version=4),
            None,
            parameters=dict(parameters),
            kernel_name="python3",
            language="python",
            kernel_manager_class=kernel,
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
