"""The quadtree of a fast multipole sum: which boxes interact, and how."""

from typing import NamedTuple

import numpy as np

from .._arrays import Complex, Index, Mask, Real, heads, ranges

_DEEPEST = 50  # levels; below, a box's centre would be rounded
QUADRANTS = np.array([-1 - 1j, 1 - 1j, -1 + 1j, 1 + 1j]) / 4  # centres, in their parent's widths


class Points(NamedTuple):
    """Sources or targets, sorted so that box b holds those from start[b] up to stop[b]."""

    z: Complex
    origin: Index  # where each stood before
    home: Index  # the smallest box that holds it
    start: Index
    stop: Index


class Level(NamedTuple):
    parents: Index  # (B,)
    children: Index  # (B, 4), or −1
    present: Index  # the places of those that exist, in that array flattened
    numbers: slice  # and their numbers, which form one run


class Tree:
    """Every pair of a target and a source lies in one pair of boxes of equal size, (2, ·): either
    in `near`, to be summed directly, or in `far`, whose boxes do not touch.

    Touching boxes are split while they have more than `direct` such pairs, but a target within a
    source's radius is always near it. `levels` lists the splits from the top down, but for the
    first two: no box so large is far from another.
    """

    def __init__(
        self, sources: Complex, targets: Complex | None, direct: int, radii: Real | None = None
    ) -> None:
        z = sources if targets is None else np.append(sources, targets)
        is_source = np.arange(len(z)) < len(sources)
        is_target = is_source if targets is None else ~is_source
        order, (home, box_of) = np.arange(len(z)), np.zeros((2, len(z)), int)  # by place; by point
        center, width = _root(z)
        start, stop, first = np.array([0]), np.array([len(z)]), 0  # of the boxes of one level
        boxes = [(center, np.array([width]), start, stop)]
        counts = np.array([[is_target.sum()], [len(sources)]])
        pairs, near, far = np.zeros((2, 1), int), [], [np.empty((2, 0), int)]
        self.levels: list[Level] = []
        for depth in range(_DEEPEST + 1):
            few = (counts[0, pairs[0]] * counts[1, pairs[1]] <= direct) | (depth == _DEEPEST)
            if radii is not None:
                few |= np.isin(first + pairs[1], box_of[: len(sources)][radii > width / 2])
            near.append(first + pairs[:, few])
            pairs = pairs[:, ~few]
            if not pairs.size:
                break
            split = np.flatnonzero(np.bincount(pairs.ravel()))
            k, places = ranges(start[split], stop[split])
            offset = z[order[places]] - center[split][k]
            key = 4 * k + (offset.real >= 0) + 2 * (offset.imag >= 0)
            by_key = np.argsort(key, kind="stable")
            order[places], new = order[places[by_key]], heads(key[by_key])
            k, quadrant = np.divmod(key[by_key[new]], 4)
            parent, above, first = split[k], first, first + len(start)
            eldest = np.searchsorted(parent, np.arange(len(start) + 1))
            center, width = center[parent] + width * QUADRANTS[quadrant], width / 2
            begins, home[places] = np.flatnonzero(new), first + np.cumsum(new) - 1
            start, box_of[order[places]] = places[begins], home[places]
            stop = start + np.diff(begins, append=len(new))
            counts = np.add.reduceat(
                [is_target[order[places]], is_source[order[places]]], begins, 1
            )
            boxes.append((center, np.full(len(start), width), start, stop))
            children = np.full((len(split), 4), -1)
            children[k, quadrant] = first + np.arange(len(k))
            if depth >= 2:
                numbers = slice(first, first + len(k))
                self.levels.append(Level(above + split, children, 4 * k + quadrant, numbers))

            k, i = ranges(eldest[pairs[0]], eldest[pairs[0] + 1])
            k, j = ranges(eldest[pairs[1, k]], eldest[pairs[1, k] + 1])
            pairs = np.array([i[k], j])[:, (counts[0, i[k]] > 0) & (counts[1, j] > 0)]
            apart = abs(center[pairs[0]] - center[pairs[1]]) > 1.5 * width
            far.append(first + pairs[:, apart])
            pairs = pairs[:, ~apart]

        self.near, self.far = np.hstack(near), np.hstack(far)
        self.centers: Complex
        self.widths: Real
        self.centers, self.widths, start, stop = (np.concatenate(v) for v in zip(*boxes))

        def points(among: Mask, shift: int) -> Points:
            kept = among[order]
            before = np.append(0, np.cumsum(kept))
            return Points(
                z[order[kept]], order[kept] - shift, home[kept], before[start], before[stop]
            )

        self.sources = points(is_source, 0)
        self.targets = self.sources if targets is None else points(is_target, len(sources))


def _root(z: Complex) -> tuple[Complex, float]:
    """The centre (1,) and width of a square around z. They have few binary digits, so that the
    centres of all boxes are exact and close points keep their distance.
    """
    low, high = complex(z.real.min(), z.imag.min()), complex(z.real.max(), z.imag.max())
    extent = max((high - low).real, (high - low).imag) or 1.0
    step = 2.0 ** np.floor(np.log2(extent) - 4)
    return step * np.rint(np.array([low + high]) / (2 * step)), step * np.ceil(extent / step + 1)
