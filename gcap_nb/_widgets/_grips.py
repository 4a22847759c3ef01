"""Dragging on the figure: plotly lets the user move layout shapes, and says where they went."""

import math
import re
from typing import NamedTuple

from .._geometry import Shape, Slit
from .._plots._figure import INK, Props
from .._plots._grid import View
from ._knobs import handles, pulled, rounded

CLEAR = "rgba(0,0,0,0)"


class Grip(NamedTuple):
    """Something to take hold of: a shape's body if `handle` is None, or one of its handles."""

    part: int
    handle: int | None


def grip_shapes(
    shape: Shape, part: int, is_outer: bool, with_handles: bool
) -> list[tuple[Grip, Props]]:
    """Layout shapes for one of ours. All are paths, which plotly moves but never stretches."""
    grips: list[tuple[Grip, Props]] = []
    if not is_outer:  # its body would cover the whole field
        path = "M" + "L".join(f"{z.real!r},{z.imag!r}" for z in shape.outline(1e-2).tolist())
        body = {"type": "path", "path": path, "fillcolor": CLEAR}
        width = 12 if isinstance(shape, Slit) else 4
        grips.append((Grip(part, None), body | {"line": {"color": CLEAR, "width": width}}))
    for k, z in enumerate(handles(shape) if with_handles else ()):
        diamond = {
            "type": "path",
            "path": "M-6,0L0,6L6,0L0,-6Z",
            "xsizemode": "pixel",
            "ysizemode": "pixel",
            "xanchor": z.real,
            "yanchor": z.imag,
            "fillcolor": "white",
            "line": {"color": INK, "width": 1},
        }
        grips.append((Grip(part, k), diamond))
    return grips


def dragged(shape: Shape, grip: Grip, moved: Props, view: View) -> Shape:
    """The shape after plotly has `moved` its grip, in numbers as round as a pixel allows."""
    decimals = -math.floor(math.log10((view[1] - view[0]) / 300))
    if grip.handle is None:
        x, y = map(float, re.split(r"[ML,\s]+", moved["path"])[1:3])
        offset = complex(x, y) - complex(shape.outline(1e-2)[0])
        return shape.translated(rounded(offset, decimals))
    old = handles(shape)[grip.handle]
    z = complex(moved.get("xanchor", old.real), moved.get("yanchor", old.imag))
    return pulled(shape, grip.handle, z, decimals)
