"""The matrix of an assembly. To the core's, which has the network and the border, it adds

    what the lone curves' densities give to all equations,
    what the network's layers give to those of the lone curves,
    the logarithms −a log(z − α).

Each is the Gauss rule, but for a table of exact entries where that fails. Dense blocks are
overwritten with the table. A `Product` subtracts the Gauss rule from it, and adds it to fast sums.
"""

from functools import partial

import numpy as np

from .._arrays import (
    Array,
    Complex,
    Index,
    Real,
    blocks,
    grouped,
    heads,
    log_distance,
    reciprocal,
    require_uncrowded,
    within,
)
from .._lazy import cached_property
from .._sparse import Entries
from .._sums import in_parallel, omit
from .assembly import Assembly, Block
from .vertices.infinity import EndlessMesh

_NEAR = 1.3  # no target further than this many lengths from a panel's middle is near it
_OMITTED = 0.3  # of a node's weight dz / 2π: far less than the way to its neighbours
_IN_CACHE = 60_000  # entries formed at a time by one thread
_PIECE = 200_000  # and by each of several
_SHARED = 1_500  # unknowns; a smaller matrix is filled as fast by one thread

# What the network's layers give at the lone curves' nodes, by (single, derivative): F of the double
# layers, and Re F and F′ of the single ones
NETWORK_FIELDS = (False, False), (True, False), (True, True)


