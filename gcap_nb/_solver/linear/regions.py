"""An inverse for a stack of many regions, whose cost grows linearly with their number.

A region's equations hold only the unknowns on its own boundary. So Gauss's elimination can take the
regions in turn: it adds one region's rows to the few that are left over, and eliminates the columns
that no later region has. This is Irons's frontal method, with partial pivoting.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrsm, dtrsv
from scipy.linalg.lapack import dgetrf, dlaswp
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..._arrays import Index, Real, components
from ..._sparse import Terms
from ..matrix import Matrix
from .precondition import Inverse, whole_inverse

# A region costs the cube of its unknowns, and a dissection more with every line of the stack.
_PER_LINE_SQUARED = 40  # unknowns of the largest region at which the two were about as fast
_LARGEST = 1_500, 7_000  # the range within which that applies
_HARMLESS_CONTRAST = 1e3  # beyond, a dissection leaves larger residuals, and is the last resort


class _Step(NamedTuple):
    """With its rows in `order`, the front is [L; lower] [U, upper], plus what is left over."""

    rows: Index  # those that are new
    eliminated: Index
    kept: Index
    order: Index
    factors: Real  # L and U
    lower: Real
    upper: Real


def region_inverse(matrix: Matrix) -> Inverse:
    system = matrix.system
    largest = np.bincount(system.region[: system.size][system.runs.number >= 0]).max()
    lines = len(system.problem.boundary.tails.edge) // 2
    media = system.problem.boundary.permittivities
    mild = media.max() <= _HARMLESS_CONTRAST * media.min()
    most = np.clip(_PER_LINE_SQUARED * lines**2, *_LARGEST) if mild else max(_LARGEST)
    return whole_inverse(matrix) if largest > most else RegionInverse(matrix)


class RegionInverse:
    """Of the matrix that GMRES sees, on the unknowns of panels. The others pass unchanged."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix, system = matrix, matrix.system
        sides, count = system.equations.sides, len(system.problem.boundary.permittivities)
        region = np.where(system.runs.number >= 0, system.region[: system.size], -1)
        facing = np.column_stack([region, region])  # the regions that hold each unknown
        facing[: system.equations.size] = sides.regions[: sides.count].repeat(system.order, axis=0)
        links = np.unique(facing[(facing >= 0).all(axis=1)], axis=0).T
        turns = reverse_cuthill_mckee(csr_array((np.ones(len(links.T)), links), (count, count)))
        last = np.append(np.argsort(turns), -1)[facing].max(axis=1)
        self._leaking = np.unique(components(count, *links), return_index=True)[1]
        column, value, of_region, _ = system.flows
        self._balances = Terms(of_region, column, value).equilibrated(system.factor)

        self._steps, left = list[_Step](), np.empty((0, 0))
        waiting = kept = np.empty(0, int)
        for turn, number in enumerate(turns.tolist()):
            system.problem.progress()
            rows, own = np.flatnonzero(region == number), np.flatnonzero((facing == number).any(1))
            columns = np.union1d(kept, own)
            front = np.zeros((len(left) + len(rows), len(columns)), order="F")
            front[: len(left), np.searchsorted(columns, kept)] = left
            front[len(left) :, np.searchsorted(columns, own)] = self._block(number, rows, own)
            done, waiting = last[columns] == turn, np.append(waiting, rows)
            if not (k := int(done.sum())):
                kept, left = columns, front
                continue
            factors, pivots, _ = dgetrf(front[:, done], overwrite_a=True)
            order = dlaswp(np.arange(len(front), dtype=float)[:, None], pivots)[:, 0].astype(int)
            factors, lower, rest = factors[:k].copy("F"), factors[k:].copy(), front[:, ~done][order]
            upper = dtrsm(1, factors, rest[:k], lower=True, diag=True)
            kept, left = columns[~done], rest[k:] - lower @ upper
            self._steps.append(_Step(waiting, columns[done], kept, order, factors, lower, upper))
            waiting = rows[:0]

    def _block(self, region: int, rows: Index, columns: Index) -> Real:
        """A region's equations, with its balance in the place of their constant part. Only a lone
        curve or a gauge may set the level, so one region of each connected part gets a leak.
        """
        system, result = self._matrix.system, self._matrix.entries(rows, columns)
        row, column, value = self._balances
        balance = np.bincount(column, value * (row == region), system.length)[columns]
        if region in self._leaking:
            balance -= system.of_one[columns] / max(system.of_one[columns].sum(), 1)
        share = system.has_constant[rows] / max(system.has_constant[rows].sum(), 1)
        result += np.outer(
            system.has_constant[rows], balance * np.sqrt(share.max()) - share @ result
        )
        return result

    def __call__(self, right: Real) -> Real:
        x, left, reduced = right.copy(), np.empty(0), []
        for step in self._steps:
            head, left = np.split(
                np.append(left, right[step.rows])[step.order], [len(step.factors)]
            )
            reduced.append(dtrsv(step.factors, head, lower=True, diag=True))
            left -= step.lower @ reduced[-1]
        for step, head in zip(self._steps[::-1], reduced[::-1]):
            x[step.eliminated] = dtrsv(step.factors, head - step.upper @ x[step.kept])
        return x
