"""The mesh of one lone curve, in its own unit coordinates."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._arrays import Array, Complex, Index, Mask, Real
from ..._cache import CACHE
from ..._core.mesh import Mesh
from ..._geometry.arcs.outline import CIRCLE, SLIT, Outline
from ..._geometry.layout.graph import Graph
from ..._lazy import cached_property

_STAR_SHARE = 0.97  # so that two stars that do not meet leave room for a panel
_ARRAYS_BYTES = 4_000  # what a mesh's twenty arrays take when empty


@dataclass(frozen=True, eq=False)
class LoneGraph(Graph):
    kinks: Real  # the turn at the start of each arc, where a corner is no vertex

    @classmethod
    def closed(cls, outline: Outline, flat: Mask | bool = False) -> Self:
        """Corners that are `flat` become kinks."""
        sharp = outline.corners & ~np.asarray(flat)
        after = (np.arange(len(sharp)) + 1) % len(sharp)
        tail = np.where(sharp, np.cumsum(sharp) - 1, -1)
        joints = outline.starts[sharp], tail, tail[after], np.where(sharp[after], -1, after)
        kinks = np.where(outline.corners & flat, abs(outline.turns), 0)
        return cls(outline.coefs, 0 * after, *joints, outline.noise, kinks)

    @cached_property
    def key(self) -> bytes:
        return self.coefs.tobytes() + self.tail.tobytes()


class LoneMesh(Mesh):
    graph: LoneGraph

    @classmethod
    def joined(cls, meshes: list["LoneMesh"]) -> Self:
        """Those of several polygons as one, whose parts may overlap."""
        graphs = [mesh.graph for mesh in meshes]
        counts = np.array([(len(g.coefs), len(g.vertices), len(m)) for g, m in zip(graphs, meshes)])
        first_arc, first_vertex, _ = (counts.cumsum(axis=0) - counts).T

        def every(name: str, parts: list[Any] = graphs) -> Array:
            return np.concatenate([getattr(part, name) for part in parts])

        def numbered(name: str, first: Index) -> Index:
            return np.where((own := every(name)) < 0, own, own + first.repeat(counts[:, 0]))

        graph = LoneGraph(
            coefs=every("coefs"),
            edge=every("edge"),
            vertices=every("vertices"),
            tail=numbered("tail", first_vertex),
            head=numbered("head", first_vertex),
            following=numbered("following", first_arc),
            noise=max(graph.noise for graph in graphs),
            kinks=every("kinks"),
        )
        arc = every("arc", meshes) + first_arc.repeat(counts[:, 2])
        return cls(graph, arc, every("low", meshes), every("high", meshes))

    @cached_property
    def key(self) -> tuple[bytes, ...]:
        return self.graph.key, self.arc.tobytes(), self.low.tobytes()

    @property
    def nbytes(self) -> int:
        return 2 * self.coefs.nbytes + _ARRAYS_BYTES

    @cached_property
    def kinks(self) -> Real:
        """The angle turned at the start of each panel, other than at a vertex."""
        return np.where(self.low == -1, self.graph.kinks[self.arc], 0)

    def dense_bytes(self, order: int) -> int:
        """The size of any dense matrices that this kind of curve needs of its own."""
        return 0

    def _halved(self, halvings: Index) -> Self:
        graph, halved = self.graph, super()._halved
        if len(graph.vertices) or graph.kinks.any():
            return halved(halvings)
        # The same few meshes of circles and other smooth curves come up again and again.
        key = "split", self.key, graph.following.tobytes(), graph.noise, halvings.tobytes()
        return CACHE.get(key, lambda: halved(halvings))


class SlitMesh(LoneMesh):
    """The slit −1 ≤ x ≤ 1, meshed as the upper half of the unit circle in the plane of w."""

    def __init__(self, graph: Graph, arc: Index, low: Real, high: Real) -> None:
        super().__init__(graph, arc, low, high)
        self.b[-1] = -1

    def dense_bytes(self, order: int) -> int:
        return 32 * (len(self) * order) ** 2

    def graded(self, features: Complex, room: Real, longest: float = np.inf) -> Self:
        w = open_slit(features)
        return super().graded(w.real + 1j * abs(w.imag), room, longest)

    def mirrored(self) -> LoneMesh:
        """The whole circle: both sides of the slit."""
        lower = len(CIRCLE.coefs) - 1 - self.arc, -self.high, -self.low
        whole = (np.append(u, v[::-1]) for u, v in zip((self.arc, self.low, self.high), lower))
        return LoneMesh(CIRCLE_GRAPH, *whole)


def open_slit(x: Complex) -> Complex:
    """The inverse w, |w| ≥ 1, of Joukowski's map x = (w + 1/w)/2. The slit's upper side is
    taken for points on it.
    """
    x = x + 0j
    return x + np.sqrt(x - 1) * np.sqrt(x + 1)


def coarsest(outline: Outline, flat: Mask | bool = False) -> LoneMesh:
    if outline is SLIT or outline is CIRCLE:
        return _SLIT_MESH if outline is SLIT else _CIRCLE_MESH
    return LoneMesh.coarsest(LoneGraph.closed(outline, flat), _STAR_SHARE)


CIRCLE_GRAPH, _NONE = LoneGraph.closed(CIRCLE), np.full(4, -1)
_HALF_CIRCLE = LoneGraph(
    CIRCLE.coefs[:4],
    0 * _NONE,
    CIRCLE_GRAPH.vertices,
    _NONE,
    _NONE,
    np.array([1, 2, 3, -1]),
    SLIT.noise,
    np.zeros(4),
)
_SLIT_MESH, _CIRCLE_MESH = SlitMesh.coarsest(_HALF_CIRCLE), LoneMesh.coarsest(CIRCLE_GRAPH)
