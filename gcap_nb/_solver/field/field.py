"""The potential of one approximation and its gradient, anywhere in the plane.

Outside its zone a lone curve acts through its Laurent series (`far`); inside, through its panels.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Complex, Index, Mask, Real, grouped
from ..._geometry.layout.boundary import Boundary
from ..._sums import one_thread
from ..gradients import layer_field
from ..linear.ladder import Answer
from ..potentials import FastPotential, sum_accuracy
from ..vertices.infinity import REMOTE
from .far import far_field, laurent
from .targets import Targets, batches, drawn_in, locate

_BEYOND_ALL = 1e17  # in sizes of a finite layout: from here on u is its value at infinity
_CLOSE, _FAR_OFF = 1e-6, 1e3  # from an edge and from the origin; elsewhere a point's side is plain
_SAME_LIMIT = 1e3  # limits at infinity that differ by so many times the accuracy are still one
_ASIDE = 1e-3  # radians; off an endless edge, and within the sector beside it
_ACCURACY_RANGE = 1e-15, 1e-4  # from rounding to a picture's needs
_DERIVATIVE_TERMS = 4  # more in a Laurent series, whose derivative converges more slowly


class Values(NamedTuple):
    """At n points. What was not asked for is NaN."""

    potential: Real  # the level on and in a plate; NaN in a wall
    gradient: Complex  # 0 in a plate; NaN in a wall, and at a corner or a tip
    behind: Index  # the shape that hides each point, or −1
    on: Index  # the shape on whose boundary it lies, or −1


class Field:
    """u = Re F / w, for one set of levels of an approximation."""

    def __init__(self, approximation: Answer, row: int = 0) -> None:
        self.system, self.x = approximation.system, approximation.x[row]
        self.c = approximation.c[row]
        self.a = self.system.log_coefficients(self.x)
        self.densities = [block.curve.expand(*block.of(self.x)) for block in self.system.blocks]
        problem = self.system.problem
        self.levels = np.full(len(problem.layout.shapes), np.nan)
        self.levels[: problem.layout.plates] = approximation.plate_levels[row]
        self.levels[problem.fixed] = approximation.levels[row]
        self._laurent = np.empty((len(self.a), 0), complex)

    @one_thread
    def at(
        self, z: Complex, accuracy: float, *, potential: bool = False, gradient: bool = False
    ) -> Values:
        """The values asked for at points z (n,) in the user's coordinates. Summing the density
        adds an error of about `accuracy`.
        """
        layout, plates = self.system.problem.layout, self.system.problem.layout.plates
        accuracy = float(np.clip(accuracy, *_ACCURACY_RANGE))
        u, slope = np.full(len(z), np.nan), np.full(len(z), complex(np.nan, np.nan))
        behind, on = np.full((2, len(z)), -1)
        with np.errstate(over="ignore"):
            distance = abs(z - layout.origin) / layout.unit
        if len(layout.network.tails.edge):
            remote = np.isinf(z)
            if remote.any():
                u[remote] = self._at_infinity(layout.network, accuracy)
        else:
            remote = distance > _BEYOND_ALL
            u[remote] = self.c / (1 if layout.bounded else self.system.constants_of_one.sum())
        slope[remote], finite = 0, np.flatnonzero(~remote & ~np.isnan(distance))
        behind[remote] = -1 if layout.outer_shape is None else layout.outer_shape
        for batch in batches(self.system, z[finite]):
            index = finite[batch]
            targets = locate(self.system, z[index])
            behind[index], on[index] = targets.behind, targets.on
            if potential:
                on_plate = (targets.on >= 0) & (targets.on < plates)
                free = (targets.behind < 0) & ~on_plate
                chosen = targets.subset(free)
                found = self.c + self._evaluate(chosen, accuracy, False).real
                u[index[free]] = found / self._shares(chosen.z, accuracy, False)
                u[index[on_plate]] = self.levels[targets.on[on_plate]]
            if gradient:
                free = (targets.behind < 0) & ~targets.pointed
                found = self._evaluate(chosen := targets.subset(free), accuracy, True).conj()
                slope[index[free]] = found / (self._shares(chosen.z, accuracy, True) * layout.unit)
        hidden = behind >= 0
        u[hidden] = self.levels[behind[hidden]]
        slope[hidden] = np.where(behind[hidden] < plates, 0, complex(np.nan, np.nan))
        return Values(u, slope, behind, on)

    def _shares(self, z: Complex, accuracy: float, lower: bool) -> Real | float:
        """w at points of the field, in the layout's coordinates. Where rounding may decide their
        side of an edge, it comes from the same sum as F: see `Potential`.
        """
        system, layout = self.system, self.system.problem.layout
        if layout.media is None or not layout.network.has_media:
            return 1.0
        result = layout.shares[layout.media.at(z)]
        doubtful = abs(z) > _FAR_OFF
        doubtful[~doubtful] = layout.network.locate(z[~doubtful], _CLOSE).edge >= 0
        if doubtful.any():
            ones, first = system.densities(system.of_one[None]), np.zeros(doubtful.sum(), int)
            found = FastPotential(system.equations, ones, accuracy, lower)(z[doubtful], first).real
            found += system.constants_of_one.sum()
            cancelled = abs(found) < layout.shares.min() / 2
            result[doubtful] = np.where(cancelled, result[doubtful], found)
        return result

    def deep_in_channel(self, z: Complex) -> Mask:
        """At which points, in the layout's coordinates, u has reached its limit along a channel."""
        layout = self.system.problem.layout
        return drawn_in(layout, z) != z if layout.endless else np.zeros(len(z), bool)

    def _at_infinity(self, network: Boundary, accuracy: float) -> float:
        """The limit of u, if it is the same along all edges that go there and on both sides."""
        layout, turns = self.system.problem.layout, np.exp(1j * _ASIDE * np.arange(-1, 2))
        z = layout.origin + layout.unit * REMOTE * np.outer(network.tails.direction, turns).ravel()
        u = self.at(z, accuracy, potential=True).potential
        u = np.append(u, self.levels[network.shape_of[network.tails.edge]])
        u = u[np.isfinite(u)]
        return float(u[-1]) if len(u) and np.ptp(u) < _SAME_LIMIT * accuracy else np.nan

    @one_thread
    def analytic(self, z: Complex, accuracy: float) -> Complex:
        """Σ f_k / A_k at points of the field or its boundary, when there are no charges."""
        return self._evaluate(locate(self.system, z), accuracy, False)

    def _evaluate(self, targets: Targets, accuracy: float, derivative: bool) -> Complex:
        """F − c, or F′, in the layout's coordinates. Logarithms enter F by their real part."""
        system, problem, a = self.system, self.system.problem, self.a
        # At the edge of its zone a series gains one bit with each term.
        count = int(-np.log2(accuracy)) + (_DERIVATIVE_TERMS if derivative else 0)
        if self._laurent.shape[1] < count:
            self._laurent = laurent(system, self.x, self.densities, count)
        series, eps = self._laurent[:, :count], sum_accuracy(accuracy)
        total = far_field(problem.layout, series, a, targets, eps, derivative)
        if system.equations.size:
            values = system.densities(self.x[None])
            field = layer_field(system.equations, values, accuracy, derivative)
            total += field(targets.z, np.zeros(len(total), int))
        for number, chosen in grouped(system.block_of[targets.curve]):
            block, k = system.blocks[number], targets.curve[chosen]
            members, which = np.unique(np.searchsorted(block.curves, k), return_inverse=True)
            y, z = self.densities[number][members], targets.unit[chosen]
            f, log = block.curve.full.field(y, z, which, accuracy, derivative)
            terms, scale = f / problem.factors[k] - a[k] * log, problem.layout.scales[k]
            terms = terms / scale if derivative else terms - a[k] * np.log(abs(scale))
            np.add.at(total, targets.index[chosen], terms)
        return total
