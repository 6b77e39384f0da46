"""A table of AHIs, which also gets what a cohort of recordings does."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from sleepbench._analysis.settings import Settings
from sleepbench._core.arrays import Floats
from sleepbench._core.errors import collect_warnings, warn
from sleepbench._core.outcome import Outcome
from sleepbench._io.roles import fold
from sleepbench.comparison._cohort import index_agreement

_AHI = re.compile(r"ahi\d*\b|\bp?ahi|\b(rei|p?rdi)\d*\b|apno?ea hypopno?ea index")


def holds_ahi(headings: list[str], measure: str) -> bool:
    return bool(_AHI.search(fold(" ".join(headings)))) if measure == "auto" else measure == "ahi"


def with_index(
    outcome: Outcome,
    reference: Floats,
    device: Floats,
    subjects: np.ndarray | None,
    settings: Settings,
) -> Outcome:
    """Add the part `index`, with severity bands and cut-offs, to the columns' agreement."""
    if min(np.nanmin(reference), np.nanmin(device)) < 0:
        warn("an AHI cannot be below zero, so severity bands and cut-offs are left out")
        return outcome
    nights = _nights(reference, device, subjects)
    with collect_warnings():  # The columns' own analysis has given them.
        index = index_agreement(outcome["key"], nights, outcome.origin, settings)
    added = {name: part for name, part in index["summary"].items() if name != "ahi"}
    right, n = index["severity"].to_numpy().trace(), outcome["result"].n
    finding = f"{outcome['finding']} {right} of {n} nights got the right severity band."
    parts = {"index": index, "summary": added | outcome["summary"], "finding": finding}
    return replace(outcome, parts={**outcome.parts, **parts})


def _nights(reference: Floats, device: Floats, subjects: np.ndarray | None) -> pd.DataFrame:
    rows = np.array([f"row {row + 1}" for row in range(reference.size)])
    who = rows if subjects is None else subjects
    lacking = {
        "the row names no subject": who == "",
        "the reference has no AHI": ~np.isfinite(reference),
        "the device has no AHI": ~np.isfinite(device),
    }
    errors = np.select(list(lacking.values()), list(lacking), "")
    nights = pd.DataFrame({"ahi_reference": reference, "ahi_device": device})
    return nights.replace([np.inf, -np.inf], np.nan).assign(record=rows, subject=who, error=errors)
