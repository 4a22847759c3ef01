"""The core's system for the network, with the lone curves added to it.

    F = c + the network's layers + Σ_k [f_k / A_k − a_k log(z − α_k)],    in each region.

The places that the core reserves hold each lone curve's y, and then a for each charged curve. Their
equations are the curves' own, and then that Re F is w times its plate's level on each charged
curve.
"""

from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple, Self

import numpy as np

from .._arrays import EPS, Array, Complex, Index, Mask, Real, ranges
from .._core import System
from .._core.data import Data, Given, panel_roles
from .._core.equations import Equations
from .._core.mesh import Mesh
from .._core.sides import Sides
from .._core.system import HIGHEST_ORDER, ORDER_STEP, Flows
from .._geometry.layout import Layout
from .._geometry.layout.frame import OPEN_COUNTRY
from .._lazy import cached_property
from .._sparse import Terms
from .data.drive import Drive
from .lone.curve import LoneCurve
from .lone.making import MANY_FAMILIES, lone_curves
from .lone.skeleton import Skeleton
from .pieces import Piece, lone_piece, network_piece, with_misfits
from .problem import Problem
from .resolution import NO_MESH, Resolution
from .stencils import interpolated, stencil
from .vertices.infinity import EndlessMesh, EndlessStars
from .vertices.tables import TabulatedStars

_LOST_IN_ROUNDING = 1e-5  # of u; a smaller range could not be had to the usual tolerance
_GOLDEN_ANGLE = 2.4  # no two of its multiples point the same way


@dataclass(frozen=True)
class Block:
    """A family discretised, and where its nodes, its unknowns and its a (K, 1) are numbered. An a
    numbered −1 is 0.
    """

    curves: Index
    curve: LoneCurve
    nodes: slice
    unknowns: slice
    charges: Index

    @cached_property
    def compressed(self) -> bool:
        return isinstance(self.curve, Skeleton)

    @cached_property
    def _charged(self) -> Real:
        return (self.charges >= 0) * 1.0

    def of(self, x: Real) -> tuple[Real, Real]:
        """y and a in x (..., length), one row for each curve."""
        a = x.take(self.charges, axis=-1) * self._charged
        return x[..., self.unknowns].reshape(-1, self.curve.size), a.reshape(-1, 1)


class Runs(NamedTuple):
    """The unknowns that lie on panels, one density on one panel at a time."""

    first: Index
    order: Index
    length: Real
    place: Complex  # the same for all of a star
    number: Index  # (size,): the run of each unknown, or −1


