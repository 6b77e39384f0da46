"""What a notebook shows, the same in JupyterLab and in the HTML report."""

import json
import uuid
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from IPython.display import display

from sleepbench._analysis.settings import Settings
from sleepbench._core.evidence import Metric
from sleepbench._core.outcome import Outcome
from sleepbench._io.output import plain
from sleepbench.plots._theme import CONFIG
from sleepbench.report._closeups import closeups
from sleepbench.report._markup import part, table_html

FIGURE_TYPE = "application/vnd.plotly.v1+json"
RESULT_TYPE = "application/vnd.sleepbench.result+json"
_MAX_NOTES = 4


class Page:
    """Shows text, tables and figures, each with its kind of evidence, and records the figures.

    All text is shown as text, never as HTML or Markdown.
    """

    def __init__(self, question: str, settings: Settings) -> None:
        self._question = question
        self._settings = settings
        self._outcomes: list[Outcome] = []
        self._shown_notes: set[str] = set()
        _show(part("style"))

    def say(self, text: str) -> None:
        _show(part("paragraph", text))

    def heading(self, text: str) -> None:
        _show(part("heading", text))

    def figure(self, figure: go.Figure, caption: str, *outcomes: Outcome) -> None:
        """`outcomes` are those whose data the figure shows."""
        _show(part("caption", caption, _sources(outcomes)))
        content = json.loads(figure.to_json()) | {"config": CONFIG}
        display({FIGURE_TYPE: content, "text/plain": caption}, raw=True)
        self.notes(*outcomes)

    def table(self, table: pd.DataFrame, caption: str, *outcomes: Outcome, digits: int = 1) -> None:
        _show(part("caption", caption, _sources(outcomes)) + table_html(table, digits))
        self.notes(*outcomes)

    def metrics(self, caption: str, *outcomes: Outcome, like: str = "") -> None:
        """A table of the outcomes' figures, or of those whose key holds `like`."""
        shown = [m for outcome in outcomes for key, m in outcome.metrics.items() if like in key]
        rows = [_stored(metric) for metric in shown]
        if rows:
            _show(part("caption", caption, _sources(outcomes)) + part("figures", rows))
        self.notes(*outcomes)

    def grid(self, caption: str, *outcomes: Outcome) -> None:
        """The outcomes' figures crossed by their labels, which read "row, column"."""
        cells: dict[str, dict[str, dict[str, Any]]] = {}
        for metric in (metric for outcome in outcomes for metric in outcome.metrics.values()):
            row, comma, column = metric.label.partition(", ")
            if comma:
                cells.setdefault(row, {})[column] = _stored(metric)
        columns = list(dict.fromkeys(column for row in cells.values() for column in row))
        _show(part("caption", caption, _sources(outcomes)) + part("grid", cells, columns))
        self.notes(*outcomes)

    def parameters(self, *groups: str) -> None:
        _show(part("folded", "Parameters", table_html(self._settings.to_frame(*groups), 0)))

    def finding(self, text: str, *headline: str) -> None:
        """The conclusion, which the HTML report puts first. Call it last.

        `headline` are keys of figures already shown, for the top of the report and the index.
        """
        result = self._result(text, headline)
        _show(part("finding", result), {RESULT_TYPE: plain(result)})

    def verdict(self, night: Outcome, details: Mapping[str, str] | None = None) -> None:
        """The finding of a night report, with any `details` about the patient. Call it first."""
        self._outcomes.append(night)
        result = self._result(night["card"]["text"], ["main_index"])
        _show(
            part("card", night["card"], details or {}, result),
            {RESULT_TYPE: plain(result)},
        )

    def closeups(self, night: Outcome) -> None:
        """The night's events as a list. Choosing one shows the signals and frames around it."""
        if len(night["listed"]):
            data = closeups(night["listed"], night["closeup"], night["analysis"])
            caption = part(
                "caption", "Choose an event to see the signals around it", _sources([night])
            )
            _show(caption + part("closeups", data, f"closeups-{uuid.uuid4().hex}"))

    def _result(self, text: str, headline: Iterable[str]) -> dict[str, Any]:
        metrics = {key: m for outcome in self._outcomes for key, m in outcome.metrics.items()}
        origins = [outcome.origin for outcome in self._outcomes if outcome.origin.records]
        return {
            "question": self._question,
            "finding": text,
            "evidence": sorted({origin.evidence for origin in origins}),
            "headline": [key for key in headline if key in metrics],
            "figures": {key: _stored(metric) for key, metric in metrics.items()},
            "notes": list(dict.fromkeys(n for o in self._outcomes for n in o.origin.notes)),
            "advice": list(dict.fromkeys(a for o in self._outcomes for a in o.origin.advice)),
            "parameters": self._settings.to_dict(),
            "inputs": {name: sha for origin in origins for name, sha in origin.checksums.items()},
        }

    def notes(self, *outcomes: Outcome) -> None:
        """The outcomes' notes not yet shown. Figures and tables call this themselves."""
        self._outcomes += [o for o in outcomes if all(o is not known for known in self._outcomes)]
        every = dict.fromkeys(note for outcome in outcomes for note in outcome.origin.notes)
        if fresh := [note for note in every if note not in self._shown_notes]:
            self._shown_notes.update(fresh)
            _show(part("notes", fresh, _MAX_NOTES))


def _sources(outcomes: Iterable[Outcome]) -> dict[str, str]:
    """The data sets behind each kind of evidence."""
    sources: dict[str, list[str]] = {}
    for origin in (outcome.origin for outcome in outcomes if outcome.origin.records):
        sources.setdefault(origin.evidence, []).extend(origin.source.split("; "))
    return {kind: "; ".join(dict.fromkeys(names)) for kind, names in sources.items()}


def _show(html: str, more: Mapping[str, Any] | None = None) -> None:
    display({"text/html": str(html), **(more or {})}, raw=True)


def _stored(metric: Metric) -> dict[str, Any]:
    return {
        "label": metric.label,
        **metric.estimate._asdict(),
        "unit": metric.unit,
        "text": metric.text,
        "interval": metric.interval,
        "published": metric.published,
        "evidence": metric.origin.evidence,
        "source": metric.origin.source,
        "records": len(metric.origin.records),
        "fingerprint": metric.origin.fingerprint,
        "fetchable": metric.origin.fetchable or not metric.origin.checksums,
        # Five in the last digit shown, which allows for another machine's rounding.
        "tolerance": round(5 * 10.0**-metric.digits, 12) if metric.digits else 0.5,
    }
