"""Values of the field whose accuracy is known.

A mesh that settles the capacity need not settle u beside the boundary, and still less ∇u. The
density's tails bound that error, and cost nothing to read. Usually they show that all is well. If
they do not, the problem is solved more finely, until two answers agree at the very points asked for
or stop coming closer.

What stops them is rounding. Across a narrow gap or a thin plate a lone curve's density is far
larger than u, and its rounding shows. A single layer has no such fault, so the last resort is to
solve for all curves as a network.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..._arrays import EPS, Complex, Real, least, within, xy
from ..._core.corners import CORNER_DECAY
from ..._core.refine import PROGRESS
from ..._core.sectors import THIN_SECTOR
from ..._core.sides import Kind
from ..._geometry.layout.frame import OPEN_COUNTRY
from ..._lazy import cached_property
from ..answer import Answer
from ..data.sampling import star_sizes
from ..engine import Comparison, converge, refined
from ..lone.meshes import LoneMesh
from ..pieces import Piece
from ..potentials import rounding_beside
from ..problem import Problem
from .field import Field, Values

# The error of ∇u beside a panel, over its tail divided by its length: where the coefficients decay,
# and where they are rounding. Both are above what the closed forms of the tests show.
_SLOPE_PER_TAIL, _SLOPE_PER_NOISE = 3, 30
# Across a narrow gap, tails show only part of the rounding in ∇u. In thin rings it is the density
# squared times the first of these, times the second for each node of a panel.
_GAP_NOISE, _NOISE_PER_ORDER = 0.5 * EPS, 1.45
_SLOPE_PER_RESIDUAL = 100  # likewise over a residual: differentiating gains the order squared
_LIKELY_SLOPE = 10  # the largest |∇u| of a plain condenser, in the layout's coordinates
# A corner errs by 5.8^−p, and that error may be as singular as ∇u can be there, like r^(−3/4),
# even where ∇u itself is not. It matters within this share of a star's panel from the vertex.
_STRONGEST, _CLOSE = 0.75, 0.01
_CORNER_NOISE = 2e-12  # the rounding in the most singular part, as measured at right angles
_STAR_NOISE = 100 * EPS  # that of u itself, which a small star turns into a steep slope
_KINK_REACH = 5  # panels; closer to a kink, tails do not show the error
_POCKET_NOISE = 100 * EPS  # of u between tangent walls, which grows as the square of the closeness
_NETWORK_NODES = 7_000  # a network of more takes many seconds to solve
_MARGIN = 4  # a finer mesh aims this far below the accuracy wanted
_SHARED_ROUNDING = 3  # in a thin ring, u errs by about so many times the change between two meshes
_NEGLIGIBLE = 1e-3  # of the accuracy wanted: for GMRES's residual and the summing of the density


class Checked(NamedTuple):
    values: list[Values]  # for each set of levels
    error: float  # absolute for u; for ∇u, relative to its largest value
    approximation: Answer


class CheckedField:
    """u, or with `gradient` ∇u, to the given accuracy. `doubt` is the approximation's known error;
    with None nothing is checked, and the error is given as 0.

    The accuracy of u is relative to its range. That of ∇u is relative to the largest |∇u| at the
    points asked for, or to the range of the levels over the size of the layout if that is larger.
    """

    def __init__(
        self, approximation: Answer, accuracy: float, doubt: float | None, gradient: bool
    ) -> None:
        self.accuracy, self.doubt, self.gradient = accuracy, doubt, gradient
        self.approximation, self._first = approximation, _Step(approximation, gradient)
        self._steps: dict[int, _Step | None] = {0: self._first}

    def at(self, z: Complex) -> Checked:
        """The values at points z (n,). They do not depend on what was asked for earlier."""
        if self.doubt is None:
            return Checked(self._first.values(z, self.accuracy), 0.0, self.approximation)
        found = self._refined_at(z)
        if found.error <= self.accuracy or not self._as_network:
            return found
        return min(found, self._as_network._refined_at(z), key=lambda checked: checked.error)

    @cached_property
    def _as_network(self) -> "CheckedField | None":
        """The same problem with no curve treated as lone, if that is affordable."""
        first, tol = self.approximation, self.accuracy / _MARGIN**2
        system, problem = first.system, first.system.problem
        nodes = system.equations.size + sum(
            b.curve.full.size * len(b.curves) for b in system.blocks
        )
        if not problem.layout.outlines or nodes > _NETWORK_NODES:
            return None
        problem = Problem(
            problem.layout.as_network(), problem.fixed, problem.progress, problem.data
        )
        comparison, _ = converge(problem, first.levels, Comparison.floor, tol)
        return CheckedField(comparison.fine, self.accuracy, np.inf, self.gradient)

    def _refined_at(self, z: Complex) -> Checked:
        number, step, size = 0, self._first, self.approximation.range
        # If ∇u will surely need the next step, no values are computed before it.
        doubtful = self.gradient and step.roughness > _LIKELY_SLOPE * self.accuracy * size
        if doubtful and (finer := self._step(1)) and finer.roughness < step.roughness:
            number, step = 1, finer
        values, error = step.values(z, self.accuracy), np.inf
        asked = values[0].gradient if self.gradient else values[0].potential
        scale, defined = self._scale(values, step), z[np.isfinite(asked) & (values[0].behind < 0)]
        bound, shared = step.bounds(defined)
        while (estimate := max(bound / scale, self.doubt or 0)) > self.accuracy:
            number += 1
            if not (finer := self._step(number)):
                if error == np.inf and step is not self._first:  # the step that was passed over
                    error = self._change(self._first.values(z, self.accuracy), values, step) / scale
                break
            better, (finer_bound, finer_shared) = (
                finer.values(z, self.accuracy),
                finer.bounds(defined),
            )
            change = self._change(values, better, step) / scale
            stalled = finer_bound > bound / PROGRESS and finer_shared >= shared / PROGRESS
            if stalled or change > error / PROGRESS:
                # Rounding has taken over, and it is worse on the finer mesh.
                change *= 1 if self.gradient else _SHARED_ROUNDING
                return Checked(values, max(change, shared / scale), step.approximation)
            step, values, error, bound, shared = finer, better, change, finer_bound, finer_shared
            if max(error, shared / scale) <= self.accuracy:
                break
        return Checked(values, min(max(error, shared / scale), estimate, 1), step.approximation)

    def _scale(self, values: list[Values], step: "_Step") -> float:
        """What errors are measured against, in the layout's coordinates."""
        least = self.approximation.range
        if not self.gradient:
            return least
        return max(np.nan_to_num(abs(v.gradient) * step.unit).max(initial=least) for v in values)

    def _change(self, old: list[Values], new: list[Values], step: "_Step") -> float:
        if self.gradient:
            changes = [abs(a.gradient - b.gradient) * step.unit for a, b in zip(old, new)]
        else:
            with np.errstate(invalid="ignore"):  # u may be infinite far away
                changes = [abs(a.potential - b.potential) for a, b in zip(old, new)]
        return float(np.nan_to_num(changes).max(initial=0))

    def _step(self, number: int) -> "_Step | None":
        if number not in self._steps:
            last = self._steps[number - 1]
            assert last
            goal = _NEGLIGIBLE * self.accuracy * min(self.approximation.range, 1)
            if self.gradient:
                goal *= last.shortest
            # As in the capacity's estimate, every other answer shows what rounding costs.
            finer = refined(last.approximation, goal, self._threshold, perturbed=number % 2 == 0)
            self._steps[number] = _Step(finer, self.gradient) if finer else None
        return self._steps[number]

    def _threshold(self, piece: Piece) -> Real | float:
        size = self.approximation.range
        if not self.gradient:
            return size * self.accuracy / _MARGIN
        # Beside a curve, ∇u is about its density's range over its radius, or else about 1.
        strength = np.clip(np.ptp(piece.unknowns, axis=1).min(), size * piece.radius, size)
        return self.accuracy / _MARGIN / _SLOPE_PER_TAIL * strength * piece.mesh.lengths


