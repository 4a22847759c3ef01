"""Array helpers shared by the geometry and the solver."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ._errors import GeometryError

# With the abstract np.floating and its kin, NumPy 1's stubs infer wrong types for plain arithmetic.
Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Index = NDArray[np.intp]
Mask = NDArray[np.bool_]
Array = NDArray[Any]  # only where a routine serves several of the above
EPS = float(np.finfo(float).eps)
_BRUTE_FORCE = 100_000  # below this many pairs, comparing them all beats building a tree
_FEW_CENTERS = 40  # building a tree of the points costs about this many passes over them
MOST_PAIRS = 30_000_000  # their indices alone take half a gigabyte
_PAIRS_AT_ONCE = 2_000_000  # from one query of a tree, which takes about 50 bytes for each
_BLOCK = 200_000  # numbers; temporaries of this size stay in the processor's cache


def xy(z: Complex) -> Real:
    """Complex points (n,) as rows (n, 2)."""
    return np.column_stack([z.real, z.imag])


def cross(a: Complex, b: Complex) -> Real:
    """Im(conj(a) b): positive if b points to the left of a."""
    return a.real * b.imag - a.imag * b.real


def reciprocal(difference: Array) -> Array:
    """1/difference, in place; 0 where a target lies on a source."""
    difference[difference == 0] = np.inf
    return np.reciprocal(difference, out=difference)


def log_distance(difference: Complex) -> Real:
    """log|difference|; 0 where a target lies on a source."""
    square = difference.real**2 + difference.imag**2  # several times faster than abs
    square[square == 0] = 1
    return np.log(square, out=square) / 2


def real_kernel(dx: Real, dy: Real, weights: Array, log: bool = False) -> Real:
    """With d = dx + i dy: Re(weights / d), or with `log` weights · log|d|; 0 where d is.

    It overwrites dx and dy, and is faster than complex arithmetic.
    """
    square = dx * dx
    square += dy * dy
    square[square == 0] = 1
    if log:
        return np.multiply(np.log(square, out=square), weights / 2, out=square)
    dx *= weights.real.copy()  # contiguous
    dx += np.multiply(dy, weights.imag.copy(), out=dy)
    return np.divide(dx, square, out=dx)


def blocks(count: int, width: int, entries: int = _BLOCK) -> Iterator[slice]:
    """Slices of range(count), so that a (slice, width) array holds about `entries` numbers."""
    step = max(1, entries // max(1, width))
    return (slice(k, min(k + step, count)) for k in range(0, count, step))


def batches(counts: Index, entries: int) -> list[Index]:
    """range(len(counts)) in runs whose counts, but for the first, add up to under `entries`."""
    batch = np.cumsum(counts) // entries
    return np.split(np.arange(len(counts)), np.flatnonzero(np.diff(batch)) + 1)


def require_uncrowded(pairs: int) -> None:
    if pairs > MOST_PAIRS:
        raise GeometryError(
            f"the curves are too crowded: the limit is {MOST_PAIRS:,} pairs of nearby pieces. "
            "Hundreds of long curves lie much closer together than their length"
        )


def count_within(centers: Complex, radii: Real, points: Complex) -> int:
    tree = cKDTree(xy(points), balanced_tree=False)
    return int(tree.query_ball_point(xy(centers), radii, return_length=True).sum())


def within(centers: Array, radii: Array, points: Complex) -> tuple[Index, Index]:
    """All (i, j), sorted by i, with |points[j] − centers[i]| ≤ radii[i]."""
    if len(centers) * len(points) <= _BRUTE_FORCE or len(centers) <= _FEW_CENTERS:
        close = np.empty((len(centers), len(points)), bool)
        for part in blocks(*close.shape):
            close[part] = abs(centers[part, None] - points) <= radii[part, None]
        i, j = np.nonzero(close)
        return i, j
    if len(centers) * len(points) > MOST_PAIRS:
        require_uncrowded(count_within(centers, radii, points))
    tree = cKDTree(xy(points), balanced_tree=False)
    lists = tree.query_ball_point(xy(centers), radii, return_sorted=False)
    i = np.repeat(np.arange(len(centers)), [len(hits) for hits in lists])
    return i, np.fromiter(chain.from_iterable(lists), int, len(i))


def boxes(a: Complex, b: Complex, margin: Real | float = 0.0) -> Real:
    """Rows (xmin, ymin, xmax, ymax) around the segments from a to b."""
    low = np.minimum(a.real, b.real) - margin, np.minimum(a.imag, b.imag) - margin
    high = np.maximum(a.real, b.real) + margin, np.maximum(a.imag, b.imag) + margin
    return np.array(low + high).T


def overlaps(first: Real, second: Real) -> tuple[Index, Index]:
    """All (i, j) for which box first[i] meets box second[j]."""
    i, j = map(np.concatenate, zip(*overlaps_in_blocks(first, second, 1)))
    return i, j


def overlaps_in_blocks(first: Real, second: Real, width: int) -> Iterator[tuple[Index, Index]]:
    """`overlaps` in one or more `blocks`, for work that takes `width` numbers for each pair."""
    for i, j in _overlaps(first, second):
        for part in blocks(max(1, len(i)), width):
            yield i[part], j[part]


def _overlaps(first: Real, second: Real) -> Iterator[tuple[Index, Index]]:
    if len(first) * len(second) <= _BRUTE_FORCE:
        a, b = first.T[:, :, None], second.T[:, None, :]
        i, j = np.nonzero((a[0] <= b[2]) & (a[1] <= b[3]) & (b[0] <= a[2]) & (b[1] <= a[3]))
        yield i, j
        return
    tree, edges = shapely.STRtree(shapely.box(*second.T)), np.sort(second.T)
    # A box meets no more others than it does along either axis.
    most = np.minimum(
        np.searchsorted(edges[0], first[:, 2], "right") - np.searchsorted(edges[2], first[:, 0]),
        np.searchsorted(edges[1], first[:, 3], "right") - np.searchsorted(edges[3], first[:, 1]),
    )
    found, count = [], 0
    for part in batches(most, _PAIRS_AT_ONCE):  # all are counted before any is worked on
        i, j = tree.query(shapely.box(*first[part].T))
        require_uncrowded(count := count + len(i))
        found.append(np.array([part[i], j], np.int32))
    for pairs in found:
        i, j = pairs.astype(np.intp)
        yield i, j


def least(groups: Index, values: Real, count: int) -> Real:
    """The smallest value in each of `count` groups; inf for an empty one."""
    result = np.full(count, np.inf)
    np.minimum.at(result, groups, values)
    return result


def ranges(starts: Index, stops: Index) -> tuple[Index, Index]:
    """All (k, i), sorted by k, with starts[k] ≤ i < stops[k]."""
    counts = stops - starts
    k = np.repeat(np.arange(len(counts)), counts)
    return k, np.arange(len(k)) + (stops - np.cumsum(counts))[k]


def heads(groups: Array) -> Mask:
    """Where each run of equal values begins."""
    result = np.ones(len(groups), bool)
    result[1:] = groups[1:] != groups[:-1]
    return result


def grouped(labels: Index) -> Iterator[tuple[int, Index]]:
    """Each label that occurs, in order, and where it occurs."""
    order = np.argsort(labels, kind="stable")
    starts = np.flatnonzero(heads(labels[order]))
    spans = map(slice, starts.tolist(), [*starts[1:].tolist(), None])  # np.split is slower
    return zip(labels[order[starts]].tolist(), map(order.__getitem__, spans))


def best(groups: Index, *keys: Array) -> Index:
    """For each group that occurs, in order, the item with the least keys; the first key leads."""
    order = np.lexsort((*keys[::-1], groups))
    return order[heads(groups[order])]


def components(count: int, a: Index, b: Index) -> Index:
    """Labels 0, 1, … for `count` items, equal for those that the links (a[k], b[k]) join."""
    if not len(a):
        return np.arange(count)
    rows = np.append(0, np.cumsum(np.bincount(a, minlength=count)))
    graph = csr_matrix((np.ones(len(a)), b[np.argsort(a)], rows), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(int)
