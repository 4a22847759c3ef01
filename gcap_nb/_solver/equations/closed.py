"""A lone closed curve: the equation with the Neumann kernel.

f = side · C[y], where C[y](z) = (1/2πi) ∮ y dζ / (ζ − z) counter-clockwise, and `side` is 1 for the
outer curve and −1 for the others. The curve's own matrix is the limit from the field,

    1/2 + side · Re C + mean.

Twice the kernel of Re C is the Neumann kernel, and the mean removes the constants from the null
space.
"""

import numpy as np
from scipy import fft, sparse

from ..._arrays import Complex, Index, Real, blocks, within
from ..._geometry.arcs.outline import Outline
from ..._lazy import cached_property
from ..._sums import reciprocal
from ..cache import CACHE
from ..mesh.mesh import CIRCLE_GRAPH, Mesh
from ..mesh.panels import Entries
from .boundary import FLAT, NUDGE, PanelBoundary, Placement, PlainEntries, as_sparse
from .corners import Stars
from .integrals import layer_field
from .layers import Layers, Role

_CACHED_SIZE = 700  # nodes; the matrix of a larger curve would crowd all else out of the cache
_SAMPLES = 256  # of the density on a circle, for its Fourier series
_SHORTEST_SAMPLED = 0.05  # a shorter panel could hide a feature between those samples
_MOST_TERMS = 100  # of that series; well below _SAMPLES / 2, so that its decay can be seen
_OUTLINE_RADIUS = 1.1  # an outline lies in the unit disk, up to its sampling


