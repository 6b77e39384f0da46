"""The stored figures on real data, and the check of a run against them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sleepbench._core.bundled import bundled
from sleepbench._core.evidence import Evidence
from sleepbench._io.output import json_text, read_json, write_text
from sleepbench.report._abbreviations import abbreviations_in
from sleepbench.report._markup import render

Results = dict[str, dict[str, Any]]
Figure = dict[str, Any]


@dataclass
class Check:
    matched: list[str] = field(default_factory=list)
    drifted: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    missed: list[str] = field(default_factory=list)  # unchecked, though they had to be checked

    @property
    def passed(self) -> bool:
        return bool(self.matched) and not self.drifted and not self.missed


def read_results(path: Path) -> Results:
    return read_json(path).get("experiments", {}) if path.exists() else {}


def check(
    results: Results, baseline: Results, required: Callable[[Figure], bool] = lambda stored: False
) -> Check:
    """Compares each figure that comes from the same records and bytes as the baseline's.

    A stored figure that is `required` fails the check if it cannot be compared.
    """
    outcome = Check()
    for name in results | baseline:
        found, stored = (side.get(name, {}).get("figures", {}) for side in (results, baseline))
        for key in found | stored:
            new, old = found.get(key), stored.get(key)
            if reason := _why_unchecked(new, old):
                listed = outcome.missed if old and required(old) else outcome.unchecked
                listed.append(f"{name}.{key}: {reason}")
            elif _agrees(new["value"], old["value"], old["tolerance"]):
                outcome.matched.append(f"{name}.{key}")
            else:
                limit = f"{old['text']} ± {old['tolerance']:g}"
                outcome.drifted.append(f"{name}.{key}: {new['text']}, but the baseline has {limit}")
    return outcome


def _why_unchecked(new: dict[str, Any] | None, old: dict[str, Any] | None) -> str:
    if new is None:
        return "not produced by this run"
    if new["evidence"] == Evidence.SIMULATED:
        return "simulated"
    if old is None:
        return "not in the baseline"
    return "" if new["fingerprint"] == old["fingerprint"] else "other records or checksums"


def _agrees(new: float | None, old: float | None, tolerance: float) -> bool:
    return new == old if new is None or old is None else abs(new - old) <= tolerance


def update_baseline(results: Results, path: Path) -> None:
    """Stores what is not simulated. The bundled baseline also gets its README."""
    baseline = read_results(path)
    for name, result in results.items():
        real = {k: f for k, f in result["figures"].items() if f["evidence"] != Evidence.SIMULATED}
        if real:
            kept = {key: result[key] for key in ("title", "question", "finding", "headline")}
            baseline[name] = kept | {"figures": real}
    write_text(path, json_text({"experiments": baseline}))
    if path == bundled("reports/baseline.json"):  # beside a user's own, it could replace her README
        page = render("baseline.md", results=baseline)
        page = page.replace("\n## ", f"\n{abbreviations_in(page)}\n\n## ", 1)
        write_text(path.with_name("README.md"), page)
