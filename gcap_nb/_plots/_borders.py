"""The field's boundary and interfaces as polylines: what a picture outlines, and its lines meet.

A part of a shape that another shape hides, or wins over, is no border.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely

from .._arrays import Complex, Index, Mask, xy
from .._condenser import Condenser, layout_of
from .._geometry import Inside, Outside, Union
from .._geometry.arcs import pieces
from .._geometry.base import box_around
from .._geometry.layout import Layout
from .._geometry.layout.boundary import REACH, Boundary

View = tuple[float, float, float, float]  # xmin, xmax, ymin, ymax

OUTLINE_ERROR = 50  # outlines are good to 1/50 of a cell
FINEST, COARSEST = 1e-7, 0.03  # of a curve's size: a limit on its points, and on its loss of form
FRAME = 3000  # cells beyond the view to which all endless is drawn, so that panning finds no edge


class Border(NamedTuple):
    """A stretch of the field's boundary, with the field on its left, or if `thin` on both sides."""

    shape: int
    points: Complex
    thin: bool
    lone: bool  # it is a whole curve, which meets no other


def as_complex(geometry: shapely.Geometry) -> Complex:
    return shapely.get_coordinates(geometry) @ np.array([1, 1j])


def plain_shapes(condenser: Condenser) -> Mask:
    """Which shapes are a single slit or closed curve that borders the field all along."""
    single = [not isinstance(shape, Union | Inside | Outside) for shape in condenser.shapes]
    return np.isin(np.arange(len(single)), layout_of(condenser).shape_of) & np.array(single)


def chords(coefs: Complex, starts: Complex, error: float) -> tuple[Complex, Index]:
    """Where the chords begin that follow some arcs to within `error`, and the arc of each."""
    size = abs(coefs[:, 1])
    tol = np.clip(error, FINEST * size, COARSEST * size)
    counts = np.maximum(1, np.ceil(2 * np.sqrt(pieces.bend(coefs) / tol))).astype(int)
    arc = np.repeat(np.arange(len(counts)), counts)
    step = np.arange(len(arc)) - np.repeat(np.cumsum(counts) - counts, counts)
    z = pieces.evaluate(coefs[arc], 2 * step / counts[arc] - 1)
    return np.where(step == 0, starts[arc], z), arc


def borders(condenser: Condenser, view: View, cell: float) -> list[Border]:
    """The borders that may be in view, in cells from its lower left corner."""
    layout, origin = layout_of(condenser), complex(view[0], view[2])
    plain, found = plain_shapes(condenser), []

    for curve, (k, outline) in enumerate(zip(layout.shape_of.tolist(), layout.outlines)):
        center, scale = layout.user_centers[curve], layout.unit * layout.scales[curve]
        if plain[k]:
            x0, x1, y0, y1 = condenser.shapes[k].bounds
        else:
            x, y, radius = center.real, center.imag, abs(scale)
            x0, x1, y0, y1 = x - radius, x + radius, y - radius, y + radius
        if curve == layout.outer or _meets(view, x0, x1, y0, y1):
            tol = min(max(cell / max(x1 - x0, y1 - y0) / OUTLINE_ERROR, FINEST), COARSEST)
            z = (
                condenser.shapes[k].outline(tol)
                if plain[k]
                else center + scale * outline.polyline(tol)
            )
            solid = outline.closed and curve != layout.outer
            w = (z[::-1] if solid else z) - origin
            found.append(Border(k, w / cell, not outline.closed, True))
    return found + _edges(layout, view, cell, 1 / OUTLINE_ERROR, between_media=False)


def interfaces(condenser: Condenser, view: View, cell: float, error: float) -> list[Border]:
    """Likewise the lines between two permittivities, to within `error` cells."""
    return _edges(layout_of(condenser), view, cell, error, between_media=True)


def beyond(layout: Layout, origin: complex, cell: float) -> float:
    """How far a line must run on from the finite shapes to leave a picture well behind.

    It is in the layout's unit, for a view with its corner at `origin`.
    """
    return 2 * (abs(origin - layout.origin) + FRAME * cell) / layout.unit + 2 * REACH


def _meets(view: View, x0: float, x1: float, y0: float, y1: float) -> bool:
    return x1 >= view[0] and x0 <= view[1] and y1 >= view[2] and y0 <= view[3]


def _edges(
    layout: Layout, view: View, cell: float, error: float, between_media: bool
) -> list[Border]:
    """The network's edges of one kind that may be in view."""
    if (network := layout.network) is None:
        return []
    origin, found = complex(view[0], view[2]), []
    wanted = (network.shape_of >= layout.plates + layout.walls) == between_media
    if wanted.any():
        far = beyond(layout, origin, cell)
        for border in _joined(network, wanted, error * cell / layout.unit, far):
            z = layout.origin + layout.unit * border.points
            if _meets(view, *box_around(z)):
                found.append(border._replace(points=(z - origin) / cell))
    return found


def _joined(network: Boundary, wanted: Mask, error: float, far: float) -> list[Border]:
    """In the layout's coordinates. Edges are joined, so that corners and dashes run on."""
    tips, tails = np.append(network.vertices, [np.nan] * 2)[network.ends], network.tails
    tips[tails.edge, tails.end] = tails.foot + far * tails.direction
    z, arc = chords(network.coefs, pieces.ends(network.coefs)[0], error)
    groups = defaultdict(list)
    for edge, line in enumerate(np.split(z, np.searchsorted(arc, network.first[1:-1]))):
        if not wanted[edge]:
            continue
        start, stop = tips[edge] if network.ends[edge, 0] >= 0 else (line[0], line[0])
        role = int(network.shape_of[edge]), bool(network.right[edge])
        groups[role].append(xy(np.r_[start, line[1:], stop]))
    return [
        Border(k, as_complex(line), thin, False)
        for (k, thin), lines in sorted(groups.items())
        for line in shapely.get_parts(
            shapely.line_merge(shapely.MultiLineString(lines), directed=True)
        )
    ]