class ClosedBoundary(PanelBoundary):
    sums_itself = True

    def __init__(
        self, mesh: Mesh, outline: Outline, side: int, order: int, tabulated: bool = False
    ) -> None:
        super().__init__(mesh, order)
        self.outline, self.side = outline, side
        self._roles, self._tabulated = ((Role(side),), np.zeros(len(mesh), int)), tabulated
        self.layers = Layers(self.panels, *self._roles)
        self.weights = side / (2j * np.pi) * self.panels.dz.ravel()
        self.mean = abs(self.weights) / abs(self.weights).sum()
        if side < 0:
            self.own_log = -np.log(abs(self.nodes - outline.anchor))

    @cached_property
    def stars(self) -> Stars:
        return Stars(self.mesh, *self._roles, self.order, self._tabulated)

    def density(self, y: Real, parameters: Real) -> Real:
        return y

    def columns(self, kernel: Complex, chosen: Index) -> tuple[Real, None]:
        return kernel.real, None

    def logarithm(self, real: Real, slope: Complex) -> Complex:
        return self._integrated(real, slope, self.panels.dz)

    def constant_field(self) -> complex:
        return 1 if self.side > 0 else 0

    def near(self, z: Complex, derivative: bool) -> Entries:
        i, j = self.panels.near(z)
        return Entries(i, j, self.layers.double_layer(z[i], j, derivative))

    def _own_near(self) -> Entries:
        """The entries of its own matrix that the Gauss rule misses, the diagonal aside."""
        i, j = self.panels.near(self.nodes)
        own, star = i // self.order, self.mesh.star_of
        # The kernel is smooth along the curve, up to a corner, so neighbours need no more.
        step, kinked = (own - j + 1) % len(self.mesh), self.mesh.kinks > 0
        keep = (step > 2) | ((step == 2) & kinked[own]) | ((step == 0) & kinked[j])
        keep &= (star[j] < 0) | (star[j] != star[own])
        i, j = i[keep], j[keep]
        near = Entries(i, j, self.layers.double_layer(self.nodes[i], j, False).real)
        return Entries.joined(near, *self.stars.entries()) if self.mesh.inner.any() else near

    def correction(self, plain: PlainEntries) -> sparse.csr_array:
        near = self._kept_near
        weights = near.weights - plain(near.row, near.columns)
        return as_sparse(near, weights, (self.size, self.size + 1))

    def matrix(self, chosen: Index) -> Real:
        if len(chosen) < self.size:
            result = self._off_diagonal(chosen, self._kept_near)
            result.flat[:: len(chosen) + 1] += self._diagonal[chosen]
            return result + self.mean[chosen]
        if self.size > _CACHED_SIZE:
            return self._whole_matrix()
        return CACHE.get(("matrix", self.mesh.key, self.side, self.order), self._whole_matrix)

    @cached_property
    def _kept_near(self) -> Entries:
        return self._own_near()

    def _off_diagonal(self, chosen: Index, near: Entries) -> Real:
        z, result = self.nodes[chosen], np.empty((len(chosen),) * 2)
        for part in blocks(len(z), len(z), 30_000):
            kernel = reciprocal(z - z[part, None])
            kernel *= self.weights[chosen]
            result[part] = kernel.real
        near.overwrite(result, chosen, chosen[:: self.order] // self.order)
        return result

    def _whole_matrix(self) -> Real:
        result = self._off_diagonal(np.arange(self.size), self._own_near())
        # The field of a constant is known. Fixing the diagonal by it also cancels rounding.
        result.flat[:: self.size + 1] += self.constant_field() - result.sum(axis=1)
        return result + self.mean

    @cached_property
    def _diagonal(self) -> Real:
        """The diagonal that makes a constant's integral over the node's own panel exact."""
        z, j = self.nodes, np.arange(self.size) // self.order
        turn = np.angle((self.panels.b[j] - z) / (z - self.panels.a[j]))
        missing = turn - self.panels.plain(z, j).imag.sum(axis=1)
        return np.where(self.mesh.star_of[j] < 0, 0.5 + self.side * missing / (2 * np.pi), 0)

    def place(self, z: Complex, slack: Real, shape: Index) -> Placement:
        outline, z, pointed = self.outline, z.copy(), np.zeros(len(z), bool)
        side, near = np.ones(len(z)), np.flatnonzero(abs(z) < _OUTLINE_RADIUS)
        side[near] = outline.side(z[near], slack[near])
        on = np.flatnonzero(side == 0)
        if len(on):
            _, foot, normal = outline.nearest(z[on])
            i, k = within(foot, 2 * slack[on], outline.starts[outline.corners])
            k = np.flatnonzero(outline.corners)[k]
            bisector = sum(t[k] / abs(t[k]) for t in outline.tangents)
            foot[i], normal[i] = outline.starts[k], -1j * np.exp(1j * np.angle(bisector))
            pointed[on[i]] = abs(outline.turns[k]) > FLAT
            z[on] = foot - self.side * NUDGE * normal
        behind = np.where(side == self.side, shape, -1)
        return Placement(behind, np.where(side == 0, shape, -1), pointed, z)

    def field(
        self, y: Real, parameters: Real, z: Complex, which: Index, accuracy: float, derivative: bool
    ) -> tuple[Complex, Complex | Real]:
        gap = z - self.outline.anchor if self.side < 0 else np.ones(len(z))
        log = 1 / gap if derivative else np.log(abs(gap))
        return self.cauchy_integral(y, z, which, accuracy, derivative), log

    def cauchy_integral(
        self, y: Real, z: Complex, which: Index, accuracy: float, derivative: bool
    ) -> Complex:
        """f or f′ at z[i] for the density y[which[i]]; on a circle by a series if that is short."""
        c = self._fourier_series(y, accuracy)
        if c is None:
            y, known = y.reshape(len(y), -1, self.order), np.zeros((len(y), len(self.mesh)))
            return layer_field(self.layers, self.stars, y, known, z, which, accuracy, derivative)
        n = np.arange(c.shape[1])
        if self.side > 0:
            return horner((n * c)[:, 1:] if derivative else c, z, which)
        c = c.conj()
        c[:, 0] = 0
        return -horner(n * c, 1 / z, which) / z if derivative else horner(c, 1 / z, which)

    @cached_property
    def _equally_spaced(self) -> tuple[Index, Real]:
        per_arc = _SAMPLES // len(CIRCLE_GRAPH.coefs)
        arc, step = np.divmod(np.arange(_SAMPLES), per_arc)
        return self.stencil(arc, 2 * step / per_arc - 1)

    def _fourier_series(self, y: Real, accuracy: float) -> Complex | None:
        """The coefficients (K, n) of y, if this is a circle and a short series is accurate."""
        if self.mesh.graph.key != CIRCLE_GRAPH.key or self.mesh.lengths.min() < _SHORTEST_SAMPLED:
            return None
        c = fft.rfft(self.interpolate(y, self._equally_spaced)) / _SAMPLES
        needed = np.flatnonzero(abs(c).max(axis=0) > accuracy / 10).max(initial=0) + 2
        return c[:, :needed] if needed <= _MOST_TERMS else None


def horner(coefs: Complex, t: Complex, which: Index) -> Complex:
    """Σ_n coefs[which, n] t^n."""
    total = np.zeros(t.shape, complex)
    for column in coefs.T[::-1]:
        total *= t
        total += column[0] if len(column) == 1 else column[which]
    return total
