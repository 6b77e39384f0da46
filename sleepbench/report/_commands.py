"""The reports of `analyze`, `compare` and `agree`. Libraries load while the kernel is at work."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sleepbench.report._kernel import Kernels

_NIGHT_IMPORTS = (
    "from sleepbench._core.startup import import_filters_alone; import_filters_alone(); "
    "from sleepbench.report import Page, open_night, show_events; "
    "from sleepbench import explore, plots; plots._theme.figure(100).add_scatter()"
)


def prepare_night(kernels: Kernels) -> None:
    """Have the next night's kernel load its libraries while that night is analysed."""
    kernels.start(_NIGHT_IMPORTS)


def render_night(parameters: Mapping[str, Any], kernels: Kernels | None = None) -> str:
    """A night's report, from a kernel of `kernels` or else from one of its own."""
    from sleepbench.report._notebook import find_notebook

    if kernels is not None:
        return _render(kernels, find_notebook("night_report"), parameters)[0]
    with Kernels() as own:
        prepare_night(own)
        return render_night(parameters, own)


def render_comparison(
    name: str, parameters: Mapping[str, Any], methods: tuple[Any, ...]
) -> tuple[str, dict[str, str]]:
    """A comparison's report, which ends with its methods; and its tables, as CSV by file name."""
    from sleepbench.report._markup import part
    from sleepbench.report._notebook import command_notebook

    with Kernels() as kernels:
        return _render(kernels, command_notebook(name), parameters, part("methods", *methods))


def _render(
    kernels: Kernels, path: Path, parameters: Mapping[str, Any], ending: str = ""
) -> tuple[str, dict[str, str]]:
    from sleepbench.report._notebook import begin

    run = begin(kernels, path, parameters)
    from sleepbench.report._html import new_exporter, tables_of, to_html

    exporter = new_exporter()
    return to_html(run.result(), ending, exporter), tables_of(run.result())
