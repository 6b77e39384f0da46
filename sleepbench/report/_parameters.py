"""What a notebook's `parameters` cell declares, and a user's values in those types."""

import ast
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat

from sleepbench._core.errors import InputError, naming
from sleepbench._core.params import Spec

_KINDS = {kind.__name__: kind for kind in (bool, int, float, str, list, tuple, set, dict)}
_SEQUENCES = (list, tuple, set)


def declared_parameters(path: Path) -> dict[str, type | None]:
    """Each name's type, from its annotation or else its literal default. None if neither tells."""
    with naming(path):
        try:
            cells = nbformat.read(path, as_version=4).cells
            tagged = [
                cell.source for cell in cells if "parameters" in cell.metadata.get("tags", ())
            ]
            statements = ast.parse("\n".join(tagged)).body
        except (ValueError, SyntaxError, AttributeError, nbformat.ValidationError) as error:
            raise InputError(f"it is not a notebook that can be run: {error}") from None
    declared: dict[str, type | None] = {}
    for line in statements:
        if isinstance(line, ast.Assign):
            for target in line.targets:
                declared.update(_assigned(target, line.value))
        elif isinstance(line, ast.AnnAssign):
            for name, kind in _assigned(line.target, line.value):
                declared[name] = _annotated(line.annotation) or kind
    return declared


def _assigned(target: ast.expr, value: ast.expr | None) -> Iterator[tuple[str, type | None]]:
    if isinstance(target, ast.Name):
        default = _literal(value)
        yield target.id, None if default is None else type(default)
    elif isinstance(target, ast.Tuple | ast.List):
        values = getattr(value, "elts", [])
        for index, part in enumerate(target.elts):
            yield from _assigned(part, values[index] if len(values) == len(target.elts) else None)


def _annotated(annotation: ast.expr) -> type | None:
    """`float`, `float | None` and `Optional[float]` all mean float; `list[int]` means list."""
    text = re.sub(r"^(typing\.)?Optional\[|^None \| | \| None$|'", "", ast.unparse(annotation))
    return _KINDS.get(re.sub(r"\[.*|\]$", "", text))


def _literal(source: ast.expr | str | None) -> Any:
    try:
        return None if source is None else ast.literal_eval(source)
    except (ValueError, TypeError, SyntaxError):
        return None


def as_declared(name: str, value: Any, kind: type | None) -> Any:
    """`value` as that type, which may mean parsing text; or an error."""
    if value is not None and kind in (bool, int, float):
        return Spec(kind()).check(name, value)
    if isinstance(value, str) and kind in (*_SEQUENCES, dict):
        parsed = _literal(value)
        if kind is dict and isinstance(parsed, dict):
            return parsed
        if kind is not dict and isinstance(parsed, _SEQUENCES):
            return list(parsed)  # papermill would pass a tuple or a set as text
        example = "{'a': 1}" if kind is dict else "[1, 2] or ['a']"
        raise InputError(f"{name} must be written like {example}, not {value!r}")
    return value
