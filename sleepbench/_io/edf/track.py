"""One channel of a growing file: its codes, and warnings about values that do not fit."""

from typing import Any, NamedTuple

import numpy as np

from sleepbench._core.arrays import Floats, Ints
from sleepbench._core.errors import warn
from sleepbench._io.edf.codes import ascii_field
from sleepbench._io.edf.header import MISSING_CODE
from sleepbench._io.edf.ranges import MISSING, Seen, limit_field, next_scale
from sleepbench._io.roles import is_oximetry

_LARGEST = 1e20
_LARGEST_OXIMETRY = 10_000  # more would cost whole numbers their exactness


class LiveChannel(NamedTuple):
    """`low` and `high` are the expected range, where it is known."""

    label: str
    unit: str = ""
    low: float | None = None
    high: float | None = None


class Track:
    """One channel's scale, and what the user has been told about its values."""

    def __init__(self, channel: LiveChannel, fs: float) -> None:
        self.channel, self.fs = channel, fs
        low, high = channel.low, channel.high
        self.expected = () if low is None or high is None else (min(low, high), max(low, high))
        self.largest = _LARGEST_OXIMETRY if is_oximetry(channel.label, channel.unit) else _LARGEST
        self.before = self.seen = Seen()
        self.old_scale = self.scale = next_scale(None, self.before, self.seen, self.expected)
        self._told: set[str] = set()

    def encode(self, samples: Ints, values: Floats) -> np.ndarray:
        """The codes of new values. If they change `scale`, the older ones need `recode`."""
        usable = np.where(np.abs(values) <= self.largest, values, np.nan)
        self.before, self.seen = self.seen, self.seen.including(samples, usable, self.fs)
        self.old_scale = self.scale
        self.scale = next_scale(self.scale, self.before, self.seen, self.expected)
        held = self.scale.holds(usable)
        if self.expected:
            low, high = self.expected
            odd = held & ((values < low) | (values > high))
            self._tell(samples[odd], values[odd], f"is outside {low:g} to {high:g}, and is kept")
        wild = ~held & ~np.isnan(values)
        self._tell_wild(samples[wild], values[wild])
        if self.scale != self.old_scale:
            wild = ~self.scale.holds(self.before.extremes)
            self._tell_wild(self.before.samples[wild], self.before.extremes[wild])
        return self.scale.encode(usable)

    def recode(self, first_sample: int, codes: np.ndarray) -> np.ndarray:
        values = self.old_scale.decode(codes).ravel()
        if self.before.is_flat and self.before.bulk.size:
            values[~np.isnan(values)] = self.before.bulk[0]
        places = self.before.samples - first_sample
        here = (places >= 0) & (places < values.size)
        values[places[here]] = self.before.extremes[here]
        return self.scale.encode(values).reshape(codes.shape)

    def header(self) -> dict[str, Any]:
        return {
            "label": ascii_field(self.channel.label, 16),
            "dimension": ascii_field(self.channel.unit, 8),
            "physical_min": limit_field(self.scale.low),
            "physical_max": limit_field(self.scale.high),
            "digital_min": MISSING,
            "digital_max": MISSING + self.scale.steps,
            "prefilter": f"{MISSING_CODE}{MISSING}",
        }

    def _tell_wild(self, samples: Ints, values: Floats) -> None:
        fate = "is too far outside the range of the other values, and is stored as missing"
        self._tell(samples, values, fate)

    def _tell(self, samples: Ints, values: Floats, fate: str) -> None:
        if values.size and fate not in self._told:
            self._told.add(fate)
            warn(
                f"{self.channel.label!r}: the value {values[0]:.9g} "
                f"at {samples[0] / self.fs:.0f} s {fate}; later ones like it are not reported"
            )