class _Step:
    """An approximation, and the `roughness` by which its tails bound the error of u or ∇u."""

    def __init__(self, approximation: Answer, gradient: bool) -> None:
        self.approximation, self.gradient = approximation, gradient
        self.unit = approximation.system.problem.layout.unit
        self._pieces = approximation.system.parts(approximation.x, approximation.residual)
        self.shortest = min(piece.radius * piece.mesh.lengths.min() for piece in self._pieces)
        self.roughness = max(map(self._roughness, self._pieces))
        if gradient:  # at a vertex, tails do not show what GMRES has left
            left = _SLOPE_PER_RESIDUAL * approximation.residual / self.shortest
            self.roughness = max(self.roughness, left)
        self._fields = [Field(approximation)] if len(approximation.x) == 1 else []

    def _roughness(self, piece: Piece) -> float:
        if not self.gradient:
            return float(piece.tails.max())
        slopes = np.where(piece.is_rounding, _SLOPE_PER_NOISE, _SLOPE_PER_TAIL) / piece.mesh.lengths
        rounding = _GAP_NOISE * _NOISE_PER_ORDER**piece.order * abs(piece.unknowns).max() ** 2
        return float(max((piece.tails * slopes).max(), piece.swells * rounding)) / piece.radius

    def bounds(self, z: Complex) -> tuple[float, float]:
        """The roughness, or more at points z close to a vertex or a kink; and the part of that
        which a finer answer would share.
        """
        local = self.approximation.system.problem.layout.local(z[np.isfinite(z)])
        found = [_near_vertices(piece, local, self.gradient) for piece in self._pieces]
        bound, shared = np.max(found, axis=0) * self.approximation.range
        shared = max(shared, _near_data(self._pieces[-1], local, self.gradient))
        system = self.approximation.system
        if (system.flux.any() or system.problem.data) and not self.gradient:  # else w cancels it
            bound = max(bound, rounding_beside(system.mesh, local).max(initial=0))
        if any(_near_kinks(piece, local) for piece in self._pieces):
            return np.inf, shared
        return max(self.roughness, bound, shared), shared

    def values(self, z: Complex, accuracy: float) -> list[Values]:
        rows = range(len(self.approximation.x))
        fields = self._fields or (Field(self.approximation, row) for row in rows)
        wanted = {"potential": not self.gradient, "gradient": self.gradient}
        accuracy *= _NEGLIGIBLE * min(self.approximation.range, 1)
        return [field.at(z, accuracy, **wanted) for field in fields]


