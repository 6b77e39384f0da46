"""Builds the experiments' reports, their index and results.json."""

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event
from typing import Any

from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import InputError, NotebookError, unknown_name
from sleepbench._core.evidence import Evidence
from sleepbench._io.output import json_text, write_text
from sleepbench.report._abbreviations import with_abbreviations
from sleepbench.report._baseline import Results, read_results
from sleepbench.report._html import result_of, to_html
from sleepbench.report._markup import render
from sleepbench.report._notebook import EXPERIMENTS, execute
from sleepbench.report._parameters import as_declared, declared_parameters
from sleepbench.report._sensors import LIMITS, sensor_rows

_SET_BY_OPTIONS = {"params", "data_dir", "jobs", "scheduler"}


def assign_parameters(
    notebooks: Sequence[Path],
    given: Mapping[str, Any],
    data_dir: Path,
    jobs: int,
    scheduler: str | None,
) -> dict[Path, dict[str, Any]]:
    """Each notebook's parameters, checked here as papermill only warns of a misspelt one."""
    declared = {path: declared_parameters(path) for path in notebooks}
    own = {name for names in declared.values() for name in names} - _SET_BY_OPTIONS
    methods = Settings().to_dict()
    # Only the notebook that loads a user's detector can check that one's parameters.
    of_detector = {
        k: v for k, v in given.items() if k.startswith("detector.") and "detector" in own
    }
    for key in given.keys() - own - methods.keys() - of_detector.keys():
        raise unknown_name("parameter", key, [*own, *methods])
    changes = {key: value for key, value in given.items() if key in methods}
    Settings().changed(changes)
    offered = {
        **given,
        "params": changes | of_detector,
        "jobs": jobs,
        "scheduler": scheduler,
        "data_dir": str(data_dir) if data_dir.is_dir() else None,
    }
    return {
        path: {k: as_declared(k, v, defaults[k]) for k, v in offered.items() if k in defaults}
        for path, defaults in declared.items()
    }


def build_reports(
    notebooks: Mapping[Path, Mapping[str, Any]],
    out: Path,
    baseline: Results,
    on_done: Callable[[], None],
) -> tuple[Results, list[Exception]]:
    """This run's results and failures. A failure leaves that experiment's earlier report whole."""
    earlier = read_results(out / "results.json")
    stop = Event()

    def build(path: Path) -> dict[str, Any] | Exception:
        try:
            return _build(path, notebooks[path], out, stop)
        except (InputError, NotebookError) as error:
            return error
        finally:
            if not stop.is_set():
                on_done()

    pool = ThreadPoolExecutor(min(4, os.cpu_count() or 1))
    try:
        built = dict(
            zip((path.stem for path in notebooks), pool.map(build, notebooks), strict=True)
        )
    finally:
        stop.set()  # after Ctrl-C, notebooks are still running
        pool.shutdown(cancel_futures=True)
    results = {name: result for name, result in built.items() if isinstance(result, dict)}
    if results:
        kept = {name: result for name, result in earlier.items() if (out / f"{name}.html").exists()}
        _write_index(kept | results, baseline, out)
    return results, [error for error in built.values() if isinstance(error, Exception)]


def _build(path: Path, parameters: Mapping[str, Any], out: Path, stop: Event) -> dict[str, Any]:
    notebook = execute(path, parameters, stop)
    result = result_of(notebook)
    if result is None:
        raise NotebookError(f"{path.stem} never calls page.finding(…)")
    write_text(out / f"{path.stem}.html", to_html(notebook))
    own = {key: value for key, value in parameters.items() if key not in _SET_BY_OPTIONS}
    return result | {"parameters": own | result["parameters"]}


def _write_index(results: Results, baseline: Results, out: Path) -> None:
    results = {name: results[name] for name in EXPERIMENTS if name in results} | results
    simulated = [
        name
        for name, result in results.items()
        if any(
            result["figures"][key]["evidence"] == Evidence.SIMULATED for key in result["headline"]
        )
    ]
    page = render(
        "index.html",
        title="sleepbench reports",
        results=results,
        sensors=list(sensor_rows(results)),
        limits=LIMITS,
        evidence=sorted({kind for result in results.values() for kind in result["evidence"]}),
        last_real={name: baseline[name] for name in simulated if name in baseline},
    )
    write_text(out / "index.html", with_abbreviations(page))
    write_text(out / "results.json", json_text({"experiments": results}))
