"""What a notebook shows, the same in JupyterLab and in the HTML report."""

import json
import uuid
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from IPython.display import display

from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError, unknown_name
from sleepbench._core.evidence import Estimate, Metric, Origin
from sleepbench._core.outcome import Outcome
from sleepbench._core.recording import Recording
from sleepbench._datasets.dataset import Dataset
from sleepbench._io.origin import origin_of
from sleepbench._io.output import plain
from sleepbench.plots._theme import TABLE
from sleepbench.report._closeups import closeups
from sleepbench.report._downloads import Downloads, metrics_table
from sleepbench.report._markup import FIGURE_TYPE, RECORDING_TYPE, RESULT_TYPE, part, table_html

_MAX_NOTES = 4
Data = Outcome | Recording | Dataset | Origin


class Page:
    """Shows text, tables and figures, each with its kind of evidence, and records the figures.

    All text is shown as text, never as HTML or Markdown. Each table has a link to itself as CSV,
    and each figure's camera button saves it as SVG.

    Args:
        question: What the report answers.
        settings: The parameters to record with its figures.
    """

    def __init__(self, question: str, settings: Settings | None = None) -> None:
        self._question = question
        self._settings = settings or Settings()
        self._outcomes: list[Outcome] = []
        self._shown_notes: set[str] = set()
        self._downloads = Downloads()
        _show(part("style"))

    def say(self, text: str) -> None:
        """Show a paragraph.

        Args:
            text: Its words.
        """
        _show(part("paragraph", text))

    def heading(self, text: str) -> None:
        """Show a heading.

        Args:
            text: Its words.
        """
        _show(part("heading", text))

    def figure(self, figure: go.Figure, caption: str, *outcomes: Data) -> None:
        """Show a chart, with the kind of evidence behind it.

        Args:
            figure: Any plotly figure.
            caption: The words above it.
            *outcomes: Where its data comes from: outcomes, recordings or data sets.
        """
        sources = [_as_outcome(data) for data in outcomes]
        _show(part("caption", caption, _sources(sources)))
        config = self._downloads.figure_config(caption, _sources(sources))
        content = json.loads(figure.to_json()) | {"config": config}
        display({FIGURE_TYPE: content, "text/plain": caption}, raw=True)
        if isinstance(meta := figure.layout.meta, dict) and TABLE in meta:
            _show(*self._downloads.table(pd.DataFrame(**meta[TABLE]), caption, _sources(sources)))
        self.notes(*sources)

    def table(self, table: pd.DataFrame, caption: str, *outcomes: Data, digits: int = 1) -> None:
        """Show a table, with the kind of evidence behind it.

        Args:
            table: Any DataFrame.
            caption: The words above it.
            *outcomes: Where its data comes from: outcomes, recordings or data sets.
            digits: Decimals to show.
        """
        sources = [_as_outcome(data) for data in outcomes]
        link, file = self._downloads.table(table, caption, _sources(sources))
        _show(part("caption", caption, _sources(sources)) + table_html(table, digits) + link, file)
        self.notes(*sources)

    def metric(
        self,
        key: str,
        label: str,
        value: Estimate | float,
        data: Data,
        *,
        unit: str = "",
        digits: int = 2,
    ) -> Metric:
        """Show a number of your own, and record it for the headline and the baseline.

        Args:
            key: Its name in `results.json` and in a headline.
            label: Its words.
            value: The number, or an `Estimate` with its 95% interval.
            data: What it rests on: an outcome, a recording, a data set or an origin.
            unit: Its unit.
            digits: Decimals to show.

        Returns:
            The figure, for use in a sentence.
        """
        outcome = Outcome(_as_outcome(data).origin)
        outcome.add(key, label, value, unit, digits)
        self.metrics(label, outcome)
        return outcome.metrics[key]

    def metrics(self, caption: str, *outcomes: Outcome, like: str = "") -> None:
        """Show reported numbers as a table.

        Args:
            caption: The words above it.
            *outcomes: The outcomes to take them from.
            like: Only those whose key holds this text.
        """
        shown = [(key, m) for o in outcomes for key, m in o.metrics.items() if like in key]
        if rows := [_stored(metric) for _, metric in shown]:
            link, file = self._downloads.table(metrics_table(shown), caption, {})
            _show(part("caption", caption, _sources(outcomes)) + part("figures", rows) + link, file)
        self.notes(*outcomes)

    def grid(self, caption: str, *outcomes: Outcome) -> None:
        """Show the reported numbers that have a row and a column, as a grid.

        If none has them, all are shown as a plain table.

        Args:
            caption: The words above it.
            *outcomes: The outcomes to take them from.
        """
        cells: dict[str, dict[str, dict[str, Any]]] = {}
        shown = [(key, m) for o in outcomes for key, m in o.metrics.items() if m.cell]
        if not shown:
            self.metrics(caption, *outcomes)
            return
        for _, metric in shown:
            if metric.cell:
                cells.setdefault(metric.cell[0], {})[metric.cell[1]] = _stored(metric)
        columns = list(dict.fromkeys(column for row in cells.values() for column in row))
        link, file = self._downloads.table(metrics_table(shown), caption, {})
        grid = part("grid", cells, columns)
        _show(part("caption", caption, _sources(outcomes)) + grid + link, file)
        self.notes(*outcomes)

    def parameters(self, *groups: str) -> None:
        """Show the parameters, folded away.

        Args:
            *groups: The groups to show, such as "scorer". With none, all.
        """
        table = self._settings.to_frame(*groups)
        link, file = self._downloads.table(table, "Parameters", {})
        _show(part("folded", "Parameters", table_html(table, 0) + link), file)

    def finding(self, text: str, *headline: str) -> None:
        """State the conclusion, which the HTML report puts first. Call it last.

        Args:
            text: The conclusion.
            *headline: Keys of figures already shown, for the top of the report and the index. An
                unknown key gets a warning on the page; end it in "?" if some data may lack it.
        """
        result = self._result(text, headline)
        _show(part("finding", result), {RESULT_TYPE: plain(result)})

    def verdict(self, night: Outcome, details: Mapping[str, str] | None = None) -> None:
        """Show a night's card, which is its finding. Call it first.

        Args:
            night: The result of `open_night`.
            details: Your own text about the patient, by its heading. "Interpretation" fills the
                room that the printout leaves for one.
        """
        self._outcomes.append(night)
        analysis = night["analysis"]
        self._shown_notes.update(night["on_card"])
        result = self._result(night["card"]["text"], ["main_index?"])
        _show(
            part("card", night["card"], details or {}, result),
            {RESULT_TYPE: plain(result), RECORDING_TYPE: {"name": analysis.recording.name}},
        )

    def closeups(self, night: Outcome) -> None:
        """List the night's events. Choosing one shows the signals and frames around it.

        Args:
            night: The result of `open_night`.
        """
        if len(night["listed"]):
            data = closeups(night["listed"], night["closeup"], night["analysis"])
            _show(part("closeups", data, f"closeups-{uuid.uuid4().hex}", _sources([night])))

    def _result(self, text: str, headline: Sequence[str]) -> dict[str, Any]:
        metrics = {key: m for outcome in self._outcomes for key, m in outcome.metrics.items()}
        origins = [outcome.origin for outcome in self._outcomes if outcome.origin.records]
        return {
            "question": self._question,
            "finding": text,
            "evidence": sorted({origin.evidence for origin in origins}),
            "headline": [key for key in (name.rstrip("?") for name in headline) if key in metrics],
            "headline_warnings": [
                f"The headline lacks a figure: {unknown_name('key', name, metrics)}"
                for name in headline
                if name not in metrics and not name.endswith("?")
            ],
            "figures": {key: _stored(metric) for key, metric in metrics.items()},
            "notes": list(dict.fromkeys(n for o in self._outcomes for n in o.origin.notes)),
            "advice": list(dict.fromkeys(a for o in self._outcomes for a in o.origin.advice)),
            "parameters": self._settings.to_dict(),
            "inputs": {name: sha for origin in origins for name, sha in origin.checksums.items()},
        }

    def notes(self, *outcomes: Outcome) -> None:
        """Show the notes on the data that are not yet shown. Charts and tables do so themselves.

        Args:
            *outcomes: The outcomes to take them from.
        """
        self._outcomes += [o for o in outcomes if all(o is not known for known in self._outcomes)]
        every = dict.fromkeys(note for outcome in outcomes for note in outcome.origin.notes)
        if fresh := [note for note in every if note not in self._shown_notes]:
            self._shown_notes.update(fresh)
            _show(part("notes", fresh, _MAX_NOTES))


def _as_outcome(data: Data) -> Outcome:
    if isinstance(data, Outcome):
        return data
    if isinstance(data, Recording):
        return Outcome(origin_of(data))
    if isinstance(data, Dataset | Origin):
        return Outcome(data.origin() if isinstance(data, Dataset) else data)
    raise InputError(
        f"give the Outcome, Recording, Dataset or Origin behind it, not a {type(data).__name__}"
    )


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
        "people": len(metric.origin.subjects),
        "sites": len({subject.partition("/")[0] for subject in metric.origin.subjects}),
        "fingerprint": metric.origin.fingerprint,
        "fetchable": metric.origin.fetchable or not metric.origin.checksums,
        # Five in the last digit shown, which allows for another machine's rounding.
        "tolerance": round(5 * 10.0**-metric.digits, 12) if metric.digits else 0.5,
    }
