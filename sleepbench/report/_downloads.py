"""What a reader takes away from a page: each table as CSV, and each figure as SVG."""

import base64
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from sleepbench._core.evidence import Evidence, Metric
from sleepbench._io.output import csv_text
from sleepbench.plots._theme import CONFIG
from sleepbench.report._markup import TABLE_TYPE, part, with_row_names

_MAX_NAME = 60


class Downloads:
    """Names a page's files after their captions, each name once."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def figure_config(self, caption: str, sources: Mapping[str, str]) -> dict[str, Any]:
        """A saved figure loses its badge, so its name says if the data are not real."""
        kinds = "".join(f"-{_slug(kind)}" for kind in sources if kind != Evidence.REAL)
        stem = self._name((_slug(caption) or "figure") + kinds, ".svg").removesuffix(".svg")
        return CONFIG | {"toImageButtonOptions": {"format": "svg", "filename": stem}}

    def table(
        self, table: pd.DataFrame, caption: str, sources: Mapping[str, str]
    ) -> tuple[str, dict[str, Any]]:
        """A link that holds the CSV, and the same file as an output that a command can collect."""
        table = with_row_names(table).copy()
        if sources:
            for column, words in ("evidence", sources), ("source", sources.values()):
                table.insert(table.shape[1], column, "; ".join(words), allow_duplicates=True)
        name, text = self._name(_slug(caption) or "table", ".csv"), csv_text(table, exact=True)
        link = part("download", name, base64.b64encode(text.encode(errors="replace")).decode())
        return link, {TABLE_TYPE: {"name": name, "text": text}}

    def _name(self, stem: str, suffix: str) -> str:
        name, count = stem + suffix, 1
        while name in self._taken:
            count += 1
            name = f"{stem}-{count}{suffix}"
        self._taken.add(name)
        return name


def metrics_table(metrics: Iterable[tuple[str, Metric]]) -> pd.DataFrame:
    """One row for each figure, with its own evidence."""
    table = pd.DataFrame(
        {
            "key": key,
            "measure": metric.label,
            "value": metric.estimate.value,
            "ci_low": metric.estimate.low,
            "ci_high": metric.estimate.high,
            "unit": metric.unit,
            "published": metric.published,
            "evidence": str(metric.origin.evidence),
            "source": metric.origin.source,
        }
        for key, metric in metrics
    )
    return table.drop(columns="published") if len(table) and not any(table["published"]) else table


def _slug(text: str) -> str:
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
    )
    slug = "-".join(re.findall(r"[a-z0-9]+", letters.lower()))
    return slug if len(slug) <= _MAX_NAME else slug[: _MAX_NAME + 1].rsplit("-", 1)[0]
