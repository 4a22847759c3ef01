"""A fast multipole method in NumPy and SciPy, planned once for many sums over the same points.

Source: Greengard and Rokhlin, J. Comput. Phys. 73 (1987). It sums f(z) = Σ_j q_j log(z − ζ_j) and
its derivatives. With u = (z − centre) / width, a box sends out the moments M_k = Σ q_j u_j^k of its
sources, and receives the field of far boxes as a polynomial Σ L_m u^m.
"""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from math import ceil, log, perm
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import comb

from .._arrays import Array, Complex, Index, Real, blocks, heads, log_distance, ranges, reciprocal
from .threads import in_parallel
from .tree import QUADRANTS, Points, Tree

_DIRECT = 350  # terms between two boxes; more would be a little faster, but take much more memory
_ALL_DIRECT = 400_000  # terms in all; they take no longer than a pass through the smallest tree
_MODEST = 5_000**2  # terms in all; with fewer, memory is no concern and a shallower tree pays
_REACH = 0.6  # widths; the series converge as if a box's points were this close to its centre
_MOST_TERMS = 46  # they reach rounding
_SINGLE_PRECISION = 5e-7  # the accuracy that it can hold
# The work is done in pieces, each large enough for a thread and small enough for the cache:
_PIECE = 500_000  # entries of a sparse matrix
_FAR_PIECE = 30_000  # pairs of far boxes
_POINT_PIECE = 16_000  # points; they are numbered in 16 bits
# For a single sum at fewer targets, the pieces would be most of the memory: so many times smaller.
_MANY, _SMALLER = 300_000, 4
_SHARED = 40_000  # targets; for fewer, threads cost more than they save


class _FarPiece(NamedTuple):
    """The translations that some consecutive boxes receive."""

    boxes: slice
    senders: Index
    groups: list[tuple[slice, complex]]  # the senders that lie at one offset, in widths
    adding: sparse.csr_array  # from the translations to their receivers


class _Powers(NamedTuple):
    leaves: Index  # those that hold some consecutive points
    evaluating: sparse.csr_array  # from the leaves' L, flattened, to values at the points
    moments: sparse.csc_array  # its transpose


