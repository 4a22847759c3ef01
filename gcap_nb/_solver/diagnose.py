"""Naming the feature of a geometry that limits its accuracy."""

from collections.abc import Iterator

import numpy as np

from .._arrays import EPS
from .._geometry.layout import Layout
from .system import Part, System

Suspect = tuple[float, str]  # by about how much it amplifies rounding, and its description


def culprit(system: System) -> str:
    """The narrowest gap, the sharpest corner or the noisiest outline: whichever costs most."""
    suspects = [(30.0, "the rounding of double precision")]
    for part in system.parts:
        suspects += _in_shape(system.problem.layout, int(part.curves[0]))
        if part.model is part.boundary:
            suspects += _gaps(system.problem.layout, part)
    return max(suspects)[1]


def _in_shape(layout: Layout, k: int) -> Iterator[Suspect]:
    outline, name = layout.outlines[k], layout.describe(k)
    if outline.corners.any():
        j = int(np.argmax(abs(outline.turns)))
        angle, place = np.pi - abs(outline.turns[j]), layout.starts[layout.first[k] + j]
        text = f"the corner of {np.degrees(angle):.3g}° of {name} at {layout.where(place)}"
        yield 3 / angle**1.2, text
    if outline.noise > 300 * EPS:
        text = f"the rounding in the points of {name}, {outline.noise:.0e} of its size"
        yield outline.noise / EPS, text


def _gaps(layout: Layout, part: Part) -> Iterator[Suspect]:
    k, mesh = int(part.curves[0]), part.boundary.mesh
    z = layout.centers[k] + layout.scales[k] * mesh.samples().ravel()
    i, arc, distance = layout.nearest_arcs(z, np.repeat(2 * mesh.lengths * layout.radii[k], 3))
    other, count = layout.owner[arc], len(mesh.outline.coefs)
    beside = (arc - layout.first[k] - mesh.arc[i // 3] + 1) % count <= 2
    distance[(other == k) & beside] = np.inf
    if len(distance):
        j = int(np.argmin(distance))
        first, second = (layout.describe(n) for n in sorted([k, other[j]]))
        sides = f"within {first}" if other[j] == k else f"between {first} and {second}"
        text = f"the gap of {distance[j] * layout.unit:.2g} {sides} near {layout.where(z[i[j]])}"
        yield layout.radii[[k, other[j]]].max() / max(distance[j], 1e-300), text
