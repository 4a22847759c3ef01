"""A slider that holds any number exactly, with a box for typing one."""

import math
from typing import Any

import ipywidgets as ui
import traitlets


def _to_ticks(value: float, slider: "Slider") -> int:
    return round((value - slider.origin) / slider.step)


def _from_ticks(ticks: int, slider: "Slider") -> float:
    decimals = 10 - math.floor(math.log10(slider.step))
    return round(slider.origin + ticks * slider.step, decimals) + 0.0


class Slider(ui.FloatSlider):
    """Stops at `origin` plus whole steps. Display `row`, which has the box.

    In a browser, ipywidgets' float slider snaps its value to a step and reports that as a move,
    which would turn a radius of 1/3 into 0.33 unasked. So the browser sees only whole ticks.
    """

    _view_name = traitlets.Unicode("IntSliderView").tag(sync=True)
    value = traitlets.CFloat(0).tag(sync=True, to_json=_to_ticks, from_json=_from_ticks)
    min = traitlets.CFloat(0).tag(sync=True, to_json=_to_ticks)
    max = traitlets.CFloat(1).tag(sync=True, to_json=_to_ticks)
    step = traitlets.CFloat(1).tag(sync=True, to_json=lambda *_: 1)
    origin = traitlets.CFloat(0)
    grows = traitlets.Bool(False, help="Widen the range to hold a value, instead of clipping it.")

    def __init__(self, value: float, **kwargs: Any) -> None:
        super().__init__(
            value,
            readout=False,
            style={"description_width": "64px"},
            layout={"flex": "1", "width": "auto"},
            **kwargs,
        )
        self._box = ui.FloatText(self._shown(), step=None, layout={"width": "72px"})
        self.row = ui.HBox([self, self._box], layout={"flex": "none"}).add_class("gcap-row")
        self.observe(lambda _: setattr(self._box, "value", self._shown()), "value")
        self._box.observe(self._typed, "value")

    def _shown(self) -> float:
        """The value without the rounding noise that a turn or a shift leaves."""
        return round(self.value, 9 - math.floor(math.log10(self.step))) + 0.0

    def _typed(self, change: Any) -> None:
        if change["new"] != self._shown():
            self.value = change["new"]
            self._box.value = self._shown()

    @traitlets.validate("value")
    def _validate_value(self, proposal: Any) -> float:
        value = proposal["value"]
        if not math.isfinite(value / self.step):
            raise traitlets.TraitError(f"{self.tooltip} must be finite, got {value}")
        if self.grows and value > self.max:
            self.max = value
        if self.grows and value < self.min:
            self.min = value
        return min(max(value, self.min), self.max)
