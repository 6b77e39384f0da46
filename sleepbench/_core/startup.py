"""For processes that are ours alone: the command line, and the kernels that it starts."""

import sys

KERNEL_COMMAND = [sys.executable, "-P", "-m", "sleepbench._core.startup", "-f", "{connection_file}"]


def skip_slow_imports() -> None:
    """jsonschema imports this optional checker, unused by notebooks, and it takes 2 s to load."""
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


if __name__ == "__main__":
    skip_slow_imports()
    from ipykernel import kernelapp

    kernelapp.launch_new_instance()
