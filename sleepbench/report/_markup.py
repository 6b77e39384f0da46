"""The HTML templates. Whatever they are given is escaped, unless it is `Markup`."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from sleepbench._core.evidence import Evidence, number_text
from sleepbench._core.version import __version__

# The kinds of output through which a notebook passes things to its report.
FIGURE_TYPE = "application/vnd.plotly.v1+json"
RESULT_TYPE = "application/vnd.sleepbench.result+json"
RECORDING_TYPE = "application/vnd.sleepbench.recording+json"
TABLE_TYPE = "application/vnd.sleepbench.table+json"
_TEMPLATES = Path(__file__).parent / "templates"


def is_simulated(result: Mapping[str, Any]) -> bool:
    """Whether no real recording lies behind it. A published table is there with or without data."""
    return set(result["evidence"]) - {Evidence.PUBLISHED} == {Evidence.SIMULATED}


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"version": __version__, "is_simulated": is_simulated}
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


def part(macro: str, *values: Any, **named: Any) -> Markup:
    return Markup(
        getattr(_environment().get_template("parts.html").module, macro)(*values, **named)
    )


def with_row_names(table: pd.DataFrame) -> pd.DataFrame:
    """The index as a first column, unless it only counts the rows."""
    if table.index.name or not pd.api.types.is_integer_dtype(table.index):
        return table.reset_index(names=table.index.name or " ")
    return table


def table_html(table: pd.DataFrame, digits: int) -> Markup:
    def cell(value: Any) -> str:
        return number_text(value, digits) if isinstance(value, float) else str(value)

    table = with_row_names(table)
    numeric = [pd.api.types.is_numeric_dtype(kind) for kind in table.dtypes]
    rows = [list(map(cell, row)) for row in table.itertuples(index=False)]
    return part("table", list(table.columns), rows, numeric)
