"""Analyses files and writes a folder for each, and one table for all."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from sleepbench._core.errors import InputError, collect_warnings, naming
from sleepbench._core.events import make_events
from sleepbench._io.discovery import find_recordings
from sleepbench._io.edf_writer import write_edf
from sleepbench._io.output import checksums, json_text, protect_inputs, whole, write_csv, write_text
from sleepbench._io.reading import AXES, read
from sleepbench.studies._analysis.night import ROLES_USED, analyze
from sleepbench.studies._analysis.result import Analysis
from sleepbench.studies._settings import Settings

COHORT = "cohort.csv"


@dataclass(frozen=True)
class Request:
    """What is asked of every recording in a batch."""

    settings: Settings
    channels: Mapping[str, str]
    scorings: tuple[Path, ...] = ()


def plan_batch(paths: Sequence[Path], out: Path, request: Request) -> dict[Path, Path]:
    """Each recording's output folder. Equal stems get a number."""
    files = find_recordings(paths, skip=[out, *request.scorings])
    if request.scorings and len(files) > 1:
        raise InputError(f"--scoring describes one recording, but {len(files)} were given")
    taken, folders = Counter([COHORT]), {}
    stems = {file.stem.casefold() for file in files}
    for file in files:
        name = stem = file.stem.strip(". ") or "recording"
        while taken[name.casefold()] or (name != stem and name.casefold() in stems):
            taken[stem.casefold()] += 1
            name = f"{stem}-{taken[stem.casefold()]}"
        taken[name.casefold()] += 1
        folders[file] = out / name
    protect_inputs([*files, *request.scorings], [out / COHORT, *folders.values()])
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
            analysis = _read_and_analyze(file, request)
            with whole(folder) as draft:
                _write(analysis, draft)
    except InputError as error:
        return row | {"status": "failed", "error": str(error)}
    scalars = {k: v for k, v in analysis.summary.items() if not isinstance(v, dict | list)}
    return row | {"warnings": " | ".join(analysis.warnings)} | scalars


def _require_ours(folder: Path) -> None:
    if folder.exists() and not (folder / "summary.json").is_file() and any(folder.iterdir()):
        raise InputError(f"{folder} holds other files, which its results would replace")


def _read_and_analyze(file: Path, request: Request) -> Analysis:
    with collect_warnings() as messages:
        recording = read(
            file,
            *request.scorings,
            only=(*ROLES_USED, AXES),
            channels=request.channels,
            params=request.settings.read,
        )
    analysis = analyze(recording, request.settings)
    analysis.warnings[:0] = messages
    return analysis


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
