"""Jupyter kernels in the interpreter that runs us. Light to import, so one can start early."""

import os
import signal
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, Self, TypeVar

from jupyter_client import AsyncKernelClient, AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from jupyter_core.utils import ensure_event_loop, run_sync

from sleepbench._core.startup import KERNEL_COMMAND

R = TypeVar("R")
POLL_S = 0.02
_OPTIONS = ("--log-level=CRITICAL", "--HistoryManager.hist_file=:memory:")


class _Manager(AsyncKernelManager):
    """Whatever is registered as `python3` may be another environment's."""

    _client: AsyncKernelClient | None = None

    @property
    def kernel_spec(self) -> KernelSpec:
        return KernelSpec(argv=[*KERNEL_COMMAND, *_OPTIONS], language="python")

    def client(self, **options: Any) -> Any:
        self._client = super().client(**options)
        return self._client

    async def end(self) -> None:
        """papermill leaves this to whoever started the kernel."""
        if self._client:
            self._client.stop_channels()
        if await self.is_alive():
            await self.shutdown_kernel()
        await self.cleanup_resources()

    def kill_now(self) -> None:
        """From any thread, and with its workers, which share its process group."""
        process = getattr(self.provisioner, "process", None)
        if process is None or process.returncode is not None:
            return
        with suppress(OSError):  # it has already gone
            if sys.platform == "win32":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)


class Kernels:
    """Gives each piece of work a new kernel, one after the other.

    All is done in a thread of its own, so that it never meets an event loop of the caller's.
    Leaving the `with` block kills a kernel that is unused or still at work, as after Ctrl-C.
    """

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._next: tuple[_Manager, Future[None]] | None = None
        self._given: list[tuple[_Manager, Future[Any]]] = []

    def start(self, first_code: str = "") -> tuple[_Manager, Future[None]]:
        """Start the next kernel now, if it has not been. It runs `first_code` while it waits."""
        if self._next is None:
            manager, arguments = _Manager(), [f"--IPKernelApp.code_to_run={first_code}"]
            launch = run_sync(manager.start_kernel)
            self._next = manager, self._thread.submit(launch, extra_arguments=arguments)
        return self._next

    def submit(self, work: Callable[[AsyncKernelManager], R]) -> Future[R]:
        """The result does not wait for the kernel to end."""
        (manager, started), self._next = self.start(), None

        def run() -> R:
            started.result()
            return work(manager)

        result = self._thread.submit(run)
        self._thread.submit(run_sync(manager.end))
        self._given = [*(pair for pair in self._given if not pair[1].done()), (manager, result)]
        return result

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        unwanted = [manager for manager, result in self._given if not result.done()]
        if self._next:
            # Asked to end while it starts, Python would print a traceback.
            self._thread.submit(self._next[0].kill_now)
            self._thread.submit(run_sync(self._next[0].end))
        # Jupyter opens an event loop for each thread, and never closes it.
        last = self._thread.submit(lambda: ensure_event_loop().close())
        while not last.done():  # more than once, as a kernel may not have started yet
            for manager in unwanted:
                manager.kill_now()
            wait([last], POLL_S)
        self._thread.shutdown()