class Matrix:
    def __init__(self, system: Assembly) -> None:
        self.system, self.logs = system, np.flatnonzero(system.problem.has_log)
        self.lone = np.arange(system.equations.size, system.size)  # equations and unknowns
        self.parted = len(system.problem.boundary.permittivities) > 1  # into regions

    # The tables

    @cached_property
    def near(self) -> list[Entries]:
        """From the lone curves' densities to the equations of others close to them, by the system's
        runs. There is one table for each order of panels.
        """
        system, by_order, count = self.system, dict[int, list[Entries]](), 0
        if not (bare := [block for block in system.blocks if not block.compressed]):
            return []
        curves = np.array([block.curves[0] for block in bare])
        longest = np.array([block.curve.full.mesh.lengths.max() for block in bare])
        z, radii = system.nodes[system.node], (1 + _NEAR * longest) * abs(system.scales[curves])
        n, i = within(system.centers[curves], radii, z)
        regions = system.problem.layout.region
        keep = (system.curve[i] != curves[n]) & (system.region[i] == regions[curves[n]])
        n, i = n[keep], i[keep]
        for key, chosen in grouped(2 * n + system.flux[i]):
            system.problem.progress()
            (number, flux), rows = divmod(key, 2), i[chosen]
            block, k = bare[number], curves[number]
            center, scale = system.centers[k], system.scales[k]
            near = block.curve.full.near((z[rows] - center) / scale, bool(flux))
            phase = system.phase[rows[near.row]] / system.problem.factors[k] / scale**flux
            weights, run = (phase[:, None] * near.weights).real, near.run + self._first_runs[k]
            by_order.setdefault(weights.shape[1], []).append(Entries(rows[near.row], run, weights))
            require_uncrowded((count := count + weights.size) // 4)  # four take the room of a pair
        return [Entries.joined(*tables) for tables in by_order.values()]

    @cached_property
    def _first_runs(self) -> dict[int, int]:
        system = self.system
        return {int(b.curves[0]): int(system.runs.number[b.unknowns.start]) for b in system.blocks}

    @cached_property
    def near_network(self) -> list[Entries]:
        """For each of NETWORK_FIELDS, from the network's densities to the nodes close to them."""
        system, equations, result = self.system, self.system.equations, []
        sides, (i, j) = equations.sides, equations.panels.near(system.nodes[equations.size :])
        slot, pair = np.nonzero(sides.slots[:, j] >= 0)
        i, d = equations.size + i[pair], sides.slots[slot, j[pair]]
        weight = sides.weight(system.node_region[i], d)
        for single, derivative in NETWORK_FIELDS:
            k = np.flatnonzero((weight != 0) & (sides.single[d] == single))
            z, j = system.nodes[i[k]], sides.panel[d[k]]
            found = equations.layers.near_field(z, j, sides.side[j], single, derivative)
            found *= weight[k, None]
            real = single and not derivative
            result.append(Entries.joined(Entries(i[k], d[k], found.real if real else found)))
        return result

    # The Gauss rule, rounded as the fast sums round it

    @cached_property
    def network_radii(self) -> Real:
        """By column: the rule leaves a node out for the targets so close, which the tables serve.
        Across a narrow gap its term is huge, and to subtract that again would leave its rounding.
        """
        equations = self.system.equations
        result = _OMITTED * abs(equations.layers.dipoles)
        if isinstance(mesh := equations.mesh, EndlessMesh):  # whose weights are no distances
            result[mesh.inverted[equations.sides.panel].repeat(equations.order)] = 0
        return result

    @cached_property
    def radii(self) -> Real:
        """The same for all nodes."""
        system, start = self.system, self.system.equations.size
        result = np.append(self.network_radii[:start], _OMITTED * abs(system.weights[start:]))
        for block in (block for block in system.blocks if not block.curve.sums_itself):
            result[block.nodes] = 0
        return result

    def plain(self, rows: Index, nodes: Index) -> Complex:
        """The entries whose real parts act on the densities at lone nodes. The two broadcast."""
        system = self.system
        kernel = reciprocal(
            omit(system.nodes[nodes] - system.nodes[system.node[rows]], self.radii[nodes])
        )
        if (flux := system.flux[rows]).any():
            kernel *= np.where(flux, kernel, 1)
        kernel *= system.weights[nodes]
        kernel *= system.phase[rows]
        return kernel

    def _plain_rows(self, rows: Index, nodes: Index) -> Complex:
        """`plain` for all pairs, with the kernel formed once where two equations share a node."""
        system = self.system
        if system.flux[rows].any():
            return self.plain(rows[:, None], nodes)
        node = system.node[rows]
        first, stop = node.min(), node.max() + 1
        shared = stop - first < len(rows)
        targets = system.nodes[first:stop] if shared else system.nodes[node]
        kernel = system.nodes[nodes] - targets[:, None]
        if stop <= nodes[0] or first > nodes[-1]:  # no two coincide, which is slow to look for
            np.reciprocal(kernel, out=kernel)
        else:
            kernel = reciprocal(kernel)
        kernel *= system.weights[nodes]
        if shared:
            kernel = kernel.take(node - first, 0)
        if ((phase := system.phase[rows, None]) != 1).any():
            kernel *= phase
        return kernel

    def plain_network(self, single: bool, derivative: bool, nodes: Index, columns: Index) -> Array:
        """One of NETWORK_FIELDS at some nodes, for a 1 in the network's columns. They broadcast."""
        layers, system = self.system.equations.layers, self.system
        difference = omit(layers.z[columns] - system.nodes[nodes], self.network_radii[columns])
        found = layers.far_field(difference, columns, single, derivative)
        return found * layers.sides.weight(system.node_region[nodes], columns // layers.order)

    # Dense blocks

    def _of_densities(self, rows: Index, nodes: Index, unknowns: Index | None) -> Complex:
        """From the densities at lone nodes, and if they lie on panels at those `unknowns`."""
        system, kernel = self.system, self._plain_rows(rows, nodes)
        if self.parted:
            kernel *= system.region[rows, None] == system.node_region[nodes]
        if unknowns is not None:
            for table in self.near:
                run = system.runs.number[unknowns]
                table.overwrite(kernel, rows, run, unknowns - system.runs.first[run])
        return kernel

    def _of_block(self, rows: Index, block: Block, chosen: Index) -> tuple[Real, Real | None]:
        """From the `chosen` unknowns of each of a block's curves, and from their a, to others."""
        if block.curve.sums_itself:
            nodes, unknowns = block.nodes.start + chosen, block.unknowns.start + chosen
            return self._of_densities(rows, nodes, unknowns).real, None
        nodes, unknowns = np.r_[block.nodes], np.r_[block.unknowns]
        kernel = self._of_densities(rows, nodes, None if block.compressed else unknowns)
        by_y, by_a = block.curve.columns(kernel.reshape(len(rows) * len(block.curves), -1), chosen)
        return by_y.reshape(len(rows), -1), by_a.reshape(len(rows), -1)

    def _of_network(self, rows: Index, columns: Index, whole: bool) -> Real:
        """From the network's columns to the lone curves' equations. Only if those are `whole` does
        it have the `angles` of a single layer.
        """
        system, p, result = self.system, self.system.order, np.empty((len(rows), len(columns)))
        nodes, node = np.unique(system.node[rows], return_inverse=True)
        for (single, derivative), near in zip(NETWORK_FIELDS, self.near_network):
            k = np.flatnonzero(system.equations.sides.single[columns // p] == single)
            if not len(k) or (derivative and not (whole and system.turns)):
                continue
            field = self.plain_network(single, derivative, nodes[:, None], columns[k])
            near.overwrite(field, nodes, *np.divmod(columns[k], p))
            if derivative:
                result[:, k] += system.angles(field.T).T
            else:
                result[:, k] = (system.phase[rows, None] * field[node]).real
        return result

    @cached_property
    def _tied(self) -> Index:
        """For each of the network's unknowns, the given column that a film ties to it, or −1."""
        (index, factor), result = self.system.given, np.full(self.system.equations.size, -1)
        k = np.flatnonzero((index[-1] < len(result)) & (factor[-1] != 0))
        result[index[-1, k]] = k
        return result

    def entries(self, rows: Index, columns: Index, samples: bool = False) -> Real:
        """Any part between the unknowns of panels, both sorted. It lacks what the network's single
        layer gives to lone walls, which depends on the whole wall.

        If the columns are only `samples` of what the rows may see, those of a slit are the fields
        of single nodes, which is much cheaper.
        """
        system, result = self.system, np.empty((len(rows), len(columns)))
        r, c = (np.searchsorted(v, system.equations.size) for v in (rows, columns))

        def fill(columns: Index, out: Real) -> Real:
            if r:
                system.equations.entries(rows[:r], columns, out[:r])
            if r < len(rows):
                out[r:] = self._of_network(rows[r:], columns, whole=False)
            return out

        if c:
            fill(columns[:c], result[:, :c])
        if len(k := np.flatnonzero(self._tied[columns[:c]] >= 0)):
            tied = self._tied[columns[k]]
            given = fill(system.equations.size + tied, np.empty((len(rows), len(k))))
            result[:, k] += given * system.given.factor[-1, tied]
        if c == len(columns):
            return result
        if np.ptp(system.curve[[rows[0], rows[-1], columns[c], columns[-1]]]):  # several curves
            result[:, c:] = self._of_densities(rows, system.node[columns[c:]], columns[c:]).real
        starts = c + np.flatnonzero(heads(system.curve[columns[c:]]))
        own = set(system.curve[rows].tolist())
        for span in map(slice, starts, [*starts[1:], None]):
            block = system.blocks[system.block_of[k := system.curve[columns[span.start]]]]
            first = block.unknowns.start
            if not (samples or block.curve.sums_itself):
                result[:, span] = self._of_block(rows, block, columns[span] - first)[0]
            if k in own:
                i = slice(*np.searchsorted(rows, [first, block.unknowns.stop]))
                result[i, span] = block.curve.entries(rows[i] - first, columns[span] - first)
        return result

    def whole(self) -> Real:
        system, start, n = self.system, self.system.equations.size, self.system.size
        each = partial(in_parallel, in_turn=n < _SHARED)
        result = system.matrix(each)
        for block in system.blocks:
            system.problem.progress()
            self._fill(result, block)
        for part in blocks(
            system.equations.width if len(self.lone) else 0, len(self.lone), 5 * _PIECE
        ):
            columns = np.arange(part.start, part.stop)
            found = self._of_network(self.lone, columns, whole=True)
            own = np.searchsorted(columns, start)
            result[start:n, columns[:own]] = found[:, :own]
            if own < len(columns):
                given = slice(columns[own] - start, part.stop - start)
                system.given.fold(found[:, own:], given, result[start:n])
        if len(k := self.logs):
            gaps = system.nodes - system.anchors[k, None]
            gaps[k[:, None] == system.owner] = 0
            if self.parted:
                gaps[system.problem.layout.region[k, None] != system.node_region] = 0
            real = -log_distance(gaps)
            logs = system.of_logs(real, -reciprocal(gaps) if system.slopes else None)
            own = k[:, None] == system.curve
            result[:n, system.charge_index[k]] += np.where(own, system.own_log, logs).T
        return result

    def _fill(self, result: Real, block: Block) -> None:
        """Write what a block's densities give to the columns of its y and of its a."""
        n, span, size = self.system.size, block.unknowns, block.curve.size
        charged, chosen = block.charges[:, 0] >= 0, np.arange(size)

        def couple(rows: slice) -> None:
            result[rows, span], by_a = self._of_block(np.r_[rows], block, chosen)
            if by_a is not None:
                result[rows, block.charges[charged, 0]] = by_a[:, charged]

        others = [(0, n)] if len(block.curves) > 1 else [(0, span.start), (span.stop, n)]
        step = max((_IN_CACHE if n < _SHARED else _PIECE) // (span.stop - span.start), 1)
        parts = [slice(k, min(k + step, b)) for a, b in others for k in range(a, b, step)]
        in_parallel(couple, parts, in_turn=n < _SHARED)
        own = block.curve.entries(chosen, chosen)
        for first, a in zip(range(span.start, span.stop, size), block.charges[:, 0].tolist()):
            result[first : first + size, first : first + size] = own
            if a >= 0:
                result[first : first + size, a] = 0
