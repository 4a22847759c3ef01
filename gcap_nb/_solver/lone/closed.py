"""A lone closed curve: the equation with the Neumann kernel.

f = side · C[y], where C[y](z) = (1/2πi) ∮ y dζ / (ζ − z) counter-clockwise, and `side` is 1 for the
outer curve and −1 for the others. The curve's own matrix is the limit from the field,

    1/2 + side · Re C + mean.

Twice the kernel of Re C is the Neumann kernel, and the mean removes the constants from the null
space.
"""

from functools import lru_cache, partial

import numpy as np
from scipy import fft
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..._arrays import Complex, Index, Real, blocks, real_kernel, xy
from ..._cache import CACHE
from ..._core.equations import Equations
from ..._core.layers import KERNELS
from ..._core.sides import BODY, JUMP, Kind, Role, Sides
from ..._geometry.arcs.outline import Outline
from ..._lazy import cached_property
from ..._sparse import Entries
from ..gradients import layer_field
from ..potentials import rounding_beside
from ..stencils import interpolated, stencil_at
from ..vertices.tables import TabulatedStars
from .curve import PanelCurve
from .meshes import CIRCLE_GRAPH, LoneMesh

_CACHED_SIZE = 700  # nodes; the matrix of a larger curve would crowd all else out of the cache
_SHORTEST_CANCELLED = 0.01  # a panel; to cancel costs an entry about EPS over its length
_KEPT = 64  # numbers of panels; most curves share theirs with others
_SAMPLES = 256  # of the density on a circle, for its Fourier series
_SHORTEST_SAMPLED = 0.05  # a shorter panel could hide a feature between those samples
_MOST_TERMS = 100  # of that series; well below _SAMPLES / 2, so that its decay can be seen


