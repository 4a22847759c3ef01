"""Halving the panels of all curves, again and again, into patches of nearby ones."""

from collections.abc import Iterator

import numpy as np

from ..._arrays import Complex, Index, ranges
from ..equations.operator import Operator

_DIRECTIONS = np.exp(1j * (0.1 + np.pi * np.arange(6) / 6))  # of cuts; off the axes of symmetry
_SHARES = np.array([0.5, 0.4, 0.6])  # of the panels, to one side of a cut


def patches(operator: Operator, numbers: list[int], size: int) -> dict[int, Index]:
    """The sorted unknowns, about `size` at most, of each patch of these uncompressed blocks.

    The keys give the order of halving: the whole is 1, and the halves of k are 2k and 2k + 1.
    """
    system, panel = operator.system, np.full(operator.system.size, -1)
    starts, places, links, count = [], [], [], 0
    for number in numbers:
        block = system.blocks[number]
        span, mesh, p = block.unknowns, block.boundary.full.mesh, block.boundary.full.order
        panel[span], count = count + np.arange(len(mesh)).repeat(p), count + len(mesh)
        starts.append(span.start + p * (np.arange(len(mesh)) + [[0], [1]]))
        z = system.nodes[system.node[span][p // 2 :: p]]
        at_vertex = z[mesh.arms.inner[mesh.first_arm[mesh.arms.vertex]]]
        z[mesh.arms.inner] = z[mesh.arms.outer] = at_vertex  # a star stays whole
        places.append(z)
    if not count:
        return {}
    for number in numbers:
        near = operator.near[number]
        links.append([panel[near.row], panel[system.blocks[number].unknowns.start] + near.panel])
    (start, stop), link = np.hstack(starts), np.hstack(links)
    z, most = np.concatenate(places), int(size * count / (panel >= 0).sum())
    found = _bisect(1, z, np.arange(count), link[:, link[0] >= 0], most)
    return {key: ranges(start[patch], stop[patch])[1] for key, patch in found}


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
