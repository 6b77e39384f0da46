"""A plotly figure that is replaced in one message.

plotly's own FigureWidget sends each trace and setting apart, which is too slow for a slider.

anywidget drops every message to a widget whose module took over 2 s to start, which even a small
one can on a busy machine. So the module only draws, and all that it needs, plotly.js included,
travels through a plain widget, which has no such limit.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets as widgets
import plotly.graph_objects as go
import traitlets
from plotly.offline import get_plotlyjs

from sleepbench.plots._theme import CONFIG

_pages_served: set[str] = set()


class _Link(widgets.Widget):
    """Carries the figure and plotly.js to the browser, and zooms and clicks back."""

    figure = traitlets.Unicode().tag(sync=True)

    def __init__(self) -> None:
        super().__init__()
        self.on_msg(self._serve_plotly)

    def _serve_plotly(self, _: Any, content: dict[str, Any], __: Any) -> None:
        """Every chart on a page asks, and one answer serves them all."""
        page = content.get("plotly_for")
        if page is not None and page not in _pages_served:
            self.send({"plotly_for": page}, [get_plotlyjs().encode()])
            _pages_served.add(page)


class LiveFigure(anywidget.AnyWidget):
    _esm = Path(__file__).with_name("figure.js").read_text("utf-8")
    link_id = traitlets.Unicode().tag(sync=True)
    plotly_config = traitlets.Dict(CONFIG).tag(sync=True)

    def __init__(self) -> None:
        self.link = _Link()
        super().__init__(link_id=self.link.model_id)

    @property
    def figure(self) -> str:
        """What is drawn, as JSON."""
        return self.link.figure

    def draw(self, figure: go.Figure) -> None:
        self.link.figure = figure.to_json()

    def on(self, event: str, react: Callable[[Any], None]) -> None:
        """`event` is "range" or "clicked"."""
        self.link.on_msg(lambda _, content, __: react(content[event]) if event in content else None)
