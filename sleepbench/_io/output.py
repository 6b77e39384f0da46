"""Writing results: whole or not at all, as strict JSON and as CSV that is safe to open."""

import hashlib
import json
import math
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sleepbench._core.errors import FileError, InputError, naming
from sleepbench._core.evidence import Estimate
from sleepbench._core.version import __version__
from sleepbench._io.text import read_text

_PARTIAL = ".partial-"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def whole(target: Path) -> Iterator[Path]:
    """A path to write a file or folder at, which becomes `target` only if all goes well."""
    with naming(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(
            tempfile.mkdtemp(prefix=f"{_PARTIAL}{target.name[:100]}.", dir=target.parent)
        )
    try:
        draft = scratch / f"new{target.suffix}"
        yield draft
        with naming(target):
            if draft.is_dir() and target.is_dir():
                target.rename(scratch / "old")
            draft.replace(target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def clear_partial(folder: Path, names: Collection[str]) -> None:
    """Removes the drafts of these outputs that a killed process left behind."""
    for scratch in folder.glob(f"{_PARTIAL}*"):
        if scratch.name.removeprefix(_PARTIAL).rpartition(".")[0] in names:
            shutil.rmtree(scratch, ignore_errors=True)


def protect_inputs(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    """Refuse to write at, or over the folder of, a file that is being read."""
    targets = {output.resolve(): output for output in outputs}
    for file in inputs:
        for place in (file.resolve(), *file.resolve().parents):
            if place in targets:
                raise FileError(f"{file}: writing {targets[place]} would overwrite this input")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksums(files: Iterable[Path]) -> dict[str, str]:
    """By file name, with its folder only where two share a name."""
    paths = list(dict.fromkeys(files))
    names = [path.name for path in paths]
    return {p.name if names.count(p.name) == 1 else p.as_posix(): sha256(p) for p in paths}


def plain(value: Any) -> Any:
    """`value` in JSON's own types, with null for what is not a finite number."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, Estimate):
        return plain(value._asdict())
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, date | time | Path):
        return str(value)
    return value


def json_text(content: Mapping[str, Any], format_version: int = 1) -> str:
    stamp = {"format_version": format_version, "sleepbench_version": __version__}
    return json.dumps(plain(stamp | dict(content)), indent=1, allow_nan=False) + "\n"


def write_text(path: Path, text: str) -> None:
    with whole(path) as draft, naming(path):
        draft.write_text(text, encoding="utf-8", newline="\n")


def check_format_version(content: Any, newest: int = 1) -> None:
    version = content.get("format_version") if isinstance(content, dict) else None
    if isinstance(version, str) and version.strip().isdigit():
        raise InputError(f"write format_version = {version.strip()} without quotes")
    if not isinstance(version, int) or version < 1:
        raise InputError(f"it needs format_version = {newest}")
    if version > newest:
        raise InputError(f"its format version {version} needs a newer sleepbench")


def read_json(path: Path) -> dict[str, Any]:
    """A file that sleepbench wrote."""
    with naming(path):
        try:
            content = json.loads(read_text(path))
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"it is not JSON: {error}") from None
        check_format_version(content)
    return content


def write_csv(path: Path, table: pd.DataFrame) -> None:
    write_text(path, csv_text(table))


def csv_text(table: pd.DataFrame, *, exact: bool = False) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def defuse(cell: Any) -> Any:
        is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
        return f"'{cell}" if is_formula else cell

    safe = table.rename(columns=defuse)
    for place, kind in enumerate(safe.dtypes):  # by place, as two columns may share a name
        if not pd.api.types.is_numeric_dtype(kind):
            safe.isetitem(place, safe.iloc[:, place].map(defuse).array)
    return safe.to_csv(index=False, float_format=None if exact else "%.9g", lineterminator="\n")
