"""The potential and its gradient anywhere in the plane.

Beyond twice its radius a curve acts through its Laurent series; closer, through its panels.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._arrays import EPS, Array, blocks, within
from .._geometry.outline import SLIT, Outline
from . import sums
from .boundary import Boundary
from .close import close_field, horner
from .threads import one_thread
from .system import System

ZONE = 2.0
_FEW = 24  # curves; beyond, the series are summed by the FMM


@dataclass(frozen=True)
class Targets:
    """Points of the layout, and for each pair (curve, index of a point in that curve's zone) the
    point's unit coordinate, moved just into the field if it lies on the curve.
    """

    z: Array
    curve: Array
    index: Array
    unit: Array
    inside: Array  # for each point, the curve that hides it, or −1
    on: Array  # and the curve it lies on, or −1

    def subset(self, keep: Array) -> "Targets":
        pairs, index = keep[self.index], np.cumsum(keep) - 1
        return Targets(
            self.z[keep],
            self.curve[pairs],
            index[self.index[pairs]],
            self.unit[pairs],
            self.inside[keep],
            self.on[keep],
        )


class Field:
    """u = constant + span · Re(F − c) for the unknowns x of a system, with the plates' `levels`."""

    def __init__(
        self, system: System, x: Array, constant: float, span: float, levels: Array
    ) -> None:
        self.constant, self.span, self.levels = constant, span, levels
        self.layout, self.factors = system.problem.layout, system.problem.factors
        self.a = system.charges(x)
        self.families: list[tuple[Array, Boundary, Array]] = [
            (part.curves, part.boundary, y) for part, y in zip(system.parts, system.densities(x))
        ]
        self.family, self.member = np.empty((2, len(self.a)), int)
        for k, (curves, _, _) in enumerate(self.families):
            self.family[curves], self.member[curves] = k, np.arange(len(curves))
        self.inner = np.flatnonzero(np.arange(len(self.a)) != self.layout.outer)
        self._laurent = np.empty((len(self.a), 0), complex)

    @one_thread
    def at(self, z: Array, accuracy: float, value: bool, slope: bool) -> tuple[Array, Array, Array]:
        """(u if `value`, ∇u if `slope`, the curve that hides the point or −1) at points z (n,)."""
        layout, plates = self.layout, len(self.levels)
        accuracy = min(max(accuracy, 1e-15), 1e-4)
        u, gradient = np.full(len(z), np.nan), np.full(len(z), complex(np.nan, np.nan))
        owner = np.full(len(z), -1)
        with np.errstate(over="ignore"):
            distance = abs(z - layout.origin) / layout.unit
        remote, finite = distance > 1e17, np.flatnonzero(distance <= 1e17)
        u[remote], gradient[remote] = self.constant, 0
        owner[remote] = -1 if layout.outer is None else layout.outer
        targets = self._locate(z[finite])
        owner[finite] = targets.inside
        level = np.append(self.levels, np.full(len(layout.centers) - plates, np.nan))
        if value:
            touching = (targets.on >= 0) & (targets.on < plates)
            free = (targets.inside < 0) & ~touching
            found = self._evaluate(targets.subset(free), accuracy, False)
            u[finite[free]] = self.constant + self.span * found.real
            u[finite[touching]] = level[targets.on[touching]]
        if slope:
            free = targets.inside < 0
            found = self._evaluate(targets.subset(free), accuracy, True)
            gradient[finite[free]] = self.span / layout.unit * found.conj()
        hidden = owner >= 0
        u[hidden], gradient[hidden] = level[owner[hidden]], level[owner[hidden]] * (0 + 0j)
        return u, gradient, owner

    def analytic(self, z: Array, accuracy: float) -> Array:
        """Σ f_k / A_k at points of the field or its boundary, when there are no charges."""
        return self._evaluate(self._locate(z), accuracy, False)

    def _by_family(self, curve: Array) -> Iterator[tuple[Array, Boundary, Array]]:
        """(positions in `curve`, boundary, unknowns) for each family that occurs."""
        order = np.argsort(self.family[curve], kind="stable")
        present, starts = np.unique(self.family[curve[order]], return_index=True)
        for k, chosen in zip(present, np.split(order, starts[1:])):
            yield chosen, *self.families[k][1:]

    def _locate(self, points: Array) -> Targets:
        """Place finite points (n,), given in the user's coordinates."""
        layout = self.layout
        z = (points - layout.origin) / layout.unit
        i, index = within(layout.centers[self.inner], ZONE * layout.radii[self.inner], z)
        curve = self.inner[i]
        if layout.outer is not None:
            curve = np.append(curve, np.full(len(z), layout.outer))
            index = np.append(index, np.arange(len(z)))
        unit = (points[index] - layout.user_centers[curve]) / (layout.unit * layout.scales[curve])
        inside, on = np.full((2, len(z)), -1)
        for chosen, boundary, _ in self._by_family(curve):
            outline, k, u = boundary.mesh.outline, curve[chosen], unit[chosen]
            # Curves that share a mesh may differ from its outline by a little more than rounding.
            slack = layout.slack[k] + _misfit(outline, self.layout.outlines, k)
            side, near = np.ones(len(u)), np.flatnonzero(abs(u) < 1.1)
            side[near] = outline.side(u[near], slack[near])
            hidden, edge = side == boundary.side, side == 0
            inside[index[chosen[hidden]]], on[index[chosen[edge]]] = k[hidden], k[edge]
            if edge.any():
                unit[chosen[edge]] = _nudged(outline, u[edge], slack[edge], boundary.side)
        return Targets(z, curve, index, unit, inside, on)

    def _evaluate(self, targets: Targets, accuracy: float, slope: bool) -> Array:
        """F − c, or with `slope` F′, in the layout's coordinates. Logarithms enter F by their real
        part alone.
        """
        scales, total = self.layout.scales, self._far(targets, accuracy, slope)
        for chosen, boundary, y in self._by_family(targets.curve):
            k = targets.curve[chosen]
            members, which = np.unique(self.member[k], return_inverse=True)
            f, log = close_field(boundary, y[members], targets.unit[chosen], which, accuracy, slope)
            terms = f / self.factors[k] - self.a[k] * log
            terms = terms / scales[k] if slope else terms - self.a[k] * np.log(abs(scales[k]))
            np.add.at(total, targets.index[chosen], terms)
        return total

    def _series(self, terms: int) -> Array:
        """b (curves, terms) with F_k = Σ_n b_kn ζ^{−n−1} − a_k log(z − center), ζ in unit coordinates."""
        if self._laurent.shape[1] < terms:
            result, n = np.zeros((len(self.a), terms), complex), np.arange(1, terms + 1)
            for curves, boundary, y in self.families:
                if boundary.side < 0:
                    q = boundary.emit(y, self.a[curves]) * boundary.weights
                    result[curves] = (
                        -q @ np.vander(boundary.ports, terms, True) / self.factors[curves, None]
                    )
                    result[curves] += np.outer(self.a[curves], boundary.mesh.outline.anchor**n / n)
            self._laurent = result
        return self._laurent[:, :terms]

    def _far(self, targets: Targets, accuracy: float, slope: bool) -> Array:
        """F or F′ from the curves in whose zone a point does not lie."""
        b, z = self._series(int(-np.log2(accuracy)) + 4 * slope), targets.z
        centers, scales = self.layout.centers, self.layout.scales
        total, direct = np.zeros(len(z), complex), np.ones(len(z), bool)
        if len(self.inner) > _FEW and len(z) > 100:
            total, direct = self._far_fast(b, targets, accuracy, slope)
            targets = targets.subset(direct)
        z, found = targets.z, np.zeros(direct.sum(), complex)
        order = np.argsort(targets.curve, kind="stable")
        curve, index = targets.curve[order], targets.index[order]
        for part in blocks(len(self.inner) * bool(len(z)), len(z), 10_000):
            k = self.inner[part]
            gap = z - centers[k, None]
            pairs = np.arange(*np.searchsorted(curve, [k[0], k[-1] + 1]))
            pairs = pairs[curve[pairs] != self.layout.outer]
            near = np.searchsorted(k, curve[pairs]), index[pairs]
            gap[near] = 1
            t, rows = scales[k, None] / gap, np.arange(len(k))[:, None]
            if slope:
                terms = (
                    -(t * horner(b[k] * np.arange(1, b.shape[1] + 1), t, rows) + self.a[k, None])
                    / gap
                )
            else:
                terms = t * horner(b[k], t, rows) - self.a[k, None] * np.log(abs(gap))
            terms[near] = 0
            found += terms.sum(axis=0)
        total[direct] = found
        return total

    def _far_fast(
        self, b: Array, targets: Targets, accuracy: float, slope: bool
    ) -> tuple[Array, Array]:
        """The same by the FMM, with each series as poles on a ring; and the points that lie too
        close to a pole for its term to be taken back out.
        """
        centers, scales, count = self.layout.centers, self.layout.scales, b.shape[1]
        ring = np.exp(1j * (2 * np.pi * np.arange(count) / count + 0.1))
        poles = centers[:, None] + np.outer(scales, ring)
        q = -scales[:, None] * (b @ np.vander(ring.conj(), count, True).T) / count
        inner = targets.curve != self.layout.outer
        curve, index, eps = targets.curve[inner], targets.index[inner], max(accuracy / 100, 1e-15)
        risky = np.zeros(len(targets.z), bool)
        risky[index[abs(targets.unit[inner]) < 1e-3]] = True
        z = np.where(risky, 3, targets.z)
        summed = sums.cauchy_derivative if slope else sums.cauchy
        total = summed(poles[self.inner].ravel(), q[self.inner].ravel(), eps, z)
        charged = np.flatnonzero(self.a)
        if len(charged):
            total -= sums.logs(centers[charged], self.a[charged], eps, z)[slope]
        for part in blocks(len(curve), count):
            k, i = curve[part], index[part]
            kernel, gap = sums.reciprocal(poles[k] - z[i, None]), z[i] - centers[k]
            risky[i[abs(kernel).max(axis=1) * abs(scales[k]) > 3e3]] = True
            log = 1 / gap if slope else np.log(abs(gap))
            np.subtract.at(total, i, (q[k] * kernel ** (1 + slope)).sum(axis=1) - self.a[k] * log)
        return total, risky


def _misfit(outline: Outline, outlines: list[Outline], curves: Array) -> Array:
    members, which = np.unique(curves, return_inverse=True)
    return np.array([abs(outlines[k].coefs - outline.coefs).sum(axis=1).max() for k in members])[
        which
    ]


def _nudged(outline: Outline, z: Array, slack: Array, side: int) -> Array:
    """Points on an outline, moved a few rounding errors into the field."""
    if outline is SLIT:  # its left side; `close_field` does the moving
        return np.where(abs(z.real) >= 1 - slack, np.sign(z.real), z.real) + 0j
    _, foot, normal = outline.nearest(z)
    if outline.corners.any():
        i, k = within(foot, 2 * slack, outline.starts[outline.corners])
        arriving, leaving = (t[outline.corners][k] for t in outline.tangents)
        bisector = arriving / abs(arriving) + leaving / abs(leaving)
        foot[i], normal[i] = outline.starts[outline.corners][k], -1j * bisector / abs(bisector)
    return foot - side * 16 * EPS * normal
