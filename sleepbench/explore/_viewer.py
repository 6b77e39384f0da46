"""A whole night on one time axis. Each zoom is drawn afresh from the full-resolution samples."""

from collections.abc import Callable, Sequence
from functools import partial

import ipywidgets as widgets

from sleepbench.explore._controls import button
from sleepbench.explore._figure import LiveFigure
from sleepbench.explore._views import View
from sleepbench.plots import traces

_MARGIN_S = 60.0
_STEPS = ("event", "miss", "false alarm")


class Viewer(widgets.VBox):
    """`redraw` asks the panel for a new drawing, as the panel holds the stages' memory."""

    def __init__(self, redraw: Callable[[], None]) -> None:
        self._redraw, self._view = redraw, View([], {}, {})
        self.chart, self._unit_s = LiveFigure(), 1.0
        self.chart.on("range", self._zoom)
        self.window_s: tuple[float, float] | None = None
        self._at_s = -1.0
        self._steps = {kind: button(f"Next {kind}", partial(self.step, kind)) for kind in _STEPS}
        self._stretch = widgets.FloatRangeSlider(
            description="Stretch (min)",
            step=0.5,
            readout_format=".1f",
            continuous_update=False,
            layout={"flex": "1"},
            style={"description_width": "initial"},
        )
        self._stretch.observe(self._stretched, "value")
        self._drawing = False
        whole = button("Whole night", lambda: self._show(None))
        super().__init__([widgets.HBox([*self._steps.values(), whole, self._stretch]), self.chart])

    def forget_place(self) -> None:
        self.window_s, self._at_s = None, -1.0

    def draw(self, view: View) -> None:
        self._view, self._drawing = view, True
        figure = traces(view.rows, *(self.window_s or (0.0, None)), events=view.lanes)
        self._unit_s = figure.layout.meta["unit_s"]
        shown_min = [limit * self._unit_s / 60 for limit in figure.layout.xaxis.range]
        self._stretch.max = (
            shown_min[1] if self.window_s is None else max(self._stretch.max, shown_min[1])
        )
        self._stretch.value, self._drawing = shown_min, False
        for kind, step in self._steps.items():
            step.disabled = not len(view.stops.get(kind, ()))
        self.chart.draw(figure)

    def step(self, kind: str) -> None:
        """To the next one of its kind, and from the last to the first."""
        events = self._view.stops[kind]
        later = events[events["onset_s"] > self._at_s]
        event = (later if len(later) else events).iloc[0]
        self._show(
            (
                max(0, event["onset_s"] - _MARGIN_S),
                event["onset_s"] + event["duration_s"] + _MARGIN_S,
            )
        )
        self._at_s = event["onset_s"]

    def _zoom(self, shown: Sequence[float] | None) -> None:
        self._show(None if shown is None else (shown[0] * self._unit_s, shown[1] * self._unit_s))

    def _stretched(self, change: dict[str, Sequence[float]]) -> None:
        if not self._drawing:
            first_min, last_min = change["new"]
            self._show((60 * first_min, 60 * max(last_min, first_min + 0.5)))

    def _show(self, window_s: tuple[float, float] | None) -> None:
        self.window_s, self._at_s = window_s, window_s[0] if window_s else -1.0
        self._redraw()
