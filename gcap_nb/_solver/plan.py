"""The resolution of a whole layout: a mesh for each curve, shared where curves are alike."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array, least, within
from .._geometry import pieces
from .._geometry.layout import Layout
from .._geometry.outline import SLIT, Outline
from .mesh import CORNER_REACH, FEATURE_DISTANCE, Mesh
from .skeleton import MOST_PORTS

_LARGEST_SKELETON = 120  # panels; a skeleton is built by dense factorisation


@dataclass(frozen=True)
class Family:
    """Curves of one shape that share a mesh.

    If `clearance` is positive, nothing comes within that many radii of their hulls and they are
    compressed. Otherwise there is one curve, and it is coupled through its nodes.
    """

    curves: Array
    mesh: Mesh
    clearance: float = 0.0

    def ports(self, order: int) -> int:
        return _port_count(self.clearance, order) if self.clearance else len(self.mesh) * order

    def unknowns(self, order: int) -> int:
        return len(self.curves) * self.ports(order) * (2 if self.clearance else 1)

    def nbytes(self, order: int) -> int:
        """About what the solve stores for this family."""
        nodes, ports = len(self.mesh) * order, self.ports(order)
        slit = 32 * nodes**2 * (self.mesh.outline is SLIT)
        if self.clearance:
            return slit + 24 * nodes * ports + len(self.curves) * ports * (16 * ports + 2_000)
        return slit + nodes * 5_000 + len(self.mesh.stars) * 600 * order**2

    def split(self, times: Array) -> "Family":
        return replace(self, mesh=self.mesh.split(times))


def _port_count(clearance: float, order: int) -> int:
    return int(np.ceil(1.7 * order / np.log1p(clearance)))


def likeness(tol: float) -> float:
    """Well separated curves whose outlines agree this closely are taken as one shape."""
    return 1e-3 * min(max(tol, 1e-14), 1e-8)


def plan(layout: Layout, order: int, tol: float) -> list[Family]:
    """Meshes that resolve what the geometry shows: corners, tips and small neighbours."""
    # Clearances are rounded down to few values, so that few skeletons are built.
    steps = np.floor(2 * np.log2(np.maximum(layout.clearances, 1e-3)) + 0.05)
    groups: dict[tuple[bytes, bytes, float], list[int]] = {}
    looks: dict[int, bytes] = {}
    close = []
    for k, (outline, clearance) in enumerate(zip(layout.outlines, (2 ** (steps / 2)).tolist())):
        if _port_count(clearance, order) > MOST_PORTS - 20:
            close.append(k)
            continue
        if id(outline) not in looks:
            rounded = np.rint(outline.coefs / likeness(tol)) + 0
            looks[id(outline)] = rounded.tobytes()
        groups.setdefault((looks[id(outline)], outline.corners.tobytes(), clearance), []).append(k)

    families = []
    for (_, _, clearance), curves in groups.items():
        outline = layout.outlines[curves[0]]
        mesh = Mesh.coarsest(outline)
        features, reach = _own_features(mesh, inner=True)
        mesh = mesh.graded(features, np.minimum(reach, clearance), clearance / FEATURE_DISTANCE)
        if len(mesh) <= _LARGEST_SKELETON:
            families.append(Family(np.array(curves), mesh, clearance))
        else:
            close += curves
    return families + _close_families(layout, np.array(close, int)) if close else families


def _own_features(mesh: Mesh, inner: bool) -> tuple[Array, Array]:
    """A curve's own singular points, and the distance from each vertex to the rest of it."""
    outline, vertices = mesh.outline, mesh.vertices
    anchor = np.array([outline.anchor] if inner and outline is not SLIT else [], complex)
    if not len(vertices):
        return anchor, np.empty(0)
    starts, ends = pieces.ends(outline.coefs)
    radius = abs(ends - starts) / 2 + CORNER_REACH * mesh.lengths[mesh.inner].max()
    arc, i = within((starts + ends) / 2, radius, vertices)
    apart = (mesh.arc[mesh.stars[i, 2]] - arc) % len(starts) > 1
    arc, i = arc[apart], i[apart]
    distance = abs(pieces.project(outline.coefs[arc], vertices[i], steps=4)[1] - vertices[i])
    reach = least(i, distance, len(vertices))
    if len(anchor):
        reach = np.minimum(reach, abs(vertices - anchor))
    return np.append(vertices, anchor), reach


def _singular_points(outline: Outline) -> Array:
    if outline is SLIT:
        return np.array([-1, 1 + 0j])
    return np.append(outline.starts[outline.corners], outline.anchor)


def _close_families(layout: Layout, curves: Array) -> list[Family]:
    centers, scales, radii = layout.centers, layout.scales, layout.radii
    points = [_singular_points(outline) for outline in layout.outlines]
    if layout.outer is not None:  # it has no logarithmic term
        points[layout.outer] = points[layout.outer][:-1]
    owner = np.repeat(np.arange(len(points)), [len(z) for z in points])
    features = centers[owner] + scales[owner] * np.concatenate(points)
    i, found = within(centers[curves], 2 * radii[curves], features)
    nearby = np.split(found, np.searchsorted(i, np.arange(1, len(curves))))

    start = {id(layout.outlines[k]): layout.outlines[k] for k in curves}
    coarsest = {key: Mesh.coarsest(outline) for key, outline in start.items()}
    meshes = [coarsest[id(layout.outlines[k])] for k in curves]
    counts = [len(mesh.stars) for mesh in meshes]
    host = np.repeat(curves, counts)
    vertices = centers[host] + scales[host] * np.concatenate([m.vertices for m in meshes])
    h = radii[host] * np.concatenate([m.lengths[m.stars[:, 2]] for m in meshes])
    i, arc, distance = layout.nearest_arcs(vertices, CORNER_REACH * h)
    foreign = layout.owner[arc] != host[i]
    reaches = least(i[foreign], distance[foreign], len(host)) / radii[host]

    for n, (k, near, reach) in enumerate(zip(curves, nearby, np.split(reaches, np.cumsum(counts)))):
        own, own_reach = _own_features(meshes[n], inner=k != layout.outer)
        others = (features[near[owner[near] != k]] - centers[k]) / scales[k]
        meshes[n] = meshes[n].graded(np.append(own, others), np.minimum(reach, own_reach))
    if layout.has_gap(0.05):
        _follow_gaps(layout, curves, meshes)
    return [Family(np.array([k]), mesh) for k, mesh in zip(curves, meshes)]


def _follow_gaps(layout: Layout, curves: Array, meshes: list[Mesh]) -> None:
    """Split the panels along which a narrow gap changes its width much. The field is about
    1 / width there, so this finds where smooth curves come closest.
    """
    active = list(range(len(curves)))
    while active:
        counts = [len(meshes[n]) for n in active]
        host = np.repeat(curves[active], counts)
        z = np.vstack([meshes[n].samples() for n in active])
        z = layout.centers[host, None] + layout.scales[host, None] * z
        length = abs(z[:, 2] - z[:, 0])
        i, arc, distance = layout.nearest_arcs(z.ravel(), np.repeat(length, 3))
        foreign = layout.owner[arc] != host[i // 3]
        width = least(i[foreign], distance[foreign], z.size).reshape(z.shape)
        uneven = width.min(axis=1) < np.minimum(width.max(axis=1) / 2.5, length / 4)
        changed = []
        for n, times in zip(active, np.split(1 * uneven, np.cumsum(counts))):
            if (finer := meshes[n].split(times * ~meshes[n].inner)) is not meshes[n]:
                meshes[n] = finer
                changed.append(n)
        active = changed