class Plan:
    """Sums at the targets, or if they are None at the sources without their own terms.

    It keeps its matrices for sums of the `usual` accuracy, or less. If that is None it keeps none.
    Each source is left out for the targets within its radius.
    """

    def __init__(
        self,
        sources: Complex,
        targets: Complex | None,
        usual: float | None,
        radii: Real | None = None,
    ) -> None:
        terms = len(sources) * len(sources if targets is None else targets)
        direct = 2 * _DIRECT if terms < _MODEST else _DIRECT
        self._tree = tree = Tree(sources, targets, terms if terms <= _ALL_DIRECT else direct, radii)
        self._radii = None if radii is None else radii[tree.sources.origin]
        self._usual_terms = _terms(2, usual) if usual else 0
        self._kept: dict[object, Any] = {}
        i, j = tree.near
        self._receivers = start, stop = tree.targets.start[i], tree.targets.stop[i]
        count = len(tree.targets.z)
        near_each = (stop - start) @ (tree.sources.stop - tree.sources.start)[j] // count
        smaller = 1 if usual or count > _MANY else _SMALLER
        self._pieces = list(blocks(count, smaller * max(near_each, _PIECE // _POINT_PIECE), _PIECE))
        far = tree.far[:, np.argsort(tree.far[0], kind="stable")]
        cuts = np.unique(np.searchsorted(far[0], far[0, :: _FAR_PIECE // smaller]))
        self._each = partial(in_parallel, in_turn=count < _SHARED)
        self._far = self._each(self._far_piece, np.split(far, cuts, axis=1)[1:])

    def __call__(self, q: Array, eps: float, *derivatives: int) -> list[Array]:
        """Those derivatives of f, to the relative accuracy `eps`, or 10 eps for the second. The 0th
        stands for Re f, and needs a real q.
        """
        tree, count = self._tree, len(self._tree.targets.z)
        q = q[tree.sources.origin]
        results = [np.empty(count, complex if n else float) for n in derivatives]
        # In single precision the series must be scaled to its range.
        scale = abs(q).max() or 1
        local = self._local(q / scale, eps, 0 in derivatives) if self._far else None

        def evaluate(rows: slice) -> None:
            for n, result in zip(derivatives, results):
                total = self._keep((n, rows.start), partial(self._near, n, rows)) @ q
                if local is not None:
                    total = total + scale * self._evaluated(local, n, rows)
                result[tree.targets.origin[rows]] = total if n else total.real

        self._each(evaluate, self._pieces)
        return results

    def _keep(self, key: object, build: Callable[[], Any], usual: bool = True) -> Any:
        if not (usual and self._usual_terms):
            return build()
        if key not in self._kept:
            self._kept[key] = build()
        return self._kept[key]

    # Far boxes

    def _local(self, q: Array, eps: float, value_too: bool) -> Array:
        """The coefficients L (boxes, terms)."""
        tree, p = self._tree, _terms(2, eps)
        precision = np.complex64 if eps > _SINGLE_PRECISION else np.complex128
        sent: Array = np.zeros((len(tree.widths) + 1, p), precision)  # the last row is for box −1
        local: Array = np.zeros(sent.shape, precision)

        def moments(rows: slice) -> tuple[Index, Complex]:
            leaves, _, transposed = self._powers(tree.sources, rows, p)
            return leaves, (transposed @ q[rows]).reshape(len(leaves), -1)[:, :p].astype(precision)

        def receive(piece: _FarPiece) -> None:
            senders = sent.take(piece.senders, 0)
            arrived = np.zeros(senders.shape, precision)
            for pairs, offset in piece.groups:
                n = _terms(abs(offset), eps)
                translation = _translation(offset, precision)[:n, :n]
                np.matmul(senders[pairs, :n], translation, out=arrived[pairs, :n])
            local[piece.boxes] = (piece.adding @ arrived.view(sent.real.dtype)).view(precision)

        pieces = self._pieces if tree.sources is tree.targets else blocks(len(q), 1, _POINT_PIECE)
        for leaves, found in self._each(moments, pieces):
            found[0] += sent[leaves[0]]  # the piece before may have ended in this leaf
            sent[leaves] = found
        shifts = _shifts(precision)[:p, :, :p].reshape(p, -1)
        for parents, children, _, _ in reversed(tree.levels):
            sent[parents] = sent.take(children, 0).reshape(-1, 4 * p) @ shifts.T
        self._each(receive, self._far)
        if value_too:
            charges = np.bincount(tree.far[0], sent[tree.far[1], 0].real, len(tree.widths))
            local[:-1, 0] += charges * np.log(tree.widths)
        for parents, _, present, numbers in tree.levels:
            local[numbers] += (local.take(parents, 0) @ shifts).reshape(-1, p).take(present, 0)
        return local

    def _far_piece(self, pairs: Index) -> _FarPiece:
        """For pairs (2, ·) of receivers and senders, sorted by the first."""
        tree, (i, j) = self._tree, pairs
        offsets = np.rint((tree.centers[i] - tree.centers[j]) / tree.widths[i])
        code = (7 * offsets.real + offsets.imag).astype(np.int8)  # both parts are below 4
        order = np.argsort(code, kind="stable")
        bounds = [*np.flatnonzero(heads(code[order])).tolist(), len(order)]
        groups = [(slice(a, b), complex(offsets[order[a]])) for a, b in zip(bounds, bounds[1:])]
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        starts = np.searchsorted(i, np.arange(i[0], i[-1] + 2))
        adding = _rows(np.ones(len(i), np.float32), place, starts, len(i))
        return _FarPiece(slice(i[0], i[-1] + 1), j[order], groups, adding)

    def _evaluated(self, local: Array, derivative: int, rows: slice) -> Complex:
        """That derivative of the boxes' polynomials at some targets."""
        tree, p = self._tree, local.shape[1]
        leaves, powers, _ = self._powers(tree.targets, rows, p)
        series = np.zeros((len(leaves), powers.shape[1] // len(leaves)), complex)
        factors = [perm(m, derivative) for m in range(derivative, p)]
        scales = np.outer(tree.widths[leaves] ** -derivative, factors)
        np.multiply(local.take(leaves, 0)[:, derivative:], scales, out=series[:, : p - derivative])
        return powers @ series.ravel()

    def _powers(self, points: Points, rows: slice, p: int) -> _Powers:
        """For some points, with p terms a leaf, or more if those are kept."""
        p = max(p, self._usual_terms)

        def build() -> _Powers:
            home = points.home[rows]
            u = (points.z[rows] - self._tree.centers[home]) / self._tree.widths[home]
            values = np.ones((p, len(u)), complex)
            for k in range(1, p):  # several times faster than np.vander
                np.multiply(values[k - 1], u, out=values[k])
            new = heads(home)
            of_leaf = np.arange(p * new.sum(), dtype=np.int32).reshape(-1, p)
            columns, starts = of_leaf.take(np.cumsum(new) - 1, 0), p * np.arange(len(u) + 1)
            matrix = _rows(values.T, columns, starts, of_leaf.size)
            return _Powers(home[new], matrix, matrix.T)

        return self._keep((id(points), rows.start), build, p == self._usual_terms)

    # Near boxes

    def _near(self, derivative: int, rows: slice) -> sparse.csr_array:
        """The terms that some targets take from near boxes. Each has several runs of sources."""
        j, sources, targets = self._tree.near[1], self._tree.sources, self._tree.targets
        start, stop = self._receivers
        k = np.flatnonzero((start < rows.stop) & (stop > rows.start))
        pair, target = ranges(np.maximum(start[k], rows.start), np.minimum(stop[k], rows.stop))
        order = np.argsort((target - rows.start).astype(np.uint16), kind="stable")  # by radix
        box, target = j[k][pair[order]], target[order]
        lengths = sources.stop[box] - sources.start[box]
        before = np.append(0, np.cumsum(lengths))
        starts = before[np.searchsorted(target, np.arange(rows.start, rows.stop + 1))]
        columns = np.repeat((sources.start[box] - before[:-1]).astype(np.int32), lengths)
        columns += np.arange(len(columns), dtype=np.int32)
        gaps = np.repeat(targets.z[rows], np.diff(starts))
        gaps -= sources.z.take(columns)
        if self._radii is not None:
            omit(gaps, self._radii.take(columns))
        return _rows(kernel(gaps, derivative), columns, starts, len(sources.z))


def kernel(difference: Complex, derivative: int) -> Array:
    """log|d|, or the first or second derivative of log d; 0 for d = 0. It may overwrite d."""
    if not derivative:
        return log_distance(difference)
    values = reciprocal(difference)
    return values if derivative == 1 else -(values**2)


def omit(difference: Complex, radii: Real) -> Complex:
    """The differences, made 0 in place where they are below the radii: no kernel counts those."""
    difference[difference.real**2 + difference.imag**2 < radii**2] = 0
    return difference


def _rows(values: Array, columns: Array, starts: Index, width: int) -> sparse.csr_array:
    indices = (v.ravel().astype(np.int32, copy=False) for v in (columns, starts))
    return sparse.csr_array((values.ravel(), *indices), (len(starts) - 1, width))


@lru_cache(256)
def _terms(distance: float, eps: float) -> int:
    """The terms needed between boxes whose centres are so many widths apart."""
    return min(2 + ceil(log(eps) / log(_REACH / (distance - _REACH))), _MOST_TERMS)


@cache
def _binomials() -> tuple[Real, Real]:
    """At (k, m): C(k, m) / 2^m, and −C(k + m, m) / (k + m)."""
    k, m = np.ogrid[:_MOST_TERMS, :_MOST_TERMS]
    return comb(k, m) * 0.5**m, -comb(k + m, m) / np.maximum(k + m, 1)


@cache
def _shifts(precision: type) -> Complex:
    """At (k, quadrant, m): the share of the child's u^m in the parent's u^k."""
    k, m = np.ogrid[:_MOST_TERMS, :_MOST_TERMS]
    powers = (QUADRANTS[:, None] ** m)[:, np.maximum(k - m, 0)]
    return np.stack(list(_binomials()[0] * powers), axis=1).astype(precision)


@cache
def _translation(d: complex, precision: type) -> Complex:
    """From M_k to L_m of a box whose centre is d widths away, by expanding log(d + u − u_j)."""
    k = np.arange(_MOST_TERMS)
    result = _binomials()[1] * np.outer((1 / d) ** k, (-1 / d) ** k)
    result[0, 0] = np.log(abs(d))
    return result.astype(precision)
