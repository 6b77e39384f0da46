"""An executed notebook as one HTML file: no code, working figures, nothing fetched."""

from collections.abc import Mapping
from typing import Any

import plotly.io
from markupsafe import Markup
from nbconvert import HTMLExporter
from nbformat import NotebookNode, v4
from plotly.offline import get_plotlyjs

from sleepbench.comparison._methods import Methods
from sleepbench.plots._theme import CONFIG
from sleepbench.report._downloads import TABLE_TYPE
from sleepbench.report._markup import part, render
from sleepbench.report._notebook import EXPERIMENTS, command_notebook, execute, find_notebook
from sleepbench.report._page import FIGURE_TYPE, RESULT_TYPE

_FIGURE = '<div class="sb-figure">'


def _outputs(notebook: NotebookNode) -> list[NotebookNode]:
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def title_of(notebook: NotebookNode) -> str:
    return notebook.cells[0].source.partition("\n")[0].lstrip("# ")


def result_of(notebook: NotebookNode) -> dict[str, Any] | None:
    """What the notebook gave to `Page.finding`."""
    found = [o.data[RESULT_TYPE] for o in _outputs(notebook) if RESULT_TYPE in o.get("data", ())]
    return {"title": title_of(notebook), **found[-1]} if found else None


def tables_of(notebook: NotebookNode) -> dict[str, str]:
    """The CSV of every table that the notebook showed, by file name."""
    found = [o.data[TABLE_TYPE] for o in _outputs(notebook) if TABLE_TYPE in o.get("data", ())]
    return {table["name"]: table["text"] for table in found}


def to_html(notebook: NotebookNode, ending: str = "") -> str:
    exporter = HTMLExporter(template_name="basic", exclude_input=True, exclude_output_prompt=True)
    body, _ = exporter.from_notebook_node(_for_reading(notebook))
    # plotly.js takes a second or two to load, so the text above the first figure does not wait.
    body = body.replace(_FIGURE, f"<script>{get_plotlyjs()}</script>{_FIGURE}", 1)
    return render("page.html", title=title_of(notebook), body=Markup(body) + ending)


def _for_reading(notebook: NotebookNode) -> NotebookNode:
    """The finding under the title, and nothing that needs a kernel, such as widget state."""
    cells: list[NotebookNode] = []
    findings: list[NotebookNode] = []
    for cell in notebook.cells:
        if "lab-only" in cell.metadata.get("tags", ()):
            continue
        if cell.cell_type == "markdown":
            cells.append(v4.new_markdown_cell(cell.source))
        for output in cell.get("outputs", ()):
            data = dict(output.get("data", {}))
            if FIGURE_TYPE in data:
                data = {"text/html": _figure_html(data[FIGURE_TYPE], f"figure-{len(cells)}")}
            if data:
                shown = v4.new_code_cell(outputs=[v4.new_output("display_data", data)])
                (findings if RESULT_TYPE in data else cells).append(shown)
    return v4.new_notebook(cells=cells[:1] + findings + cells[1:])


def _figure_html(figure: dict[str, Any], name: str) -> str:
    own = figure.get("config", {})
    saving = CONFIG["toImageButtonOptions"] | own.get("toImageButtonOptions", {})
    config = own | CONFIG | {"responsive": True, "toImageButtonOptions": saving}
    html = plotly.io.to_html(
        figure, config, include_plotlyjs=False, full_html=False, validate=False, div_id=name
    )
    return f"{_FIGURE}{html}</div>"


def render_notebook(name: str, parameters: Mapping[str, Any]) -> str:
    """The HTML of one of the notebooks behind a command, such as "agree"."""
    path = find_notebook(name) if name in EXPERIMENTS else command_notebook(name)
    return to_html(execute(path, parameters))


def render_comparison(
    name: str, parameters: Mapping[str, Any], methods: Methods
) -> tuple[str, dict[str, str]]:
    """A comparison's report, which ends with its methods; and its tables, as from `tables_of`."""
    notebook = execute(command_notebook(name), parameters)
    return to_html(notebook, part("methods", *methods)), tables_of(notebook)
