"""Corners, by Helsing's recursively compressed inverse preconditioning (RCIP).

The *star* of a corner is the two panels on each side of it, all of length h. The operator
S = 1/2 + side · Re C, restricted to the star, is replaced by a matrix R⁻¹ (4p, 4p) that acts like
a mesh halved toward the vertex without end:

    R_l = Pᵂ (S on six panels, with R_{l+1}⁻¹ for its inner four)⁻¹ P.

Level l has panels of length h / 2^l; P interpolates from four panels to six, and Pᵂ is its adjoint.
The unknowns on the two inner panels are then not values of the density, but have its moments.
"""

from functools import cache
from math import factorial

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from scipy.linalg import block_diag

from .._arrays import Array
from .cache import CACHE
from .panels import Panels, gauss, interpolation

_SIX = np.array([2, 1, 0.5, 0, 0.5, 1, 2.0])  # distances from the vertex, along the curve
_FOUR = np.array([2, 1, 0, 1, 2.0])
REACH = 0.92  # the share of a star's radius within which a target needs the next level


@cache
def _taylor(width: int) -> Array:
    """From Chebyshev coefficients to the Taylor coefficients at t = −1."""
    derivatives = [chebyshev.chebval(-1, chebyshev.chebder(np.eye(width), m)) for m in range(width)]
    return np.transpose(derivatives) / [float(factorial(m)) for m in range(width)]


def sides(arriving: Array, leaving: Array, steps: tuple[float, float]) -> tuple[Array, complex]:
    """(series, unit): the two arcs are vertex + unit · Σ_m series[k, m] s^m, s counting panels.

    `steps` are the lengths in t of the inner panels.
    """
    m = np.arange(len(leaving))
    series = np.array([arriving * (-1.0) ** m, leaving]) @ _taylor(len(m))
    series *= np.array(steps)[:, None] ** m * (m > 0)
    unit = series[1, 1]
    return (series if series[:, 2:].any() else series[:, :2]) / unit, unit


def corner(series: Array, side: int, order: int, tabulated: bool = False) -> "Corner":
    """The corner with these sides. Straight ones are shared by all corners of their angle, and if
    `tabulated` are interpolated in it, which pays when there are hundreds of angles.
    """
    if series.shape[1] > 2:
        key = "corner", series.tobytes(), side, order
        return CACHE.get(key, lambda: Corner(series, side, order))
    angle = round(float(np.angle(series[0, 1])) * 2**48) / 2**48

    def build() -> Corner:
        known = _interpolated(angle, side, order) if tabulated else None
        return Corner(_wedge(angle), side, order, known)

    return CACHE.get(("wedge", angle, side, order, tabulated), build)


def _wedge(angle: float) -> Array:
    return np.array([[0, np.exp(1j * angle)], [0, 1]])


def _interpolated(angle: float, side: int, order: int) -> Array:
    """R, by Chebyshev interpolation on intervals that shrink toward its singularity at angle 0."""
    interval, place = divmod(np.log(np.pi / abs(angle)) / np.log(1.3), 1)
    sign = np.sign(angle)

    def table() -> Array:
        x = chebyshev.chebpts1(order + 1)
        angles = sign * np.pi / 1.3 ** (interval + (x + 1) / 2)
        values = [Corner(_wedge(t), side, order).levels[0].ravel() for t in angles]
        return np.linalg.solve(chebyshev.chebvander(x, order), np.array(values))

    coefs = CACHE.get(("wedges", interval, sign, side, order), table)
    return (np.cos(np.arange(order + 1) * np.arccos(2 * place - 1)) @ coefs).reshape(4 * order, -1)


@cache
def _halving(p: int) -> tuple[Array, Array]:
    """P (4p, 2p) and Pᵂ (2p, 4p) on the inner panels."""
    rule = gauss(p)
    halve = interpolation(p, np.append(rule.x - 1, rule.x + 1) / 2)
    adjoint = halve.T * np.tile(rule.w, 2) / (2 * rule.w[:, None])
    return block_diag(halve, halve), block_diag(adjoint, adjoint)


