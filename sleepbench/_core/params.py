"""Parameter classes: one frozen dataclass per method, with units and ranges on its fields."""

import inspect
import math
import numbers
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

from sleepbench._core.errors import InputError, unknown_name
from sleepbench._core.tabular import Tabular

if TYPE_CHECKING:
    import pandas as pd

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

    def __str__(self) -> str:
        allowed = ", ".join(map(repr, self.choices))
        if math.isfinite(self.low) or math.isfinite(self.high):
            allowed = f"{self.low:g} to {self.high:g}"
        return f"{self.default!r} {self.unit}".strip() + f" ({allowed})" * bool(allowed)

    def check(self, name: str, value: Any) -> Any:
        """Give `value` as the default's type, parsing text; or raise an error about `name`."""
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
    """Declare a field of a `Params` class.

    Args:
        default: Its value unless another is given. This also sets its type.
        doc: What it means, for `help()`, sliders and reports.
        unit: Its unit, such as "s".
        low: The lowest value allowed.
        high: The highest value allowed.
        choices: The texts allowed, where it is a text.

    Returns:
        A dataclass field.
    """
    return field(default=default, metadata={"spec": Spec(default, doc, unit, low, high, choices)})


@dataclass(frozen=True)
class Params(Tabular):
    """Base of every parameter class. Values are checked when an instance is made.

    `PRESETS` names sets of changes from the defaults, such as "published" or "child".
    """

    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    def __init_subclass__(cls) -> None:
        """Lists each field's meaning, default and unit in the docstring, for `help()`."""
        lines = [
            f"    {name}: {item.metadata['spec'].doc}. Default: {item.metadata['spec']}."
            for name, item in vars(cls).items()
            if isinstance(item, Field) and "spec" in item.metadata
        ]
        if lines:
            opening = inspect.cleandoc(cls.__doc__ or "The parameters of one method.")
            cls.__doc__ = "\n".join([opening, "", "Attributes:", *lines])

    def __post_init__(self) -> None:
        for name, spec in self.specs().items():
            object.__setattr__(self, name, spec.check(name, getattr(self, name)))

    @classmethod
    def specs(cls) -> dict[str, Spec]:
        """Give each field's default, meaning, unit and range, by its name."""
        return {item.name: item.metadata.get("spec", Spec(item.default)) for item in fields(cls)}

    @classmethod
    def preset(cls, name: str) -> Self:
        """Give the parameters of the preset of this `name`, one of `PRESETS`."""
        if name not in cls.PRESETS:
            raise unknown_name("preset", name, cls.PRESETS)
        return cls(**cls.PRESETS[name])

    def changed(self, **changes: Any) -> Self:
        """Give a copy in which the fields named in `changes` have those values."""
        for name in changes.keys() - self.specs().keys():
            raise unknown_name("parameter", name, self.specs())
        return replace(self, **changes)

    def to_frame(self) -> "pd.DataFrame":
        """Give each field's value, unit and meaning as a table."""
        import pandas as pd

        rows = [(name, getattr(self, name), s.unit, s.doc) for name, s in self.specs().items()]
        return pd.DataFrame(rows, columns=["parameter", "value", "unit", "meaning"], dtype=object)
