"""Work that is done for each record of a data set."""

from collections.abc import Callable
from typing import TypeVar

from sleepbench._core.errors import collect_warnings, naming, warn
from sleepbench._core.progress import progress
from sleepbench._datasets.dataset import Dataset, Record

R = TypeVar("R")


def map_records(work: Callable[[Record], R], records: Dataset, title: str) -> list[R]:
    """`work` for each record in order, with progress. Errors and warnings name their record."""
    results = []
    with progress(title, len(records.records)) as advance:
        for record in records.records:
            result, messages = _attempt(work, record)
            for message in messages:
                warn(f"{record.name}: {message}")
            results.append(result)
            advance()
    return results


def _attempt(work: Callable[[Record], R], record: Record) -> tuple[R, list[str]]:
    with collect_warnings() as messages, naming(record.name):
        return work(record), messages
