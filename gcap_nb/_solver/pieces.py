"""How well each mesh of an assembly resolves a solution."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import EPS, Complex, Index, Mask, Real, within
from .._core.corners import Corner
from .._core.data import Given
from .._core.equations import Equations
from .._core.mesh import Mesh
from .._core.tails import Part, noise
from .._geometry.layout.frame import OPEN_COUNTRY
from .data.sampling import star_sizes
from .lone.closed import ClosedCurve
from .lone.curve import PanelCurve
from .vertices.curved import CurvedCorner
from .vertices.infinity import EndlessMesh

# A tail may be so many times larger on a curve of lowered order, and where the field will not be
# asked for; and in a large system, where one more round costs a third of the time.
_RELAXED, _ITERATED = 100, 10
_DECAY = 4  # coefficients that fall by less over four degrees have stopped decaying
_REMOTE_PANEL = 0.1  # of its distance; a panel so short resolves any field to rounding
_TAIL_PER_MISFIT = 100  # a misfit in the data is felt in full, where a density's tail averages out
_MISFIT_POWER = 1.5  # what is felt of it falls about like this power of the star's size
_DATA_NOISE = 30 * EPS  # of a given density's tail
# Opening a star's thin sector leaves the same tails however small the star, and an error that falls
# with its size. So it shrinks by many halvings at once, and below this size its tails count less.
_PLUNGE, _SMALL_SLIVER = 5, 2.5e-4
# A short panel's nodes are out of place by a share of it, which leaves tails up to so many times as
# large. On one shorter than this they need not look like rounding.
_TAIL_PER_BLUR, _BLURRED_PANEL = 50, 1e-9
_USUAL_BLUR = 3  # so large a tail is taken for rounding on any panel
# Arms are told apart at so many times their uncertainty. Further from a vertex, all panels count.
_APART, _FURTHEST_MERGED = 30, 1e-6
_SKEW_MISFIT = 1e-3  # the tail of w log w on a panel from 0 to 1, over 2π


@dataclass(frozen=True, eq=False)
class Piece(Part):
    """A part, in unit coordinates that have these centres and scales (copies,)."""

    centers: Complex
    scales: Complex
    unknowns: Real  # (R · copies, ·)
    equations: Equations | None  # a slit has none of the core's
    swells: bool  # whether they grow as a gap narrows, as a double layer alone does
    misfits: Real | float = 0.0  # (P,): of the data on a star's inner panels; elsewhere 0
    exponents: Real | float = 0.0  # (P,): a misfit fades like this power of the distance
    slivers: Mask | bool = False  # (P,): in or next to a star whose thin sector has been opened

    def felt(self, distance: Real | float) -> Real:
        """How much of the misfits is, so far from their vertices."""
        return self.misfits * np.minimum(star_sizes(self.mesh) / distance, 1) ** self.exponents

    @property
    def is_rounding(self) -> Mask:
        """The panels (P,) whose coefficients have stopped decaying. On a mesh that has settled the
        capacity, only rounding does that.
        """
        return _is_flat(self.coefficients)

    def excess(self, threshold: Real | float) -> Real:
        result = super().excess(threshold)
        if np.any(self.slivers):
            result *= np.where(self.slivers, np.minimum(self.mesh.lengths / _SMALL_SLIVER, 1), 1)
        if not np.any(self.misfits):
            return result
        return np.maximum(result, _TAIL_PER_MISFIT * self.felt(1) / threshold)

    def halvings(self, excess: Real, spare: float) -> Index:
        shrinks = np.ceil(np.log2(np.maximum(excess, 1)) / _MISFIT_POWER).astype(int)
        mesh = self.mesh
        plunging = np.isin(mesh.star_of, mesh.star_of[self.slivers & (excess > 1)])
        shrinks = np.maximum(shrinks, _PLUNGE * plunging)
        return np.where(mesh.inner, shrinks, super().halvings(excess, spare))

    @property
    def radius(self) -> float:
        return float(abs(self.scales).min())


def _is_flat(c: Real) -> Mask:
    return c[:, -2:].sum(axis=1) > c[:, -6:-4].sum(axis=1) / _DECAY


def lone_piece(
    curve: PanelCurve, y: Real, centers: Complex, scales: Complex, residual: float, relaxed: bool
) -> Piece:
    c = abs(curve.panels.coefficients(y.reshape(-1, *curve.panels.z.shape))).max(axis=0)
    floor = noise(curve.mesh, curve.panels, c, residual, 1 + abs(centers / scales).max())
    # y is large in a narrow gap, and so is the energy, in which a tail counts by its square.
    leeway = _leeway(residual != 0, relaxed) * np.sqrt(max(abs(y).max(), 1))
    equations = curve.equations if isinstance(curve, ClosedCurve) else None
    return Piece(curve.mesh, c, floor, leeway, len(centers), centers, scales, y, equations, True)


def network_piece(
    part: Part, equations: Equations, beside: float, residual: float, relaxed: bool
) -> Piece:
    """`beside` is the size of the lone curves' y, whose rounding it takes up across a gap."""
    mesh, stars, floor = part.mesh, equations.stars, part.noise + 10 * EPS * beside**2
    # Halving the star of a cusp only leads deeper into it, and halving the next panels only
    # resolves the star's own error.
    corners = [stars.corner(vertex) for vertex in range(len(stars))]
    kinds = [(c.sealed, c.opened) if isinstance(c, CurvedCorner) else (0, 0) for c in corners]
    in_cusp, slivers = (
        _with_next(mesh, v) for v in np.array([*kinds, (0, 0)], bool)[mesh.star_of].T
    )
    floor[in_cusp] = floor[_merged(mesh, corners)] = np.inf
    blurred = _is_flat(part.coefficients) | (mesh.lengths < _BLURRED_PANEL)
    floor += np.where(blurred, _TAIL_PER_BLUR, _USUAL_BLUR) * mesh.graph.noise / mesh.lengths
    # There is nothing but rounding to resolve toward infinity, or by short panels far from all that
    # is finite. What data need there has been done beforehand.
    if isinstance(mesh, EndlessMesh):
        remote = mesh.lengths < _REMOTE_PANEL * (abs(equations.panels.middle) - OPEN_COUNTRY)
        floor[mesh.inverted | remote] = np.inf
    frame, c = (np.zeros(1, complex), np.ones(1, complex)), part.coefficients
    swells = not equations.sides.single.any()
    # A higher order does not make up for an opened star that was left too large.
    leeway, unknowns = _leeway(residual != 0 and not slivers.any(), relaxed), c.reshape(1, -1)
    return Piece(mesh, c, floor, leeway, 1, *frame, unknowns, equations, swells, slivers=slivers)


