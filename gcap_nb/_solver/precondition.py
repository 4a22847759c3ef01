"""Approximate inverses whose cost grows linearly with the number of curves."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from scipy.spatial import cKDTree

from .._arrays import Array, blocks, xy
from .system import System

_EXACT = 600  # this many plates are inverted densely
_NEIGHBOURS = 30


class BlockInverse:
    """The inverse on patches of nearby panels, whichever curves they belong to. That takes in both
    sides of a narrow gap. Compressed curves need none.
    """

    def __init__(
        self, block: Callable[[Array], Array], system: System, near: sparse.csr_array
    ) -> None:
        self.patches = []
        parts, p = [part for part in system.parts if part.model is part.boundary], system.order
        if not parts:
            return
        places = []
        for part in parts:
            mesh, z = part.boundary.mesh, system.ports[part.ports][p // 2 :: p].copy()
            z[mesh.stars] = z[mesh.stars[:, 2:3]]  # a star stays whole
            places.append(z)
        unknowns = np.concatenate([np.arange(q.unknowns.start, q.unknowns.stop) for q in parts])
        panel = np.full(len(system.ports), -1)
        panel[system.port[unknowns]] = np.arange(len(unknowns)) // p
        close = near.tocoo()
        links = np.array([panel[close.row[::p]], panel[close.col[::p]]])
        size = np.clip(
            2e7 / len(unknowns), 400, 2000 if near.nnz > 4 * p * len(unknowns) // 10 else 600
        )
        z = np.concatenate(places)
        for patch in _patches(z, np.arange(len(z)), links[:, links[0] >= 0], int(size // p)):
            system.problem.pulse()
            index = unknowns.reshape(-1, p)[patch].ravel()
            self.patches.append((index, lu_factor(block(index), check_finite=False)))

    def __call__(self, residual: Array) -> Array:
        result = residual.copy()
        for index, factors in self.patches:
            result[index] = lu_solve(factors, residual[index], check_finite=False)
        return result


def _patches(z: Array, index: Array, links: Array, size: int) -> Iterator[Array]:
    """Halve the points z until `size` are left, each time across the fewest links (2, L)."""
    if len(z) > size:
        along = (z * np.exp(1j * (0.1 + np.pi * np.arange(6)[:, None] / 6))).real
        cuts = np.vstack([along < np.quantile(along, q, axis=1)[:, None] for q in (0.5, 0.4, 0.6)])
        cost = (cuts[:, links[0]] != cuts[:, links[1]]).sum(axis=1)
        extent = np.tile(np.ptp(along, axis=1), 3)
        left = cuts[np.argmin((cost + 1) / (extent + 1e-300))]
        if left.any():
            for half in (left, ~left):
                kept = (np.cumsum(half) - 1)[links[:, half[links].all(axis=0)]]
                yield from _patches(z[half], index[half], kept, size)
            return
    yield index


def charge_inverse(system: System) -> LinearOperator:
    """From the levels of the fixed plates to a with Σ a = 0, were the plates small and far apart.

    The model is Σ_l K_kl a_l + c = δ_k with K_kl = −log √(distance² + (s_k + s_l)²), where 2s is
    about a plate's logarithmic capacity. Its inverse is Σ_j ζ_j ζ_jᵀ / ζ_jj, where ζ_j solves it
    for δ = e_j on plate j and the later ones; nearby later ones suffice (Faul, Goodsell, Powell).
    """
    layout, fixed = system.problem.layout, system.problem.fixed
    m, z, outer = len(fixed), layout.centers[fixed], fixed == layout.outer
    girth = np.array([abs(np.diff(layout.outlines[k].hull)).sum() for k in fixed])
    s = layout.radii[fixed] * girth / (4 * np.pi)
    ceiling = 1.5 * layout.radii[fixed][outer].sum()

    def inverse(index: Array) -> Array:
        """The model's inverse for each row of plates (..., k)."""
        i, j, k = index[..., :, None], index[..., None, :], index.shape[-1]
        distance = np.hypot(abs(z[i] - z[j]), s[i] + s[j])
        bordered = np.ones((*index.shape[:-1], k + 1, k + 1))
        bordered[..., :k, :k] = 0.05 * np.eye(k) - np.log(
            np.where(outer[i] | outer[j], ceiling, distance)
        )
        bordered[..., k, k] = 0
        return np.linalg.inv(bordered)[..., :k, :k]

    order = np.argsort(s * np.random.default_rng(0).uniform(0.1, 1, m) + outer)  # large ones last
    last, stop = order[-_EXACT:], m - _EXACT
    pick = aslinearoperator(sparse.eye_array(m, format="csr")[last])
    result = pick.T @ aslinearoperator(inverse(last)) @ pick
    if stop <= 0:
        return result
    sets, places = [], xy(z[order])
    while stop > 0:
        start = max(0, stop - (m - stop) // 4)
        rank, pool = np.arange(start, stop), start + np.flatnonzero(~outer[order[start:]])
        found = pool[cKDTree(places[pool]).query(places[rank], 2 * _NEIGHBOURS)[1]]
        unfit = (found <= rank[:, None]) + 1 * (found == rank[:, None])
        nearest_later = np.argsort(unfit, axis=1, kind="stable")[:, :_NEIGHBOURS]
        sets.append(order[np.column_stack([rank, np.take_along_axis(found, nearest_later, 1)])])
        stop = start
    index = np.vstack(sets)
    zeta = np.vstack([inverse(index[part])[:, 0] for part in blocks(len(index), _NEIGHBOURS**2)])
    zeta /= np.sqrt(abs(zeta[:, :1]))
    rows = np.repeat(np.arange(len(index)), index.shape[1])
    factor = aslinearoperator(
        sparse.csr_array((zeta.ravel(), (rows, index.ravel())), (len(index), m))
    )
    return result + factor.T @ factor
