"""Analyses files and writes a folder for each, and one table for all."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from sleepbench._core.errors import InputError, NotebookError, naming
from sleepbench._core.events import make_events
from sleepbench._io.discovery import find_recordings
from sleepbench._io.edf_header import identity_in
from sleepbench._io.edf_writer import write_edf
from sleepbench._io.output import checksums, json_text, protect_inputs, whole, write_csv, write_text
from sleepbench.studies._analysis.files import analyze_files
from sleepbench.studies._analysis.result import Analysis
from sleepbench.studies._settings import Settings

COHORT = "cohort.csv"


@dataclass(frozen=True)
class Request:
    """What is asked of every recording in a batch."""

    settings: Settings
    channels: Mapping[str, str]
    scorings: tuple[Path, ...] = ()
    video: Path | None = None
    details: Mapping[str, str] = field(default_factory=dict)
    identify: bool = False
    # Gives the HTML of a notebook for its parameters; None for no report.
    render: Callable[[str, Mapping[str, Any]], str] | None = None


def plan_batch(paths: Sequence[Path], out: Path, request: Request) -> dict[Path, Path]:
    """Each recording's output folder. Equal stems get a number."""
    files = find_recordings(paths, skip=[out, *request.scorings])
    if (request.scorings or request.video or request.details) and len(files) > 1:
        raise InputError(
            f"--scoring, --video and --detail describe one recording, not {len(files)}"
        )
    taken, folders = Counter([COHORT]), {}
    stems = {file.stem.casefold() for file in files}
    for file in files:
        name = stem = file.stem.strip(". ") or "recording"
        while taken[name.casefold()] or (name != stem and name.casefold() in stems):
            taken[stem.casefold()] += 1
            name = f"{stem}-{taken[stem.casefold()]}"
        taken[name.casefold()] += 1
        folders[file] = out / name
    protect_inputs(
        [*files, *request.scorings, *filter(None, [request.video])],
        [out / COHORT, *folders.values()],
    )
    return folders


def run_batch(
    folders: Mapping[Path, Path], request: Request, on_row: Callable[[dict[str, Any]], None]
) -> pd.DataFrame:
    rows = []
    for file, folder in folders.items():
        rows.append(analyze_file(file, folder, request))
        on_row(rows[-1])
    cohort = pd.DataFrame(rows)
    write_csv(folder.parent / COHORT, cohort)
    return cohort


def analyze_file(file: Path, folder: Path, request: Request) -> dict[str, Any]:
    """The recording's row of the cohort table. A failure is recorded there, not raised."""
    row = {"record": folder.name, "file": str(file), "status": "ok", "error": "", "warnings": ""}
    try:
        with naming(file):
            _require_ours(folder)
            analysis = analyze_files(
                file, request.settings, request.scorings, request.channels, request.video
            )
            details = {**(identity_in(file) if request.identify else {}), **request.details}
            analysis.summary["details"] = details
            with whole(folder) as draft:
                _write(analysis, draft)
                if request.render:
                    write_text(
                        draft / "report.html",
                        request.render(
                            "night_report", _notebook_parameters(file, request, details)
                        ),
                    )
    except (InputError, NotebookError) as error:
        return row | {"status": "failed", "error": str(error)}
    return (
        row | {"warnings": " | ".join(analysis.warnings)} | analysis.to_frame()["value"].to_dict()
    )


def _notebook_parameters(
    file: Path, request: Request, details: Mapping[str, str]
) -> dict[str, Any]:
    return {
        "path": str(file),
        "scorings": [str(path) for path in request.scorings],
        "channels": dict(request.channels),
        "video": request.video and str(request.video),
        "details": details,
        "params": request.settings.to_dict(),
    }


def _require_ours(folder: Path) -> None:
    if folder.exists() and not (folder / "summary.json").is_file() and any(folder.iterdir()):
        raise InputError(f"{folder} holds other files, which its results would replace")


def _write(analysis: Analysis, folder: Path) -> None:
    recording = analysis.recording
    write_csv(folder / "events.csv", analysis.events)
    tables = {
        "rejected": analysis.rejected,
        "minutes": analysis.minutes,
        "hypnogram": analysis.stages,
    }
    for name, table in tables.items():
        if len(table):
            write_csv(folder / f"{name}.csv", table)
    if analysis.derived:
        derived = replace(
            recording,
            signals=tuple(analysis.derived.values()),
            events=make_events(),
            hypnogram=None,
            beats_s=None,
        )
        write_edf(derived, folder / "derived.edf")
    provenance = {
        "channels": {signal.role: signal.label for signal in recording.signals if signal.role},
        "warnings": analysis.warnings,
        "parameters": analysis.settings.to_dict(),
        "inputs": checksums(recording.files),
    }
    write_text(folder / "summary.json", json_text(analysis.summary | provenance))
