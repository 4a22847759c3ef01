"""A curve that stands clear of the others, reduced to a few ports.

If nothing comes within d radii of its convex hull, the field that arrives is a polynomial of degree
below r up to (1 + d)^−r, and so is known from r values. By the same token r poles reproduce the
field that leaves. The map from one to the other is computed once for all curves of that shape.
"""

import numpy as np
from scipy.linalg import solve

from .._arrays import Array
from .._geometry.outline import CIRCLE, SLIT, Outline
from .boundary import Boundary
from .cache import CACHE
from .panels import gauss

MOST_PORTS = 96


def compress(boundary: Boundary, count: int) -> "Skeleton":
    key = "skeleton", boundary.mesh.key, boundary.order, count
    return CACHE.get(key, lambda: Skeleton(boundary, count))


class Skeleton:
    """The unknowns y are the real parts, then the imaginary parts, of −A F at the ports."""

    def __init__(self, boundary: Boundary, count: int) -> None:
        self.boundary, self.size = boundary, 2 * count
        self.ports = _ports(boundary.mesh.outline, count)
        self.weights, self.own_log = np.ones(count), np.zeros(self.size)
        gaps = self.ports[:, None] - self.ports + np.eye(count)
        self._barycentric = 1 / gaps.prod(axis=1)

        basis = self.lagrange(boundary.ports)
        data = np.column_stack([basis.real, -basis.imag, -boundary.own_log])
        # Row k is the boundary's own unknowns when y_k = 1; the last row, when a = 1.
        self.response = solve(boundary.matrix(), data, check_finite=False).T
        density = boundary.emit(self.response, np.eye(self.size + 1)[-1])
        self._strengths = np.ascontiguousarray((density * boundary.weights) @ basis)
        means = self.response @ boundary.mean
        self.mean, self.offset = means[:-1], boundary.offset - means[-1]

        rule = gauss(count // 2 + 2)
        along = self.lagrange(
            np.outer(self.ports - self.ports[0], (rule.x + 1) / 2).ravel() + self.ports[0]
        )
        integral = (
            rule.w @ along.reshape(count, -1, count) * (self.ports - self.ports[0])[:, None] / 2
        )
        self._integral = integral - integral.mean(axis=0)

    @property
    def nbytes(self) -> int:
        return self.response.nbytes + 2 * self._strengths.nbytes + self.boundary.nbytes

    def lagrange(self, z: Array) -> Array:
        """The matrix (len(z), r) from values at the ports to the polynomial's values at z."""
        gaps = z[:, None] - self.ports
        gaps[gaps == 0] = 1e-100
        return gaps.prod(axis=1)[:, None] * self._barycentric / gaps

    def emit(self, y: Array, a: Array) -> Array:
        """Strengths (K, r) of the poles."""
        return (np.column_stack([y, a]) @ self._strengths.view(float)).view(complex)

    def expand(self, y: Array, a: Array) -> Array:
        """The unknowns (K, n) of the full boundary."""
        return np.column_stack([y, a]) @ self.response

    def matrix(self) -> Array:
        return np.eye(self.size)

    def logarithm(self, real: Array, slope: Array) -> Array:
        """A logarithm at the ports (..., r), from its real part and its derivative."""
        return real.mean(axis=-1, keepdims=True) + slope @ self._integral.T


def _ports(outline: Outline, count: int) -> Array:
    """Points on the hull at which interpolation is well conditioned."""
    angles = np.pi * (np.arange(count) + 0.5) / count
    if outline is CIRCLE or outline is SLIT:
        return np.exp(2j * angles) if outline is CIRCLE else np.cos(angles) + 0j
    candidates = outline.around_hull(600)
    chosen, product = [], abs(candidates)
    for _ in range(count):  # Leja's rule
        chosen.append(candidates[np.argmax(product)])
        product = product * abs(candidates - chosen[-1])
    return np.array(chosen)
