"""The units that files spell in more than one size."""

import numpy as np

from sleepbench._core.arrays import Floats

DAY_S = 86400.0
SECONDS = {
    "ns": 1e-9,
    **dict.fromkeys(("us", "μs", "microseconds"), 1e-6),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("s", "sec", "seconds"), 1.0),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
}
_VOLTS = {"uv": 1e-6, "μv": 1e-6, "mv": 1e-3, "v": 1.0}


def unit_factor(unit: str, into: str) -> float | None:
    """What turns a value in `unit` into one in `into`; None if that is not known."""
    old, new = unit.strip().casefold(), into.strip().casefold()
    for sizes in SECONDS, _VOLTS:
        if old in sizes and new in sizes:
            return sizes[old] / sizes[new]
    return 1.0 if old == new else None


def is_fraction(spo2: Floats) -> bool:
    """Whether these readings of SpO2 run up to 1, and not up to 100."""
    fractions = np.count_nonzero((spo2 > 0.3) & (spo2 <= 1.01))
    return bool(fractions > np.count_nonzero((spo2 > 3) & (spo2 < 127)))
