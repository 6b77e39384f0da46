"""The panels of the six notebooks, of a user's own detector, and of a night being recorded."""

from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from IPython import get_ipython

from sleepbench._analysis.settings import Settings
from sleepbench._core.errors import unknown_name
from sleepbench._core.outcome import Outcome
from sleepbench._core.params import Params
from sleepbench._datasets.dataset import Dataset, Folder
from sleepbench.validation._sweep import APNEA_TYPES, Detector, MatchParams

if TYPE_CHECKING:
    from ipywidgets import Widget


def _someone_is_watching() -> bool:
    """papermill and nbconvert run cells without allowing input; every interactive client does."""
    kernel = getattr(get_ipython(), "kernel", None)
    return kernel is None or bool(kernel.get_parent()["content"].get("allow_stdin"))


def panel(
    name: str,
    settings: Settings | None = None,
    data_dir: Folder = None,
    *,
    sweep: Outcome | None = None,
    path: Folder = None,
) -> "Widget | None":
    """Make a live panel, in which sliders change a method's parameters.

    Args:
        name: "edr", "dap", "rfr", "pair", "stages", "wavelet", "alarms" or "night".
        settings: The values that the sliders begin at; by default, each method's own.
        data_dir: The folder of the data sets; by default SLEEPBENCH_DATA, or else the cache.
        sweep: The sweep of "dap" or "rfr". A click on one of its points loads that setting.
        path: A file, a manifest or a data set's name to begin with.

    Returns:
        A widget to display, or None where nobody can use one, as under papermill.
    """
    if not _someone_is_watching():
        return None
    from sleepbench.explore._blueprints import BLUEPRINTS
    from sleepbench.explore._panel import Panel

    if name not in BLUEPRINTS:
        raise unknown_name("panel", name, BLUEPRINTS)
    made = Panel(BLUEPRINTS[name], BLUEPRINTS[name].records(data_dir), settings or Settings())
    made.picker.data_dir = data_dir
    if sweep is not None:
        made.add_sweep(sweep, name)
    if path is not None:
        made.picker.path.value = str(path)
    return made


def detector_panel(
    detector: Detector,
    params: Params,
    records: Dataset,
    *,
    reference: Sequence[str] = APNEA_TYPES,
    match: MatchParams | None = None,
    only: Collection[str] | None = None,
    sweep: Outcome | None = None,
) -> "Widget | None":
    """Make a live panel for your own detector, with a control for each parameter.

    Args:
        detector: A function `detector(recording, params)` that returns an event table.
        params: The values that the controls begin at.
        records: The nights to choose from.
        reference: The types of scored events that it should find.
        match: How its events are paired with those; by default, onsets within 5 s.
        only: The roles or labels of the channels to load; None loads all.
        sweep: What `sleepbench.sweep` returned. A click on one of its points loads that setting.

    Returns:
        A widget to display, or None where nobody can use one, as under papermill.
    """
    if not _someone_is_watching():
        return None
    from sleepbench.explore._panel import Blueprint, Panel
    from sleepbench.explore._views import detector_view

    keys: dict[str, dict[str, object]] = {f"detector.{name}": {} for name in params.specs()}
    blueprint = Blueprint(
        lambda _: records, only, partial(detector_view, detector, reference), keys
    )
    made = Panel(blueprint, records, Settings(detector=params, match=match or MatchParams()))
    if sweep is not None:
        made.add_sweep(sweep, "detector")
    return made


def follow(path: str | Path, settings: Settings | None = None) -> "Widget | None":
    """Make a panel that follows a night while `sleepbench record` writes it.

    It shows the last five minutes and the alarms so far, and says when the file is absent or has
    stopped growing. It is not a medical monitor.

    Args:
        path: The EDF file. It need not exist yet.
        settings: Its `alarms` set the alarms' limits; by default, the published ones.

    Returns:
        A widget to display, or None where nobody can use one, as under papermill. It follows
        until its button is pressed, its `stop()` is called, or a new panel follows the same file.
    """
    if not _someone_is_watching():
        return None
    from sleepbench.explore._follower import Follower

    made = Follower(Path(path).expanduser().absolute(), (settings or Settings()).alarms)
    made.start()
    return made
