"""Analyses many files: a folder for each, and one table for all."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from sleepbench._core.errors import InputError
from sleepbench._io.discovery import find_recordings
from sleepbench._io.output import clear_partial, protect_inputs, write_csv
from sleepbench.studies._analysis.folder import Job, Request, analyze_to_folder
from sleepbench.studies._records import map_items

COHORT = "cohort.csv"


def plan_batch(paths: Sequence[Path], out: Path, request: Request) -> list[Job]:
    """Each recording's output folder. Equal stems get a number."""
    companions = [*request.scorings, *filter(None, [request.video])]
    files = find_recordings(paths, skip=[out, out / COHORT, *companions])
    if (companions or request.details) and len(files) > 1:
        raise InputError(
            f"--scoring, --video and --detail describe one recording, not {len(files)}"
        )
    taken, jobs = Counter([COHORT]), []
    stems = {file.stem.casefold() for file in files}
    for file in files:
        name = stem = file.stem.strip(". ") or "recording"
        while taken[name.casefold()] or (name != stem and name.casefold() in stems):
            taken[stem.casefold()] += 1
            name = f"{stem}-{taken[stem.casefold()]}"
        taken[name.casefold()] += 1
        # Absolute, as a cluster's workers have other working folders.
        jobs.append(Job(file.absolute(), out.absolute() / name, str(file)))
    protect_inputs([*files, *companions], [out / COHORT, *(job.folder for job in jobs)])
    return jobs


def run_batch(
    todo: Sequence[Job],
    request: Request,
    on_row: Callable[[dict[str, Any], bool], None],
    jobs: int = 1,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """`on_row` gets each row of the table, and whether an earlier run's results were kept."""
    rows = []
    for row, was_kept in map_items(
        partial(analyze_to_folder, request), todo, "analyze", jobs, scheduler
    ):
        rows.append(row)
        on_row(row, was_kept)
    out = todo[0].folder.parent
    clear_partial(out, {job.folder.name for job in todo})
    cohort = pd.DataFrame(rows)
    write_csv(out / COHORT, cohort)
    return cohort
