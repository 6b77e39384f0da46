"""Analyses many files: a folder for each, and one table for all."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from sleepbench._analysis.folder import Job, Request, analyze_to_folder
from sleepbench._core.errors import InputError, warn
from sleepbench._datasets.chosen import is_set_name, open_chosen
from sleepbench._datasets.dataset import Folder, locate
from sleepbench._datasets.each import map_items
from sleepbench._io.discovery import find_recordings
from sleepbench._io.output import clear_partial, protect_inputs, write_csv
from sleepbench._io.source import ReadParams, overruled

COHORT = "cohort.csv"


def plan_batch(
    paths: Sequence[Path], out: Path, request: Request, data_dir: Folder = None
) -> list[Job]:
    """A job for each file, each recording in a folder and each record of a manifest or data set."""
    companions = [*request.scorings, *filter(None, [request.video])]
    # A file or folder that has a data set's name is itself, unless a data folder is given.
    sets = dict.fromkeys(p for p in paths if is_set_name(p) and (data_dir or not p.exists()))
    others = [path for path in paths if path not in sets]
    files = find_recordings(others, skip=[out, out / COHORT, *companions])
    # Paths are absolute, as a cluster's workers have other working folders.
    jobs = [job for file in files for job in _jobs_of(file, out.absolute(), request)]
    jobs += [job for name in sets for job in _jobs_of_set(name, data_dir, out.absolute(), request)]
    if (companions or request.details) and len(jobs) > 1:
        raise InputError(f"--scoring, --video and --detail describe one recording, not {len(jobs)}")
    jobs = list(_in_own_folders(jobs))
    inputs = [path for job in jobs for path in (job.file, *job.request.scorings)]
    protect_inputs([*files, *companions, *inputs], [out / COHORT, *(job.folder for job in jobs)])
    return jobs


def _jobs_of(file: Path, out: Path, request: Request) -> Iterator[Job]:
    if file.suffix.lower() != ".toml":
        yield Job(file.absolute(), str(file), out / _folder_name(file.stem), request, {})
        return
    manifest, folder = locate(file)
    if not manifest.records:
        raise InputError(f"{file}: it lists no records")
    for entry in manifest.records:
        first, *others = (folder / name for name in entry.paths)
        options = ReadParams(**{"evidence": manifest.evidence, **manifest.read, **entry.read})
        own = replace(
            request,
            settings=replace(request.settings, read=overruled(options, request.settings.read)),
            channels={**manifest.channels, **entry.channels, **request.channels},
            scorings=(*others, *request.scorings),
        )
        facts = {"subject": entry.subject or entry.name, "ahi_reference": entry.ahi}
        yield Job(first, entry.paths[0], out / _folder_name(entry.name), own, facts)


def _jobs_of_set(name: Path, data_dir: Folder, out: Path, request: Request) -> Iterator[Job]:
    """The records that are here, each with whatever it has: signals, an excerpt or only beats."""
    records = open_chosen(name, data_dir, request.settings.read)
    for what, names in {
        "left out, as their files are absent": [entry.name for entry in records.absent],
        "read without their signals": [r.name for r in records.records if not r.has_signals],
        "read from excerpts": [r.name for r in records.records if r.is_excerpt],
    }.items():
        if names:
            warn(f"{name}: records {what} ({len(names)}): {', '.join(names)}")
    for record in records.records:
        first, *others = record.paths
        options = overruled(ReadParams(evidence=records.evidence.value), record.params)
        excerpt = {"Signals": "an excerpt, not the full recording"} if record.is_excerpt else {}
        own = replace(
            request,
            settings=replace(request.settings, read=options),
            channels={**(record.channels if record.has_signals else {}), **request.channels},
            scorings=(*others, *request.scorings),
            details={**excerpt, **request.details},
        )
        facts = {"subject": record.subject, "ahi_reference": record.ahi}
        yield Job(first, first.name, out / _folder_name(record.name), own, facts)


def _folder_name(text: str) -> str:
    """A manifest's names are any text, and must not lead out of the results' folder."""
    return re.sub(r"[/\\\0]", "_", text).strip(". ") or "recording"


def _in_own_folders(jobs: Sequence[Job]) -> Iterator[Job]:
    """Equal names get a number."""
    taken, stems = Counter([COHORT]), {job.folder.name.casefold() for job in jobs}
    for job in jobs:
        name = stem = job.folder.name
        while taken[name.casefold()] or (name != stem and name.casefold() in stems):
            taken[stem.casefold()] += 1
            name = f"{stem}-{taken[stem.casefold()]}"
        taken[name.casefold()] += 1
        yield job._replace(folder=job.folder.with_name(name))


def run_batch(
    todo: Sequence[Job],
    on_row: Callable[[dict[str, Any], bool], None],
    jobs: int = 1,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """`on_row` gets each row of the table, and whether an earlier run's results were kept."""
    rows, out = [], todo[0].folder.parent
    try:
        with closing(map_items(analyze_to_folder, todo, "analyze", jobs, scheduler)) as done:
            for row, was_kept in done:
                rows.append(row)
                on_row(row, was_kept)
    finally:  # Ctrl-C kills the workers before they can clear their own drafts
        clear_partial(out, {job.folder.name for job in todo})
    cohort = pd.DataFrame(rows)
    write_csv(out / COHORT, cohort)
    return cohort