def _near_kinks(piece: Piece, z: Complex) -> bool:
    mesh, centers, scales = piece.mesh, piece.centers[:, None], piece.scales[:, None]
    if not isinstance(mesh, LoneMesh) or not (kinks := mesh.kinks > EPS).any() or not len(z):
        return False
    sides = np.maximum(mesh.lengths, np.roll(mesh.lengths, 1))[kinks]
    distance = cKDTree(xy(z)).query(xy((centers + scales * mesh.a[kinks]).ravel()))[0]
    return bool((distance < _KINK_REACH * (abs(scales) * sides).ravel()).any())


def _near_data(piece: Piece, z: Complex, gradient: bool) -> float:
    """What the misfits of the data in the stars come to at points z."""
    mesh = piece.mesh
    if not (np.any(piece.misfits) and len(z)):
        return 0
    distance = cKDTree(xy(z)).query(xy(mesh.graph.vertices))[0]
    distance[abs(mesh.graph.vertices) > OPEN_COUNTRY] = 1 / abs(z).max(initial=1)
    distance = np.maximum(distance[mesh.star_of], star_sizes(mesh))
    return float((piece.felt(distance) / (distance if gradient else 1)).max())


def _near_vertices(piece: Piece, z: Complex, gradient: bool) -> tuple[float, float]:
    """What its corners' errors come to at points z: all of them, and their rounding."""
    mesh, centers, scales = piece.mesh, piece.centers[:, None], piece.scales[:, None]
    lone, count = isinstance(mesh, LoneMesh), len(mesh.graph.vertices)
    if piece.equations is None or not count or (lone and not gradient):
        return 0, 0
    h = (abs(scales) * mesh.star_lengths).ravel()
    vertices = (centers + scales * mesh.graph.vertices).ravel()
    i, j = within(vertices, _CLOSE * np.where(abs(vertices) < OPEN_COUNTRY, h, 0), z)
    nearest = least(i % count, np.maximum(abs(z[j] - vertices[i]), EPS) / h[i], count)
    bound = shared = 0.0
    for vertex in np.flatnonzero(nearest < np.inf).tolist():
        sectors, closeness = piece.equations.stars.corner(vertex).sectors, 1 / nearest[vertex]
        if gradient:
            error = CORNER_DECAY**-piece.order + _STAR_NOISE / mesh.star_lengths[vertex]
            bound = max(bound, error * closeness**_STRONGEST)
            shared = max(shared, _CORNER_NOISE * closeness ** (1 - sectors.exponent))
        walls = np.array([role.kind is Kind.WALL and not lone for role in sectors.roles])
        between_walls = np.bincount(sectors.beside[walls].ravel(), minlength=len(walls)) == 2
        if (sectors.openings[between_walls] < THIN_SECTOR).any():
            bound = max(bound, _POCKET_NOISE * closeness**2)
    return bound, shared
