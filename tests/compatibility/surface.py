"""Lists today's public names. `python tests/compatibility/surface.py` rewrites surface.txt."""

import enum
import importlib
import inspect
import pkgutil
from pathlib import Path

import typer.main

import sleepbench as sb
from sleepbench._cli.main import app


def is_ours(kind):
    return str(getattr(kind, "__module__", "")).partition(".")[0] == "sleepbench"


def public_objects():
    """By dotted name. It asks for each name in `__all__`, which loads those that are lazy."""
    found = (module.name for module in pkgutil.walk_packages(sb.__path__, "sleepbench."))
    modules = [sb, *(importlib.import_module(name) for name in found if "._" not in name)]
    objects = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in modules
        for name in getattr(module, "__all__", ())
    }
    for name, kind in list(objects.items()):
        if inspect.isclass(kind):
            own = {member for base in kind.__mro__ if is_ours(base) for member in vars(base)}
            for member, routine in inspect.getmembers(kind, inspect.isroutine):
                if member in own and member[0] != "_":
                    objects[f"{name}.{member}"] = routine
    return objects


def commands(command=None, name="sleepbench"):
    command = command or typer.main.get_command(app)
    found = {name: command}
    for child_name, child in getattr(command, "commands", {}).items():
        found |= commands(child, f"{name} {child_name}")
    return found


def arguments(thing):
    """None for a constant, a module, an exception or an enum, whose signature is not ours."""
    inherited = inspect.isclass(thing) and issubclass(thing, Exception | enum.Enum)
    if inherited or not callable(thing):
        return None
    given = inspect.signature(thing).parameters.values()
    return [p for p in given if p.name != "self" and p.name[0] != "_"]


def lines():
    marks = {inspect.Parameter.KEYWORD_ONLY: "{}=", inspect.Parameter.VAR_POSITIONAL: "*{}"}
    found = {f"parameter {key}" for key in sb.Settings().to_dict()}
    for name, thing in public_objects().items():
        words = (marks.get(p.kind, "{}").format(p.name) for p in arguments(thing) or ())
        found.add(" ".join([name, *words]))
    for name, command in commands().items():
        flags = (flag for p in command.params for flag in p.opts + p.secondary_opts)
        found |= {f"{name} {flag}" for flag in flags if flag[0] == "-"}
    return sorted(found)


if __name__ == "__main__":
    Path(__file__).with_name("surface.txt").write_text("\n".join(lines()) + "\n", encoding="utf-8")
