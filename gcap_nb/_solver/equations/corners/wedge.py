"""A corner with straight arms. Its stages are all alike, so their number can be doubled."""

from functools import partial

import numpy as np
from numpy.polynomial import chebyshev

from ...._arrays import EPS, Complex, Mask, Real
from ...._lazy import cached_property
from ...cache import CACHE
from ..layers import Layers, Roles
from .recursion import SMALL_STAR, Corner, Stage

_ANGLE_GRID = 2.0**48  # angles that differ by rounding share one corner
_SPARE_DIGITS = 1  # beyond the order; single charges converge more slowly than the energy
_TABLE_RATIO = 1.3  # of the angles at the two ends of a table; `order` terms then suffice


class Wedge(Corner):
    """Straight arms at the given angles. All stages are alike, and S may be `known` already.

    So many stages of a curved corner may lie `above` it.
    """

    def __init__(
        self, angles: Real, roles: Roles, order: int, known: Real | None = None, above: float = 0
    ) -> None:
        self.directions = np.exp(1j * angles)
        super().__init__(np.outer(self.directions, [0, 1]), roles, order)
        # L stages leave an error of 2^(−2λL). More than enough would only gather rounding.
        stages = (order + _SPARE_DIGITS) * np.log2(10) / (2 * self.sectors.exponent) - above
        self._doublings = int(np.ceil(np.log2(max(stages, 2))))
        self.operator = self.by_doubling(self.series[None])[0] if known is None else known

    def star(self, number: int) -> Layers:
        return super().star(0)

    def stage(self, number: int) -> Stage:
        return self._stage

    def pole_correction(self) -> Real:
        refiner = self._stage.refiner
        total = self._pole_step(refiner)
        for _ in range(self._doublings + 1):  # its terms fall half as fast as those of S
            total, refiner = total + total @ refiner, refiner @ refiner
        return total

    @cached_property
    def _stage(self) -> Stage:
        above, refiner = self._condense(self._matrices(self.series[None])[0], self.operator)
        if self.single.any():
            # Plates that meet at two levels gain charge with each stage of the recursion, so it
            # is the field g, and not ŷ, that one more stage leaves alone.
            change = np.linalg.solve(self.rescaled(above, SMALL_STAR), self.operator - above)
            refiner = refiner + refiner @ change
        return Stage(self.operator, refiner)

    def by_doubling(self, series: Complex) -> Real:
        """S (V, n, n) after 2^k stages, in k steps, for straight arms series (V, m, 2) that have
        this wedge's roles and are no more singular.

        If the inner block of M changes by D, then so does that of the stage above, by

            T(D) = H + A D (1 + G D)⁻¹ B.

        T∘T has the same form, as in the doubling algorithm for Riccati equations.
        """
        n, trial, test = self.size, self._trial, self._test
        constants, means = self._constants, self._means
        matrices = self._matrices(series)
        split, inner = np.array([self._split(matrix) for matrix in matrices]), matrices[:, :n, :n]
        given = np.broadcast_arrays(split[:, n:, :n], test[n:, :n])
        by_moments, by_field = _solved(split[:, n:, n:], *given)
        h = self.rescaled(split[:, :n, :n] - split[:, :n, n:] @ by_moments, 0.5) - inner
        a = test[:n, :n] - split[:, :n, n:] @ by_field
        b = trial[:n, :n] - trial[:n, n:] @ by_moments
        g = trial[:n, n:] @ by_field
        for _ in range(self._doublings):
            h, b = h - h @ constants @ means, b + (constants - b @ constants) @ means
            inward, reflected = _solved(np.eye(n) + g @ h, b, g @ a)
            change = a @ h @ inward
            h, a, g, b = h + change, a @ (a - h @ reflected), g + b @ reflected, b @ inward
            # Each step squares the relative change.
            if abs(change).max() ** 2 <= max(0.1**self.order, EPS) * min(abs(h).max(), 1) / 10:
                break
        return self.rescaled(inner + h - h @ constants @ means, 2)


def _solved(matrices: Real, first: Real, second: Real) -> tuple[Real, Real]:
    """The solutions for two right sides, from one factorisation."""
    both = np.linalg.solve(matrices, np.concatenate([first, second], axis=-1))
    return both[..., : first.shape[-1]], both[..., first.shape[-1] :]


def wedge(angles: Real, roles: Roles, order: int, tabulated: bool) -> Wedge:
    """The wedge with these angles, of which the last is 0; it is shared by all such corners.

    One of two arms can be `tabulated` in the angle.
    """
    angles = _on_grid(angles)

    def build() -> Wedge:
        known = _from_tables(angles[:1], roles, order)[0] if tabulated else None
        return Wedge(angles, roles, order, known)

    return CACHE.get(("wedge", angles.tobytes(), roles, order, tabulated), build)


def two_armed_operators(angles: Real, roles: Roles, order: int, tabulated: Mask) -> Real:
    """S (V, n, n) of the wedges whose first arms have these angles (V,)."""
    angles, result = _on_grid(angles), np.empty((len(angles), 4 * order, 4 * order))
    if tabulated.any():
        result[tabulated] = _from_tables(angles[tabulated], roles, order)
    for angle in np.unique(angles[~tabulated]):
        result[angles == angle] = wedge(np.array([angle, 0]), roles, order, False).operator
    return result


def repays_table(angles: Real, order: int) -> Mask:
    """The angles (V,) whose table takes fewer wedges than those of them that it holds."""
    if len(angles) <= order + 1:
        return np.zeros(len(angles), bool)
    tables = _places(angles)[0]
    distinct = np.unique(angles.round(12), return_index=True)[1]
    widest, counts = np.unique(tables[distinct], return_counts=True)
    return np.isin(tables, widest[counts > order + 1])


def _on_grid(angles: Real) -> Real:
    return np.rint(angles * _ANGLE_GRID) / _ANGLE_GRID + 0  # adding 0 clears the sign of −0


def _places(angles: Real) -> tuple[Real, Real]:
    """For each angle, the widest of its table, and its place in that, from −1 to 1. The tables
    shrink toward the singularity of S at angle 0.
    """
    steps = np.log(np.pi / np.minimum(abs(angles), np.pi)) / np.log(_TABLE_RATIO)
    return np.sign(angles) * np.pi / _TABLE_RATIO ** np.floor(steps), 2 * (steps % 1) - 1


def _from_tables(angles: Real, roles: Roles, order: int) -> Real:
    """S (V, n, n), by Chebyshev interpolation."""

    def table(widest: float) -> Real:
        x = chebyshev.chebpts1(order + 1)
        nodes = widest / _TABLE_RATIO ** ((x + 1) / 2)
        angles = np.column_stack([nodes, 0 * nodes])
        sharpest = Wedge(angles[-1], roles, order, known=np.empty(0))
        values = sharpest.by_doubling(np.exp(1j * angles[..., None]) * [0, 1])
        return np.linalg.solve(chebyshev.chebvander(x, order), values.reshape(len(x), -1))

    tables, places = _places(angles)
    result = np.empty((len(angles), (4 * order) ** 2))
    for widest in np.unique(tables):
        coefs = CACHE.get(("table", widest, roles, order), partial(table, widest))
        result[tables == widest] = chebyshev.chebvander(places[tables == widest], order) @ coefs
    return result.reshape(len(angles), 4 * order, -1)
