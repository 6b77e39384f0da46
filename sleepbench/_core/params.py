"""Parameter classes: one frozen dataclass per method, with units and ranges on its fields."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

from sleepbench._core.errors import InputError, unknown_name

_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Spec:
    """What a slider, a sweep or a table needs to know about one parameter."""

    default: Any
    doc: str = ""
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()

    def check(self, name: str, value: Any) -> Any:
        """`value` as the default's type, which may mean parsing text; or an error."""
        if isinstance(self.default, bool):
            if str(value).lower() not in _SWITCHES:
                raise InputError(f"{name} must be true or false, not {value!r}")
            return _SWITCHES[str(value).lower()]
        if isinstance(self.default, numbers.Real):
            return self._number(name, value)
        if self.choices and value not in self.choices:
            raise InputError(f"{name} must be one of {', '.join(self.choices)}, not {value!r}")
        return value

    def _number(self, name: str, value: Any) -> float:
        try:
            number = float(str(value))
        except ValueError:
            raise InputError(f"{name} must be a number, not {value!r}") from None
        if not (self.low <= number <= self.high and math.isfinite(number)):
            limits = f"{self.low:g} and {self.high:g} {self.unit}".strip()
            raise InputError(f"{name} must lie between {limits}, not {value}")
        if isinstance(self.default, int):
            if not number.is_integer():
                raise InputError(f"{name} must be a whole number, not {value}")
            return int(number)
        return number


def param(
    default: Any,
    doc: str,
    *,
    unit: str = "",
    low: float = -math.inf,
    high: float = math.inf,
    choices: tuple[str, ...] = (),
) -> Any:
    """A field of a `Params` class: its default, its meaning, and its range or choices."""
    return field(default=default, metadata={"spec": Spec(default, doc, unit, low, high, choices)})


@dataclass(frozen=True)
class Params:
    """Base of every parameter class. Values are checked when an instance is made.

    `PRESETS` names sets of changes from the defaults, such as "published" or "child".
    """

    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    def __post_init__(self) -> None:
        for name, spec in self.specs().items():
            object.__setattr__(self, name, spec.check(name, getattr(self, name)))

    @classmethod
    def specs(cls) -> dict[str, Spec]:
        return {item.name: item.metadata.get("spec", Spec(item.default)) for item in fields(cls)}

    @classmethod
    def preset(cls, name: str) -> Self:
        if name not in cls.PRESETS:
            raise unknown_name("preset", name, cls.PRESETS)
        return cls(**cls.PRESETS[name])

    def changed(self, **changes: Any) -> Self:
        for name in changes.keys() - self.specs().keys():
            raise unknown_name("parameter", name, self.specs())
        return replace(self, **changes)
