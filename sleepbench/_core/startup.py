"""For processes that are ours alone: the command line, and the kernels that it starts."""

import atexit
import gc
import os
import sys

KERNEL_COMMAND = [sys.executable, "-P", "-m", "sleepbench._core.startup", "-f", "{connection_file}"]


def start_quickly() -> None:
    # Our matrices are small: threads only fight other notebooks, and change the last digits.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # Most of a short run is imports, whose objects the collector would scan again and again.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # jsonschema imports this optional checker, unused by notebooks, and it takes 2 s to load.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


if __name__ == "__main__":
    start_quickly()
    os.environ.setdefault("PYDEVD_DISABLE_FILE_VALIDATION", "1")  # older kernels warn at each start
    from ipykernel import kernelapp

    kernelapp.launch_new_instance()
