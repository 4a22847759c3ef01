"""The equations on the boundary, and the few that complete them, as one square system A x = b.

    unknown                  equation
    u or q at a side's node  Green's identity there
    a plate's level          it is δ or, if the plate floats, its charge is as given
    the data's factor        it is 1
    a region's constant c    the fluxes out of the region add up to what its sources give

Green's identity implies that *balance*, but only as well as u is known. In a good conductor the
flux is ε times a small change of u, so there the balance must be imposed, and the residual must be
formed from u less a *reference* value in that region. Then no contrast costs digits.

Where nothing sets a level, one balance follows from the others. In its place, u is 0 somewhere.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from .._arrays import Index, Mask, Real, blocks, heads
from .._lazy import cached_property
from .._sparse import Terms
from .data import Data, Given, panel_roles
from .equations import Each, Equations
from .mesh import Mesh
from .problem import Problem
from .sides import Sides
from .tails import Part, part_of

HIGHEST_ORDER = 24  # beyond, product integration loses digits
ORDER_STEP = 3  # nodes added to each panel for the next answer; they gain two digits
_GIVEN_AT_ONCE = 2_000_000  # entries of the given columns, which are formed only to be added up

Residual = Callable[[Real, Real, Real], Real]


def plain_residual(matrix: Real, x: Real, right: Real) -> Real:
    return right - x @ matrix.T


class Flows(NamedTuple):
    """Unknown column[k] adds value[k] times itself to ∮ q dx of region[k], on plate[k] or on −1."""

    column: Index
    value: Real
    region: Index
    plate: Index


class System:
    """x holds the unknowns of the `equations`, then those `reserved` for an extension, the levels
    of the `levelled` plates, the data's `factor` (else −1), and the `constants`. Each equation has
    its unknown's number.

    If it is `perturbed`, the boundary has been moved by its rounding errors.
    """

    blind = 0.0  # the relative error that two orders would share

    def __init__(
        self,
        problem: Problem,
        mesh: Mesh,
        order: int,
        perturbed: bool,
        reserved: int = 0,
        levelled: Index | tuple[()] = (),
    ) -> None:
        self.problem, self.mesh, self.order, self.perturbed = problem, mesh, order, perturbed
        mesh = mesh.moved() if perturbed and len(mesh) else mesh
        self.equations = equations = self.equations_on(mesh)
        boundary, sides = problem.boundary, equations.sides
        shape = boundary.shape_of[equations.edge[sides.panel]]
        self.plate: Index = np.where(shape < boundary.plates, shape, -1)  # of each density
        self.levelled = np.union1d(shape[shape < boundary.plates], levelled).astype(int)
        start = equations.size + reserved
        self.level_index = np.full(boundary.plates + 1, -1)  # the last is for plate −1
        self.level_index[self.levelled] = start + np.arange(len(self.levelled))
        stop = start + len(self.levelled)
        self.factor, first = (stop, stop + 1) if problem.data else (-1, stop)
        self.length = first + len(boundary.permittivities)
        self.constants = slice(first, self.length)

        self.region = np.full(self.length, -1)  # whose u each equation is about
        self.region[: equations.size] = equations.layers.region
        self.has_constant: Mask = np.zeros(self.length, bool)  # whether that c is a term of it
        self.has_constant[: equations.size] = ~equations.layers.flux
        # For u = 1 everywhere: x but for the constants, and the right sides that are about a region
        self.of_one, self.right_of_one = np.zeros((2, self.length))
        self.of_one[: equations.size] = sides.of_one[: sides.count].repeat(order)
        self.of_one[start:stop] = 1

    def equations_on(self, mesh: Mesh) -> Equations:
        sides = Sides(*panel_roles(self.problem.boundary, self.problem.data, mesh))
        return Equations(mesh, sides, self.order)

    def raised(self, perturbed: bool) -> Self | None:
        """The system of the next order on the same panels; None past a limit."""
        if (order := self.order + ORDER_STEP) > HIGHEST_ORDER:
            return None
        return type(self)(self.problem, self.mesh, order, perturbed)

    def split(self, halvings: list[Index]) -> Self | None:
        """The system with the panels of its `parts` halved so often; None if none can be."""
        if (mesh := self.mesh.split(halvings[0])) is self.mesh:
            return None
        return type(self)(self.problem, mesh, self.order, self.perturbed)

    def parts(self, x: Real, residual: float) -> Sequence[Part]:
        """How well the solutions x (R, length) are resolved on each mesh; here there is one."""
        return [part_of(self.equations, self.densities(x), residual)]

    # The matrix

    @cached_property
    def given(self) -> Given:
        """From the plates' levels; with data, also from their factor and from a film's unknowns."""
        sides, p = self.equations.sides, self.order
        data, boundary = self.problem.data, self.problem.boundary
        plate, panel = self.plate[sides.count :], sides.panel[sides.count :]
        level = self.level_index[plate].repeat(p)
        if not (data and data.conditions):
            return Given(level[None], np.ones((1, len(level))))
        z, speed = (v[panel] for v in self.mesh.trace(self.equations.panels.rule.x))
        per_flux = abs(speed) / (2 * np.pi * boundary.permittivities[sides.region[panel], None])
        factors = data.factors(plate, sides.single[sides.count :], z, per_flux)
        own = np.add.outer(panel * p, np.arange(p)).ravel()
        return Given(np.array([level, np.full_like(own, self.factor), own]), factors.reshape(3, -1))

    @cached_property
    def flows(self) -> Flows:
        sides, w, p = self.equations.sides, self.equations.panels.rule.w, self.order
        d, side = np.nonzero(sides.weights * sides.single[:, None])
        columns, values = np.add.outer(d * p, np.arange(p)), np.outer(sides.weights[d, side], w)
        regions, plates = sides.regions[d, side].repeat(p), self.plate[d].repeat(p)
        flows = Flows(columns.ravel(), values.ravel(), regions, plates)
        if not (data := self.problem.data):
            return flows
        unknown = flows.column < self.equations.size
        k, value, *owners = (v[~unknown] for v in flows)
        index, factor = (v[:, k - self.equations.size] for v in self.given)
        given = [(i, value * f, *owners) for i, f in zip(index, factor)]
        one, none = np.full((len(data.outflows), 2), [self.factor, -1]).T
        owed = one, -data.outflows, np.arange(len(one)), none
        return Flows(*map(np.concatenate, zip([v[unknown] for v in flows], *given, owed)))

    @cached_property
    def charges(self) -> Terms:
        """From x to each plate's free charge, over 2π."""
        column, value, region, plate = self.flows
        return Terms.joined((plate, column, value * self.problem.boundary.permittivities[region]))

    @cached_property
    def border(self) -> Terms:
        """All of the matrix but for the layers."""
        data, flows, i = self.problem.data, self.flows, self.has_constant
        floating, balance = self.level_index.copy(), np.r_[self.constants]
        floating[self.problem.fixed] = -1
        constants = np.flatnonzero(i), balance[self.region[i]], 1.0
        terms: list[tuple[Index, Index, Real | float]] = [(self.held, self.held, 1.0), constants]
        sums = [(floating[self.charges.rows], self.charges.columns, self.charges.values)]
        if data:
            sums.append((floating[:-1], np.full(len(data.charges), self.factor), -data.charges))
            for regions in data.adrift:
                terms.append((balance[regions[:1]], self._pinned(regions), 1.0))
                balance[regions[0]] = -1
        sums.append((balance[flows.region], flows.column, flows.value))
        return Terms.joined(Terms.joined(*sums).equilibrated(self.factor), *terms)

    def _pinned(self, regions: Index) -> Index:
        """An unknown (1,) that is u somewhere in these regions, or else their constant."""
        plates = self.flows.plate[np.isin(self.flows.region, regions)]
        levels = self.level_index[np.setdiff1d(plates, [-1, *self.problem.fixed])]
        is_u = np.isin(self.region, regions) & self.has_constant & (self.of_one > 0)
        return np.concatenate([levels, np.flatnonzero(is_u), self.constants.start + regions])[:1]

    def matrix(self, each: Each = map) -> Real:
        result, equations = np.zeros((self.length,) * 2), self.equations
        rows, size = np.arange(equations.size), equations.size
        equations.entries(rows, rows, result[:size, :size], each)
        for part in blocks(equations.width - size, size, _GIVEN_AT_ONCE):
            self.problem.progress()
            given = equations.entries(rows, size + np.r_[part], None, each)
            self.given.fold(given, part, result[:size])
        np.add.at(result, self.border[:2], self.border.values)
        return result

    def right_side(self, levels: Real) -> Real:
        """b (R, length), for levels (R, fixed plates)."""
        result = np.zeros((len(levels), self.length))
        if self.problem.data:
            incident = self.incident(self.problem.data)
            result[:, : len(incident)] = -incident
        self.hold(result, levels)
        return result

    def incident(self, data: Data) -> Real:
        """What the sources add to the equations on the boundary."""
        layers = self.equations.layers
        z, region, flux = layers.z[: self.equations.size], layers.region, layers.flux
        result = data.incident(z, region, False)
        result[flux] = data.incident(z[flux], region[flux], True) * layers.phase[flux]
        return result.real

    @cached_property
    def held(self) -> Index:
        """The unknowns that are known: the fixed plates' levels, and the data's factor."""
        return (held := np.append(self.level_index[self.problem.fixed], self.factor))[held >= 0]

    def hold(self, x: Real, levels: Real) -> None:
        """Put them into x (R, length)."""
        known = levels[:, self.level_index[self.problem.fixed] >= 0]
        x[:, self.held] = np.column_stack([known, np.ones(len(x))])[:, : len(self.held)]

    # References

    @cached_property
    def references(self) -> dict[int, int]:
        """For each region but those of the lowest permittivity: an unknown that is u somewhere in
        it, and if possible a level.
        """
        sides, media = self.equations.sides, self.problem.boundary.permittivities
        levels = self.level_index[self.plate[sides.count :]]
        column = np.append(self.equations.order * np.arange(sides.count), levels)
        d = np.flatnonzero(sides.own.any(axis=1))
        found = dict(zip(sides.regions[d].ravel().tolist(), column[d].repeat(2).tolist()))
        return {r: found[r] for r in np.flatnonzero(media > media.min()).tolist()}

    def unmet(
        self, matrix: Real, x: Real, right: Real, residual: Residual = plain_residual
    ) -> Real:
        """b − A x (R, length), in each region for u less its reference."""
        if not self.references:
            return residual(matrix, x, right)
        result, starts = np.empty_like(right), np.flatnonzero(heads(self.region)).tolist()
        for rows in map(slice, starts, [*starts[1:], None]):
            column = self.references.get(self.region[rows.start])
            reference = 0 if column is None else x[:, column, None]
            less = x - reference * self.of_one, right[:, rows] - reference * self.right_of_one[rows]
            result[:, rows] = residual(matrix[rows], *less)
        return result

    # Reading x

    def densities(self, x: Real) -> Real:
        """Their values (R, densities, p), the given ones included."""
        size, p = self.equations.size, self.equations.order
        return np.hstack([x[:, :size], self.given.of(x)]).reshape(len(x), -1, p)

    def constant(self, x: Real) -> Real:
        """c (R,) of all regions together. A reference is in c, less what the layers give of it."""
        shifts = (x[:, k] * self.constants_of_one[region] for region, k in self.references.items())
        return x[:, self.constants].sum(axis=1) + sum(shifts)

    @cached_property
    def constants_of_one(self) -> Real:
        """Each region's c for u = 1: 0 if it is bounded, and else its w at infinity."""
        sides, layers = self.equations.sides, self.equations.layers
        if not len(with_value := np.flatnonzero(~sides.flux)):
            return np.ones(1)
        first = self.order * with_value[np.unique(sides.region[with_value], return_index=True)[1]]
        d, far = np.nonzero(sides.of_one[:, None] * (abs(sides.weights) + abs(sides.own)))
        terms = layers.exact(first[sides.regions[d, far]], d).sum(axis=1) * sides.of_one[d]
        return -np.bincount(sides.regions[d, far], terms).astype(float)

    def plate_levels(self, x: Real) -> Real:
        """u on each plate, (R, plates)."""
        return x[:, self.level_index[:-1]]
