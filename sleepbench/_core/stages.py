"""Stages of a method that a sweep or a slider need not compute again."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import lru_cache, wraps
from typing import Any, ParamSpec, TypeVar

from threadpoolctl import threadpool_limits

P = ParamSpec("P")
R = TypeVar("R")
Memory = dict[Callable[..., Any], Callable[..., Any]]

_RESULTS_PER_STAGE = 12
_memory: ContextVar[Memory | None] = ContextVar("stage memory", default=None)


def stage(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a slow step of a detector, so that a sweep or a panel may reuse its results.

    Use it as a decorator. Give the step only the parameters that it needs, and never change its
    result in place.

    Args:
        function: A function whose result depends on its arguments alone. They must be hashable, as
            signals, recordings, numbers and parameter classes are.

    Returns:
        The same function, which remembers its recent results inside a sweep or a panel.
    """

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        return _remembering(function)(*args, **kwargs)

    return call


def _remembering(function: Callable[..., R]) -> Callable[..., R]:
    """Apart from `stage`, so that a user's stage can be sent to a worker without the memory."""
    memory = _memory.get()
    if memory is None:
        return function
    if function not in memory:
        memory[function] = lru_cache(_RESULTS_PER_STAGE)(function)
    return memory[function]


@contextmanager
def reusing_stages(memory: Memory | None = None) -> Iterator[None]:
    """Inside, each stage runs once per set of arguments. Pass `memory` to keep the results.

    Linear algebra keeps to one thread. Our matrices are too small to gain from more, and a panel,
    a command and a cluster's worker then sum in one order and give the same digits.
    """
    is_outermost = _memory.get() is None
    token = _memory.set({} if memory is None else memory)
    try:
        with threadpool_limits(1) if is_outermost else nullcontext():
            yield
    finally:
        _memory.reset(token)
