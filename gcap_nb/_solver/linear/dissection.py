"""An inverse whose cost grows about linearly along curves, however ill conditioned the matrix.

Source: Ho and Ying, Comm. Pure Appl. Math. 69 (2016), the recursive skeletonization factorization.

A box of nearby unknowns meets all others through a matrix of low rank. So it has a few *kept*
unknowns k whose outer rows and columns give those of the *dropped* ones d:

    A[outside, d] ≈ A[outside, k] T,    A[d, outside] ≈ Tᵀ A[k, outside].

Subtracting these multiples leaves d coupled to k alone, and d is eliminated. That changes only the
box's own block. What two neighbouring boxes keep is then one box, and so on up to the whole.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr, solve_triangular
from scipy.linalg.lapack import dgetrf, dgetrs, dpstrf
from scipy.spatial import cKDTree

from ..._arrays import EPS, Index, Real, ranges, xy
from ..._sums import in_parallel
from ..matrix import Matrix
from .patches import patches

LEAF = 350  # unknowns; a smaller box would keep most of them
_LARGEST = 1_500  # a box of more is eliminated whole, as if nothing lay outside it
_AT_ONCE = 64  # boxes between two reports of progress: about half a second
_SAMPLING = 0.5  # outer nodes are sampled at this times their panel's length over their distance
_FEWEST_SAMPLES = 100  # where all else is small and far
_MOST_SAMPLES = 400  # beyond, curves fill the plane and far ones are sampled more thinly

# From sorted rows and columns, and whether the columns' span is all that matters, to the entries
Entries = Callable[[Index, Index, bool], Real]


class _Box(NamedTuple):
    members: Index  # all unknowns that it began with
    left: Index  # those that are not eliminated
    matrix: Real | None  # their block, if eliminations have changed it


class _Step(NamedTuple):
    """With B the box's block after the subtraction: B_dd factored, B_kd, and B_dd⁻¹ B_dk."""

    kept: Index
    dropped: Index
    t: Real
    factors: tuple[Real, Index]
    lower: Real
    upper: Real


class Dissection:
    """The inverse of a matrix on the unknowns of panels and some `others`, which it leaves to the
    last box. Outer entries are reproduced to about `eps`. The remaining unknowns pass unchanged.
    """

    def __init__(
        self, matrix: Matrix, entries: Entries, others: Index, eps: float, leaf: int = LEAF
    ) -> None:
        system, runs = matrix.system, matrix.system.runs
        self._others, self._eps = others, eps
        self._z, self._steps = system.nodes[system.node], list[_Step]()
        self._lengths, self._middles = runs.length, xy(self._z[runs.first + runs.order // 2])
        self._panel, self._unknowns = ranges(runs.first, runs.first + runs.order)

        leaves = patches(matrix, np.arange(len(runs.first)), leaf)
        parts = {key: [_Box(index, index, None)] for key, index in leaves.items()}
        parts.setdefault(1, []).append(_Box(others, others, None))
        for depth in range(max(parts).bit_length(), 0, -1):
            while keys := [key for key in parts if key.bit_length() == depth][:_AT_ONCE]:
                system.problem.progress()
                found = in_parallel(lambda k: self._reduced(entries, parts.pop(k), k == 1), keys)
                for key, (box, step) in zip(keys, found):
                    parts.setdefault(key // 2, []).append(box)
                    self._steps += [step] if step else []

    def __call__(self, right: Real) -> Real:
        x = right.copy()
        for k, d, t, factors, lower, _ in self._steps:
            x[d] = dgetrs(*factors, x[d] - t.T @ x[k])[0]
            x[k] -= lower @ x[d]
        for k, d, t, _, _, upper in reversed(self._steps):
            x[d] -= upper @ x[k]
            x[k] -= t @ x[d]
        return x

    def _reduced(
        self, entries: Entries, parts: list[_Box], last: bool
    ) -> tuple[_Box, _Step | None]:
        """The parts as one box, with all that it can drop eliminated."""
        members = np.concatenate([part.members for part in parts])
        index = np.sort(np.concatenate([part.left for part in parts]))
        own = entries(index, index, False)
        for part in (part for part in parts if part.matrix is not None):
            own[np.ix_(*[np.searchsorted(index, part.left)] * 2)] = part.matrix
        order, t = np.arange(len(index)), np.empty((0, len(index)))
        if not last and 0 < len(index) <= _LARGEST:
            outer = self._sample(members, index)
            both = np.hstack([entries(outer, index, False).T, entries(index, outer, True)])
            order, t = _interpolate(both.T, self._eps)
        own, index, k = own[np.ix_(order, order)], index[order], len(t)
        if k == len(index):
            return _Box(members, index, own), None
        own[:, k:] -= own[:, :k] @ t
        own[k:] -= t.T @ own[:k]
        factors = dgetrf(own[k:, k:])[:2]
        lower, upper = own[:k, k:].copy(), dgetrs(*factors, own[k:, :k])[0] if k else t.T
        box = _Box(members, index[:k], own[:k, :k] - lower @ upper)
        return box, _Step(index[:k], index[k:], t, factors, lower, upper)

    def _sample(self, members: Index, index: Index) -> Index:
        """Unknowns outside a box that stand for all: the nearby ones, and about as many again for
        each doubling of the distance.
        """
        distance = cKDTree(xy(self._z[index])).query(self._middles, eps=0.5)[0]
        reach = _SAMPLING * self._lengths
        share = (reach / np.maximum(distance, reach))[self._panel]
        share[np.searchsorted(self._unknowns, members)] = 0
        share *= max(_FEWEST_SAMPLES / share.sum(), 1)
        if share.sum() > _MOST_SAMPLES:
            share *= np.maximum(share, _MOST_SAMPLES / share.sum())
        chosen = np.diff(np.rint(np.cumsum(share)), prepend=0) > 0
        return np.union1d(self._unknowns[chosen], self._others)


def _interpolate(matrix: Real, eps: float) -> tuple[Index, Real]:
    """An order of the columns, and T (k, ·) such that the first k times T give the rest."""
    if eps**2 > EPS:  # the same R, five times as fast but to half the digits
        gram = matrix.T @ matrix
        r, order, k, _ = dpstrf(gram, max(eps**2, 8 * EPS * gram.max()))
        order = order - 1
    else:
        (r, _), _, order = qr(matrix, True, mode="raw", pivoting=True, check_finite=False)
        k = (abs(np.diag(r)) > eps).sum()
    if k in (0, len(order)):
        return order, np.empty((k, len(order) - k))
    return order, solve_triangular(r[:k, :k], r[:k, k:], check_finite=False)
