"""A `Matrix` times a vector, by fast sums."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import sparse

from .._arrays import Array, Complex, Index, Real, blocks, reciprocal
from .._core.layers import Layers
from .._lazy import cached_property
from .._sparse import Entries, from_runs
from .._sums import ByRegion, in_parallel, omit
from .assembly import Block
from .lone.closed import ClosedCurve
from .matrix import NETWORK_FIELDS, Matrix

Plain = Callable[[Index, Index], Array]  # the Gauss rule for rows (n, 1) and columns (n, p)


class Product:
    """Its sums have the accuracy `eps`. That is `best` until it is set, mostly to `usual`.

    As in `System.unmet`, each region's equations act on u less its reference.
    """

    def __init__(self, matrix: Matrix, best: float, usual: float = 0.0) -> None:
        self.matrix, self.system = matrix, matrix.system
        self.eps, self.best, self.usual = best, best, max(usual, best)

    def __call__(self, x: Real, logs: Real) -> Real:
        """A x. `logs` is `self.logs(x)`, which the caller often has."""
        system = self.system
        system.problem.progress()
        result = system.border.times(x, system.length)
        own = self._diagonal * x[: system.size]
        result[: system.size] += self._layers(x, self.eps) + own + logs
        if system.references:
            result += np.append(system.reference_values(x), 0)[system.region] * self._of_references
        return result

    def logs(self, x: Real) -> Real:
        """What the lone curves' logarithms add to the first `size` equations."""
        system, a = self.system, np.append(self.system.log_coefficients(x), 0)
        if not a.any():
            return np.zeros(system.size)
        everyone = self._anchor_sums.logs(a[self.matrix.logs], self.eps, system.slopes)
        others = [(a[system.owner] * own - v)[None] for own, v in zip(self._own_logs, everyone)]
        return system.of_logs(*others)[0] + a[system.curve] * system.own_log

    def _layers(self, x: Real, eps: float) -> Real:
        """What all densities add to those equations, but for the diagonal of the lone curves."""
        system, start, (double, single) = self.system, self.system.equations.size, self._to_sides
        references = system.reference_values(x)[system.region[:start]]
        parts = [block.curve.density(*block.of(x)).ravel() for block in system.blocks]
        density = np.concatenate([double @ x - references * self._double_of_one, *parts])
        q = system.weights * density
        field = self._node_sums.cauchy(q, eps) if q.any() else q  # thin plates have none
        for block, own in self._own_fields:
            field[block.nodes] -= (own @ density[block.nodes].reshape(len(own), -1, 1)).ravel()
        if q.any() and len(among := system.node[system.flux]):
            field[among] = self._node_sums.cauchy_derivative(q, eps)[among]
        rows = sum((matrix @ density.real for matrix in self._near_lone), self._near_network @ x)
        if single.nnz:
            charges = np.append(single @ x, np.zeros(len(q) - start))
            logs = [-v[None] for v in self._node_sums.logs(charges, eps, system.slopes)]
            if system.slopes:
                logs[1] += self._near_slopes @ x
            rows += system.of_logs(*logs)[0]
        means = system.curve_totals(self._own_mean * x[: system.size])
        return rows + (system.phase * field[system.node]).real + means

    @cached_property
    def _node_sums(self) -> ByRegion:
        system, radii = self.system, self.matrix.radii
        return ByRegion(
            system.nodes, system.node_region, self.usual, None, radii if radii.any() else None
        )

    @cached_property
    def _anchor_sums(self) -> ByRegion:
        system, k = self.system, self.matrix.logs
        targets = system.nodes, system.node_region
        return ByRegion(system.anchors[k], system.problem.layout.region[k], self.usual, targets)

    # The network's densities

    @cached_property
    def _to_columns(self) -> sparse.csr_array:
        """From x to the values of all the network's densities."""
        system, (index, factor) = self.system, self.system.given
        rows = np.broadcast_to(np.arange(index.shape[1]), index.shape)[used := factor != 0]
        places = np.array([rows, index[used]], np.int32)  # wider ones would pass to the products
        given = sparse.csr_array((factor[used], places), (len(index.T), system.length))
        return sparse.vstack([sparse.eye_array(system.equations.size, system.length), given], "csr")

    @cached_property
    def _to_sides(self) -> list[sparse.csr_array]:
        """From x to the double layer and to the single layer's charges, at the sides' nodes."""
        equations, result = self.system.equations, []
        sides, p = equations.sides, equations.order
        for single, weights in (False, np.ones(p)), (True, equations.panels.rule.w):
            d, far = np.nonzero(sides.weights * (sides.single == single)[:, None])
            places, shape = (sides.slots[far, sides.panel[d]], d), (sides.count, len(sides))
            by_side = sparse.csr_array((sides.weights[d, far], places), shape)
            by_node = sparse.kron(by_side, sparse.diags_array(weights), "csr")
            result.append(by_node @ self._to_columns)
        return result

    @cached_property
    def _double_of_one(self) -> Real:
        """Each side's double layer for u = 1."""
        return self._to_sides[0] @ self.system.of_one

    @cached_property
    def _of_references(self) -> Real:
        """What a reference of 1 adds to each equation of its region, besides through the sums."""
        system, ones = self.system, self.system.of_one
        result = system.right_of_one - system.border.times(ones, system.length)
        result[: system.size] -= self._near_network @ ones
        return result

    # The tables, less the Gauss rule

    @cached_property
    def _near_network(self) -> sparse.csr_array:
        """As a matrix on x."""
        system, equations = self.system, self.system.equations
        if not equations.size:
            return sparse.csr_array((system.size, system.length))
        plain = partial(_plain_within, equations.layers, self.matrix.network_radii)
        result = self._less(equations.near, plain, system.size)
        tables = self.matrix.near_network[:2] if system.blocks else ()
        for table, field in zip(tables, NETWORK_FIELDS):
            plain = partial(self.matrix.plain_network, *field)
            at_nodes = self._less(table, plain, len(system.nodes))
            result += (sparse.diags_array(system.phase) @ at_nodes[system.node]).real
        return result

    @cached_property
    def _near_slopes(self) -> sparse.csr_array:
        """From x to the derivative of the single layer at the nodes."""
        table, nodes = self.matrix.near_network[2], len(self.system.nodes)
        return self._less(table, partial(self.matrix.plain_network, True, True), nodes)

    def _less(self, table: Entries, plain: Plain, height: int) -> sparse.csr_array:
        first, shape = table.run * self.system.order, (height, self.system.equations.width)
        result = from_runs(table.row, first, _less(table.row, first, table.weights, plain), shape)
        return result @ self._to_columns

    @cached_property
    def _near_lone(self) -> list[sparse.csr_array]:
        """As a matrix for each order of panels, on densities that are real where it acts."""
        system, by_order = self.system, dict[int, list[tuple[Index, Index, Real]]]()
        for rows, nodes, weights in self._lone_tables():
            system.problem.progress()
            weights = _less(rows, nodes, weights, lambda i, k: self.matrix.plain(i, k).real)
            by_order.setdefault(weights.shape[1], []).append((rows, nodes, weights))
        joined = ([np.concatenate(v) for v in zip(*tables)] for tables in by_order.values())
        return [from_runs(i, j, v, (system.size, len(system.nodes))) for i, j, v in joined]

    def _lone_tables(self) -> Iterator[tuple[Index, Index, Real]]:
        """(rows, first nodes, weights), between the curves and within each."""
        system = self.system
        for row, run, weights in self.matrix.near:
            yield row, system.node[system.runs.first[run]], weights
        for block, curve in self._closed:
            row, run, weights = curve.own_near
            yield block.unknowns.start + row, block.nodes.start + run * curve.order, weights

    # The lone curves' own parts

    @cached_property
    def _closed(self) -> list[tuple[Block, ClosedCurve]]:
        return [(b, b.curve) for b in self.system.blocks if isinstance(b.curve, ClosedCurve)]

    @cached_property
    def _own_mean(self) -> Real:
        result = np.zeros(self.system.size)
        for block, curve in self._closed:
            result[block.unknowns] = curve.mean
        return result

    @cached_property
    def _own_logs(self) -> tuple[Real, Complex]:
        system = self.system
        gaps = system.nodes - np.append(system.anchors, 0)[system.owner]
        gaps[~np.append(system.problem.has_log, False)[system.owner]] = 1
        return np.log(abs(gaps)), 1 / gaps

    @cached_property
    def _own_fields(self) -> list[tuple[Block, Complex]]:
        """What the fast sum adds at a curve's nodes from the same curve (K, r, r), where the
        curve's own matrix is 1 instead.
        """
        system, result = self.system, []
        for block in (block for block in system.blocks if not block.curve.sums_itself):
            z = system.nodes[block.nodes].reshape(len(block.curves), -1)
            weights = system.weights[block.nodes].reshape(z.shape)
            own = np.empty((*z.shape, z.shape[1]), complex)
            for k in blocks(len(z), own[0].size):
                own[k] = reciprocal(z[k, None] - z[k, :, None]) * weights[k, None]
            result.append((block, own))
        return result

    @cached_property
    def _diagonal(self) -> Real:
        """1 where a curve's own matrix is 1. On a closed curve, what makes the field of constant
        densities come out as it is known to be: that also cancels the rounding of its nodes.
        """
        system, ones = self.system, np.zeros(self.system.length)
        field = np.zeros(len(system.problem.boundary.permittivities), complex)
        for block, curve in self._closed:
            ones[block.unknowns], k = 1, block.curves[0]
            region, factor = system.problem.layout.region[k], system.problem.factors[k]
            field[region] += curve.constant_field / factor
        closed, result = np.flatnonzero(ones), np.where(system.curve < 0, 0.0, 1.0)
        if len(closed):
            known = (system.phase[closed] * field[system.region[closed]]).real + 1  # 1 is the mean
            result[closed] = known - self._layers(ones, self.best)[closed]
        return result


def _less(rows: Index, first: Index, weights: Array, plain: Plain) -> Array:
    """Weights (n, p) that stand in `rows` from the columns `first` on, less the Gauss rule."""
    result, run = weights.copy(), np.arange(weights.shape[1])

    def subtract(k: slice) -> None:
        result[k] -= plain(rows[k, None], first[k, None] + run)

    in_parallel(subtract, blocks(*weights.shape))
    return result


def _plain_within(layers: Layers, radii: Real, rows: Index, columns: Index) -> Real:
    """The Gauss rule (n, p) as fast sums round it, for rows (n, 1) and runs of columns."""
    result, d = np.zeros(columns.shape), columns[:, 0] // layers.order
    weight = layers.sides.weight(layers.region[rows[:, 0]], d)
    for k, single, flux in layers.by_kernel(rows[:, 0], d, weight != 0):
        difference = omit(layers.z[columns[k]] - layers.z[rows[k]], radii[columns[k]])
        values = layers.far_field(difference, columns[k], single, flux)
        result[k] = (values * layers.phase[rows[k]]).real * weight[k, None]
    return result
