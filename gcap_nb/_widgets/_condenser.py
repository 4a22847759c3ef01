"""The explorer for any condenser: every shape and level on a slider, and under the mouse."""

import html
import re
from collections.abc import Iterable
from typing import Any

import ipywidgets as ui
import numpy as np
import shapely
import traitlets

from .._arrays import xy
from .._condenser import Condenser
from .._geometry import Circle, Ellipse, Polygon, Shape, Slit
from .._plots._field import line_trace
from .._plots._figure import INK, Props
from .._plots._grid import home_view
from .._plots._labels import MAX_LABELS
from .._plots._lines import join
from ._editor import Editor, Part
from ._explorer import Explorer
from ._grips import Grip, dragged, grip_shapes
from ._knobs import rounded

NEW_SHAPES: dict[str, Any] = {
    "circle": Circle,
    "ellipse": lambda z, r: Ellipse(z, r, r / 2),
    "slit": lambda z, r: Slit(z - r, z + r),
    "triangle": lambda z, r: Polygon([z - r - r * 1j, z + r - r * 1j, z + r * 1j]),
    "square": lambda z, r: Polygon([z + r * w for w in (-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j)]),
}


class _Assignable(traitlets.Instance):
    """A trait whose assignment is a step of the explorer, even if the value is not new."""

    def __set__(self, explorer: Any, value: Any) -> None:
        explorer._adopt(self.validate(explorer, value))


def _distances(shapes: Iterable[Shape], z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each point, the nearest shape's index and its distance."""
    outlines = [shape.outline(1e-2) for shape in shapes]
    tree = shapely.STRtree([shapely.LineString(xy(w)) for w in outlines])
    points = shapely.points(z.real, z.imag)
    (_, nearest), distance = tree.query_nearest(points, return_distance=True, all_matches=False)
    return nearest, distance


class CondenserExplorer(Explorer):
    """Change a condenser's shapes and levels, and watch its field and capacity.

    `condenser` can be read, assigned and observed, and `solution` read and observed. `sliders`
    maps labels such as "plate 1 radius" to sliders; setting a slider's `value` updates the
    condenser, the solution and `figure` before it returns.
    """

    condenser = _Assignable(Condenser)

    def __init__(self, condenser: Condenser) -> None:
        if not isinstance(condenser, Condenser):
            raise TypeError(f"condenser must be a Condenser, got {type(condenser).__name__}")
        self._first = condenser
        self._editor = Editor(condenser, self._act)
        self._grips: list[Grip] = []
        self._code = ui.HTML()
        self._show_code = ui.ToggleButton(description="Show as code", layout={"width": "118px"})
        self.sliders = self._editor.sliders
        super().__init__(condenser)

        self._show_code.observe(lambda _: self._act(solve=False), "value")
        options = [("Add…", ""), *((kind, kind) for kind in NEW_SHAPES)]
        self._adder = ui.Dropdown(options=options, layout={"width": "88px"})
        self._adder.observe(lambda change: self._act(lambda: self._add(change["new"])), "value")
        reset = ui.Button(description="Reset", layout={"width": "64px"})
        reset.on_click(lambda _: self.reset())
        self._display.children += (self._numbers, self._code)
        self._arrange([ui.HBox([self._adder, reset, self._show_code]), self._editor])

    @property
    def code(self) -> str:
        """Python that rebuilds the current condenser exactly."""
        text = repr(self._solution.condenser)
        names = re.findall(r"\b(ArcPolygon|Circle|Condenser|Curve|Ellipse|Polygon|Slit)\b", text)
        return f"from gcap_nb import {', '.join(sorted(set(names)))}\n\ncondenser = {text}"

    def reset(self) -> None:
        """Go back to the first condenser and view."""
        self._adopt(self._first)

    def _adopt(self, condenser: Condenser) -> None:
        def edit() -> None:
            self._editor.load(condenser, refit=True)
            self._home = self._view = home_view(condenser)

        self._act(edit)

    def _add(self, kind: str) -> None:
        """Put a new plate in the roomiest part of the field in view."""
        self._adder.value = ""
        x0, x1, y0, y1 = self._view
        z = (np.linspace(x0, x1, 40) + 1j * np.linspace(y0, y1, 40)[:, None]).ravel()
        _, room = _distances((part.shape for part in self._editor.parts), z)
        room = np.min([room, z.real - x0, x1 - z.real, z.imag - y0, y1 - z.imag], axis=0)
        room[self._solution._sketch(z)[2] >= 0] = 0
        if not room.any():
            raise ValueError("there is no field in view to put a shape in: zoom out")
        decimals = 1 - int(np.floor(np.log10(room.max())))
        size = round(float(room.max()) * 0.45, decimals)
        shape = NEW_SHAPES[kind](rounded(complex(z[room.argmax()]), decimals), size)
        self._editor.add(Part(shape, "plate", float(max(self._solution.levels))))

    def _build(self) -> Condenser:
        self._editor.refresh()
        return self._editor.build()

    def _solved(self) -> None:
        self._editor.load(self._solution.condenser)

    def _in_focus(self) -> Iterable[int]:
        count = len(self._solution.condenser.shapes)
        return range(count) if count <= MAX_LABELS else [min(self._editor.picked, count - 1)]

    def _picture(self) -> tuple[list[Props], Props]:
        traces, layout = super()._picture()
        parts = self._editor.parts
        culprits = set(getattr(self._error, "shapes", ())) & set(range(len(parts)))
        drawn = set(self._solution.condenser.shapes) if self._error else None
        moved = [k for k, part in enumerate(parts) if drawn and part.shape not in drawn]
        for name, which, style in [
            ("moved", moved, (INK, 1.5, "dot")),
            ("colliding", culprits, ("#d55e00", 4, "solid")),
        ]:
            z = join(parts[k].shape.outline() for k in which)
            traces.append(line_trace(name, {"x": z.real.copy(), "y": z.imag.copy()}, *style))
        shown, grips = self._editor.shown(), []
        for k in range(len(parts)) if len(parts) <= MAX_LABELS else shown:
            x0, x1, y0, y1 = parts[k].shape.bounds
            roomy = max(x1 - x0, y1 - y0) > (self._view[1] - self._view[0]) / 25  # or they hide it
            grips += grip_shapes(parts[k].shape, k, parts[k].outer, roomy and k in shown)
        grips.sort(key=lambda item: item[0].handle is not None)  # handles lie above all bodies
        self._grips = [grip for grip, _ in grips]
        layout["shapes"] = [props for _, props in grips]
        self._code.value = f"<pre>{html.escape(self.code)}</pre>" if self._show_code.value else ""
        return traces, layout

    def _dragged(self, changes: Props) -> None:
        def edit() -> None:
            moves: dict[int, Props] = {}
            for key, value in changes.items():
                number, name = key.removeprefix("shapes[").split("].")
                moves.setdefault(int(number), {})[name] = value
            for index, moved in moves.items():
                grip = self._grips[index]
                shape = dragged(self._editor.parts[grip.part].shape, grip, moved, self._view)
                self._editor.change([grip.part], shape=shape)
                self._editor.picked = grip.part

        self._act(edit)

    def _clicked(self, z: complex) -> None:
        parts = self._editor.parts
        if len(self._editor.shown()) < len(parts):
            self._editor.pick(int(_distances((part.shape for part in parts), np.array([z]))[0][0]))
