"""Is this sensor or algorithm good enough, beside polysomnography, to screen for sleep apnea?

Public are the names here and in the modules without a leading underscore. Each is imported on
first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import Any

from sleepbench._core.version import __version__

_HOMES = {
    "_core.errors": ("DataWarning", "InputError"),
    "_core.events": ("make_events",),
    "_core.hypnogram": ("Hypnogram",),
    "_core.params": ("Params", "param"),
    "_core.stages": ("stage",),
    "_core.recording": ("Recording",),
    "_core.signal": ("Signal",),
    "_datasets.dataset": ("open_dataset",),
    "_datasets.simulator": ("simulate_night",),
    "_io.edf.writer": ("write_edf",),
    "_io.reading": ("read",),
    "_io.source": ("ReadParams",),
    "validation._sweep": ("MatchParams",),
    "_analysis.night": ("analyze",),
    "_analysis.detector": ("load_detector",),
    "_analysis.settings": ("Settings",),
    "_analysis.sweeps": ("sweep",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = ["__version__", *sorted(_HOME_OF)]


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'sleepbench' has no attribute {name!r}")
    return getattr(import_module(f"sleepbench.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
