"""Describes what a program can rely on, and finds what today's product lacks of a description.

A shape is a tree of steps: ".name" is an attribute, "[key" an item or a column, "#0" the first of
a sequence, and "()" a signature. It names no class, so a class may move or change its name.
"""

import enum
import inspect
import json
from collections.abc import Mapping
from pathlib import PurePath

import pandas as pd
from surface import arguments, is_ours

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
KEYED_BY_FILE = (".checksums", "[checksums", "[inputs")


def plain(value):
    """As JSON text. Of an object, only its presence counts."""
    if isinstance(value, set | frozenset):
        value = sorted(value)
    return json.dumps(value, default=lambda v: v.as_posix() if isinstance(v, PurePath) else "…")


def signature(thing):
    """Rows of name, kind and default. The default is None where there is none."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else plain(p.default)]
        for p in arguments(thing) or ()
    ]


def flags(command):
    """A command's arguments and options, in the form of a signature."""
    rows = []
    for p in command.params:
        default = None if p.required else plain(p.default)
        takes = "flag" if getattr(p, "is_flag", False) else "many" if p.multiple else p.nargs
        if p.param_type_name == "argument":
            rows.append([f"argument {sum(row[1] in POSITIONAL for row in rows)} takes {takes}"])
            rows[-1] += ["POSITIONAL_ONLY", default]
        else:
            rows += [[f"{f} takes {takes}", "KEYWORD_ONLY", default] for f in p.opts]
            rows += [[f"{f} takes {takes}", "KEYWORD_ONLY", default] for f in p.secondary_opts]
    return rows


def broken_calls(old, new):
    """Why a call that fitted the old signature may fail, or mean something else, with the new."""
    once = {name for name, _, _ in old if name.startswith("-")}
    # An option that may now be repeated can still be given once.
    new = [
        [single if (single := name.replace("takes many", "takes 1")) in once else name, *rest]
        for name, *rest in new
    ]
    today = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    kinds = {kind for _, kind, _ in new}
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in kinds or (kind == "VAR_POSITIONAL" and new[place:][:1] == []):
                yield f"*{name} is gone"
            elif kind == "VAR_POSITIONAL" and new[place][1] != kind:
                yield f"*{name} has moved"
        elif name not in today:
            yield f"{name} is gone"
        else:
            yield from _broken_argument(name, (place, kind, default), today[name])
    known = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in known and default is None and not kind.startswith("VAR_"):
            yield f"{name} is new and required"


def _broken_argument(name, old, new):
    (place, kind, default), (new_place, new_kind, new_default) = old, new
    if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
        yield f"{name} has become {new_kind}"
    if kind in POSITIONAL and place != new_place:
        yield f"{name} has moved"
    if default is not None and default != new_default:
        yield f"the default of {name} was {default}, and is {new_default or 'gone'}"


def shape(thing, seen):
    """The attributes of each type are described once: `seen` holds the types that are done."""
    if inspect.isroutine(thing):
        return {"()": signature(thing)} if is_ours(thing) else {}
    if isinstance(thing, pd.DataFrame):
        return {f"[{column}": {} for column in thing.columns if isinstance(column, str)}
    steps = {f"[{key}": thing[key] for key in _keys(thing) if isinstance(key, str)}
    if isinstance(thing, list | tuple) and thing:
        steps["#0"] = thing[0]
    if is_ours(type(thing)) and type(thing) not in seen:
        seen.add(type(thing))
        steps |= {f".{name}": getattr(thing, name) for name in _attributes(thing)}
    return {k: {} if k in KEYED_BY_FILE else shape(value, seen) for k, value in steps.items()}


def _keys(thing):
    if isinstance(thing, Mapping):
        return list(thing)
    return [*thing.parts, *thing.metrics] if hasattr(thing, "metrics") else []


def _attributes(thing):
    if isinstance(thing, enum.Enum):
        own = [name for name, v in vars(type(thing)).items() if not isinstance(v, enum.Enum)]
        return [name for name in ("name", "value", *own) if name[0] != "_"]
    return [name for name in dir(thing) if name[0] != "_"]


def lacking(recorded, thing, route=""):
    """Each step of a recorded shape that can no longer be taken."""
    for step, rest in recorded.items():
        if step == "()":
            yield from (f"{route}(): {why}" for why in broken_calls(rest, signature(thing)))
            continue
        there = route + {".": step, "[": f"[{step[1:]!r}]", "#": "[0]"}[step[0]]
        try:
            if step[0] == ".":
                found = getattr(thing, step[1:])
            else:
                found = thing[0 if step == "#0" else step[1:]]
        except (AttributeError, LookupError, TypeError, ValueError):
            yield f"{there} is gone"
        else:
            yield from lacking(rest, found, there)
