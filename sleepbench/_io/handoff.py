"""Hands a command's results to its notebook, as JSON and .npy files and never as a pickle.

In the JSON, None, booleans, numbers and text are themselves. Anything else is a list: the name of
its kind, then its parts.
"""

import dataclasses
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from enum import Enum
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._core.errors import InputError, naming

FORMAT_VERSION = 1
_CONTENTS = "results.json"
# Each map holds a file open, so small arrays are simply read.
_MAP_FROM_BYTES = 1_000_000
_COLLECTIONS = (list, tuple, set, frozenset)
_MOMENTS = (date, time, datetime, pd.Timestamp)
# No `__main__`, which would run on import.
_OWN_CLASS = re.compile(r"(sleepbench(?:\._?[a-z]\w*)+):(\w+)")
_PANDAS_DTYPE = re.compile(r"str|string|boolean|U?Int\d+|Float\d+")


@contextmanager
def handed_over(results: Any, within: Path | None = None) -> Iterator[str]:
    """Give a private folder that holds `results`, and remove it afterwards."""
    with TemporaryDirectory(prefix=".sleepbench-results-", dir=within) as name:
        folder = Path(name).absolute()
        with naming(folder):
            contents = {"format_version": FORMAT_VERSION, "results": _Writer(folder).put(results)}
            (folder / _CONTENTS).write_text(json.dumps(contents), encoding="utf-8")
        del results, contents  # the caller may free their memory while the notebook runs
        yield str(folder)


def load_results(folder: str | Path) -> Any:
    """Read the results that a command hands to its notebook.

    Args:
        folder: The notebook's `results` parameter. It exists only while the command runs.

    Returns:
        What the command computed: an `Analysis` or an `Outcome`.
    """
    file = Path(folder, _CONTENTS)
    with naming(file):
        try:
            contents = json.loads(file.read_text(encoding="utf-8"))
            if (version := contents["format_version"]) != FORMAT_VERSION:
                raise InputError(f"its format is version {version}, not {FORMAT_VERSION}")
            return _Reader(file.parent).get(contents["results"])
        except InputError:
            raise
        except (ValueError, TypeError, LookupError, AttributeError, ImportError, EOFError) as error:
            raise InputError(f"the results are damaged ({error!r})") from error


def _own_class(name: str) -> Any:
    """A dataclass, named tuple or enum that sleepbench itself defines."""
    if match := _OWN_CLASS.fullmatch(name):
        found = vars(import_module(match[1])).get(match[2])
        if isinstance(found, type) and found.__module__ == match[1] and _is_plain(found):
            return found
    raise InputError(f"{name} is not one of sleepbench's result types")


def _is_plain(kind: type) -> bool:
    named_tuple = issubclass(kind, tuple) and hasattr(kind, "_fields")
    return named_tuple or issubclass(kind, Enum) or dataclasses.is_dataclass(kind)


class _Writer:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        # By id, so that a shared array is written once. Holding it keeps its id from being reused.
        self._arrays: dict[int, tuple[int, np.ndarray]] = {}

    def put(self, value: Any) -> Any:
        if value is None or type(value) in (bool, int, float, str):
            return value
        kind, *parts = self._plain(value) or self._tabular(value) or _own(value)
        return [kind, *map(self.put, parts)]

    def _plain(self, value: Any) -> tuple[Any, ...] | None:
        kind = type(value)
        if kind in _COLLECTIONS:
            return (kind.__name__, *value)
        if kind in _MOMENTS:
            return (kind.__name__, value.isoformat())
        if kind is timedelta:
            return ("timedelta", value.days, value.seconds, value.microseconds)
        if isinstance(value, Path):
            return ("path", str(value))
        if isinstance(value, Mapping) and not _is_plain(kind):
            return ("counter" if kind is Counter else "dict", *value.items())
        if isinstance(value, np.generic) and value.dtype.kind in "biufU":
            return ("scalar", value.dtype.str, value.item())
        if isinstance(value, np.ndarray):
            if value.dtype == object:
                return ("objects", value.shape, *value.flat)
            return ("array", self._save(value))
        return None

    def _tabular(self, value: Any) -> tuple[Any, ...] | None:
        if value is pd.NA or value is pd.NaT:
            return ("NA" if value is pd.NA else "NaT",)
        if isinstance(value, pd.DataFrame):
            columns = [_values(column) for _, column in value.items()]
            return ("frame", value.index, value.columns, value.attrs, *columns)
        if isinstance(value, pd.Series):
            return ("series", _values(value), value.index, value.name)
        if isinstance(value, pd.RangeIndex):
            return ("range_index", value.start, value.stop, value.step, value.name)
        if isinstance(value, pd.MultiIndex):
            return ("multi_index", *map(value.get_level_values, range(value.nlevels)))
        if isinstance(value, pd.Index):
            return ("index", _values(value), value.name)
        if isinstance(value, pd.Categorical):
            return ("categorical", value.codes, value.categories, value.ordered)
        is_column = isinstance(value, pd.api.extensions.ExtensionArray)
        if is_column and _PANDAS_DTYPE.fullmatch(str(value.dtype)):
            return ("column", str(value.dtype), *value)
        return None

    def _save(self, array: np.ndarray) -> int:
        if id(array) not in self._arrays:
            np.save(self._folder / f"{len(self._arrays)}.npy", array, allow_pickle=False)
            self._arrays[id(array)] = len(self._arrays), array
        return self._arrays[id(array)][0]


