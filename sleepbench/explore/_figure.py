"""A plotly figure that is replaced in one message.

plotly's own FigureWidget sends each trace and setting apart, which is too slow for a slider.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import plotly.graph_objects as go
import traitlets
from plotly.offline import get_plotlyjs

from sleepbench.plots._theme import CONFIG


class LiveFigure(anywidget.AnyWidget):
    _esm = get_plotlyjs() + ";\n" + Path(__file__).with_name("figure.js").read_text("utf-8")
    figure = traitlets.Unicode().tag(sync=True)
    plotly_config = traitlets.Dict(CONFIG).tag(sync=True)

    def draw(self, figure: go.Figure) -> None:
        self.figure = figure.to_json()

    def on(self, event: str, react: Callable[[Any], None]) -> None:
        """`event` is "range" or "clicked"."""
        self.on_msg(lambda _, content, __: react(content[event]) if event in content else None)
