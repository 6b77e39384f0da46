"""A comparison's folder of results."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError
from sleepbench._core.outcome import Outcome
from sleepbench._io.output import json_text, protect_inputs, read_json, write_csv, write_text

_SUMMARY, _REPORT = "summary.json", "report.html"
_TABLES = {"nights": "nights.csv", "matches": "events.csv", "subjects": "subjects.csv"}


def check_folder(out: Path, inputs: Sequence[Path]) -> None:
    """Refuse a folder in which the results would replace an input or a night's analysis."""
    protect_inputs(inputs, [out / name for name in (_SUMMARY, _REPORT, *_TABLES.values())])
    if "fingerprint" in _earlier_summary(out):
        raise InputError(f"{out}: it holds a night's analysis, which would be replaced")


def write_comparison(outcome: Outcome, settings: Settings, out: Path, html: str | None) -> None:
    """Write the tables, the summary and any report, and remove what an earlier run left."""
    earlier = {_REPORT, *_TABLES.values()} & {*_earlier_summary(out).get("outputs", ())}
    inner = [outcome[name] for name in ("events", "stages") if name in outcome]
    parts = {name: part for each in (*inner, outcome) for name, part in each.parts.items()}
    tables = {file: parts[name] for name, file in _TABLES.items() if name in parts}
    written = list(tables)
    if html is not None:
        write_text(out / _REPORT, html)
        written.append(_REPORT)
    for file, table in tables.items():
        write_csv(out / file, table)
    for file in earlier - set(written):
        (out / file).unlink(missing_ok=True)  # it would pass for a part of this run
    stamp = {
        "outputs": written,
        "evidence": outcome.origin.evidence,
        "warnings": outcome.origin.notes,
        "inputs": outcome.origin.checksums,
        "parameters": settings.to_dict(),
        "finding": outcome["finding"],
    }
    write_text(out / _SUMMARY, json_text(outcome["summary"] | stamp))


def _earlier_summary(out: Path) -> dict[str, Any]:
    try:
        return read_json(out / _SUMMARY)
    except InputError:
        return {}
