"""All boundaries on one mesh, and the numbering of their nodes, unknowns and equations.

    F = c + Σ_k [f_k / A_k − a_k log(z − α_k)],    u = Re F.

The vector x holds each boundary's y, and then the *border*: a for each charged curve, and the level
of each levelled plate. The equations are each boundary's own; then Re F = its plate's level on each
charged curve; then for each levelled plate, that its level is δ or, if it floats, that its charge
is 0. One more, for the total charge, goes with the one more unknown c.
"""

from dataclasses import dataclass

import numpy as np

from ..._arrays import EPS, Array, Complex, Index, Real
from ..._geometry.arcs.outline import SLIT
from ..._geometry.layout import Layout
from ..._lazy import cached_property
from ..cache import CACHE
from ..mesh.families import Family, frames
from ..mesh.mesh import SlitMesh
from ..problem import Problem
from .boundary import Boundary, PanelBoundary
from .charges import FewRows, free_charges
from .closed import ClosedBoundary
from .network import NetworkBoundary
from .skeleton import Skeleton
from .slit import SlitBoundary

_MANY_ANGLES = 200  # from here on a table of corners is cheaper than a corner for each angle
_GOLDEN_ANGLE = 2.4  # no two of its multiples point the same way


def _discretise(
    family: Family, layout: Layout, order: int, tabulated: bool, perturbed: bool
) -> Boundary:
    """The one place where a kind of boundary is chosen."""
    mesh, outline, order = family.mesh, family.outline, order - family.relief
    if outline is None:
        return NetworkBoundary(mesh, layout, order, perturbed)
    side = 1 if family.curves[0] == layout.outer else -1

    def build() -> PanelBoundary:
        if isinstance(mesh, SlitMesh):
            return SlitBoundary(mesh, order, perturbed)
        return ClosedBoundary(mesh, outline, side, order, tabulated)

    key = type(mesh).__name__, mesh.key, side, order, tabulated, perturbed and outline is SLIT
    full = CACHE.get(key, build)
    if not family.clearance:
        return full
    nodes = family.skeleton(order)
    return CACHE.get((key, nodes), lambda: Skeleton(full, outline, *nodes))


@dataclass(frozen=True)
class Block:
    """A family discretised, and where its nodes, unknowns and parameters (K, q) are numbered.

    A parameter numbered −1 is 0.
    """

    curves: Index
    boundary: Boundary
    nodes: slice
    unknowns: slice
    parameters: Index

    @property
    def compressed(self) -> bool:
        return self.boundary.full is not self.boundary

    def of(self, x: Array) -> Array:
        """The family's unknowns, one row for each curve."""
        return x[self.unknowns].reshape(len(self.curves), -1)

    def parameters_of(self, x: Real) -> Real:
        return x[self.parameters] * (self.parameters >= 0)


