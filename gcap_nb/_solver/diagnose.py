"""Naming the feature of a geometry that limits its accuracy."""

import numpy as np

from .._arrays import EPS
from .system import System


def culprit(system: System) -> str:
    """The narrowest gap, the sharpest corner or the noisiest outline: whichever costs most digits."""
    layout = system.problem.layout
    suspects = [(30.0, "the rounding of double precision")]
    for part in system.parts:
        k, outline = int(part.curves[0]), part.boundary.mesh.outline
        name = layout.describe(k)
        if outline.corners.any():
            j = int(np.argmax(abs(outline.turns)))
            angle, place = np.pi - abs(outline.turns[j]), layout.starts[layout.first[k] + j]
            text = f"the corner of {np.degrees(angle):.3g}° of {name} at {layout.where(place)}"
            suspects.append((3 / angle**1.2, text))
        text = f"the rounding in the points of {name}, which is small for its distance from 0"
        suspects.append((outline.noise / EPS * (outline.noise > 300 * EPS), text))

        mesh = part.boundary.mesh
        unit = np.append(
            part.boundary.ports, mesh.vertices if outline.corners.any() else outline.starts
        )
        z = layout.centers[k] + layout.scales[k] * unit
        reach = np.append(
            np.repeat(mesh.lengths, system.order), np.full(len(z) - part.boundary.size, 0.1)
        )
        i, arc, distance = layout.nearest_arcs(
            z, reach * layout.radii[k] * (part.model is part.boundary)
        )
        other, count = layout.owner[arc], len(outline.coefs)
        mine = np.append(
            np.repeat(mesh.arc, system.order), np.full(len(z) - part.boundary.size, -1)
        )[i]
        beside = (mine < 0) | ((arc - layout.first[k] - mine + 1) % count <= 2)
        distance[(other == k) & beside] = np.inf
        if len(distance):
            j = int(np.argmin(distance))
            sides = (
                f"between {name} and {layout.describe(other[j])}"
                if other[j] != k
                else f"within {name}"
            )
            text = (
                f"the gap of {distance[j] * layout.unit:.2g} {sides} near {layout.where(z[i[j]])}"
            )
            suspects.append((layout.radii[[k, other[j]]].max() / max(distance[j], 1e-300), text))
    return max(suspects)[1]
