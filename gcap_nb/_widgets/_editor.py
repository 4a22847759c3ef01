"""The panel of sliders, and the draft that it edits: shapes that may or may not fit together."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import ipywidgets as ui

from .._condenser import Condenser
from .._geometry import Shape
from .._plots._grid import home_view
from ._controls import Slider
from ._explorer import close_tree
from ._knobs import SIZES, knobs, turned

FEW = 6  # shapes, or levels, that get sliders all at once
ROLES = ("plate", "floating plate", "wall")


class Part(NamedTuple):
    shape: Shape
    role: str
    level: float = 0.0
    outer: bool = False


class Editor(ui.VBox):
    """Sliders grouped by shape; `act(edit)` is the explorer's step.

    `parts` are in a condenser's order, plates before walls, so they share its names and indices.
    With `fixed_roles` only the geometry can be changed, one picked shape at a time.
    """

    def __init__(
        self, condenser: Condenser, act: Callable[..., None], fixed_roles: bool = False
    ) -> None:
        super().__init__(layout={"max_height": "510px", "overflow": "hidden auto"})
        self._act, self._fixed_roles = act, fixed_roles
        self.sliders: dict[str, Slider] = {}
        self.picked = 0
        self._readers: list[tuple[Slider, Callable[[], float]]] = []
        self._groups: list[list[int]] = []
        self._structure: object = None
        self._fitted = 1.0, 1.0
        self.load(condenser)

    def load(self, condenser: Condenser, refit: bool = False) -> None:
        """Make `condenser` the draft. With `refit`, sliders of an unsuitable scale are replaced."""
        levels = [*condenser.levels, *[0.0] * len(condenser.walls)]
        roles = ["floating plate" if level is None else "plate" for level in condenser.levels]
        roles += ["wall"] * len(condenser.walls)
        self.parts = [
            Part(shape, roles[k], levels[k] or 0.0, k == condenser.outer)
            for k, shape in enumerate(condenser.shapes)
        ]
        self._view = home_view(condenser)
        if refit and not all(
            0.2 < a / b < 5 for a, b in zip(self._spans(), self._fitted, strict=True)
        ):
            self._structure = None
        self.refresh()

    def _spans(self) -> tuple[float, float]:
        """The scales of lengths and of levels."""
        levels = [part.level for part in self.parts if part.role == "plate"] or [0]
        return self._view[1] - self._view[0], max(levels) - min(levels) or abs(levels[0]) or 1

    def build(self) -> Condenser:
        plates = [part for part in self.parts if part.role != "wall"]
        return Condenser(
            [part.shape for part in plates],
            [part.level if part.role == "plate" else None for part in plates],
            [part.shape for part in self.parts[len(plates) :]],
        )

    def shown(self) -> list[int]:
        few = len(self.parts) <= FEW and not self._fixed_roles
        return list(range(len(self.parts))) if few else [self.picked]

    def change(self, indices: list[int], **fields: Any) -> None:
        for k in indices:
            self.parts[k] = self.parts[k]._replace(**fields)

    def add(self, part: Part) -> None:
        plates = sum(other.role != "wall" for other in self.parts)
        self.picked = len(self.parts) if part.role == "wall" else plates
        self.parts.insert(self.picked, part)

    def _recast(self, k: int, role: str) -> None:
        if "wall" in (role, self.parts[k].role):
            self.add(self.parts.pop(k)._replace(role=role))
        else:
            self.change([k], role=role)

    def _turn(self, k: int, knob: str, value: float) -> None:
        self.change([k], shape=turned(self.parts[k].shape, knob, value))

    def refresh(self) -> None:
        """Bring the controls into line with the draft, making new ones only if need be."""
        self.picked = min(self.picked, max(len(self.parts) - 1, 0))
        kinds = [(type(part.shape), part.role) for part in self.parts]
        structure = kinds, self.shown()
        if structure != self._structure or any(
            len({self.parts[k].level for k in group}) > 1 for group in self._groups
        ):
            self._structure = structure
            self._rebuild()
        for slider, read in self._readers:
            value = read()
            error = value - slider.value
            if slider.description == "angle":
                error = math.remainder(error, 360)
                value = slider.min + (value - slider.min) % 360
            if abs(error) > 1e-9 * slider.step:  # rounding must not fight the user's hand
                slider.value = value

    def _rebuild(self) -> None:
        old: tuple[ui.Widget, ...] = self.children
        self.sliders.clear()
        self._readers, self._groups, self._fitted = [], [], self._spans()
        plates = sum(part.role != "wall" for part in self.parts)
        names = [
            f"plate {k}" if k < plates else f"wall {k - plates}" for k in range(len(self.parts))
        ]
        rows: list[ui.Widget] = []
        if len(self.shown()) < len(self.parts) and not self._fixed_roles:
            rows += self._level_rows()
        for k in self.shown():
            rows.append(self._heading(k, names))
            for knob in knobs(self.parts[k].shape):
                read = partial(lambda k, knob: knobs(self.parts[k].shape)[knob], k, knob)
                write = partial(self._turn, k, knob)
                rows.append(
                    self._row(f"{names[k]} {knob}", knob, self._range(k, knob), read, write)
                )
            if self.parts[k].role == "plate" and not self._fixed_roles:
                rows.append(self._level_row(f"{names[k]} level", "level δ", [k]))
        self.children: tuple[ui.Widget, ...] = tuple(rows)
        for row in old:
            close_tree(row)

    def _level_rows(self) -> list[ui.Widget]:
        """One slider for each set of plates that share a level, the largest sets first."""
        by_level: dict[float, list[int]] = {}
        for k, part in enumerate(self.parts):
            if part.role == "plate":
                by_level.setdefault(part.level, []).append(k)
        self._groups = sorted(by_level.values(), key=len, reverse=True)[:FEW]
        return [ui.HTML("<b>levels δ</b>", layout={"flex": "none"})] + [
            self._level_row(
                f"level {n}", f"{len(group)} plates" if group[1:] else f"plate {group[0]}", group
            )
            for n, group in enumerate(self._groups)
        ]

    def _heading(self, k: int, names: list[str]) -> ui.Widget:
        name: ui.Widget = ui.HTML(f"<b>{names[k]}</b>", layout={"flex": "1"})
        if len(self.shown()) < len(self.parts):
            close_tree(name)
            name = ui.Dropdown(options=names, index=k, layout={"flex": "1", "width": "auto"})
            name.observe(lambda change: self.pick(change["new"]), "index")
        if self._fixed_roles:
            return ui.HBox([name], layout={"flex": "none"})
        role = ui.Dropdown(options=ROLES, value=self.parts[k].role, layout={"width": "116px"})
        role.observe(lambda change: self._act(partial(self._recast, k, change["new"])), "value")
        remove = ui.Button(description="×", tooltip=f"Remove {names[k]}", layout={"width": "32px"})
        remove.on_click(lambda _: self._act(partial(self.parts.pop, k)))
        return ui.HBox([name, role, remove], layout={"flex": "none", "margin": "6px 0 0 0"})

    def pick(self, k: int) -> None:
        def edit() -> None:
            self.picked = k
            self.refresh()

        self._act(edit, solve=False)

    def _range(self, k: int, knob: str) -> tuple[float, float]:
        """The whole view for a large shape, and its own neighbourhood for a small one."""
        shape = self.parts[k].shape
        value, (x0, x1, y0, y1) = knobs(shape)[knob], shape.bounds
        if knob == "angle":
            return value - 180, value + 180
        if knob in SIZES:
            return 0, 3 * value if not self.parts[k].outer else 2 * value
        low, high = self._view[:2] if knob.endswith("x") else self._view[2:]
        reach = 10 * max(x1 - x0, y1 - y0)
        return min(max(low, value - reach), value), max(min(high, value + reach), value)

    def _level_row(self, label: str, description: str, group: list[int]) -> ui.Widget:
        levels = [part.level for part in self.parts if part.role == "plate"]
        span = self._spans()[1]
        return self._row(
            label,
            description,
            (min(levels) - span, max(levels) + span),
            lambda: self.parts[group[0]].level,
            lambda value: self.change(group, level=value),
        )

    def _row(
        self,
        label: str,
        description: str,
        limits: tuple[float, float],
        read: Callable[[], float],
        write: Callable[[float], None],
    ) -> ui.Widget:
        step = 10.0 ** math.floor(math.log10((limits[1] - limits[0]) / 100))
        slider = Slider(
            read(),
            min=min(step, read()) if description in SIZES else limits[0],
            max=limits[1],
            step=step,
            grows=True,
            description=description,
            tooltip=label,
        )
        slider.observe(lambda change: self._act(partial(write, change["new"])), "value")
        self.sliders[label] = slider
        self._readers.append((slider, read))
        return slider.row