class System:
    """If `perturbed`, the curves are moved by their rounding errors, to show what those cost.

    Boundary equation i, of curve[i], takes Re(phase[i] · F) at nodes[node[i]], or F′ if flux[i].
    """

    def __init__(
        self, problem: Problem, families: list[Family], order: int, perturbed: bool
    ) -> None:
        self.problem, self.families, self.order = problem, families, order
        self.perturbed, layout = perturbed, problem.layout
        lone = len(layout.outlines)
        self.centers, self.scales = (v.copy() for v in frames(layout))
        if perturbed:
            self.centers[:lone], self.scales[:lone] = _perturbed(layout)
        self.anchors = self.centers.copy()
        self.anchors[:lone] += self.scales[:lone] * layout.unit_anchors

        self.size = sum(family.unknowns(order) for family in families)  # not counting the border
        self.charges = slice(self.size, self.size + len(problem.charged))
        self.length = self.charges.stop + len(problem.levelled)
        # Where in x each curve's a and each plate's level lie, or −1
        self.charge_index, self.level_index = (
            np.full(len(self.centers), -1),
            np.full(problem.plates, -1),
        )
        self.charge_index[problem.charged] = np.arange(self.size, self.charges.stop)
        self.level_index[problem.levelled] = np.arange(self.charges.stop, self.length)
        self.blocks = self._blocks()

        counts = [len(block.boundary.nodes) for block in self.blocks for _ in block.curves]
        self.owner = np.concatenate([block.curves for block in self.blocks]).repeat(counts)
        self.nodes = self.centers[self.owner] + self.scales[self.owner] * self._tiled("nodes")
        self.weights = self._tiled("weights") * (self.scales / problem.factors)[self.owner]
        sizes = [block.boundary.size for block in self.blocks for _ in block.curves]
        self.node = (np.cumsum(counts) - counts).repeat(sizes) + self._tiled("node")
        self.curve, self._sizes = self.owner[self.node], np.array(sizes)
        self._starts = np.cumsum(sizes) - sizes
        self.phase = self._tiled("phase") * problem.factors[self.curve]
        self.flux, self.mean, self.own_log = map(self._tiled, ("flux", "mean", "own_log"))
        self.charge, self._plate = self._tiled("charge"), self._tiled("plate")
        self.constant = np.zeros(self.length)  # the column of c
        self.constant[: self.size], self.constant[self.charges] = self._tiled("constant"), 1

        self.block_of, offset = np.empty(len(self.centers), int), -np.log(abs(self.scales))
        for number, block in enumerate(self.blocks):
            self.block_of[block.curves] = number
            offset[block.curves] += block.boundary.offset
        self._offset = np.where(problem.has_log, offset, 0)

    def _blocks(self) -> list[Block]:
        layout, outlines = self.problem.layout, [f.outline for f in self.families if f.outline]
        angles = np.concatenate([[], *(outline.turns[outline.corners] for outline in outlines)])
        tabulated = len(set(angles.round(12).tolist())) > _MANY_ANGLES
        result, nodes, unknowns = [], 0, 0
        for family in self.families:
            self.problem.progress()
            boundary = _discretise(family, layout, self.order, tabulated, self.perturbed)
            k = family.curves
            spans = (
                slice(nodes, nodes := nodes + len(k) * len(boundary.nodes)),
                slice(unknowns, unknowns := unknowns + len(k) * boundary.size),
            )
            parameters = self.charge_index[k, None]
            if not family.outline:
                parameters = self.level_index[np.unique(boundary.plate[boundary.plate >= 0])][None]
            result.append(Block(k, boundary, *spans, parameters))
        return result

    def _tiled(self, name: str) -> Array:
        """An array of each boundary, repeated for each of its curves."""
        return np.concatenate([getattr(b.boundary, name) for b in self.blocks for _ in b.curves])

    @cached_property
    def border(self) -> FewRows:
        """The border's equations, without c, as a matrix on x. Each has its unknown's number."""
        problem, own = self.problem, np.arange(self.length)
        a, level = own[self.charges], self.level_index[self.plate_of[self.charges]]
        held = self.level_index[problem.fixed]
        floating, charges = self.level_index.copy(), self._free_charges
        floating[problem.fixed] = -1
        terms = [  # (rows, columns, values), of which those with a number −1 are left out
            (self.charge_index[self.curve], own[: self.size], -self.mean),
            (a, a, self._offset[problem.charged]),
            (a, level, -np.ones(len(a))),
            (held, held, np.ones(len(held))),
            (floating[charges.rows], charges.columns, charges.values),
        ]
        rows, columns, values = (np.concatenate(v) for v in zip(*terms))
        keep = (rows >= 0) & (columns >= 0)
        return FewRows(rows[keep] - self.size, columns[keep], values[keep], self.length - self.size)

    @cached_property
    def total(self) -> Real:
        """The charge over 2π, free and bound, that each unknown stands for."""
        result = np.zeros(self.length)
        result[: self.size], result[self.charges] = self.charge, 1
        return result

    @cached_property
    def plate_of(self) -> Index:
        """The plate to which that charge belongs, or −1."""
        result = np.full(self.length, -1)
        result[: self.size] = self._plate
        result[self.charges] = self.problem.shape_of[self.problem.charged]
        return result

    @cached_property
    def _free_charges(self) -> FewRows:
        return free_charges(self)

    def curve_totals(self, values: Real) -> Real:
        """For each of the boundaries' unknowns, the sum of `values` over its curve."""
        return np.add.reduceat(values, self._starts).repeat(self._sizes)

    def right_side(self, levels: Real) -> Real:
        """The right-hand side for these levels of the fixed plates."""
        problem, result = self.problem, np.zeros(self.length)
        if problem.slit_factors is not None:
            result[: self.size] = -(self.phase * self.nodes[self.node]).real
        of_plate = np.zeros(problem.plates)
        of_plate[problem.fixed] = levels
        result[self.charges.stop :] = of_plate[problem.levelled]
        of_plate[problem.levelled] = 0  # their curves take the level from its unknown
        result[self.charges] = of_plate[self.plate_of[self.charges]]
        return result

    def log_coefficients(self, x: Real) -> Real:
        """The coefficient a of each curve's logarithm: 0 where it has none."""
        return np.where(self.problem.has_log, x[self.charge_index], 0)

    def plate_charges(self, x: Real) -> Real:
        """The free charge of each plate, over 2π."""
        return self._free_charges @ x

    def plate_levels(self, x: Real, c: float) -> Real:
        """Re(A F) on each plate."""
        problem, means = self.problem, np.bincount(self.curve, self.mean * x[: self.size])
        result = np.empty(len(problem.layout.shapes) + 1)  # the last is the network's
        result[problem.shape_of] = c + self._offset * self.log_coefficients(x) - means
        result[problem.levelled] = x[self.charges.stop :]
        return result[: problem.plates]

    def full_unknowns(self, x: Real) -> list[Real]:
        """The unknowns (K, n) on the panels of each block."""
        return [b.boundary.expand(b.of(x), b.parameters_of(x)) for b in self.blocks]


def _perturbed(layout: Layout) -> tuple[Complex, Complex]:
    """Centres and scales. Every body grows, so that each gap narrows."""
    noise = np.array([outline.noise for outline in layout.outlines])
    # More than the nodes' own rounding, which could otherwise cancel it by chance.
    grow = (noise + 2 * EPS) * np.where(np.arange(len(noise)) == layout.outer, -1, 1)
    direction = np.exp(1j * _GOLDEN_ANGLE * np.arange(len(noise)))
    shift = 0.25 * (noise * layout.radii + np.spacing(abs(layout.centers))) * direction
    return layout.centers + shift, layout.scales * (1 + grow)
