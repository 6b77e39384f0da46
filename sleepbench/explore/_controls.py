"""Sliders, menus and presets, made from the parameter classes."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as widgets

from sleepbench._analysis.settings import Settings, presets_of, spec_of
from sleepbench._core.params import Spec

_LOOK = {"style": {"description_width": "150px"}, "layout": {"width": "400px"}}


class Controls(widgets.VBox):
    """A control for each of `keys`, whose values may narrow its `Spec`. `settings` follows them."""

    def __init__(
        self,
        settings: Settings,
        keys: Mapping[str, Mapping[str, Any]],
        on_change: Callable[[], None],
    ) -> None:
        self.settings = self._first = settings
        self._on_change, self._loading = on_change, False
        self._presets = presets_of(settings, {key.partition(".")[0] for key in keys})
        values = settings.to_dict()
        self.inputs = {
            key: _control(key, replace(spec_of(settings, key), **more), values[key])
            for key, more in keys.items()
        }
        for key, control in self.inputs.items():
            control.observe(partial(self._moved, key), "value")
        buttons = [
            button(name.replace("_", " ").capitalize(), self._preset_loader(name))
            for name in self._presets
        ]
        reset = button("Reset", lambda: self.load(self._first))
        rows = widgets.Box(list(self.inputs.values()), layout={"flex_flow": "row wrap"})
        super().__init__([rows, widgets.HBox([*buttons, reset])])

    def _preset_loader(self, name: str) -> Callable[[], None]:
        return lambda: self.load(self._first.changed(self._presets[name]))

    def _moved(self, key: str, change: Mapping[str, Any]) -> None:
        if not self._loading:
            self.settings = self.settings.changed({key: change["new"]})
            self._on_change()

    def load(self, settings: Settings) -> None:
        """Move every control, and recompute once."""
        self.settings, self._loading = settings, True
        values = settings.to_dict()
        for key, control in self.inputs.items():
            if hasattr(control, "max"):
                control.min, control.max = (
                    min(control.min, values[key]),
                    max(control.max, values[key]),
                )
            control.value = values[key]
        self._loading = False
        self._on_change()


def button(text: str, act: Callable[[], None]) -> widgets.Button:
    made = widgets.Button(description=text, layout={"width": "auto"})
    made.on_click(lambda _: act())
    return made


def _control(key: str, spec: Spec, value: Any) -> widgets.Widget:
    words = key.partition(".")[2].split("_")
    words = (
        words[:-1]
        if spec.unit
        and len(words) > 1
        and words[-1] in ("s", "percent", "hz", "bpm", "points", "cycles")
        else words
    )
    label = " ".join(words).capitalize() + (f" ({spec.unit})" if spec.unit else "")
    shared = {"value": value, "description": label, "tooltip": f"{spec.doc} [{key}]", **_LOOK}
    if isinstance(value, bool):
        return widgets.Checkbox(**shared)
    if spec.choices:
        return widgets.Dropdown(options=list(dict.fromkeys([*spec.choices, value])), **shared)
    if isinstance(value, str):
        return widgets.Text(continuous_update=False, **shared)
    if not math.isfinite(spec.high - spec.low):
        return widgets.FloatText(**shared)
    # A field's limits are what is possible; a slider spans what is useful.
    high = min(spec.high, max(4 * value, 4 * spec.default, 4 * spec.low) or 30)
    step = 1 if isinstance(value, int) else 10 ** math.floor(math.log10((high - spec.low) / 40))
    # A slider counts its steps from its lower end, so that end must be a whole step.
    limits = {
        "min": min(math.ceil(spec.low / step - 1e-9) * step, value),
        "max": high,
        "step": step,
    }
    if isinstance(value, int):
        return widgets.IntSlider(**limits, **shared)
    return widgets.FloatSlider(
        readout_format=f".{max(0, -round(math.log10(step)))}f", **limits, **shared
    )
