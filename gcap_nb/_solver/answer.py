"""One assembly solved, and what is read from it when there are data."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._arrays import Index, Real, components, grouped
from .._core import Approximation
from .._core.sides import Kind
from .._gauss import gauss
from .._geometry.layout.places import NUDGE
from .._lazy import cached_property
from .assembly import Assembly
from .data.drive import Drive, Gauge
from .potentials import FastPotential
from .vertices.infinity import EndlessMesh, EndlessStars

_CHANNEL = 1e-9  # radians; a cusp or a channel carries more than any sector beside it
_NO_JUMP, _JUMP_PER_TAIL = 1e-13, 100  # what rounding and the tails of given values may show as one
_CANCELLED = 1e-9  # of the infinite fluxes into a plate and out of it
_GRADING, _ACCURACY = 24, 1e-14  # halvings of a thin wall's stars, for the mean of u along it


@dataclass(frozen=True)
class Answer(Approximation[Assembly]):
    """Where no plate sets a level, the system has put u = 0 anywhere. Its plates' levels, its c and
    its `densities` are shifted to where the gauges want them.
    """

    stalled: bool = False  # whether the first GMRES has failed or was passed by, here or before

    def combined(self, weights: Real) -> Self:
        """The approximation for the one set of levels weights @ levels."""
        return replace(self, levels=weights[None] @ self.levels, x=weights[None] @ self.x)

    @cached_property
    def charges(self) -> Real:
        return np.where(self.system.problem.at_rest(self.levels), 0, super().charges)

    @cached_property
    def range(self) -> float:
        return self.system.range_of(self.x)

    @cached_property
    def least_capacity(self) -> float:
        """The smallest of a set of levels that is not 0, beside which a residual is to be judged.
        With data, the largest flux takes its place.
        """
        if data := self.system.problem.data:
            return self._largest_flux(data) or np.inf
        capacities = 2 * np.pi * (self.levels * self.charges).sum(axis=1)
        return float(abs(capacities[capacities != 0]).min(initial=np.inf))

    def _largest_flux(self, data: Drive) -> float:
        system, network, problem = self.system, self.system.equations, self.system.problem
        sides, media = network.sides, problem.boundary.permittivities
        totals = abs(system.charges.times(self.x[0], problem.boundary.plates))
        if network.size:  # some may flow into a plate, and out again
            d = np.flatnonzero(
                sides.single & (system.plate >= 0) & ~network.mesh.inner[sides.panel]
            )
            flows = abs(system.densities(self.x)[0, d]) @ network.panels.rule.w
            flows *= (abs(sides.weights[d]) * media[sides.regions[d]]).sum(axis=1)
            totals = np.maximum(totals, np.bincount(system.plate[d], flows, len(totals)))
        totals[self.infinite != 0] = self.range * media.min() / (2 * np.pi)
        applied = data.strength * data.growth.faces.permittivity.max() * bool(data.field)
        return float(np.abs([applied, *data.line_charges, *2 * np.pi * totals]).max())

    # Infinite charges

    @cached_property
    def infinite(self) -> Real:
        """For each plate: 0 if its charge is finite, and else its sign, or NaN if it has both."""
        system, network, problem = self.system, self.system.equations, self.system.problem
        mesh, found = network.mesh, np.zeros((2, len(problem.layout.shapes)), bool)
        if not (problem.data and network.size):
            return np.zeros(problem.boundary.plates)
        plate, values = system.plate[mesh.arms.inner], system.densities(self.x)[0]
        for vertex, arms in grouped(mesh.arms.vertex):
            at_infinity = isinstance(mesh, EndlessMesh) and vertex == len(mesh.graph.vertices) - 1
            if at_infinity or len(set(plate[arms].tolist()) - {-1}) > 1:
                shapes, fluxes = self._between_levels(vertex, values, at_infinity, problem.data)
                net, gross = (np.bincount(shapes, v, found.shape[1]) for v in (fluxes, abs(fluxes)))
                found |= np.outer([1, -1], net) > _CANCELLED * gross
        return np.where(found.all(axis=0), np.nan, [1, -1] @ found)[: problem.boundary.plates]

    def _between_levels(
        self, vertex: int, values: Real, at_infinity: bool, data: Drive
    ) -> tuple[Index, Real]:
        """Plates, and the rates at which their charges grow toward a vertex. Sectors that only
        interfaces part are resistances in series, of their angle over their permittivity.
        """
        network, corner = self.system.equations, self.system.equations.stars.corner(vertex)
        arms, sectors, rule = network.stars.arms(vertex), corner.sectors, network.panels.rule
        inner, direction = network.mesh.arms.inner[arms], network.mesh.arms.direction[arms]
        plate, given = self.system.plate[inner], values[network.sides.slots[2, inner]]
        u = (given * rule.ends[(direction < 0) + 0]).sum(axis=1)
        doubt = _NO_JUMP + _JUMP_PER_TAIL * abs(given @ rule.coefficients[-2:].T).sum(axis=1)
        kinds = np.array([role.kind for role in corner.roles])
        fan = components(len(kinds), *sectors.beside[kinds == Kind.INTERFACE].T)
        films = [k for k, condition in data.conditions.items() if condition.resistance]
        held = (kinds == Kind.PLATE) & (at_infinity | ~np.isin(plate, films))
        arm, side = np.nonzero(held[:, None] & (sectors.media[sectors.beside] > 0))
        shapes, fluxes = list[int](), list[float]()
        for number, k in grouped(fan[sectors.beside[arm, side]]):
            if len(ends := arm[k]) == 2 and abs(jump := u[ends] @ [1, -1]) > doubt[ends].sum():
                angles = np.maximum(sectors.openings[fan == number], _CHANNEL)
                flux = jump / (angles / sectors.media[fan == number]).sum()
                shapes, fluxes = [*shapes, *plate[ends]], [*fluxes, flux, -flux]
        if at_infinity:
            faces, flow = data.growth.faces, data.growth.faces.permittivity * data.growth.gradient
            for sign, of_face in (-1, flow), (1, np.roll(flow, 1)):
                level = np.isin(faces.shape, np.flatnonzero(data.held))
                shapes += faces.shape[level].tolist()
                fluxes += (sign * (of_face / faces.direction).imag[level] / _CHANNEL).tolist()
        return np.array(shapes, int), np.array(fluxes)

    # Gauges

    @cached_property
    def _shifts(self) -> list[tuple[Gauge, float]]:
        data = self.system.problem.data
        return [(g, g.mean - self._mean(g, data)) for g in data.gauges] if data else []

    @cached_property
    def c(self) -> Real:
        ones = (shift * self.system.constants_of_one[g.regions].sum() for g, shift in self._shifts)
        return super().c + sum(ones)

    @cached_property
    def plate_levels(self) -> Real:
        result = self.system.plate_levels(self.x)
        for gauge, shift in self._shifts:
            result[:, gauge.plates] += shift
        return result

    def densities(self, row: int) -> Real:
        """The network's, (1, ·, p)."""
        system, sides = self.system, self.system.equations.sides
        result = system.densities(self.x[row, None])
        for gauge, shift in self._shifts:
            result[0] += shift * (sides.of_one * np.isin(self._region_of, gauge.regions))[:, None]
        return result

    @property
    def _region_of(self) -> Index:
        """For each density, a region whose u it holds."""
        sides = self.system.equations.sides
        far = (sides.own[:, 0] == 0) & (sides.own[:, 1] != 0)
        return sides.regions[np.arange(len(sides)), far + 0]

    def _mean(self, gauge: Gauge, data: Drive) -> float:
        system, faces, regions = self.system, data.growth.faces, gauge.regions
        if faces.open[np.isin(faces.region, regions)].any():
            ones = system.constants_of_one[regions]
            c = (
                self.x[0, system.constants][regions]
                + system.reference_values(self.x[0])[regions] * ones
            )
            if isinstance(stars := system.equations.size and system.equations.stars, EndlessStars):
                sides = system.equations.sides
                weights = (sides.weights * np.isin(sides.regions, regions)).sum(axis=1)
                c = c.sum() - stars.lost_constant(system.densities(self.x), weights)
            return float(c.sum() / ones.sum())
        network, sides, mesh = system.equations, system.equations.sides, system.equations.mesh
        values, j = system.densities(self.x)[0], sides.panel
        own = np.isin(self._region_of, regions) & ~sides.single
        own &= system.problem.boundary.shape_of[network.edge[j]] < system.problem.boundary.solids
        if not gauge.bounded:  # the mean of its limits along the channels
            d = np.flatnonzero(
                own & (mesh.star_of[j] == len(mesh.graph.vertices) - 1) & mesh.inner[j]
            )
            z = network.panels.z[j[d], 0]
            edge, left = network.edge[j[d]], sides.own[d, 0] != 0
            known, slope = data.growth.on_tails(z, system.problem.boundary, edge, left)
            return float(
                np.mean(values[d] @ gauss(system.order).w / 2 + known - (slope.conj() * z).real)
            )
        lengths, two_sided = abs(network.panels.dz)[j] * own[:, None], np.equal(*sides.regions.T)
        lengths *= np.where(two_sided, 2, 1)[:, None]
        total = (lengths * values)[sides.own.any(axis=1)].sum()
        if len(thin := np.flatnonzero(own[: sides.count] & sides.flux)):
            total += self._along_thin_walls(thin, values, data)
        return float(total / lengths.sum())

    def _along_thin_walls(self, panels: Index, values: Real, data: Drive) -> float:
        """∫ u ds on both sides of these panels, whose densities are only the jumps of w u."""
        system, network = self.system, self.system.equations
        boundary, rule = system.problem.boundary, network.panels.rule
        highest = boundary.permittivities[boundary.regions[:, 0]]
        left, right = boundary.left / highest, np.maximum(boundary.right, 1e-300) / highest
        jumps = (values[panels] * abs(network.panels.dz[panels])).sum(axis=1)
        mesh = network.mesh.split(_GRADING * network.mesh.inner)
        j = np.flatnonzero(np.isin(edge := mesh.graph.edge[mesh.arc], network.edge[panels]))
        z, speed = (v[j] for v in mesh.trace(rule.x))
        z = (z + NUDGE * 1j * speed / abs(speed)).ravel()
        found = FastPotential(network, values[None], _ACCURACY)(z, np.zeros(len(z), int))
        found = (found + data.incident(z, None, False)).real + system.constant(self.x)
        on_left = found.reshape(speed.shape) * abs(speed) @ rule.w
        total = on_left @ (1 / left + 1 / right)[edge[j]]
        return float(total - jumps @ (1 / right[network.edge[panels]]))
