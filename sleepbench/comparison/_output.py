"""A comparison's folder of results."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError, naming
from sleepbench._core.outcome import Outcome
from sleepbench._io.output import json_text, protect_inputs, read_json, write_csv, write_text
from sleepbench.comparison._methods import describe_methods

_SUMMARY, _REPORT, _METHODS, _SHOWN = "summary.json", "report.html", "methods.txt", "tables"
_TABLES = {"nights": "nights.csv", "matches": "events.csv", "subjects": "subjects.csv"}
_NAMED_BY_THE_RUN = re.compile(rf"{_SHOWN}/[a-z0-9-]+\.csv|methods(-\d+)?\.txt")


def check_folder(out: Path, inputs: Sequence[Path]) -> None:
    """Refuse a folder in which the results would replace an input or a night's analysis."""
    names = {_SUMMARY, _REPORT, *_TABLES.values(), *_earlier_outputs(out)}
    protect_inputs(inputs, [out / name for name in names])
    if "fingerprint" in _earlier_summary(out):
        raise InputError(f"{out}: it holds a night's analysis, which would be replaced")


def write_comparison(
    outcome: Outcome,
    settings: Settings,
    out: Path,
    html: str | None,
    shown: Mapping[str, str] | None = None,
) -> None:
    """Write the results, and remove what an earlier run left. `shown` has the report's CSVs."""
    earlier, methods = _earlier_outputs(out), describe_methods(outcome, settings)
    inner = [outcome[name] for name in ("events", "stages") if name in outcome]
    parts = {name: part for each in (*inner, outcome) for name, part in each.parts.items()}
    tables = {file: parts[name] for name, file in _TABLES.items() if name in parts}
    written = list(tables)
    texts = {f"{_SHOWN}/{name}": text for name, text in (shown or {}).items()}
    for name, text in (texts | {_METHODS: methods.text}).items():
        written.append(_free_name(out, name, earlier - set(written)))
        write_text(out / written[-1], text)
    if html is not None:
        write_text(out / _REPORT, html)
        written.append(_REPORT)
    for file, table in tables.items():
        write_csv(out / file, table)
    _remove(out, earlier - set(written))
    stamp = {
        "outputs": written,
        "evidence": outcome.origin.evidence,
        "warnings": outcome.origin.notes,
        "inputs": outcome.origin.checksums,
        "parameters": settings.to_dict(),
        "finding": outcome["finding"],
        "methods": methods.text,
    }
    write_text(out / _SUMMARY, json_text(outcome["summary"] | stamp))


def _free_name(out: Path, name: str, replaceable: Collection[str]) -> str:
    """A file that no earlier run wrote is the user's, so ours takes a number."""
    wanted, count = PurePosixPath(name), 1
    while (out / name).exists() and name not in replaceable:
        count += 1
        name = str(wanted.with_stem(f"{wanted.stem}-{count}"))
    return name


def _remove(out: Path, stale: Collection[str]) -> None:
    """They would pass for a part of this run."""
    for name in stale:
        with naming(out / name):
            (out / name).unlink(missing_ok=True)
    if any(name.startswith(f"{_SHOWN}/") for name in stale):
        with suppress(OSError):  # it stays unless it is empty
            (out / _SHOWN).rmdir()


def _earlier_outputs(out: Path) -> set[str]:
    """Only names that we give, whatever else an edited summary lists."""
    listed = map(str, _earlier_summary(out).get("outputs") or ())
    fixed = (_REPORT, *_TABLES.values())
    return {name for name in listed if name in fixed or _NAMED_BY_THE_RUN.fullmatch(name)}


def _earlier_summary(out: Path) -> dict[str, Any]:
    try:
        return read_json(out / _SUMMARY)
    except InputError:
        return {}
