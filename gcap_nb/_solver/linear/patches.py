"""Halving the panels of all curves, again and again, into patches of nearby ones."""

from collections.abc import Iterator

import numpy as np

from ..._arrays import Complex, Index, ranges
from ..matrix import Matrix

_DIRECTIONS = np.exp(1j * (0.1 + np.pi * np.arange(6) / 6))  # of cuts; off the axes of symmetry
_SHARES = np.array([0.5, 0.4, 0.6])  # of the panels, to one side of a cut


def patches(matrix: Matrix, chosen: Index, size: int) -> dict[int, Index]:
    """The sorted unknowns, about `size` at most, of each patch of the `chosen` runs.

    The keys give the order of halving: the whole is 1, and the halves of k are 2k and 2k + 1.
    """
    if not len(chosen):
        return {}
    runs = matrix.system.runs
    start, order, number = runs.first[chosen], runs.order[chosen], np.full(len(runs.first) + 1, -1)
    number[chosen] = np.arange(len(chosen))
    near = [[runs.number[table.row], table.run] for table in matrix.near]
    links, most = number[np.hstack([np.empty((2, 0), int), *near])], int(size / order.mean())
    found = _bisect(1, runs.place[chosen], number[chosen], links[:, (links >= 0).all(axis=0)], most)
    return {key: ranges(start[patch], start[patch] + order[patch])[1] for key, patch in found}


def _bisect(
    key: int, z: Complex, index: Index, links: Index, size: int
) -> Iterator[tuple[int, Index]]:
    """Halve the points z until `size` are left, each time across the fewest links (2, L)."""
    if len(z) > size:
        along = (z * _DIRECTIONS[:, None]).real
        ranked = np.sort(along)
        cuts = along < ranked.T[(len(z) * _SHARES).astype(int), :, None]
        cost = (cuts.take(links[0], 2) != cuts.take(links[1], 2)).sum(axis=2)
        merit = (ranked[:, -1] - ranked[:, 0]) / (cost + 1)
        left = cuts.reshape(-1, len(z))[merit.argmax()]
        if left.any():
            for child, half in enumerate((left, ~left), 2 * key):
                kept = (half.cumsum() - 1)[links[:, half[links[0]] & half[links[1]]]]
                yield from _bisect(child, z[half], index[half], kept, size)
            return
    yield key, index