def _merged(mesh: Mesh, corners: list[Corner]) -> Index:
    """The panels so close to a vertex that rounding does not keep two straight arms of it apart.
    Their density is noise on any mesh.
    """
    if mesh.lengths.min() > _FURTHEST_MERGED:
        return np.empty(0, int)
    angles = np.array([np.inf if c.depth else c.sectors.openings.min() for c in corners])
    reach = np.minimum(_APART * mesh.graph.noise / np.maximum(angles, EPS), _FURTHEST_MERGED)
    return within(mesh.graph.vertices, reach, (mesh.a + mesh.b) / 2)[1]


def _with_next(mesh: Mesh, chosen: Mask) -> Mask:
    """The chosen panels (P,), and those that run into them or follow them."""
    before = np.append(chosen, False)[mesh.following]
    return chosen | before | np.isin(np.arange(len(mesh)), mesh.following[chosen])


def with_misfits(piece: Piece, given: Given, x: Real, skew: float) -> Piece:
    """The network's piece for data. A corner takes a given density to be a polynomial, and at
    infinity it does not know the `skew` of a `Growth`, unless it is a stack's.
    """
    equations, mesh = piece.equations, piece.mesh
    assert equations
    sides, stars, p = equations.sides, equations.stars, equations.order
    panel, misfits = sides.panel[sides.count :], np.zeros(len(mesh))
    c = abs(given.of(x).reshape(-1, p) @ equations.panels.rule.coefficients.T)
    tails = c[:, -2:].sum(axis=1) - _DATA_NOISE * (1 + c.max(axis=1, initial=0))
    misfits[panel] = tails.clip(0) * mesh.inner[panel]
    corners, sizes = [stars.corner(vertex) for vertex in range(len(stars))], star_sizes(mesh)
    exponents = np.array([*(corner.sectors.exponent for corner in corners), 0])[mesh.star_of]
    if isinstance(mesh, EndlessMesh) and not mesh.graph.stack:
        misfits += _SKEW_MISFIT * skew * sizes * (mesh.inner & mesh.inverted)
    return replace(piece, misfits=misfits, exponents=exponents)


def _leeway(iterated: bool, relaxed: bool) -> float:
    return _RELAXED if relaxed else _ITERATED if iterated else 1
