"""The matrix of a system, defined once, for dense blocks and for fast products alike.

It has five parts:

    own       each boundary's own equations, `Boundary.matrix`
    layers    the Gauss rule between different curves, with the entries `near` put in its place
              where that rule fails, acting on each boundary's `density`
    logs      the logarithms −a log(z − α), made continuous along each curve
    charges   the same for the logarithms at the nodes of a network
    border    the plates' levels and charges

`block` forms entries from these, and `product` applies them with fast sums.
"""

import numpy as np
from scipy import sparse

from ... import _sums as sums
from ..._arrays import Complex, Index, Mask, Real, blocks, from_runs, require_uncrowded, within
from ..._lazy import cached_property
from ..mesh.panels import NEAR, Entries
from .system import Block, System

_IN_CACHE = 60_000  # entries formed at a time by one thread
_PIECE = 200_000  # and by each of several
_SHARED = 2_500  # unknowns; a smaller matrix is filled as fast by one thread


class Operator:
    """Its fast sums have the accuracy `eps`. That is `best` until it is set, mostly to `usual`."""

    def __init__(self, system: System, best: float = 0.0, usual: float = 0.0) -> None:
        self.system, self.eps, self.best, self.usual = system, best, best, max(usual, best)
        self.sources = np.flatnonzero(system.problem.has_log)
        self.near = self._near_entries()

    def _near_entries(self) -> dict[int, Entries]:
        """By block: from its density to the equations of the other curves close to it."""
        system, result, count = self.system, {}, 0
        if not (numbers := [n for n, block in enumerate(system.blocks) if not block.compressed]):
            return {}
        curves = np.array([system.blocks[n].curves[0] for n in numbers], int)
        longest = np.array([system.families[n].mesh.lengths.max() for n in numbers])
        z, radii = system.nodes[system.node], (1 + NEAR * longest) * abs(system.scales[curves])
        i, found = within(system.centers[curves], radii, z)
        for n, k, rows in zip(
            numbers, curves, np.split(found, np.searchsorted(i, range(1, len(curves))))
        ):
            system.problem.progress()
            rows, scale = rows[system.curve[rows] != k], system.scales[k]
            pieces, flux = [], system.flux[rows]
            for derivative in (False, True) if flux.any() else (False,):
                among = rows[flux == derivative]
                near = system.blocks[n].boundary.full.near(
                    (z[among] - system.centers[k]) / scale, derivative
                )
                row = among[near.row]
                phase = system.phase[row] / system.problem.factors[k] / (scale if derivative else 1)
                pieces.append(Entries(row, near.panel, (phase[:, None] * near.weights).real))
            result[n] = Entries.joined(*pieces)
            count += result[n].weights.size
            require_uncrowded(count // 4)  # a pair of pieces takes as much room as four weights
        return result

    def _plain(self, rows: Index, nodes: Index) -> Complex:
        """Entries of the Gauss rule, rounded as the fast sum rounds them. The two broadcast."""
        system = self.system
        kernel = sums.reciprocal(system.nodes[nodes] - system.nodes[system.node[rows]])
        if (flux := system.flux[rows]).any():
            kernel *= np.where(flux, kernel, 1)
        kernel *= system.weights[nodes]
        kernel *= system.phase[rows]
        return kernel

    def _plain_real(self, rows: Index, nodes: Index) -> Real:
        """The real part of `_plain` for rows (n,) and nodes (n, p)."""
        parts = [*blocks(len(rows), nodes.shape[1], _PIECE)] or [slice(0)]
        return np.vstack(
            sums.in_parallel(lambda k: self._plain(rows[k, None], nodes[k]).real, parts)
        )

    def _plain_rows(self, rows: Index, nodes: Index) -> Complex:
        """`_plain` for all pairs, with the kernel formed once where two equations share a node."""
        system = self.system
        if system.flux[rows].any():
            return self._plain(rows[:, None], nodes)
        node = system.node[rows]
        first, stop = node.min(), node.max() + 1
        shared = stop - first < len(rows)
        targets = system.nodes[first:stop] if shared else system.nodes[node]
        kernel = system.nodes[nodes] - targets[:, None]
        if stop <= nodes[0] or first > nodes[-1]:  # no two coincide, which is slow to look for
            np.reciprocal(kernel, out=kernel)
        else:
            kernel = sums.reciprocal(kernel)
        kernel *= system.weights[nodes]
        if shared:
            kernel = kernel.take(node - first, 0)
        if ((phase := system.phase[rows, None]) != 1).any():
            kernel *= phase
        return kernel

    @cached_property
    def _takes_slopes(self) -> bool:
        """Whether any equation needs more of a logarithm than its real part."""
        return bool(self.system.flux.any() or (self.system.phase != 1).any())

    def _log_rows(self, real: Real, slope: Complex | None = None) -> Real:
        """What logarithms add to the equations (R, size), from their real parts and, if it
        `_takes_slopes`, their derivatives at the nodes (R, nodes). Given those of the first blocks
        alone, it returns the equations of these.
        """
        if slope is None:
            return real
        system, values = self.system, real + 0j
        given = [block for block in system.blocks if block.nodes.start < real.shape[1]]
        size = given[-1].unknowns.stop
        for block in given:
            if block.compressed or system.problem.factors[block.curves[0]] != 1:
                shape = len(real), len(block.curves), -1
                unit_slope = (
                    slope[:, block.nodes].reshape(shape) * system.scales[block.curves, None]
                )
                whole = block.boundary.logarithm(real[:, block.nodes].reshape(shape), unit_slope)
                values[:, block.nodes] = whole.reshape(len(real), -1)
        node, flux = system.node[:size], system.flux[:size]
        values = values[:, node]
        values[:, flux] = slope[:, node[flux]]
        return (system.phase[:size] * values).real

    # Entries

    def block(self, index: Index) -> Real:
        """The square part of the matrix for some of the boundaries' unknowns, in whole panels and
        sorted.
        """
        system, result = self.system, np.empty((len(index),) * 2)
        for number in set(system.block_of[system.curve[index]].tolist()):
            self._fill(result, index, number, parameters_too=False)
        return result

    def _fill(self, result: Real, index: Index, number: int, parameters_too: bool) -> None:
        """Write one block's columns of that part into `result`. The columns of the parameters need
        all the unknowns, and a last column to spoil.
        """
        self.system.problem.progress()
        block = self.system.blocks[number]
        start, stop = np.searchsorted(index, [block.unknowns.start, block.unknowns.stop]).tolist()
        count = (stop - start) // len(block.curves)
        chosen = index[start : start + count] - block.unknowns.start

        def couple(rows: slice) -> None:
            by_y, by_parameters = self._coupling(index[rows], number, chosen)
            result[rows, start:stop] = by_y
            if parameters_too and by_parameters is not None:
                result[rows, block.parameters.ravel()] = by_parameters

        others = [(0, len(index))] if len(block.curves) > 1 else [(0, start), (stop, len(index))]
        small = len(index) < _SHARED
        step = max((_IN_CACHE if small else _PIECE) // (stop - start), 1)
        parts = [slice(k, min(k + step, b)) for a, b in others for k in range(a, b, step)]
        sums.in_parallel(couple, parts, in_turn=small)
        own = block.boundary.matrix(chosen)
        extra = block.boundary.parameter_columns() if parameters_too else None
        for first, parameters in zip(range(start, stop, count), block.parameters):
            result[first : first + count, first : first + count] = own
            if parameters_too:
                result[first : first + count, parameters] = 0 if extra is None else extra

    def _coupling(self, rows: Index, number: int, chosen: Index) -> tuple[Real, Real | None]:
        """What the layers of a block add to some equations: by its unknowns, and its parameters."""
        block = self.system.blocks[number]
        p = block.boundary.full.order
        if block.compressed:
            kernel = self._plain_rows(rows, np.arange(block.nodes.start, block.nodes.stop))
        else:
            # Only where it `sums_itself` is a node's density that node's unknown.
            nodes = chosen if block.boundary.sums_itself else np.arange(block.boundary.size)
            kernel = self._plain_rows(rows, block.nodes.start + nodes)
            self.near[number].overwrite(kernel, rows, nodes[::p] // p)
        by_y, rest = block.boundary.columns(
            kernel.reshape(len(rows) * len(block.curves), -1), chosen
        )
        return by_y.reshape(len(rows), -1), None if rest is None else rest.reshape(len(rows), -1)

    def matrix(self) -> Real:
        """The whole matrix, with the column of c and the row of the total charge last."""
        system, n, k = self.system, self.system.size, self.sources
        result = np.zeros((system.length + 1,) * 2)
        for number in range(len(system.blocks)):
            self._fill(result, np.arange(n), number, parameters_too=True)
        if len(k):
            gaps = system.nodes - system.anchors[k, None]
            gaps[k[:, None] == system.owner] = 1
            logs = self._log_rows(-np.log(abs(gaps)), -1 / gaps if self._takes_slopes else None)
            own = k[:, None] == system.curve
            result[:n, system.charge_index[k]] += np.where(own, system.own_log, logs).T
        if system.charge.any() and len(system.blocks) > 1:
            self._fill_charges(result)
        border = system.border
        np.add.at(result.ravel(), (n + border.rows) * len(result) + border.columns, border.values)
        result[:-1, -1], result[-1, :-1] = system.constant, system.total
        return result

    def _fill_charges(self, result: Real) -> None:
        """Add what the network's charges give to the equations of the lone curves before it."""
        system, network = self.system, self.system.blocks[-1]
        charged, z = np.flatnonzero(system.charge), system.nodes[: network.nodes.start]
        near = [matrix[: len(z)].T.tocsr() for matrix in self._near_charges]
        for k in (charged[part] for part in blocks(len(charged), len(z))):
            gaps, weights = z - system.nodes[system.node[k], None], system.charge[k, None]
            real = near[0][k].toarray() - weights * sums.log_distance(gaps)
            slope = near[1][k].toarray() - weights * sums.reciprocal(gaps)
            result[: network.unknowns.start, k] += self._log_rows(real, slope).T

    def entries(self, rows: Index, columns: Index, samples: bool) -> Real:
        """Any part of the matrix between the unknowns of panels, both sorted. It lacks what a
        network's charges add on lone walls, which depends on the whole wall.

        If the columns are only `samples` of what the rows may see, those of a slit are the fields
        of single nodes, which is much cheaper.
        """
        system, slit = self.system, ~self._sums_itself[columns]
        own = system.curve[rows, None] == system.curve[columns]
        result = self._corrections[rows][:, columns].toarray() + self._gauss_rule(rows, columns)
        result += own * system.mean[columns]
        for k in () if samples else np.unique(system.curve[columns[slit]]):
            number, span = system.block_of[k], system.curve[columns] == k
            chosen = columns[span] - system.blocks[number].unknowns.start
            result[:, span] = self._coupling(rows, number, chosen)[0]
        if slit.any():
            np.copyto(result, rows[:, None] == columns, where=own & slit)
        return result

    def _gauss_rule(self, rows: Index, columns: Index) -> Real:
        """The entries of single and double layers whose densities are the unknowns."""
        system, single = self.system, self.system.charge[columns] > 0
        double = self._plain(rows[:, None], system.node[columns[~single]]).real
        if not single.any():
            return double
        result = np.empty((len(rows), len(columns)))
        result[:, ~single] = double
        gaps = system.nodes[system.node[rows], None] - system.nodes[system.node[columns[single]]]
        flux, phase = system.flux[rows], system.phase[rows, None]
        logs = phase.real * sums.log_distance(gaps)
        logs[flux] = (phase[flux] * sums.reciprocal(gaps[flux])).real
        result[:, single] = -system.charge[columns[single]] * logs
        return result

    @cached_property
    def _corrections(self) -> sparse.csr_array:
        """All that `product` adds to the Gauss rule, as one matrix on the boundaries' unknowns."""
        system = self.system
        result = self._own_correction[:, : system.size] + sparse.diags_array(self._diagonal)
        double = sparse.diags_array(np.where(system.charge > 0, 0.0, 1.0))
        for matrix in self._foreign_corrections:
            result += matrix[:, system.node] @ double
        if system.charge.any():
            result += sparse.diags_array(system.phase.real) @ self._near_charges[0][system.node]
        return sparse.csr_array(result)

    # Products

    def product(self, x: Real, logs: Real) -> Real:
        """The matrix times x, without c. `logs` is `self.logs(x)`, which the caller often has."""
        self.system.problem.progress()
        y = x[: self.system.size]
        rows = self._layers(x, self.eps) + self._diagonal * y + logs + self._charges(y)
        return np.append(rows, self.system.border @ x)

    def logs(self, x: Real) -> Real:
        """What the curves' logarithms add to the boundaries' equations."""
        system, k, a = self.system, self.sources, self.system.log_coefficients(x)
        if not a.any():
            return np.zeros(system.size)
        everyone = self._anchor_sums.logs(a[k], self.eps, self._takes_slopes)
        others = [(a[system.owner] * own - v)[None] for own, v in zip(self._own_logs, everyone)]
        return self._log_rows(*others)[0] + a[system.curve] * system.own_log

    def _charges(self, y: Real) -> Real | float:
        """What the charges at nodes add to the equations. On their own boundary it is the Gauss
        rule, which its correction completes.
        """
        system = self.system
        if not system.charge.any():
            return 0.0
        q = np.bincount(system.node, system.charge * y, len(system.nodes)).astype(float)
        everyone = self._node_sums.logs(q, self.eps, self._takes_slopes)
        others = [(near @ y - v)[None] for near, v in zip(self._near_charges, everyone)]
        return self._log_rows(*others)[0]

    @cached_property
    def _near_charges(self) -> list[sparse.csr_array]:
        """`Boundary.near_logs` at the lone curves' nodes, as matrices from y to all nodes. The
        network is the last block.
        """
        system, block = self.system, self.system.blocks[-1]
        result = []
        for near in block.boundary.full.near_logs(system.nodes[: block.nodes.start]):
            entries, shape = near.tocoo(), (len(system.nodes), system.size)
            places = entries.row, block.unknowns.start + entries.col
            result.append(sparse.csr_array((entries.data, places), shape))
        return result

    def _layers(self, x: Real, eps: float) -> Real:
        """The parts *own* and *layers* times x, but for the diagonal."""
        system, y = self.system, x[: self.system.size]
        parts = [b.boundary.density(b.of(x), b.parameters_of(x)).ravel() for b in system.blocks]
        density = np.concatenate(parts)
        q = system.weights * density
        field = self._node_sums.cauchy(q, eps) if q.any() else q  # thin plates have none
        for block, own in self._own_fields:
            field[block.nodes] -= (own @ density[block.nodes].reshape(len(own), -1, 1)).ravel()
        if q.any() and len(among := system.node[system.flux]):
            field[among] = self._node_sums.cauchy_derivative(q, eps)[among]
        rows = (system.phase * field[system.node]).real
        means = np.where(self._sums_itself, system.curve_totals(system.mean * y), 0)
        rows = sum((matrix @ density.real for matrix in self._foreign_corrections), rows)
        return rows + self._own_correction @ x + means

    @cached_property
    def _node_sums(self) -> sums.Repeated:
        return sums.Repeated(self.system.nodes, self.usual)

    @cached_property
    def _anchor_sums(self) -> sums.Repeated:
        return sums.Repeated(self.system.anchors[self.sources], self.usual, self.system.nodes)

    @cached_property
    def _sums_itself(self) -> Mask:
        flags = np.array([block.boundary.sums_itself for block in self.system.blocks])
        return flags[self.system.block_of[self.system.curve]]

    @cached_property
    def _own_logs(self) -> tuple[Real, Complex]:
        system = self.system
        gaps = system.nodes - system.anchors[system.owner]
        gaps[~system.problem.has_log[system.owner]] = 1
        return np.log(abs(gaps)), 1 / gaps

    @cached_property
    def _own_fields(self) -> list[tuple[Block, Complex]]:
        """What the fast sum adds at a curve's nodes from the same curve (K, r, r), where the
        curve's own matrix is 1 instead.
        """
        system, result = self.system, []
        for block in (block for block in system.blocks if not block.boundary.sums_itself):
            z = system.nodes[block.nodes].reshape(len(block.curves), -1)
            weights = system.weights[block.nodes].reshape(z.shape)
            own = np.empty((*z.shape, z.shape[1]), complex)
            for k in blocks(len(z), own[0].size):
                own[k] = sums.reciprocal(z[k, None] - z[k, :, None]) * weights[k, None]
            result.append((block, own))
        return result

    @cached_property
    def _foreign_corrections(self) -> list[sparse.csr_array]:
        """`near` less the Gauss rule, as a matrix on the densities for each order of panels. Those
        it acts on are real.
        """
        system, shape = self.system, (self.system.size, len(self.system.nodes))
        by_order: dict[int, list[tuple[Index, Index, Real]]] = {}
        for number, near in self.near.items():
            if not len(near.row):
                continue
            nodes = system.blocks[number].nodes.start + near.columns
            weights = near.weights - self._plain_real(near.row, nodes)
            by_order.setdefault(nodes.shape[1], []).append((near.row, nodes[:, 0], weights))
        joined = ([np.concatenate(v) for v in zip(*parts)] for parts in by_order.values())
        return [from_runs(rows, first, weights, shape) for rows, first, weights in joined]

    @cached_property
    def _own_correction(self) -> sparse.csr_array:
        """The same within each boundary, as a matrix on x."""
        system, found = self.system, []
        for block in system.blocks:
            system.problem.progress()
            size = block.unknowns.stop - block.unknowns.start
            if not block.boundary.sums_itself:
                found.append(sparse.csr_array((size, system.length)))
                continue

            def plain(rows: Index, nodes: Index, block: Block = block) -> Real:
                return self._plain_real(block.unknowns.start + rows, block.nodes.start + nodes)

            own = block.boundary.full.correction(plain)
            column = np.append(block.unknowns.start + np.arange(size), block.parameters)
            found.append(
                sparse.csr_array((own.data, column[own.indices], own.indptr), (size, system.length))
            )
        return sparse.csr_array(sparse.vstack(found, format="csr"))

    @cached_property
    def _diagonal(self) -> Real:
        """1 where a curve's own matrix is 1. On a closed curve, what makes the field of constant
        densities come out as it is known to be: that also cancels the rounding of its nodes.
        """
        system, ones, field = self.system, np.zeros(self.system.length), 0j
        for block in system.blocks:
            if not block.compressed and (f := block.boundary.full.constant_field()) is not None:
                ones[block.unknowns] = 1
                field += f / system.problem.factors[block.curves[0]]
        closed, result = np.flatnonzero(ones), np.where(self._sums_itself, 0.0, 1.0)
        if len(closed):
            found = self._layers(ones, self.best)[closed]
            result[closed] = (system.phase[closed] * field).real + 1 - found  # 1 is the mean
        return result
