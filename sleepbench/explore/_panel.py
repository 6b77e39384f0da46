"""One panel: a record, controls, scores and the viewer."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from sleepbench import plots
from sleepbench._analysis.settings import Settings, save_groups
from sleepbench._core.errors import InputError, collect_warnings
from sleepbench._core.outcome import Outcome
from sleepbench._core.stages import Memory, reusing_stages
from sleepbench._datasets.dataset import Dataset, Record
from sleepbench.explore._controls import Controls, button
from sleepbench.explore._figure import LiveFigure
from sleepbench.explore._picker import Picker
from sleepbench.explore._viewer import Viewer
from sleepbench.explore._views import View
from sleepbench.plots._sweeps import sweep_curves
from sleepbench.report._markup import part


@dataclass(frozen=True)
class Blueprint:
    """`keys` are the parameters that get a control, each with any changes to its `Spec`.

    `opens_at` is the position of the record that is shown first.
    """

    records: Callable[[Any], Dataset]
    roles: Collection[str] | None
    view: Callable[[Any, Settings], View]
    keys: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    pair_of: Callable[[Record], Any] | None = None
    sides: tuple[str, ...] = ("",)
    opens_at: int = 0


class Panel(widgets.VBox):
    children: tuple[widgets.Widget, ...]

    def __init__(self, blueprint: Blueprint, records: Dataset, settings: Settings) -> None:
        self._blueprint = blueprint
        self._chosen: Any = None
        self._memory: Memory = {}
        self._views: list[View] = []
        self._source: tuple[str, str] = ("", "")
        self._notes: list[str] = []
        self.picker = Picker(
            records, blueprint.roles, blueprint.pair_of, self._load, blueprint.opens_at
        )
        self.sides = [Controls(settings, blueprint.keys, self._compute) for _ in blueprint.sides]
        self.viewer = Viewer(self._draw)
        self.limits: LiveFigure | None = None
        self.scores, self.message = widgets.HTML(), widgets.HTML()
        self.file = widgets.Text("parameters.json", layout={"width": "200px"})
        columns = list(map(self._column, blueprint.sides, self.sides))
        saving = [
            button(f"Save parameters {name}".strip(), partial(self._save, side))
            for name, side in zip(blueprint.sides, self.sides, strict=True)
        ]
        rows = [self.picker, widgets.HBox(columns), self.message, self.scores, self.viewer]
        super().__init__([*rows, widgets.HBox([*saving, self.file])])
        self._load()

    @staticmethod
    def _column(name: str, controls: Controls) -> widgets.VBox:
        title = [widgets.HTML(f"<b>Setting {name}</b>")] if name else []
        return widgets.VBox([*title, controls], layout={"flex": "1"})

    def add_sweep(self, swept: Outcome, group: str) -> None:
        """A click on one of its points loads that setting into the parameters of `group`."""
        self.sweep, side = LiveFigure(), self.sides[0]
        self.sweep.draw(sweep_curves(swept).update_layout(height=320))
        self.sweep.on(
            "clicked",
            lambda row: side.load(replace(side.settings, **{group: swept["settings"][int(row)]})),
        )
        self.children = (
            widgets.HTML("Click a point of the sweep to load its setting."),
            self.sweep,
            *self.children,
        )

    @contextmanager
    def _reporting(self, clears: bool = True) -> Iterator[None]:
        """JupyterLab would hide an error in its log. Stale results go, lest they pass for new."""
        self.message.value = ""
        try:
            with collect_warnings() as messages, reusing_stages(self._memory):
                yield
            self._notes = list(dict.fromkeys(self._notes + messages))
        except Exception as error:  # a user's own detector may raise anything
            words = (
                str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            )
            self.message.value = part("style") + part("problem", words)
            if clears:
                self._views, self.scores.value, self.viewer.layout.display = [], "", "none"

    def _load(self) -> None:
        self._chosen, self._memory, self._notes = None, {}, []
        self.viewer.forget_place()
        with self._reporting():
            self._chosen, *source = self.picker.load(self.sides[0].settings.read)
            self._source = (source[0], source[1])
        self._compute()

    def _compute(self) -> None:
        if self._chosen is None:
            return
        with self._reporting():
            self._views = [self._blueprint.view(self._chosen, side.settings) for side in self.sides]
        if self._views:
            self.scores.value = self._scores_html()
            self._draw_limits(self._views[0].agreement)
            self._draw()

    def _scores_html(self) -> str:
        first, sides = self._views[0], zip(self._blueprint.sides, self._views, strict=True)
        scores = {name or view.method: view.scores for name, view in sides} | dict(first.beside)
        table = part("live_scores", scores, *self._source, self._notes)
        return "".join([part("style"), table, *(part("paragraph", r) for r in first.remarks)])

    def _draw_limits(self, outcome: Any) -> None:
        if outcome is None:
            return
        if self.limits is None:
            self.limits = LiveFigure()
            self.viewer.children += (self.limits,)
        self.limits.draw(
            plots.bland_altman(outcome["result"], outcome["unit"], outcome["acceptable"])
        )

    def _draw(self) -> None:
        """With two settings, each has its own lane of detections."""
        lanes = {
            f"{view.method or lane} {name}".strip() if lane == "Detected" else lane: events
            for name, view in zip(self._blueprint.sides, self._views, strict=True)
            for lane, events in view.lanes.items()
        }
        with self._reporting():
            self.viewer.draw(replace(self._views[0], lanes=lanes))
            self.viewer.layout.display = None

    def _save(self, side: Controls) -> None:
        with self._reporting(clears=False):
            path = Path(self.file.value).expanduser()
            groups = dict.fromkeys(key.partition(".")[0] for key in self._blueprint.keys)
            kept = "; the file's other values are kept" if path.exists() else ""
            save_groups(side.settings, groups, path)
            self.message.value = part(
                "paragraph",
                f"Saved {', '.join(groups)}{kept}. Use it with: --params {path.absolute()}",
            )
