"""What every reader takes and returns."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError
from sleepbench._core.evidence import Evidence
from sleepbench._core.params import Params, param
from sleepbench._core.recording import Recording

MAX_CHANNELS = 2048

_CLOCKS = (
    *("auto", "24h", "am", "pm", "evening-date", "morning-date"),
    *("elapsed", "h:mm", "mm:ss", "s", "ms"),
)


@dataclass(frozen=True)
class ReadParams(Params):
    """Options that settle what a file leaves open. A reader that needs one asks for it by name."""

    fs: float = param(0.0, "Rate of a table with no time column", unit="Hz", low=0, high=1e6)
    columns: str = param("", "Names for a table with no header, such as time_s,flow")
    start: str = param("", "Start of a recording that gives none: [YYYY-MM-DD] HH:MM:SS")
    stages: str = param("", "Meaning of stage codes, such as 0=W,1=N1,5=REM")
    stage_column: str = param("", "Column of stages, where a table has several")
    epoch_s: float = param(30.0, "Epoch of a list of stages", unit="s", low=1, high=300)
    first_onset_s: float = param(0.0, "Onset of a list of stages", unit="s", low=0, high=86400)
    date_order: str = param("auto", "Order of day and month", choices=("auto", "dmy", "mdy"))
    decimal: str = param("auto", "Decimal mark", choices=("auto", "point", "comma"))
    encoding: str = param("", "Encoding of a text file that is not UTF-8, UTF-16 or cp1252")
    byte_order: str = param("little", "Byte order of Chung's stream", choices=("little", "big"))
    calibration: str = param("", "File with the coefficients of the BMP180 behind a pressure log")
    oversampling: int = param(3, "Oversampling setting of a BMP180", low=0, high=3)
    evidence: str = param(
        "real", "What the data is, unless the file says", choices=tuple(map(str, Evidence))
    )
    zone: str = param("", "Time zone of the recording, such as Europe/Berlin")
    night: str = param("", "The night to read from a file of many, by its date of waking")
    source: str = param("", "The device to read from a file that holds several")
    clock: str = param("auto", "What a column of times means, if that is unclear", choices=_CLOCKS)
    per_file: str = param("", "Options for one file of several: FILE:NAME=VALUE;FILE:NAME=VALUE")

    # The options that `changed` was given. It is no field, as it is neither saved nor compared.
    _named = frozenset[str]()

    def changed(self, **changes: Any) -> Self:
        """Copy the options with some changed.

        Args:
            **changes: New values by name. They win over a manifest's even if they are defaults.

        Returns:
            The changed copy.
        """
        copy = super().changed(**changes)
        # A full set of values is a saved copy, in which nobody chose the defaults.
        is_saved_copy = changes.keys() == self.specs().keys()
        named = frozenset() if is_saved_copy else self._named.union(changes)
        object.__setattr__(copy, "_named", named)
        return copy


@dataclass(frozen=True)
class Channel:
    """A channel whose samples stay on disk until `load` is called."""

    label: str
    unit: str
    fs: float
    load: Callable[[], Floats]

    @classmethod
    def of(cls, values: Floats, fs: float, label: str, unit: str) -> "Channel":
        """For samples that are already in memory."""
        return cls(label, unit, fs, lambda: values)

    def delayed(self, delay_s: float) -> "Channel":
        """The same samples, that much later on the clock."""
        shift = round(delay_s * self.fs)
        if shift <= 0:
            return replace(self, load=lambda: self.load()[-shift:])
        return replace(self, load=lambda: np.append(np.full(shift, np.nan), self.load()))


@dataclass(frozen=True)
class Source:
    """An opened file: its channels, and a `Recording` with everything else."""

    channels: list[Channel] = field(default_factory=list)
    rest: Recording = field(default_factory=Recording)
    # A list of clock times has no start of its own, so it can only be placed by the clock.
    needs_clock: bool = False


def chosen_options(params: ReadParams) -> dict[str, Any]:
    """The options that were asked for by name, or that differ from their defaults."""
    specs = params.specs()
    return {k: v for k, v in asdict(params).items() if k in params._named or v != specs[k].default}


def overruled(params: ReadParams, given: ReadParams) -> ReadParams:
    """A manifest's options, and over them those that the user chose."""
    return params.changed(**chosen_options(given))


def file_options(params: ReadParams) -> list[tuple[str, str, str]]:
    """The pattern, name and value of each entry in `per_file`."""
    entries = []
    for entry in filter(str.strip, params.per_file.split(";")):
        target, equals, value = entry.partition("=")
        pattern, _, name = target.rpartition(":")
        if not (equals and pattern.strip()):
            raise InputError(
                f"{entry!r} is not FILE:NAME=VALUE, as in -p read.per_file=ring.csv:fs=1"
            )
        entries.append((pattern.strip(), name.strip().removeprefix("read."), value.strip()))
    return entries


def is_named_by(path: Path, pattern: str) -> bool:
    """By its name, the end of its path, or a pattern such as `*.csv`."""
    parts = Path(pattern).parts
    return bool(parts) and (path.absolute().parts[-len(parts) :] == parts or path.match(pattern))


Reader = Callable[[Path, ReadParams], Source]


class Format(NamedTuple):
    """How to know a file, from its path and its first bytes, and how to read it."""

    matches: Callable[[Path, bytes], bool]
    reader: Reader
