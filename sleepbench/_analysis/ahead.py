"""Runs the detectors that need no other step on a second core, while the heart is analysed."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

from sleepbench._analysis.result import Analysis
from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import collect_warnings, warn
from sleepbench._core.recording import Recording
from sleepbench._core.stages import reusing_stages

R = TypeVar("R")
Search = Callable[[Recording, Settings], R]

_Started = dict[Search[Any], tuple[Future[Any], list[str]]]  # each with its warnings

_started: ContextVar[_Started] = ContextVar("started")


@contextmanager
def running_ahead(searches: Iterable[Search[Any]], analysis: Analysis) -> Iterator[None]:
    """Inside, `found_by` gives the result of each of the `searches`."""
    thread = ThreadPoolExecutor(1)
    started: _Started = {}
    token = _started.set(started)
    try:
        for search in searches:
            with collect_warnings() as messages:
                run = thread.submit(copy_context().run, _run, search, analysis)
            started[search] = run, messages
        yield
    finally:
        _started.reset(token)
        thread.shutdown(cancel_futures=True)


def _run(search: Search[R], analysis: Analysis) -> R:
    with reusing_stages():  # Its own, as its stages are large and no later step needs them.
        return search(analysis.recording, analysis.settings)


def found_by(search: Search[R]) -> R:
    """Its warnings and its error come now, so their order never depends on the threads."""
    run, messages = _started.get().pop(search)
    try:
        return run.result()
    finally:
        for message in messages:
            warn(message)
