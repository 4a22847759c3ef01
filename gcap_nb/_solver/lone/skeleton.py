"""A curve that stands clear of the others, reduced to a few nodes on its convex hull.

If nothing comes within d radii of the hull, the field that arrives is a polynomial of degree below
r, up to (1 + d)^−r, and so is known from r values. By the same token r poles reproduce the field
that leaves. The map from one to the other is computed once for all curves of that shape.
"""

from collections.abc import Callable, Hashable
from math import ceil
from weakref import WeakKeyDictionary

import numpy as np

from ..._arrays import Complex, Index, Real
from ..._cache import CACHE
from ..._core.linear import factored
from ..._geometry.arcs.outline import CIRCLE, SLIT, Outline
from ..._lazy import cached_property
from .curve import LoneCurve, PanelCurve

_CANDIDATES = 600  # points of the hull; several for each node that is chosen from them
_AHEAD = 1.4  # times as many are chosen, since the next order takes the same ones and more
_CHOSEN: WeakKeyDictionary[Outline, Complex] = WeakKeyDictionary()


class Skeleton(LoneCurve):
    """The unknowns y are the real parts, then the imaginary parts, of −A F at the nodes.

    These are `count` points of the hull, times `scale`. The full curve is found in the cache under
    `key`, or else by `build`.
    """

    def __init__(
        self,
        key: Hashable,
        build: Callable[[], PanelCurve],
        outline: Outline,
        count: int,
        scale: float,
    ) -> None:
        super().__init__(scale * _hull_nodes(outline, count), 2 * count)
        self._recipe, self.weights = (key, build), np.ones(count, complex)
        self.phase[count:], self._poles = -1j, np.empty(0, complex)
        gaps = self.nodes[:, None] - self.nodes + np.eye(count, dtype=complex)
        self._barycentric = 1 / gaps.prod(axis=1)
        self._antiderivative = _antiderivative(gaps, self._barycentric)

    @cached_property
    def full(self) -> PanelCurve:
        return CACHE.get(*self._recipe)

    @property
    def ready(self) -> bool:
        return len(self._poles) > 0

    def prepare(self) -> None:
        """Solve on the full curve. Before use, and apart, so that many may first share work."""
        if self.ready:
            return
        full, basis = self.full, self._lagrange(self.full.nodes)
        self._response = response = self._solved(basis)
        means = response @ full.mean
        self.mean, self.offset = means[:-1], full.offset - means[-1]
        density = full.density(response, np.eye(self.size + 1)[:, -1:])
        self._poles = np.ascontiguousarray(density @ (full.weights[:, None] * basis))

    def _solved(self, basis: Complex) -> Real:
        """Row k is the full curve's unknowns when y_k = 1; the last row, when a = 1."""
        data = np.vstack([basis.real.T, -basis.imag.T, -self.full.own_log])
        return factored(self.full.matrix(), overwrite=True)(data)

    @cached_property
    def _response(self) -> Real:
        return self._solved(self._lagrange(self.full.nodes))

    def lighten(self) -> None:
        for name in "_response", "full":
            vars(self).pop(name, None)

    @cached_property
    def _columns(self) -> Real:
        return np.ascontiguousarray(self._poles.conj().view(float).T)

    @property
    def nbytes(self) -> int:
        return 8 * self.size * self.full.size + 24 * self.size**2 + self.full.nbytes

    def _lagrange(self, z: Complex) -> Complex:
        """The matrix (len(z), r) from values at the nodes to the polynomial's values at z."""
        gaps = z[:, None] - self.nodes
        gaps[gaps == 0] = 1e-100
        return gaps.prod(axis=1)[:, None] * self._barycentric / gaps

    def density(self, y: Real, a: Real) -> Complex:
        return (np.concatenate([y, a], axis=1) @ self._poles.view(float)).view(complex)

    def columns(self, kernel: Complex, chosen: Index) -> tuple[Real, Real]:
        parts = kernel.view(float)
        return parts @ self._columns[:, :-1], parts @ self._columns[:, -1:]

    def angle(self, slope: Complex) -> Real:
        return (slope @ self._antiderivative.T).imag

    def expand(self, y: Real, a: Real) -> Real:
        return np.hstack([y, a]) @ self._response

    def resample(self, y: Real, finer: LoneCurve) -> Real:
        real, imag = np.hsplit(y, 2)
        values = (real + 1j * imag) @ self._lagrange(finer.nodes).T
        return np.hstack([values.real, values.imag])


def _antiderivative(gaps: Complex, barycentric: Complex) -> Complex:
    """From a polynomial's values at r nodes to those of its integral G, whose mean there is 0.

    G is its own interpolant plus c Π(z − z_k). So G′ = D G + c / barycentric at the nodes, where
    D differentiates interpolants. `gaps` (r, r) are the z_j − z_k, and 1 on the diagonal.
    """
    bordered, d = np.ones((len(gaps) + 1,) * 2, complex), barycentric / barycentric[:, None] / gaps
    bordered[:-1, :-1] = d - np.diag(d.sum(axis=1))
    bordered[:, -1] = np.append(barycentric[0] / barycentric, 0)
    return np.linalg.inv(bordered)[:-1, :-1]


def _hull_nodes(outline: Outline, count: int) -> Complex:
    """Points on the hull at which interpolation is well conditioned."""
    if outline is CIRCLE or outline is SLIT:
        angles = np.pi * (np.arange(count) + 0.5) / count
        return np.exp(2j * angles) if outline is CIRCLE else np.cos(angles) + 0j
    if len(chosen := _CHOSEN.get(outline, np.empty(0, complex))) < count:
        candidates = outline.around_hull(_CANDIDATES)
        chosen, product = np.empty(ceil(_AHEAD * count), complex), abs(candidates)
        for k in range(len(chosen)):  # Leja's rule
            chosen[k] = candidates[product.argmax()]
            product *= abs(candidates - chosen[k])
        _CHOSEN[outline] = chosen
    return chosen[:count]
