"""How well each mesh of an assembly resolves a solution."""

from dataclasses import dataclass

import numpy as np

from .._arrays import EPS, Complex, Real
from .._core.equations import Equations
from .._core.tails import Part, noise
from .._geometry.layout.frame import OPEN_COUNTRY
from .lone.closed import ClosedCurve
from .lone.curve import PanelCurve
from .vertices.curved import CurvedCorner
from .vertices.infinity import EndlessMesh

# A tail may be so many times larger on a curve of lowered order, and where the field will not be
# asked for; and in a large system, where one more round costs a third of the time.
_RELAXED, _ITERATED = 100, 10
_REMOTE_PANEL = 0.1  # of its distance; a panel so short resolves any field to rounding


@dataclass(frozen=True, eq=False)
class Piece(Part):
    """A part, in unit coordinates that have these centres and scales (copies,)."""

    centers: Complex
    scales: Complex
    unknowns: Real  # (R · copies, ·)
    equations: Equations | None  # a slit has none of the core's
    swells: bool  # whether they grow as a gap narrows, as a double layer alone does

    @property
    def radius(self) -> float:
        return float(abs(self.scales).min())


def lone_piece(
    curve: PanelCurve, y: Real, centers: Complex, scales: Complex, residual: float, relaxed: bool
) -> Piece:
    c = abs(curve.panels.coefficients(y.reshape(-1, *curve.panels.z.shape))).max(axis=0)
    floor = noise(curve.mesh, curve.panels, c, residual, 1 + abs(centers / scales).max())
    # y is large in a narrow gap, and so is the energy, in which a tail counts by its square.
    leeway = _leeway(residual, relaxed) * np.sqrt(max(abs(y).max(), 1))
    equations = curve.equations if isinstance(curve, ClosedCurve) else None
    return Piece(curve.mesh, c, floor, leeway, len(centers), centers, scales, y, equations, True)


def network_piece(
    part: Part, equations: Equations, beside: float, residual: float, relaxed: bool
) -> Piece:
    """`beside` is the size of the lone curves' y, whose rounding it takes up across a gap."""
    mesh, stars, floor = part.mesh, equations.stars, part.noise + 10 * EPS * beside**2
    # Halving the star of a cusp only leads deeper into it, and halving the next panels only
    # resolves the star's own error.
    corners = (stars.corner(vertex) for vertex in range(len(stars)))
    sealed = [isinstance(corner, CurvedCorner) and corner.sealed for corner in corners]
    in_cusp = np.array([*sealed, False])[mesh.star_of]
    floor[in_cusp | np.append(in_cusp, False)[mesh.following]] = np.inf
    floor[np.isin(np.arange(len(mesh)), mesh.following[in_cusp])] = np.inf
    # Each further panel toward infinity multiplies the rounding of those before it. Nor is there
    # anything but rounding to resolve by short panels far from all that is finite.
    if isinstance(mesh, EndlessMesh):
        remote = mesh.lengths < _REMOTE_PANEL * (abs(equations.panels.middle) - OPEN_COUNTRY)
        floor[mesh.inverted | remote] = np.inf
    frame, c = (np.zeros(1, complex), np.ones(1, complex)), part.coefficients
    swells = not equations.sides.single.any()
    leeway, unknowns = _leeway(residual, relaxed), c.reshape(1, -1)
    return Piece(mesh, c, floor, leeway, 1, *frame, unknowns, equations, swells)


def _leeway(residual: float, relaxed: bool) -> float:
    return _RELAXED if relaxed else _ITERATED if residual else 1
