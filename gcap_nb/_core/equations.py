"""Green's identity at the nodes of a mesh. This is where its matrix is defined."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._arrays import Index, Real, blocks
from .._lazy import cached_property
from .._sparse import Entries
from .layers import Layers
from .mesh import Mesh
from .sides import Sides
from .stars import Stars

_IN_CACHE = 60_000  # entries formed at a time

MakeStars = Callable[[Mesh, Sides, int], Stars]
Each = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]  # as `map`


class Equations:
    """There are `size` equations and as many unknown columns; given ones follow, up to `width`."""

    def __init__(self, mesh: Mesh, sides: Sides, order: int, stars: MakeStars = Stars) -> None:
        self.mesh, self.order, self.panels = mesh, order, mesh.panels(order)
        self.edge = mesh.graph.edge[mesh.arc]  # of each panel
        self.sides, self._stars = sides, stars
        self.size, self.width = order * self.sides.count, order * len(self.sides)

    @cached_property
    def layers(self) -> Layers:
        return Layers(self.panels, self.sides)

    @cached_property
    def stars(self) -> Stars:
        return self._stars(self.mesh, self.sides, self.order)

    @cached_property
    def near(self) -> Entries:
        """The entries that the Gauss rule misses: those of near panels, and the stars' blocks."""
        return Entries.joined(*self.layers.near(self.mesh.star_of), *self.stars.entries())

    def entries(
        self, rows: Index, columns: Index, out: Real | None = None, each: Each = map
    ) -> Real:
        """The matrix in some rows and columns, both sorted. `each` may share out the work."""
        result = np.empty((len(rows), len(columns))) if out is None else out

        def fill(part: slice) -> None:
            result[part] = self.layers.plain(rows[None, part], columns[None])[0]

        list(each(fill, blocks(len(rows), len(columns), _IN_CACHE)))
        self.near.overwrite(result, rows, *np.divmod(columns, self.order))
        return result
