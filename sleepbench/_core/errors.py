"""What sleepbench raises and warns of."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike

from sleepbench._core.advice import for_the_caller


class InputError(ValueError):
    """A file, signal or parameter that cannot be used. The message says which, and why."""

    def __init__(self, *message: object) -> None:
        super().__init__(*(for_the_caller(str(part)) for part in message))


class FileError(InputError):
    """An `InputError` whose message already names its file."""


class NotebookError(RuntimeError):
    """A notebook failed for a reason other than bad input."""


class DataWarning(UserWarning):
    """The input was used, but part of it was missing, damaged or ambiguous."""


# Not `warnings.catch_warnings`, whose state is shared by threads that work on other records.
_collector: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


def warn(message: str) -> None:
    message, messages = for_the_caller(message), _collector.get()
    if messages is None:
        warnings.warn(message, DataWarning, stacklevel=3)
    elif message not in messages:
        messages.append(message)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather each distinct message of `warn` into a list, for a report."""
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)


@contextmanager
def naming(path: PathLike[str] | str) -> Iterator[None]:
    """Put the file's name before any input or system error raised inside."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        raise FileError(f"{path}: {error}") from error
    except OSError as error:
        raise FileError(f"{error.filename or path}: {error.strerror or error}") from error


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """An error for a misspelt name, with the nearest right one."""
    options = sorted(known)
    by_last_part = [option for option in options if option.rpartition(".")[2] == name]
    nearest = by_last_part or difflib.get_close_matches(name, options, n=1, cutoff=0.5)
    if nearest:
        hint = f"Did you mean {' or '.join(map(repr, nearest))}?"
    else:
        hint = f"Choose from: {', '.join(options) or 'none'}."
    return InputError(f"unknown {kind} {name!r}. {hint}")