class Assembly(System):
    """The first `size` equations lie on the boundary. Equation i, of the lone curve[i] or of −1,
    takes Re(phase[i] · F) at nodes[node[i]], or F′ if flux[i]. The network's nodes come first.

    `System.matrix` gives the network's part and the border; `Matrix` adds the rest.
    """

    problem: Problem

    def __init__(self, resolution: Resolution, order: int, perturbed: bool) -> None:
        problem, families = resolution.problem, resolution.families
        lone = sum(family.unknowns(order) for family in families)
        reserved = lone + len(problem.charged)
        super().__init__(problem, resolution.network, order, perturbed, reserved, problem.levelled)
        self.resolution, self.blind, network = resolution, resolution.blind, self.equations
        layout = problem.layout
        self.centers, self.scales = _frames(layout, perturbed)
        self.anchors = self.centers + self.scales * layout.unit_anchors
        self.size = network.size + lone
        self.a = slice(self.size, network.size + reserved)
        self.charge_index = np.full(len(self.centers), -1)  # where in x each curve's a lies, or −1
        self.charge_index[problem.charged] = np.arange(self.a.start, self.a.stop)
        self.blocks = self._blocks()

        curves = np.concatenate([np.empty(0, int), *(block.curves for block in self.blocks)])
        each = [block.curve for block in self.blocks for _ in block.curves]
        counts, sizes = np.array([(len(c.nodes), c.size) for c in each], int).reshape(-1, 2).T

        def after(of_network: Array, name: str) -> Array:
            return np.concatenate([of_network, *(getattr(curve, name) for curve in each)])

        # The network counts as the curve −1, in its own unit coordinates.
        own, layers = np.arange(network.size), network.layers
        self.owner = np.append(-1, curves).repeat([network.size, *counts])
        centers, scales = np.append(self.centers, 0), np.append(self.scales, 1)
        factors = np.append(problem.factors, 1)
        self.nodes = centers[self.owner] + scales[self.owner] * after(layers.z[own], "nodes")
        self.weights = after(layers.dipoles[own], "weights") * (scales / factors)[self.owner]
        self._sizes = np.append(network.size, sizes)
        first_nodes = np.cumsum([0, network.size, *counts])[:-1]
        self.node = after(own, "node") + first_nodes.repeat(self._sizes)
        self.curve = self.owner[self.node]
        self.phase = after(layers.phase, "phase") * factors[self.curve]
        self.flux: Mask = np.append(layers.flux, np.zeros(lone, bool))
        self.turns = bool(self.phase[network.size :].imag.any())  # whether logarithms need `angles`
        self.slopes = self.turns or bool(self.flux.any())  # whether they need their derivatives
        self.mean, self.own_log = after(0.0 * own, "mean"), after(0.0 * own, "own_log")
        self.node_region = np.append(layers.region, layout.region[self.owner[network.size :]])
        self.region[: self.size] = self.node_region[self.node]
        self.region[self.a], self.has_constant[self.a] = layout.region[problem.charged], True
        self._plate_of_a = layout.shape_of[problem.charged]
        self.shares = layout.permittivity / layout.network.permittivities[layout.region]  # w
        given = self.level_index[self._plate_of_a] < 0
        self.right_of_one[self.a] = self.shares[problem.charged] * given

        self.block_of, offset = np.empty(len(curves), int), -np.log(abs(self.scales))
        for number, block in enumerate(self.blocks):
            self.block_of[block.curves] = number
            offset[block.curves] += block.curve.offset
        self._offset = np.where(problem.has_log, offset, 0)

    def equations_on(self, mesh: Mesh) -> Equations:
        if not len(mesh):
            return _no_equations(self.order)
        stars = EndlessStars if isinstance(mesh, EndlessMesh) else TabulatedStars
        sides = Sides(*panel_roles(self.problem.boundary, self.problem.data, mesh))
        return Equations(mesh, sides, self.order, stars)

    def _blocks(self) -> list[Block]:
        families = self.resolution.families
        curves = lone_curves(self.problem, families, self.order, self.perturbed)
        result, nodes, unknowns = [], self.equations.size, self.equations.size
        for family, curve in zip(families, curves):
            k = family.curves
            spans = (
                slice(nodes, nodes := nodes + len(k) * len(curve.nodes)),
                slice(unknowns, unknowns := unknowns + len(k) * curve.size),
            )
            result.append(Block(k, curve, *spans, self.charge_index[k, None]))
        return result

    # Refinement

    def raised(self, perturbed: bool) -> Self | None:
        order = self.order + ORDER_STEP
        if order > HIGHEST_ORDER or self.resolution.excess(order):
            return None
        for block in self.blocks if len(self.blocks) > MANY_FAMILIES else ():
            block.curve.lighten()
        return type(self)(self.resolution, order, perturbed)

    def split(self, halvings: list[Index]) -> Self | None:
        finer = self.resolution.split(halvings)
        if not finer or finer.excess(self.order + ORDER_STEP):
            return None
        return type(self)(finer, self.order, self.perturbed)

    def parts(self, x: Real, residual: float) -> list[Piece]:
        result, size = [], min(self.range_of(x), 1)
        for block in self.blocks:
            full, k = block.curve.full, block.curves
            relaxed = self.problem.charges_only or full.order < self.order
            y = block.curve.expand(*block.of(x))
            result.append(lone_piece(full, y, self.centers[k], self.scales[k], residual, relaxed))
        if self.equations.size:
            beside = abs(x[:, self.equations.size : self.size]).max(initial=0)
            part, relaxed = super().parts(x, residual)[0], self.problem.charges_only
            result.append(network_piece(part, self.equations, beside, residual, relaxed))
            if data := self.problem.data:
                result[-1] = with_misfits(result[-1], self.given, x, data.growth.skew)
        return [replace(piece, leeway=piece.leeway * size) for piece in result]

    def resampled(self, old: "Assembly", x: Real) -> Real:
        """The unknowns (R, ·) of a coarser system, as a first guess for this one."""
        result, before, after = np.empty((len(x), self.length)), old.equations, self.equations
        result[:, self.size :] = x[:, old.size :]
        for first, second in zip(old.blocks, self.blocks):
            y = first.curve.resample(first.of(x)[0], second.curve)
            result[:, second.unknowns] = y.reshape(len(x), -1)
        if after.size:
            j, weights = stencil(old.mesh, old.order, self.mesh, self.order)
            side, node = np.divmod(np.arange(after.size), self.order)
            i = after.sides.panel[side] * self.order + node
            d = before.sides.slots[after.sides.far[side], j[i]]
            y = interpolated(old.densities(x)[:, d], weights[i])
            new_steps, old_steps = (mesh.high - mesh.low for mesh in (self.mesh, old.mesh))
            shares = new_steps[i // self.order] / old_steps[j[i]]  # q grows with its panel
            result[:, : after.size] = y * np.where(after.sides.single[side], shares, 1)
        return result

    # Logarithms and data

    def angles(self, slope: Complex) -> Real:
        """What the imaginary parts of logarithms add to the lone curves' equations (R, ·), from
        their derivatives at those curves' nodes (R, ·).
        """
        start, angle = self.equations.size, np.zeros(slope.shape)
        slope = slope * self.scales[self.owner[start:]]  # in each curve's own coordinates
        for block in self.blocks:
            if block.compressed or self.problem.factors[block.curves[0]] != 1:
                own = slice(block.nodes.start - start, block.nodes.stop - start)
                found = block.curve.angle(slope[:, own].reshape(len(slope), len(block.curves), -1))
                angle[:, own] = found.reshape(len(slope), -1)
        return angle[:, self.node[start:] - start] * -self.phase[start:].imag

    def of_logs(self, real: Real, slope: Complex | None = None) -> Real:
        """What logarithms add to all equations (R, size), from their real parts and, if any
        equation needs them, their derivatives at all nodes (R, nodes).
        """
        start = self.equations.size
        if slope is None:
            return real
        result = real[:, self.node] * self.phase.real
        flux = np.flatnonzero(self.flux)
        result[:, flux] = (slope[:, self.node[flux]] * self.phase[flux]).real
        if self.turns:
            result[:, start:] += self.angles(slope[:, start:])
        return result

    def incident(self, data: Data) -> Real:
        assert isinstance(data, Drive)
        network, w = self.equations, np.ones(len(self.nodes))
        sides, p = network.sides, self.order
        if data.growth and sides.count:
            role = sides.role_of[sides.panel[: sides.count]]
            w[: network.size] = np.array([r.shares for r in sides.roles])[role, sides.far].repeat(p)
        at_nodes = partial(data.incident, self.nodes, self.node_region, w=w)
        result = self.of_logs(
            at_nodes(False).real[None], at_nodes(True)[None] if self.slopes else None
        )[0]
        if isinstance(mesh := network.mesh, EndlessMesh) and data.growth:
            i = np.flatnonzero((mesh.inverted[sides.panel[: sides.count]] & ~sides.flux).repeat(p))
            edge, left = network.edge[sides.panel[i // p]], sides.far[i // p] == 0
            result[i] -= (
                w[i] * data.growth.on_tails(self.nodes[i], self.problem.boundary, edge, left)[0]
            )
        return result

    @cached_property
    def given(self) -> Given:
        """On its way to infinity, the known flux passes through a film too."""
        result, network, data = super().given, self.equations, self.problem.data
        if not (data and data.conditions and isinstance(mesh := network.mesh, EndlessMesh)):
            return result
        panel, plate = (v[network.sides.count :] for v in (network.sides.panel, self.plate))
        of_level, of_one, of_own = result.factor.reshape(3, -1, self.order)
        d = np.flatnonzero(mesh.inverted[panel] & of_own.any(axis=1))
        edge, z, speed = (
            v[panel[d]] for v in (network.edge, network.panels.z, network.panels.speed)
        )
        slope = data.growth.on_tails(z[:, 0], self.problem.boundary, edge, np.ones(len(d), bool))[1]
        flux = (
            -self.problem.boundary.left[edge] * (slope * np.exp(-1j * np.angle(speed[:, 0]))).imag
        )
        drops = flux * [data.conditions[k].resistance for k in plate[d].tolist()]
        of_one[d] -= of_level[d] * drops[:, None]
        return result

    def range_of(self, x: Real) -> float:
        """About that of u on the boundaries, for the one solution x (1, length) of data; else 1."""
        if not (data := self.problem.data):
            return 1.0
        network, floating = self.equations, np.setdiff1d(self.levelled, self.problem.fixed)
        u = x[0, self.level_index[floating]]
        if network.size:
            near = ~network.mesh.inner & (abs(network.panels.middle) < OPEN_COUNTRY)
            u = np.append(
                u, self.densities(x)[0, network.sides.own.any(axis=1) & near[network.sides.panel]]
            )
        found = np.ptp(u) + _LOST_IN_ROUNDING * abs(u).max() if len(u) else 0
        return float(max(found, data.strength)) or 1.0

    # The border

    @cached_property
    def flows(self) -> Flows:
        a = np.arange(self.a.start, self.a.stop)
        own = Flows(a, np.ones(len(a)), self.region[self.a], self._plate_of_a)
        if not (self.equations.size or self.problem.data):
            return own
        return Flows(*map(np.append, super().flows, own))

    @cached_property
    def border(self) -> Terms:
        own, lone = np.arange(self.length), slice(self.equations.size, self.size)
        return Terms.joined(
            super().border,
            (self.charge_index[self.curve[lone]], own[lone], -self.mean[lone]),
            (own[self.a], own[self.a], self._offset[self.problem.charged]),
            (own[self.a], self.level_index[self._plate_of_a], -self.shares[self.problem.charged]),
        )

    def right_side(self, levels: Real) -> Real:
        problem, result = self.problem, super().right_side(levels)
        if problem.slit_factors is not None:
            result[:, : self.size] = -(self.phase * self.nodes[self.node]).real
        of_plate = np.zeros((len(levels), problem.boundary.plates))
        of_plate[:, problem.fixed] = levels
        result[:, self.a] = of_plate[:, self._plate_of_a] * self.right_of_one[self.a]
        return result

    # Reading x

    def curve_totals(self, values: Real) -> Real:
        """For each of the first `size` unknowns, the sum of `values` over its curve."""
        sizes = self._sizes[self._sizes > 0]
        return np.add.reduceat(values, np.cumsum(sizes) - sizes).repeat(sizes)

    def log_coefficients(self, x: Real) -> Real:
        """The coefficient a (..., lone curves) of each one's logarithm: 0 where it has none."""
        return np.where(self.problem.has_log, x[..., self.charge_index], 0)

    def reference_values(self, x: Real) -> Real:
        """For each region (..., regions); 0 where it has no reference."""
        result = np.zeros((*x.shape[:-1], len(self.problem.boundary.permittivities)))
        result[..., list(self.references)] = x[..., list(self.references.values())]
        return result

    def plate_levels(self, x: Real) -> Real:
        """Re(A F) / w on each plate, (R, plates)."""
        layout, result = self.problem.layout, super().plate_levels(x)
        means = [np.bincount(self.curve + 1, self.mean * y[: self.size])[1:] for y in x]
        constants = x[:, self.constants][:, layout.region]
        fields = constants + self._offset * self.log_coefficients(x) - means
        of_curves = fields / self.shares + self.reference_values(x)[:, layout.region]
        k = np.flatnonzero(np.isin(layout.shape_of, np.flatnonzero(self.level_index[:-1] < 0)))
        result[:, layout.shape_of[k]] = of_curves[:, k]
        return result

    @cached_property
    def runs(self) -> Runs:
        network, p = self.equations, self.order
        found = [_runs(0, network.mesh, network.panels.z, network.sides.panel[: network.size // p])]
        for block in (block for block in self.blocks if not block.compressed):
            curve, radius = block.curve.full, abs(self.scales[block.curves[0]])
            z = self.nodes[block.nodes].reshape(-1, curve.order)
            found.append(_runs(block.unknowns.start, curve.mesh, z, np.arange(len(z)), radius))
        first, order, length, place = map(np.concatenate, zip(*found))
        number, (run, unknown) = np.full(self.size, -1), ranges(first, first + order)
        number[unknown] = run
        return Runs(first, order, length, place, number)


def _runs(start: int, mesh: Mesh, nodes: Complex, panels: Index, scale: float = 1) -> list[Array]:
    """The first four of `Runs`, from the unknown `start` on, for nodes (P, p)."""
    z, p = nodes[:, nodes.shape[1] // 2].copy(), nodes.shape[1]
    z[mesh.arms.inner] = z[mesh.arms.outer] = z[mesh.arms.inner[mesh.first_arm[mesh.arms.vertex]]]
    first = start + p * np.arange(len(panels))
    return [first, np.full(len(panels), p), scale * mesh.lengths[panels], z[panels]]


@cache
def _no_equations(order: int) -> Equations:
    return Equations(NO_MESH, Sides((), np.empty(0, int)), order)


def _frames(layout: Layout, perturbed: bool) -> tuple[Complex, Complex]:
    """Centres and scales. If `perturbed`, every body grows, so that each gap narrows."""
    if not perturbed:
        return layout.centers, layout.scales
    noise = np.array([outline.noise for outline in layout.outlines])
    # More than the nodes' own rounding, which could otherwise cancel it by chance.
    grow = (noise + 2 * EPS) * np.where(np.arange(len(noise)) == layout.outer, -1, 1)
    direction = np.exp(1j * _GOLDEN_ANGLE * np.arange(len(noise)))
    shift = 0.25 * (noise * layout.radii + np.spacing(abs(layout.centers))) * direction
    return layout.centers + shift, layout.scales * (1 + grow)
