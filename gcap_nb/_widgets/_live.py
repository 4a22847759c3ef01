"""A plotly FigureWidget that takes whole pictures, quickly, and survives a page reload.

The few uses of plotly's private attributes are all here.
"""

import gzip
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import ipywidgets as ui
import numpy as np
import plotly.graph_objects as go
import traitlets
from plotly.basedatatypes import Undefined
from plotly.serializers import custom_serializers

from .._plots._figure import Props, still_bundle


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, np.ndarray) or isinstance(new, np.ndarray):
        return old is new
    return bool(old == new)


@cache
def _plotly_code() -> ui.Widget:
    """Plotly's JavaScript in a widget that is never shown: any widget with bytes would do.

    Each plain FigureWidget holds its own 5 MB, and with three JupyterLab can fail to reload.
    """
    return ui.Image(value=gzip.compress(str(go.FigureWidget._esm).encode(), compresslevel=1))


class LiveFigure(go.FigureWidget):
    """Has traces of the given `kinds`; `on_drag` hears of layout shapes moved by the user."""

    _esm = Path(__file__).with_name("_loader.js").read_text(encoding="utf-8")
    _library = traitlets.Instance(ui.Widget).tag(sync=True, **ui.widget_serialization)

    @traitlets.default("_library")
    def _open_library(self) -> ui.Widget:
        if _plotly_code().comm is None:  # after Widget.close_all()
            _plotly_code.cache_clear()
        return _plotly_code()

    def __init__(self, kinds: list[str], layout: Props, on_drag: Callable[[Props], None]) -> None:
        super().__init__([{"type": kind} for kind in kinds], layout)
        self._on_drag = on_drag
        self._shown: list[Props] = [{} for _ in kinds]
        self._config: Props = self._config | {
            "displaylogo": False,
            "doubleClick": "autosize",
            "showTips": False,
            "modeBarButtonsToRemove": ["resetScale2d"],
            "edits": {"shapePosition": True},
        }

    def paint(self, traces: list[Props], layout: Props) -> None:
        """Send what changed in one message, without plotly's validation, which outlasts a solve."""
        changes: dict[str, list[Any]] = {}
        for k, (old, new) in enumerate(zip(self._shown, traces, strict=True)):
            for key, value in new.items():
                if key != "type" and not _same(old.get(key), value):
                    # Rows travel as binary; a 2-D array would go as JSON, which has no NaN.
                    sent = list(value) if key == "z" else value
                    changes.setdefault(key, [Undefined] * len(traces))[k] = sent
        self._shown = traces
        self.plotly_update(changes, layout)
        self.layout._compound_array_props.clear()  # or layout.shapes would keep its old length

    def _send_update_msg(
        self, restyle_data: Props, relayout_data: Props, trace_indexes: Any = None, **kwargs: Any
    ) -> None:
        # The browser's model takes "leave as it is" for a value, which breaks its next view.
        for key, values in restyle_data.items():
            if key.isalnum() and isinstance(values, list):
                restyle_data[key] = [self._data[k].get(key) for k in trace_indexes]
        super()._send_update_msg(restyle_data, relayout_data, trace_indexes, **kwargs)

    def plotly_relayout(self, relayout_data: Props, **kwargs: Any) -> None:
        super().plotly_relayout(relayout_data, **kwargs)
        if dragged := {k: v for k, v in relayout_data.items() if k.startswith("shapes[")}:
            self._on_drag(dragged)

    def get_state(self, key: Any = None, drop_defaults: bool = False) -> Props:
        """A reloaded page asks for the whole state, where plotly keeps only its first picture."""
        state = super().get_state(key, drop_defaults)
        if key is None and hasattr(self, "_shown"):
            encode = custom_serializers["to_json"]
            state["_widget_data"] = encode(self._data, self)
            state["_widget_layout"] = encode(self._layout, self)
        return state

    def _repr_mimebundle_(self, *args: Any, **kwargs: Any) -> Props:
        # Plotly would send the picture again, which the browser already has.
        view = {"version_major": 2, "version_minor": 0, "model_id": self.model_id}
        return {"application/vnd.jupyter.widget-view+json": view} | still_bundle(self, "<Figure>")

    def _remove_overlapping_props(self, *args: Any) -> list[Any]:
        # Plotly drops each property that the browser reports differently, as it does when its
        # report crosses a newer picture. The kernel's picture is the true one.
        return []
