"""Work that is done for each of many records: here, in several processes, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, TypeVar

from sleepbench._core.errors import InputError, collect_warnings, naming, warn
from sleepbench._core.progress import progress
from sleepbench._datasets.dataset import Dataset, Record

T = TypeVar("T")
R = TypeVar("R")

_CONNECT_S = 15


def map_items(
    work: Callable[[T], R],
    items: Sequence[T],
    title: str,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Iterator[R]:
    """`work` for each item, in order and with progress. Dask redoes the work of a lost worker."""
    import joblib

    with ExitStack() as stack:
        if scheduler:
            stack.enter_context(_client(scheduler))
            stack.enter_context(joblib.parallel_config(backend="dask"))
        elif jobs < 1:
            raise InputError(f"jobs must be 1 or more, not {jobs}")
        advance = stack.enter_context(progress(title, len(items)))
        run = joblib.Parallel(
            -1 if scheduler else min(jobs, len(items) or 1), return_as="generator", batch_size=1
        )
        for result in run(joblib.delayed(work)(item) for item in items):
            advance()
            yield result


def _client(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        return Client(scheduler, timeout=_CONNECT_S)
    except (OSError, ValueError) as error:
        raise InputError(f"{scheduler}: no Dask scheduler answers there ({error})") from None


def map_records(
    work: Callable[[Record], R],
    records: Dataset,
    title: str,
    jobs: int = 1,
    scheduler: str | None = None,
) -> list[R]:
    """The same for a data set. Errors and warnings name their record."""
    attempts = list(map_items(partial(_attempt, work), records.records, title, jobs, scheduler))
    for record, (_, messages) in zip(records.records, attempts, strict=True):
        for message in messages:
            warn(f"{record.name}: {message}")
    return [result for result, _ in attempts]


def _attempt(work: Callable[[Record], R], record: Record) -> tuple[R, list[str]]:
    with collect_warnings() as messages, naming(record.name):
        return work(record), messages
