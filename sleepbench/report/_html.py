"""An executed notebook as one HTML file: no code, working figures, nothing fetched."""

import re
from itertools import groupby
from typing import Any

import plotly.io
from markupsafe import Markup
from nbconvert import HTMLExporter
from nbformat import NotebookNode, v4
from plotly.offline import get_plotlyjs

from sleepbench.plots._theme import CONFIG
from sleepbench.report._abbreviations import with_abbreviations
from sleepbench.report._markup import (
    FIGURE_TYPE,
    RECORDING_TYPE,
    RESULT_TYPE,
    TABLE_TYPE,
    part,
    render,
)

_FIGURE = '<div class="sb-figure">'
_SHEET = '<div class="sb-sheet">'
_SHEET_TAG = "print-page-"
_BADGE = re.compile(r'<span class="sb-badge [^"]*">([^<]*)</span>')
_SOURCE = re.compile(rf'<span class="sb-source">{_BADGE.pattern} ([^<]*)</span>')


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


def new_exporter() -> HTMLExporter:
    """With its templates loaded, which takes a while and can be done while a notebook runs."""
    exporter = HTMLExporter(template_name="basic", exclude_input=True, exclude_output_prompt=True)
    exporter.from_notebook_node(v4.new_notebook(cells=[v4.new_markdown_cell("Text")]))
    return exporter


def to_html(notebook: NotebookNode, ending: str = "", exporter: HTMLExporter | None = None) -> str:
    """If cells are tagged `print-page-1` and so on, only they are printed, a page to each tag."""
    exporter, body = exporter or new_exporter(), ""
    for sheet, cells in groupby(_for_reading(notebook), lambda cell: cell.metadata["sheet"]):
        html, _ = exporter.from_notebook_node(v4.new_notebook(cells=list(cells)))
        body += f"{_SHEET}{html}</div>" if sheet else html
    body = _with_one_badge(body)
    title, recording = title_of(notebook), _recording_of(notebook)
    page = render(
        "page.html",
        title=title,
        recording=recording,
        running_head=_css_text(recording or title),
        body=Markup(body) + ending,
    )
    page = with_abbreviations(page, at_the_end=_SHEET in body)  # A sheet has no room to spare.
    # plotly.js takes a second or two to load, so the text above the first figure does not wait.
    return page.replace(_FIGURE, f"<script>{get_plotlyjs()}</script>{_FIGURE}", 1)


def _recording_of(notebook: NotebookNode) -> str:
    shown = [output.get("data", {}) for output in _outputs(notebook)]
    return ", ".join(data[RECORDING_TYPE]["name"] for data in shown if RECORDING_TYPE in data)


def _css_text(text: str) -> str:
    """Every character as its code, so that none can end the string or the style sheet."""
    # A page's margin wraps only at spaces, so a long name gets invisible ones.
    text = "\N{ZERO WIDTH SPACE}".join(text[at : at + 20] for at in range(0, len(text), 20))
    return "".join(f"\\{ord(character):06x}" for character in text)


def _with_one_badge(body: str) -> str:
    """Evidence of one kind is stated once, under the title; so is its source, if there is one."""
    kinds = set(_BADGE.findall(body))
    if len(kinds) != 1 or "</h1>" not in body:
        return body
    sources = {source for _, source in _SOURCE.findall(body)}
    source = ""
    if len(sources) == 1:
        source, body = sources.pop(), _SOURCE.sub("", body)
    line = part("page_evidence", Markup(kinds.pop()), Markup(source))
    return _BADGE.sub("", body).replace("</h1>", f"</h1>{line}", 1)


def _for_reading(notebook: NotebookNode) -> list[NotebookNode]:
    """The finding under the title, and nothing that needs a kernel, such as widget state."""
    cells: list[NotebookNode] = []
    findings: list[NotebookNode] = []
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", ())
        if "lab-only" in tags:
            continue
        metadata = {"sheet": next((tag for tag in tags if tag.startswith(_SHEET_TAG)), "")}
        if cell.cell_type == "markdown":
            cells.append(v4.new_markdown_cell(cell.source, metadata=metadata))
        for output in cell.get("outputs", ()):
            data = dict(output.get("data", {}))
            if FIGURE_TYPE in data:
                data = {"text/html": _figure_html(data[FIGURE_TYPE], f"figure-{len(cells)}")}
            if data:
                outputs = [v4.new_output("display_data", data)]
                shown = v4.new_code_cell(outputs=outputs, metadata=metadata)
                (findings if RESULT_TYPE in data else cells).append(shown)
    return cells[:1] + findings + cells[1:]


def _figure_html(figure: dict[str, Any], name: str) -> str:
    own = figure.get("config", {})
    saving = CONFIG["toImageButtonOptions"] | own.get("toImageButtonOptions", {})
    config = own | CONFIG | {"responsive": True, "toImageButtonOptions": saving}
    html = plotly.io.to_html(
        figure, config, include_plotlyjs=False, full_html=False, validate=False, div_id=name
    )
    return f"{_FIGURE}{html}</div>"
