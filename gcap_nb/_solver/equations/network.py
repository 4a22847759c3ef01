"""A network: all boundaries that meet, by Green's representation.

With u taken as 0 in every body, u is a single layer of the jump in ∂u/∂n plus a double layer of the
jump in u. On each edge one of the two is unknown:

    edge          unknown         known                     equation
    solid plate   single layer    double layer: its level   u = its level
    thin plate    single layer                              u = its level
    solid wall    double layer                              u = the unknown
    thin wall     double layer                              ∂u/∂n = 0
    interface     single layer                              ε ∂u/∂n is continuous

The single layer holds all charge, free and bound. Every edge has the field on its left. The
network's parameters are the levels of its plates, and its unit coordinates are the layout's.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._arrays import Complex, Index, Mask, Real, blocks, within
from ..._geometry.layout import Layout
from ..._geometry.layout.frame import OPEN_COUNTRY
from ..._lazy import cached_property
from ..._sums import in_parallel
from ..mesh.mesh import Mesh
from ..mesh.panels import Entries, Kernel
from .boundary import FLAT, NUDGE, Boundary, PanelBoundary, Placement, PlainEntries, as_sparse
from .corners import CORNER_DECAY, REMOTE, Stars
from .integrals import layer_field
from .layers import Layers, Role

_SOLID_PLATE, _THIN_PLATE = Role(1, single=True, far=0), Role(1, single=True)
_SOLID_WALL, _THIN_WALL = Role(1, diagonal=-1, far=0), Role(1, flux=True)
_SINGULAR_TAIL = 20  # that of 1/r², the strongest singularity, over its slope and its rate of decay
_REMOTE_PANEL = 0.1  # of its distance; a panel so short resolves any field to rounding
_POCKET = 1e-3  # radians
_SHARED = 1_500  # unknowns; a smaller matrix is filled as fast by one thread


def _role(layout: Layout, shape: int, left: float, right: float) -> Role:
    if shape < layout.plates:
        return _THIN_PLATE if right else _SOLID_PLATE
    if shape < layout.plates + layout.walls:
        return _THIN_WALL if right else _SOLID_WALL
    # ∂u/∂n is greater by 2π y on the right, so (left − right) ∂u/∂n = 2π right y on the left.
    total = left + right
    return Role(1, True, True, -2 * right / total, (left - right) / total / np.pi, left, right)


class NetworkBoundary(PanelBoundary):
    """If `perturbed`, the edges are moved by their rounding errors. Panel j lies on edge[j],
    which belongs to shape[j].
    """

    sums_itself = True

    def __init__(self, mesh: Mesh, layout: Layout, order: int, perturbed: bool) -> None:
        super().__init__(_moved(mesh) if perturbed else mesh, order)
        assert layout.network
        self.network, panels = layout.network, self.panels
        network = self.network
        self.edge = edge = np.append(network.edge_of, network.tails.edge)[mesh.arc]
        sides = zip(network.shape_of.tolist(), network.left.tolist(), network.right.tolist())
        roles = tuple(_role(layout, *side) for side in sides)
        self.stars = Stars(self.mesh, roles, edge, order, tabulated=False)
        self.layers = Layers(panels, roles, edge)

        self.shape = network.shape_of[edge]
        is_plate = self.shape < layout.plates
        self.plates = np.unique(self.shape[is_plate])
        self._parameter = np.where(is_plate, np.searchsorted(self.plates, self.shape), -1)
        self._known = self._known_layer(is_plate & (network.right[edge] == 0))
        self._single: Mask = self.layers.single.repeat(order)
        self.weights = panels.dz.ravel() / (2j * np.pi)
        self.phase, self.flux = self.layers.phase, self.layers.flux
        self.constant = np.where(self.flux, 0.0, 1.0)
        self.charge = np.where(self._single, np.tile(panels.rule.w, len(mesh)), 0)
        self.plate = np.where(is_plate, self.shape, -1).repeat(order)

    def _known_layer(self, solid_plate: Mask) -> sparse.csr_array:
        """The matrix (P, q) from the levels to a constant double layer on each panel.

        Where a solid plate ends, its layer has a flux like 1/r, which a corner cannot take as data.
        So the layer goes on along a wall of that star, and the unknown there is only the rest.
        """
        arms, panel = self.mesh.arms, np.flatnonzero(solid_plate)
        wall = np.full(len(self.stars), -1)
        walls = np.flatnonzero(~self.layers.single[arms.inner])
        wall[arms.vertex[walls]] = walls
        ending = np.flatnonzero(solid_plate[arms.inner] & (wall >= 0)[arms.vertex])
        onward = wall[arms.vertex[ending]]
        rows = np.concatenate([panel, arms.inner[onward], arms.outer[onward]])
        columns = self._parameter[np.concatenate([panel, *[arms.inner[ending]] * 2])]
        signs = -arms.direction[ending] * arms.direction[onward]
        values = np.concatenate([np.ones(len(panel)), signs, signs])
        return sparse.csr_array((values, (rows, columns)), (len(self.mesh), len(self.plates)))

    def density(self, y: Real, parameters: Real) -> Real:
        known = (self._known @ parameters.T).T.repeat(self.order, axis=1)
        return known + np.where(self._single, 0, y)

    def columns(self, kernel: Complex, chosen: Index) -> tuple[Real, Real]:
        by_panel = kernel.real.reshape(len(kernel), -1, self.order).sum(axis=2)
        by_level = by_panel @ self._known[chosen[:: self.order] // self.order]
        return np.where(self._single[chosen], 0, kernel.real), by_level

    def matrix(self, chosen: Index) -> Real:
        panels, result = chosen[:: self.order] // self.order, np.empty((len(chosen),) * 2)

        def fill(part: slice) -> None:
            result[part] = self.layers.matrices(chosen[None, part], panels[None])[0]

        in_parallel(fill, blocks(len(chosen), len(chosen)), in_turn=len(chosen) < _SHARED)
        if len(self.stars):
            self._star_entries.overwrite(result, chosen, panels)
        return result

    @cached_property
    def _star_entries(self) -> Entries:
        return Entries.joined(*self.stars.entries())

    def parameter_columns(self) -> Real:
        # The known layer needs no recursion: along each arm its equations are smooth.
        result, panels = self._own_levels().toarray(), np.flatnonzero(np.diff(self._known.indptr))
        known = self._known[panels]
        for part in blocks(self.size if len(panels) else 0, len(panels)):
            result[part] += (
                self._unit_entries(np.arange(part.start, part.stop)[:, None], panels) @ known
            )
        return result

    def _unit_entries(self, i: Index, j: Index) -> Real:
        """`Layers.unit_entries`, also within the star of infinity."""
        result = self.layers.unit_entries(i, j)
        if (far := self._within_infinity(i, j)).any():
            rows, panels, entries = self._at_infinity
            i, j = np.broadcast_arrays(i, j)
            result[far] = sparse.csr_array((entries, (rows, panels)))[i[far], j[far]]
        return result

    def _within_infinity(self, i: Index, j: Index) -> Mask:
        far = (self.mesh.star_of == self.stars.infinity) & self.panels.inverted
        return far[i // self.order] & far[j]

    @cached_property
    def _at_infinity(self) -> tuple[Index, Index, Real]:
        return self.stars.constants_at_infinity()

    def _own_levels(self) -> sparse.csr_array:
        """The levels' terms (size, q) at an equation's own node: the level to be met on a plate,
        and on a wall the known part of its unknown.
        """
        panel, rows = np.arange(self.size) // self.order, np.flatnonzero(self.plate >= 0)
        places, shape = (rows, self._parameter[panel[rows]]), (self.size, len(self.plates))
        on_plates = sparse.csr_array((-np.ones(len(rows)), places), shape)
        return (
            on_plates
            + self._known[panel] * np.where(self._single, 0, self.layers.diagonal)[:, None]
        )

    def correction(self, plain: PlainEntries) -> sparse.csr_array:
        layers, star = self.layers, self.mesh.star_of
        i, j = self.panels.near(self.nodes)
        apart = (star[j] < 0) | (star[j] != star[i // self.order])
        near = Entries(i[apart], j[apart], layers.near_entries(i[apart], j[apart]))
        near = Entries.joined(near, *self.stars.entries())
        single, row, panel = layers.single[near.panel], near.row, near.panel
        gauss = np.where(single[:, None], self._plain_single(row, panel), plain(row, near.columns))
        by_y = as_sparse(near, near.weights - gauss, (self.size, self.size))

        if self.stars.infinity >= 0:
            finite, (rows, panels, _) = ~self._within_infinity(i, j), self._at_infinity
            i, j = np.append(i[finite], rows), np.append(j[finite], panels)
        has_known = np.diff(self._known.indptr)[j] > 0
        i, j = i[has_known], j[has_known]
        nodes = j[:, None] * self.order + np.arange(self.order)
        missing = self._unit_entries(i, j) - plain(i, nodes).sum(axis=1)
        by_panel = sparse.csr_array((missing, (i, j)), (self.size, len(self.mesh)))
        by_level = by_panel @ self._known + self._own_levels()
        return sparse.csr_array(sparse.hstack([by_y, by_level], format="csr"))

    def _plain_single(self, i: Index, j: Index) -> Real:
        """The Gauss rule for a single layer on panel j[k], in equation i[k]."""
        value, flux = (self.layers.gauss_entries(i, j, True, flux) for flux in (False, True))
        return np.where(self.flux[i, None], flux, value)

    def near(self, z: Complex, derivative: bool) -> Entries:
        i, j = self.panels.near(z)
        return Entries(i, j, self.layers.double_layer(z[i], j, derivative))

    def near_logs(self, z: Complex) -> tuple[sparse.csr_array, sparse.csr_array]:
        panels, shape = self.panels, (len(z), self.size)
        i, j = panels.near(z)
        i, j = i[self.layers.single[j]], j[self.layers.single[j]]
        near = Entries(i, j, self.layers.single_layer(z[i], j, False))
        real = (near.weights + panels.plain(z[i], j, Kernel.LOG) / panels.speed[j]).real
        slope = self.layers.single_layer(z[i], j, True) - panels.plain(z[i], j) / panels.speed[j]
        return as_sparse(near, real, shape), as_sparse(near, slope, shape)

    def singular_tails(self, coefficients: Real) -> Real:
        star, following = self.mesh.star_of, self.mesh.following
        tails = _SINGULAR_TAIL * coefficients[:, 1] * CORNER_DECAY ** (3 - self.order)
        result = np.where(star < 0, 0, tails)
        # Halving the star of a cusp only leads deeper into it, and halving the next panels only
        # resolves the star's own error.
        sealed = [self.stars.corner(vertex).sectors.sealed for vertex in range(len(self.stars))]
        in_cusp = np.array([*sealed, False])[star]
        beside = np.append(in_cusp, False)[following] | np.isin(
            np.arange(len(star)), following[in_cusp]
        )
        # Each further panel toward infinity multiplies the rounding of those before it. Nor is
        # there anything but rounding to resolve by short panels far from all that is finite.
        remote = self.mesh.lengths < _REMOTE_PANEL * (abs(self.panels.middle) - OPEN_COUNTRY)
        return np.where(in_cusp | beside | self.panels.inverted | remote, np.inf, result)

    def pockets(self) -> Mask:
        result, walls = np.zeros(len(self.stars), bool), ~self.layers.single[self.mesh.arms.inner]
        vertex = self.mesh.arms.vertex[walls]
        spokes = 4 * vertex + self.stars.directions[walls]  # each star apart from the others
        i, j = within(spokes, np.full(len(spokes), _POCKET), spokes)
        result[vertex[i[i != j]]] = True
        return result

    def logarithm(self, real: Real, slope: Complex) -> Complex:
        return real + 0j

    def resample(self, y: Real, finer: Boundary) -> Real:
        def scale(boundary: PanelBoundary) -> Real:
            """A single layer's unknown grows with its panel."""
            steps = (boundary.mesh.high - boundary.mesh.low).repeat(boundary.order)
            return np.where(boundary.charge > 0, steps, 1)

        return super().resample(y / scale(self), finer) * scale(finer.full)

    def place(self, z: Complex, slack: Real, shape: Index) -> Placement:
        found = self.network.locate(z)
        on = np.where(found.edge >= 0, self.network.shape_of[found.edge], -1)
        pointed = (found.vertex >= 0) & ~np.append(self._smooth, False)[found.vertex]
        moved = found.foot + (NUDGE * np.maximum(abs(z), 1) + 2 * self.network.noise) * found.normal
        moved /= np.maximum(abs(moved) / REMOTE, 1)
        return Placement(found.behind, on, pointed, moved)

    @cached_property
    def _smooth(self) -> Mask:
        """The vertices at which one kind of edge runs straight on."""
        arms, first, last = self.mesh.arms, self.mesh.first_arm[:-1], self.mesh.first_arm[1:] - 1
        alike = (last == first + 1) & (
            self.shape[arms.inner[first]] == self.shape[arms.inner[last]]
        )
        media = (self.network.left + self.network.right)[self.edge[arms.inner]]
        alike &= media[first] == media[last]
        return alike & (abs(np.angle(-self.stars.directions[first])) <= FLAT)

    def field(
        self, y: Real, parameters: Real, z: Complex, which: Index, accuracy: float, derivative: bool
    ) -> tuple[Complex, Real]:
        y, known = y.reshape(len(y), -1, self.order), (self._known @ parameters.T).T
        f = layer_field(self.layers, self.stars, y, known, z, which, accuracy, derivative)
        return f, np.zeros(len(z))


def _moved(mesh: Mesh) -> Mesh:
    """The mesh with the ends of all arcs moved by their uncertainty: into the field, so that gaps
    narrow, and along the edge, so that contacts change their length.
    """
    graph = mesh.graph
    shift = graph.noise * (1 + 1j) * graph.coefs[:, 1] / abs(graph.coefs[:, 1])
    of_vertex = np.zeros(len(graph.vertices) + 1, complex)
    of_vertex[graph.head], of_vertex[graph.tail] = shift, shift
    start = np.where(graph.tail < 0, shift, of_vertex[graph.tail])
    end = np.where(graph.head < 0, shift[graph.following], of_vertex[graph.head])
    if graph.sense is not None:  # an endless arc moves with its finite end
        start, end = np.where(graph.sense < 0, end, start), np.where(graph.sense > 0, start, end)
    coefs = graph.coefs.copy()
    coefs[:, :2] += np.column_stack([end + start, end - start]) / 2
    moved = replace(graph, coefs=coefs, vertices=graph.vertices + of_vertex[:-1])
    return Mesh(moved, mesh.arc, mesh.low, mesh.high)
