"""A user's own detector, found by name and validated like ours."""

import importlib.util
import inspect
import sys
import typing
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sleepbench._core.errors import InputError, naming, unknown_name
from sleepbench._core.params import Params
from sleepbench.validation._sweep import Detector

_GRID_STEPS = 6


def load_detector(address: str) -> tuple[Detector, Params]:
    """Load your own detector from a Python file. This runs the file, as importing it would.

    Args:
        address: "FILE.py:NAME", where NAME is a function of a recording and its parameters. Its
            second argument must be annotated with its `Params` class.

    Returns:
        The function and its default parameters, as `sweep` takes them.

    Raises:
        InputError: If the file or the function is missing, or it lacks that annotation.
    """
    file, _, name = address.rpartition(":")
    spec = importlib.util.spec_from_file_location(f"sleepbench_detector_{Path(file).stem}", file)
    if spec is None or spec.loader is None:
        raise InputError(f"{address!r} is not of the form FILE.py:FUNCTION")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    with naming(file):
        spec.loader.exec_module(module)
        if not callable(detector := getattr(module, name, None)):
            raise unknown_name("function", name, vars(module))
        hints = typing.get_type_hints(detector)
        kinds = [hints.get(argument) for argument in inspect.signature(detector).parameters]
        if len(kinds) < 2 or not (isinstance(kinds[1], type) and issubclass(kinds[1], Params)):
            raise InputError(f"annotate the second argument of {name} with its Params class")
    del sys.modules[spec.name]  # so that workers get its code, and not a name they cannot import
    return detector, kinds[1]()


def default_grid(params: Params) -> dict[str, Sequence[Any]]:
    """Even steps over the first two fields that have a range or choices."""
    grid: dict[str, Sequence[Any]] = {}
    for name, spec in params.specs().items():
        if spec.choices:
            grid[name] = spec.choices
        elif np.isfinite([spec.low, spec.high]).all():
            digits = 0 if isinstance(spec.default, int) else 6
            grid[name] = np.unique(
                np.linspace(spec.low, spec.high, _GRID_STEPS).round(digits)
            ).tolist()
    if not grid:
        raise InputError("to be swept, a parameter needs its low and high, or its choices")
    return dict(list(grid.items())[:2])