class ClosedCurve(PanelCurve):
    """Its layer and its corners are the core's: a double layer, with nothing on the diagonal."""

    sums_itself = True

    def __init__(
        self, mesh: LoneMesh, outline: Outline, side: int, order: int, tabulated: bool = False
    ) -> None:
        stars = partial(TabulatedStars, always=tabulated)
        self.equations = Equations(mesh, _sides(len(mesh), side), order, stars)
        super().__init__(mesh, self.equations.panels)
        self.outline, self.side, self.steps = outline, side, self.panels.dz
        self.tabulated = tabulated
        self.weights = side / (2j * np.pi) * self.steps.ravel()
        self.mean = abs(self.weights) / abs(self.weights).sum()
        self.constant_field = 1 if side > 0 else 0  # f in all the field, for y = 1
        if side < 0:
            self.own_log = -np.log(abs(self.nodes - outline.anchor))

    def density(self, y: Real, a: Real) -> Real:
        return y

    def near(self, z: Complex, derivative: bool) -> Entries:
        return self._exact(z, *self.panels.near(z), derivative)

    def _exact(self, z: Complex, i: Index, j: Index, derivative: bool) -> Entries:
        weights = self.panels.weights(z[i], j, self.side, KERNELS[False][derivative])
        return Entries(i, j, weights * (self.side / (2j * np.pi)))

    @cached_property
    def own_near(self) -> Entries:
        """The entries of its own matrix that the Gauss rule misses, but for the diagonal."""
        return self._among(*self.panels.near(self.nodes))

    def _among(self, i: Index, j: Index) -> Entries:
        """The same, if node i[k] is near panel j[k]."""
        own, star, after = i // self.order, self.mesh.star_of, self.mesh.following
        # The kernel is smooth along the curve, up to a corner, so neighbours need no more.
        smooth = np.where(self.mesh.kinks[after] > 0, -1, after)
        keep = (own != j) & (own != smooth[j]) & (j != smooth[own])
        keep &= (star[j] < 0) | (star[j] != star[own])
        near = self._exact(self.nodes, i[keep], j[keep], False)
        stars = self.equations.stars.entries() if self.mesh.inner.any() else ()
        return Entries.joined(near._replace(weights=near.weights.real), *stars)

    def entries(self, rows: Index, columns: Index) -> Real:
        if min(len(rows), len(columns)) < self.size:
            result = self._plain(rows, columns)
            self.own_near.overwrite(result, rows, *np.divmod(columns, self.order))
            result += self.mean[columns]
            j = np.searchsorted(columns, rows).clip(max=len(columns) - 1)
            i = np.flatnonzero(columns[j] == rows)
            result[i, j[i]] += self._diagonal[rows[i]]
            return result
        if self.size > _CACHED_SIZE:
            return self.matrix()
        return CACHE.get(("matrix", self.mesh.key, self.side, self.order), self.matrix)

    def _plain(self, rows: Index, columns: Index) -> Real:
        result = np.empty((len(rows), len(columns)))
        (x, y), weights = xy(self.nodes).T, self.weights[columns]
        for part in blocks(len(rows), len(columns), 20_000):
            i = rows[part, None]
            result[part] = real_kernel(x[columns] - x[i], y[columns] - y[i], weights)
        return result

    def _whole_plain(self) -> Real:
        """Where its terms may cancel, Re(w / (ζ − z)) = (w · ζ − w · z) / |ζ − z|² is faster."""
        if self.size > _CACHED_SIZE or self.mesh.lengths.min() < _SHORTEST_CANCELLED:
            return self._plain(self.node, self.node)
        z, w = xy(self.nodes), xy(self.weights)
        result = np.column_stack([-z, np.ones(self.size)]) @ np.vstack([w.T, (w * z).sum(axis=1)])
        squares = cdist(z, z, "sqeuclidean")
        np.fill_diagonal(squares, np.inf)
        return np.divide(result, squares, out=result)

    def matrix(self) -> Real:
        result, (i, j, weights) = self._whole_plain(), self.own_near
        vars(self).pop("own_near", None)  # the matrix takes its place
        result.reshape(self.size, -1, self.order)[i, j] = weights
        # The field of a constant is known. Fixing the diagonal by it also cancels rounding.
        result.flat[:: self.size + 1] += self.constant_field - result.sum(axis=1)
        result += self.mean
        return result

    @cached_property
    def _diagonal(self) -> Real:
        """The diagonal that makes a constant's integral over the node's own panel exact."""
        z, j = self.nodes, np.arange(self.size) // self.order
        turn = np.angle((self.panels.b[j] - z) / (z - self.panels.a[j]))
        missing = turn - self.panels.plain(z, j).imag.sum(axis=1)
        return np.where(self.mesh.star_of[j] < 0, 0.5 + self.side * missing / (2 * np.pi), 0)

    def field(
        self, y: Real, z: Complex, which: Index, accuracy: float, derivative: bool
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
            values = y.reshape(len(y), -1, self.order)
            result = layer_field(self.equations, values, accuracy, derivative)(z, which)
            if not derivative and len(i := np.flatnonzero(rounding_beside(self.mesh, z))):
                # There y is about constant, and the error in the field of a constant is known.
                of_one = layer_field(self.equations, np.ones_like(values[:1]), accuracy, False)
                nearest = cKDTree(xy(self.nodes)).query(xy(z[i]))[1]
                result[i] -= y[which[i], nearest] * (of_one(z[i], 0 * i) - self.constant_field)
            return result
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
        return stencil_at(self.mesh, self.order, arc, 2 * step / per_arc - 1)

    def _fourier_series(self, y: Real, accuracy: float) -> Complex | None:
        """The coefficients (K, n) of y, if this is a circle and a short series is accurate."""
        if self.mesh.graph.key != CIRCLE_GRAPH.key or self.mesh.lengths.min() < _SHORTEST_SAMPLED:
            return None
        j, weights = self._equally_spaced
        c = fft.rfft(interpolated(y.reshape(len(y), -1, self.order)[:, j], weights)) / _SAMPLES
        needed = np.flatnonzero(abs(c).max(axis=0) > accuracy / 10).max(initial=0) + 2
        return c[:, :needed] if needed <= _MOST_TERMS else None


def share_near(curves: list[PanelCurve]) -> None:
    """Give the polygons among these curves their `own_near`, worked out as for one curve in many
    parts. For a small polygon alone, that is mostly the cost of calling NumPy.
    """
    alike: dict[tuple[int, int], list[ClosedCurve]] = {}
    for curve in curves:
        if isinstance(curve, ClosedCurve) and curve.tabulated and curve.mesh.coefs.shape[1] == 2:
            alike.setdefault((curve.side, curve.order), []).append(curve)
    for (side, p), parts in alike.items():
        mesh = LoneMesh.joined([part.mesh for part in parts])
        first = np.cumsum([0, *(len(part.mesh) for part in parts)])
        pairs = (np.add(c.panels.near(c.nodes), [[k * p], [k]]) for c, k in zip(parts, first))
        whole = ClosedCurve(mesh, parts[0].outline, side, p, tabulated=True)
        row, run, weights = whole._among(*np.hstack(list(pairs)))
        ends = np.searchsorted(run, first)
        for part, k, own in zip(parts, first, map(slice, ends, ends[1:])):
            part.own_near = Entries(row[own] - k * p, run[own] - k, weights[own])


@lru_cache(_KEPT)
def _sides(panels: int, side: int) -> Sides:
    role = Role(Kind.WALL, (0, BODY), (1, 0), (1, 0), (JUMP,), side=side)
    return Sides((role,), np.zeros(panels, int))


def horner(coefs: Complex, t: Complex, which: Index) -> Complex:
    """Σ_n coefs[which, n] t^n."""
    total = np.zeros(t.shape, complex)
    for column in coefs.T[::-1]:
        total *= t
        total += column[0] if len(column) == 1 else column[which]
    return total