class Corner:
    """`side` is 1 if the field lies to the left of the curve, and −1 if to the right.

    `levels` lists R_0, R_1, ...; between straight sides they are all the same, and may be `known`.
    """

    def __init__(self, series: Array, side: int, order: int, known: Array | None = None) -> None:
        self.series, self.side, self.order = series, side, order
        self.straight = series.shape[1] == 2
        self._outer = np.r_[:order, 5 * order : 6 * order]
        self._inner = slice(order, 5 * order)
        self._refiners: dict[int, Array] = {}
        if self.straight:
            self.levels = [self._fixed_point() if known is None else known]
        else:
            # Straightening the sides from level l on changes R_0 by 4^−l.
            self.tangent = corner(series[:, :2], side, order)
            self.levels = [self.tangent.levels[0]]
            for level in reversed(range(round(1.5 * order))):
                self.levels.insert(0, self._coarsen(self._blocks(level), self.levels[0]))
        self.operator = np.linalg.inv(self.levels[0])

    @property
    def nbytes(self) -> int:
        return (2 * len(self.levels) + 2) * self.operator.nbytes

    def panels(self, level: int, breaks: Array = _FOUR) -> Panels:
        rule, s = gauss(self.order), breaks * 0.5**level
        coefs = np.repeat(self.series, len(s) // 2, axis=0).T[:, :, None]
        half = np.diff(s)[:, None] / 2
        t = np.column_stack([s[:-1], s[1:], s[:-1, None] + half * (1 + rule.x)])
        z = polynomial.polyval(t, coefs, tensor=False)
        speed = polynomial.polyval(t[:, 2:], polynomial.polyder(coefs), tensor=False)
        return Panels(z[:, 0], z[:, 1], z[:, 2:], speed * half * rule.w, self.straight)

    def _matrix(self, level: int) -> Array:
        """S on the six panels of a level."""
        panels, p = self.panels(level, _SIX), self.order
        z = panels.z.ravel()
        i, j = np.divmod(np.arange(36 * p), 6)
        facing = (i // (3 * p)) != (j // 3)
        weights = np.zeros((36 * p, p), complex)
        weights[facing] = panels.weights(z[i[facing]], j[facing], self.side)
        if not self.straight:  # along one side the kernel is smooth
            weights[~facing] = panels.plain(z[i[~facing]], j[~facing])
            own = np.flatnonzero(i // p == j)
            turn = np.angle((panels.b[j[own]] - z) / (z - panels.a[j[own]]))
            weights[own, i[own] % p] = 1j * turn - weights[own].sum(axis=1)
        return np.eye(6 * p) / 2 + self.side / (2 * np.pi) * weights.imag.reshape(6 * p, 6 * p)

    def _blocks(self, level: int) -> tuple[Array, Array, Array, Array]:
        matrix, inner, outer = self._matrix(level), self._inner, self._outer
        return (
            matrix[inner, inner],
            matrix[inner, outer],
            matrix[outer, inner],
            matrix[outer][:, outer],
        )

    def _coarsen(self, blocks: tuple[Array, ...], finer: Array) -> Array:
        """R_l from R_{l+1}, by the Schur complement on the two outer panels."""
        p, (_, u, v, d) = self.order, blocks
        halve, adjoint = _halving(p)
        left, right = adjoint @ finer, v @ finer
        x, y = left @ u, right @ halve
        eye = np.eye(2 * p)
        rows, columns = np.vstack([eye[:p], -x, eye[p:]]), np.hstack([eye[:, :p], -y, eye[:, p:]])
        result = rows @ np.linalg.solve(d - right @ u, columns)
        result[p : 3 * p, p : 3 * p] += left @ halve
        return result

    def _fixed_point(self) -> Array:
        blocks = self._blocks(0)
        r = np.linalg.inv(blocks[0])
        for _ in range(4 * self.order):
            r, previous = self._coarsen(blocks, r), r
            if abs(r - previous).max() <= max(0.1**self.order, 1e-15) * abs(r).max():
                break
        return r

    def refiner(self, level: int) -> Array:
        """The matrix (4p, 4p) from a level's unknowns to the next level's."""
        last = len(self.levels) - 1
        if not self.straight and level >= last:
            return self.tangent.refiner(0)
        level, p = min(level, last), self.order
        if level not in self._refiners:
            source = _halving(p)[0] @ np.linalg.inv(self.levels[level])[p : 3 * p]
            source[:, np.r_[:p, 3 * p : 4 * p]] -= self._blocks(level)[1]
            self._refiners[level] = self.levels[min(level + 1, last)] @ source
        return self._refiners[level]

    def integral(self, density: Array, z: Array, which: Array, depth: int, slope: bool) -> Array:
        """∫ σ dζ / (ζ − z) over the star, or with `slope` ∫ dσ / (ζ − z), at targets z (n,).

        Target i sees density[which[i]], of shape (4, p). The star is opened level by level while
        the target is close to the vertex, `depth` times at most.
        """
        p, result = self.order, np.zeros(len(z), complex)
        active, offset = np.arange(len(z)), np.zeros((len(density), 1, 1))
        for level in range(depth + 1):
            panels = self.panels(level)
            # Carrying the constant part apart keeps the digits of what varies.
            mean = density[:, 1:3].mean(axis=(1, 2), keepdims=True)
            density, offset = density - mean, offset + mean
            values = (
                differentiate(panels, density, np.arange(4)[None]) if slope else density + offset
            )
            deeper = (
                abs(z[active])
                < (level < depth) * REACH * abs(np.array([panels.a[0], panels.b[3]])).min()
            )
            i, j = np.nonzero(~deeper[:, None] | np.array([True, False, False, True]))
            terms = (panels.weights(z[active[i]], j, self.side) * values[which[active[i]], j]).sum(
                1
            )
            np.add.at(result, active[i], terms)
            active = active[deeper]
            if not len(active):
                break
            density = (density.reshape(-1, 4 * p) @ self.refiner(level).T).reshape(-1, 4, p)
        return result


def differentiate(panels: Panels, density: Array, stars: Array) -> Array:
    """dσ/dζ for densities (K, P, p), with `stars` (C, 4) listing the panels of each corner.

    On the inner panels, where only moments are known, it is the weak derivative.
    """
    rule = panels.rule
    change = density @ rule.derivative.T * rule.w
    ends = (density @ rule.ends.T)[:, stars]  # (K, C, 4, 2)
    jumps = ends[:, :, 1:, 0] - ends[:, :, :-1, 1]
    jumps[:, :, 1] /= 2
    change[:, stars[:, 1]] += jumps[:, :, :2] @ rule.ends
    change[:, stars[:, 2]] += jumps[:, :, 1:] @ rule.ends
    return change / panels.dz
