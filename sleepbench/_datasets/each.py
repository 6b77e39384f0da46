"""Work that is done for each of many records: here, in several processes, or on a Dask cluster."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from sleepbench._core.errors import InputError, collect_warnings, naming, warn
from sleepbench._core.progress import progress
from sleepbench._datasets.dataset import Dataset, Record, one_record

T = TypeVar("T")
R = TypeVar("R")

_CONNECT_S = 15


def map_items(
    work: Callable[[T], R],
    items: Sequence[T],
    title: str,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Generator[R, None, None]:
    """`work` for each item, in order and with progress. Dask redoes the work of a lost worker."""
    if jobs < 1 and not scheduler:
        raise InputError(f"jobs must be 1 or more, not {jobs}")
    with ExitStack() as stack:
        results: Iterable[R] = map(work, items)
        if scheduler or min(jobs, len(items)) > 1:
            results = stack.enter_context(_in_workers(work, items, jobs, scheduler))
        advance = stack.enter_context(progress(title, len(items)))
        for result in results:
            advance()
            yield result


@contextmanager
def _in_workers(
    work: Callable[[T], R], items: Sequence[T], jobs: int, scheduler: str | None
) -> Iterator[Iterable[R]]:
    import joblib

    with ExitStack() as stack:
        if scheduler:
            stack.enter_context(_client(scheduler))
            stack.enter_context(joblib.parallel_config(backend="dask"))
        count = -1 if scheduler else min(jobs, len(items))
        run = joblib.Parallel(count, return_as="generator", batch_size=1)
        yield stack.enter_context(closing(run(joblib.delayed(work)(item) for item in items)))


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
    """The same for a data set whose every record is needed. Errors and warnings name the record."""
    attempts = list(map_items(partial(_attempt, work), records.records, title, jobs, scheduler))
    for record, (_, messages) in zip(records.records, attempts, strict=True):
        _pass_on(record, messages)
    return [result for result, _ in attempts]


def map_usable(
    work: Callable[[Record], R],
    records: Dataset,
    title: str,
    jobs: int = 1,
    scheduler: str | None = None,
) -> tuple[Dataset, list[R]]:
    """The records that `work` could use, and its result for each.

    A record on which it raises `InputError` is named in a warning and skipped, so take a figure's
    origin from the records returned. With none left, it is an error.
    """
    return map_usable_sets(work, [records], title, jobs, scheduler)[0]


def map_usable_sets(
    work: Callable[[Record], R],
    sets: Sequence[Dataset],
    title: str,
    jobs: int = 1,
    scheduler: str | None = None,
) -> list[tuple[Dataset, list[R]]]:
    """The same for several data sets that are pooled. One with no usable record is left out."""
    every = [record for records in sets for record in records.records]
    attempts = list(map_items(partial(_attempt_or_error, work), every, title, jobs, scheduler))
    tried = list(zip(every, attempts, strict=True))
    done = {id(record): a for record, a in tried if not isinstance(a, InputError)}
    failed = [(record, a) for record, a in tried if isinstance(a, InputError)]
    if not done:
        raise _none_usable(sets, failed)
    _name_skipped(failed)  # first, as a report folds all but its first few notes
    for record in every:
        if id(record) in done:
            _pass_on(record, done[id(record)][1])
    kept = [without(records, lambda record: id(record) not in done) for records in sets]
    return [(own, [done[id(record)][0] for record in own.records]) for own in kept if own]


def first_usable(
    work: Callable[[Record], R], records: Dataset, name: str | None = None, default: int = 0
) -> tuple[Dataset, R]:
    """An example: one record, and the result of `work` on it.

    It is the record of this `name`, which is never swapped for another. With None, it is the one at
    `default`, or else the first that is usable.
    """
    preferred = one_record(records, name, default).records[0]
    others = [] if name else [record for record in records.records if record is not preferred]
    failed: list[tuple[Record, InputError]] = []
    for record in (preferred, *others):
        attempt = _attempt_or_error(work, record)
        if not isinstance(attempt, InputError):
            _name_skipped(failed)
            for message in attempt[1]:
                warn(message)
            return one_record(records, record.name), attempt[0]
        failed.append((record, attempt))
    raise failed[0][1] if name else _none_usable([records], failed)


def without(records: Dataset, drop: Callable[[Record], bool]) -> Dataset:
    """The other records. Those that were absent still count as absent."""
    return replace(records.where(lambda record: not drop(record)), absent=records.absent)


def _attempt(work: Callable[[Record], R], record: Record) -> tuple[R, list[str]]:
    with collect_warnings() as messages, naming(record.name):
        return work(record), messages


def _attempt_or_error(
    work: Callable[[Record], R], record: Record
) -> tuple[R, list[str]] | InputError:
    try:
        return _attempt(work, record)
    except InputError as error:
        return InputError(str(error))  # without its traceback, which would hold the signals


def _pass_on(record: Record, messages: list[str]) -> None:
    for message in messages:
        warn(f"{record.name}: {message}")


def _name_skipped(failed: Sequence[tuple[Record, InputError]]) -> None:
    for record, error in failed:
        warn(f"{record.name} is skipped: {str(error).removeprefix(f'{record.name}: ')}")


def _none_usable(
    sets: Sequence[Dataset], failed: Sequence[tuple[Record, InputError]]
) -> InputError:
    causes = [str(error) for _, error in failed[:3]] + ["…"] * (len(failed) > 3)
    titles = " or ".join(records.title for records in sets)
    return InputError(f"no record of {titles} is usable: {'; '.join(causes) or 'there is none'}")
