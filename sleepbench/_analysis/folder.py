"""One recording's folder of results, written whole, and kept while nothing behind it changes."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from sleepbench._analysis.night import analyze_files
from sleepbench._analysis.result import Analysis
from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError, NotebookError, collect_warnings, naming
from sleepbench._core.events import make_events
from sleepbench._io.edf.header import identity_in
from sleepbench._io.edf.writer import write_edf
from sleepbench._io.formats import files_behind
from sleepbench._io.handoff import handed_over
from sleepbench._io.output import checksums, json_text, read_json, whole, write_csv, write_text
from sleepbench.methods._learning.model import WEIGHTS_DIR

_SUMMARY, _REPORT = "summary.json", "report.html"
_OURS = {
    _SUMMARY,
    _REPORT,
    "derived.edf",
    *(f"{n}.csv" for n in ("events", "rejected", "minutes", "hypnogram")),
}
_NOT_IN_COHORT = ("format_version", "sleepbench_version", "fingerprint")


@dataclass(frozen=True)
class Request:
    """What is asked of a recording."""

    settings: Settings
    channels: Mapping[str, str]
    scorings: tuple[Path, ...] = ()
    video: Path | None = None
    details: Mapping[str, str] = field(default_factory=dict)
    identify: bool = False
    # Gives the HTML of the night's notebook for its parameters; None for no report.
    render: Callable[[Mapping[str, Any]], str] | None = None


class Job(NamedTuple):
    file: Path
    as_given: str
    folder: Path
    request: Request
    facts: Mapping[str, Any]  # what a manifest says of it, for the cohort's table


def analyze_to_folder(job: Job) -> tuple[dict[str, Any], bool]:
    """The row for the cohort's table, and whether earlier results were kept. It never raises."""
    row = {
        "record": job.folder.name,
        "file": job.as_given,
        **job.facts,
        "status": "ok",
        "error": "",
        "warnings": "",
        "cautions": "",
    }
    try:
        with naming(job.as_given):
            stamp = _stamp(job.file, job.request)
            if not (was_kept := _is_current(job.folder, stamp, job.request)):
                _analyze(job, stamp)
            summary = read_json(job.folder / _SUMMARY)
    except Exception as error:  # one night must not end a cohort's run, whatever is wrong with it
        known = isinstance(error, InputError | NotebookError)
        cause = str(error) if known else f"{job.as_given}: {type(error).__name__}: {error}"
        return row | {"status": "failed", "error": cause.partition("\n")[0]}, False
    values = {
        k: v
        for k, v in summary.items()
        if k not in _NOT_IN_COHORT and not isinstance(v, dict | list)
    }
    texts = {key: " | ".join(summary[key]) for key in ("warnings", "cautions")}
    return row | texts | values, was_kept


def _stamp(file: Path, request: Request) -> dict[str, Any]:
    """The inputs' checksums and the parameters, and one digest of all that shapes the results."""
    params = request.settings.read
    files = [f for path in (file, *request.scorings) for f in files_behind(path, params)]
    files += [Path(params.calibration)] if params.calibration else []
    stamp = {"parameters": request.settings.to_dict(), "inputs": checksums(files)}
    frames = [] if request.video is None else sorted(request.video.glob("*")) or [request.video]
    others = [
        request.channels,
        request.details,
        request.identify,
        checksums(sorted(WEIGHTS_DIR.glob("*.npz"))),
    ]
    others.append(
        [(frame.name, frame.stat().st_size, frame.stat().st_mtime_ns) for frame in frames]
    )
    # json_text adds the package's version.
    return stamp | {
        "fingerprint": hashlib.sha256(json_text(stamp | {"others": others}).encode()).hexdigest()
    }


def _is_current(folder: Path, stamp: Mapping[str, Any], request: Request) -> bool:
    try:
        summary = read_json(folder / _SUMMARY)
    except InputError:
        return False
    needed = [*summary.get("outputs", ()), *([_REPORT] if request.render else [])]
    return summary.get("fingerprint") == stamp["fingerprint"] and all(
        (folder / name).is_file() for name in needed
    )


def _analyze(job: Job, stamp: Mapping[str, Any]) -> None:
    request = job.request
    present = {path.name for path in job.folder.glob("[!.]*")}
    if strangers := sorted(present - _OURS):
        raise InputError(f"its results would replace {job.folder}, which also holds {strangers[0]}")
    analysis = analyze_files(
        job.file, request.settings, request.scorings, request.channels, request.video
    )
    details = {**(identity_in(job.file) if request.identify else {}), **request.details}
    with whole(job.folder) as draft:
        with collect_warnings() as messages:
            _write_tables(analysis, draft)
        summary = analysis.summary | {
            "details": details,
            "channels": {s.role: s.label for s in analysis.recording.signals if s.role},
            "warnings": analysis.warnings + messages,
            "outputs": sorted(path.name for path in draft.iterdir()),
        }
        write_text(draft / _SUMMARY, json_text(summary | dict(stamp)))
        if request.render:
            # Within the draft, which is cleared even if this worker is killed.
            with handed_over(analysis, within=draft) as results:
                del analysis  # the notebook's kernel needs the memory
                given = {
                    "path": str(job.file),
                    "results": results,
                    "details": details,
                    "params": request.settings.to_dict(),
                }
                write_text(draft / _REPORT, request.render(given))


def _write_tables(analysis: Analysis, folder: Path) -> None:
    write_csv(folder / "events.csv", analysis.events)
    tables = {
        "rejected": analysis.rejected,
        "minutes": analysis.minutes,
        "hypnogram": analysis.stages,
    }
    for name, table in tables.items():
        if len(table):
            write_csv(folder / f"{name}.csv", table)
    if signals := tuple(analysis.derived.values()):
        derived = replace(
            analysis.recording, signals=signals, events=make_events(), hypnogram=None, beats_s=None
        )
        write_edf(derived, folder / "derived.edf")