def _values(column: Any) -> Any:
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array


def _own(value: Any) -> tuple[Any, ...]:
    name = f"{type(value).__module__}:{type(value).__qualname__}"
    if not (_OWN_CLASS.fullmatch(name) and _is_plain(type(value))):
        raise TypeError(f"a {name} cannot be handed to a notebook")
    if isinstance(value, Enum):
        return ("own", name, {"value": value.value})
    if isinstance(value, tuple):
        return ("own", name, value._asdict())  # type: ignore[attr-defined]
    names = [field.name for field in dataclasses.fields(value) if field.init]
    return ("own", name, {key: getattr(value, key) for key in names})


class _Reader:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._arrays: dict[int, np.ndarray] = {}
        self._makers: dict[str, Callable[..., Any]] = {**_MAKERS, "array": self._load}

    def get(self, node: Any) -> Any:
        if not isinstance(node, list):
            return node
        kind, *parts = node
        return self._makers[kind](*map(self.get, parts))

    def _load(self, number: int) -> np.ndarray:
        if number not in self._arrays:
            file = self._folder / f"{number:d}.npy"
            large = file.stat().st_size >= _MAP_FROM_BYTES
            array = np.load(file, mmap_mode="c" if large else None, allow_pickle=False)
            self._arrays[number] = np.asarray(array)
        return self._arrays[number]


def _frame(index: pd.Index, names: pd.Index, attrs: dict[Any, Any], *columns: Any) -> pd.DataFrame:
    # By position, as names may repeat; with each dtype stated, as pandas would guess another.
    series = {at: pd.Series(column, dtype=column.dtype) for at, column in enumerate(columns)}
    frame = pd.DataFrame(series, index=pd.RangeIndex(len(index)))
    frame.index, frame.columns, frame.attrs = index, names, attrs
    return frame


def _column(dtype: str, *items: Any) -> Any:
    if not _PANDAS_DTYPE.fullmatch(dtype):
        raise InputError(f"unknown type of column {dtype!r}")
    return pd.array(list(items), dtype=dtype)


# All that a file can have called.
_MAKERS: dict[str, Callable[..., Any]] = {
    "list": lambda *items: list(items),
    "tuple": lambda *items: items,
    "set": lambda *items: set(items),
    "frozenset": lambda *items: frozenset(items),
    "dict": lambda *pairs: dict(pairs),
    "counter": lambda *pairs: Counter(dict(pairs)),
    "date": date.fromisoformat,
    "time": time.fromisoformat,
    "datetime": datetime.fromisoformat,
    "Timestamp": pd.Timestamp,
    "timedelta": timedelta,
    "path": Path,
    "scalar": lambda dtype, item: np.array(item, dtype)[()],
    "objects": lambda shape, *items: np.fromiter(items, object, len(items)).reshape(shape),
    "NA": lambda: pd.NA,
    "NaT": lambda: pd.NaT,
    "frame": _frame,
    "series": lambda values, index, name: pd.Series(values, index, values.dtype, name),
    "range_index": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "multi_index": lambda *levels: pd.MultiIndex.from_arrays(levels),
    "index": lambda values, name: pd.Index(values, values.dtype, name=name, tupleize_cols=False),
    "categorical": pd.Categorical.from_codes,
    "column": _column,
    "own": lambda name, fields: _own_class(name)(**fields),
}
