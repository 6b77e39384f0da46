"""For processes that are ours alone: the command line, and the kernels that it starts."""

import atexit
import gc
import os
import sys
from contextlib import suppress
from importlib import import_module
from types import ModuleType
from typing import Any

KERNEL_COMMAND = [sys.executable, "-P", "-m", "sleepbench._core.startup", "-f", "{connection_file}"]


def start_quickly() -> None:
    # Our matrices are small: threads only fight other notebooks, and change the last digits.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # Most of a short run is imports, whose objects the collector would scan again and again.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # jsonschema imports this optional checker, unused by notebooks, and it takes 2 s to load.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


def import_filters_alone() -> None:
    """Import scipy.signal without scipy.stats, which takes as long again and serves one function.

    That function gets the real scipy.stats on its first call, as does any later import.
    """
    if "scipy.stats" in sys.modules or "scipy.signal" in sys.modules:
        return

    def scoreatpercentile(*args: Any, **kwargs: Any) -> Any:
        return import_module("scipy.stats").scoreatpercentile(*args, **kwargs)

    stand_in = sys.modules["scipy.stats"] = ModuleType("scipy.stats")
    vars(stand_in)["scoreatpercentile"] = scoreatpercentile
    try:
        with suppress(ImportError):  # a later scipy may need more of it, and is imported as usual
            import_module("scipy.signal")
    finally:
        del sys.modules["scipy.stats"]


if __name__ == "__main__":
    start_quickly()
    os.environ.setdefault("PYDEVD_DISABLE_FILE_VALIDATION", "1")  # older kernels warn at each start
    from ipykernel import kernelapp

    kernelapp.launch_new_instance()
