"""Narrow gaps: how wide they are, and meshes that follow them.

The network counts as one more curve after the lone ones, in the layout's own coordinates.
"""

from functools import cache
from typing import Any

import numpy as np

from ..._arrays import EPS, Complex, Index, Mask, Real, least
from ..._core.mesh import Mesh
from ..._geometry.layout import Layout
from .meshes import SlitMesh

# A gap that widens by more along one panel is not resolved by it. A single layer is smoother.
_UNEVEN, _UNEVEN_IN_NETWORK = 2.5, 4
_SAME_END = 64 * EPS  # the ends of arcs are sums of their coefficients


def foreign_distance(layout: Layout, z: Complex, host: Index, radius: Real) -> Real:
    """The distance from points z of the curves `host` to other curves and to the sources; it may
    be inf well beyond `radius`.
    """
    i, _, distance = layout.nearest_arcs(z, radius, lambda i, arc: layout.owner[arc] != host[i])
    result = least(i, distance, len(z))
    return np.minimum(result, layout.nearest_sources(z)[0]) if len(layout.sources) else result


def least_gap(layout: Layout, k: int, mesh: Mesh) -> float:
    """From lone curve k to anything else, in its radii; it may be inf if no panel is so long."""
    z = layout.centers[k] + layout.scales[k] * samples(mesh).ravel()
    reach = np.repeat(mesh.lengths * abs(layout.scales[k]), 3)
    return float(foreign_distance(layout, z, np.full(len(z), k), reach).min() / layout.radii[k])


def gaps(
    layout: Layout, z: Complex, curve: Index, arc: Index, radius: Real, within_curves: bool
) -> tuple[Index, Index, Real]:
    """`Layout.nearest_arcs` for points z on arcs of the curves' meshes, across the field: to other
    curves, to other parts of the network, and `within_curves` to other parts of a lone curve.
    """
    own = own_arcs(layout, curve, arc)
    folds = within_curves | (curve == len(layout.outlines))

    def across(i: Index, other: Index) -> Mask:
        result = layout.owner[other] != curve[i]
        k = np.flatnonzero(folds[i] & ~result)
        result[k] = ~_adjacent(layout, own[i[k]], other[k])
        return result

    return layout.nearest_arcs(z, radius, across)


def follow_gaps(layout: Layout, curves: Index, meshes: list[Any]) -> None:
    """Split the panels along which a narrow gap changes its width much. The field is about
    1 / width there, so this finds where smooth curves come closest.
    """
    active, even = list(range(len(curves))), np.empty(0, complex)  # the middles of those that pass
    centers, scales = frames(layout)
    shared = cache(samples)  # many circles may share a mesh
    while active:
        counts = [len(meshes[n]) for n in active]
        host = np.repeat(curves[active], counts)
        z = np.vstack([shared(meshes[n]) for n in active])
        z = centers[host, None] + scales[host, None] * z
        length, arc = abs(z[:, 2] - z[:, 0]), np.concatenate([meshes[n].arc for n in active])
        new = np.flatnonzero(~np.isin(z[:, 1], even))
        j, width = new.repeat(3), np.full(z.shape, np.inf)
        i, _, distance = gaps(layout, z[new].ravel(), host[j], arc[j], length[j], False)
        width[new] = least(i, distance, len(j)).reshape(-1, 3)
        ratio = np.where(host == len(layout.outlines), _UNEVEN_IN_NETWORK, _UNEVEN)
        uneven = width.min(axis=1) < np.minimum(width.max(axis=1) / ratio, length / 4)
        changed, even = [], z[~uneven, 1]
        for n, marked in zip(active, np.split(uneven, np.cumsum(counts))):
            finer = meshes[n].split(np.where(marked & ~meshes[n].inner, 1, 0))
            if finer is not meshes[n]:
                meshes[n] = finer
                changed.append(n)
        active = changed


def samples(mesh: Mesh) -> Complex:
    """The start, middle and end (P, 3) of each panel, on the boundary itself."""
    z = np.column_stack([mesh.a, mesh.points(mesh.parameters(np.zeros(1))), mesh.b])
    return z.real + 0j if isinstance(mesh, SlitMesh) else z


def frames(layout: Layout) -> tuple[Complex, Complex]:
    """The centre and the scale of each curve's unit coordinates, the network's included."""
    return np.append(layout.centers, 0), np.append(layout.scales, 1)


def own_arcs(layout: Layout, curve: Index, arc: Index) -> Index:
    """The layout's numbers for arcs of the curves' meshes. A slit's mesh has four for one."""
    return np.minimum(layout.first[curve] + arc, layout.first[curve + 1] - 1)


def _adjacent(layout: Layout, first: Index, second: Index) -> Mask:
    """Whether arcs of one curve share an end, so that there is no gap between them."""
    ends = np.array([layout.starts, layout.ends])
    return (abs(ends[:, None, first] - ends[None, :, second]) < _SAME_END).any(axis=(0, 1))
