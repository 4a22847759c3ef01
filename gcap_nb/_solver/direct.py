"""A small system, assembled and factored."""

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from .._arrays import Array, blocks
from .sums import reciprocal
from .system import System


def solve(system: System, levels: Array) -> Array:
    """Unknowns (R, size + m) for each row of levels (R, m)."""
    n, m = system.size, levels.shape[1]
    rhs = np.zeros((n + m + 1, len(levels)))
    rhs[:n], rhs[n:-1], rhs[-1] = system.forcing[:, None], levels.T, system.problem.total
    matrix = _matrix(system)
    factors = lu_factor(matrix.T, check_finite=False)
    x = lu_solve(factors, rhs, trans=1, check_finite=False)
    # One correction takes back what pivot growth costs across narrow gaps.
    x += lu_solve(factors, rhs - matrix @ x, trans=1, check_finite=False)
    return np.ascontiguousarray(x[:-1].T)


def _matrix(system: System) -> Array:
    """Rows: the curves' equations, the levels, Σ a. Columns: y, a, c."""
    problem, n = system.problem, system.size
    fixed, m = problem.fixed, len(problem.fixed)
    matrix = np.zeros((n + m + 1, n + m + 1))
    by_charge = np.zeros((n, len(problem.factors)))
    rows, columns, values = system.close_entries()
    for part in system.parts:
        problem.pulse()
        count, size = len(part.curves), part.model.size
        mine = (columns >= part.ports.start) & (columns < part.ports.stop)
        kernel = np.empty((len(system.ports), part.ports.stop - part.ports.start), complex)
        for block in blocks(*kernel.shape, 30_000):
            kernel[block] = reciprocal(system.ports[part.ports] - system.ports[block, None])
            kernel[block] *= system.weights[part.ports]
        kernel[rows[mine], columns[mine] - part.ports.start] = values[mine]
        kernel = kernel.reshape(len(kernel), count, -1)
        if not part.sees_itself:
            unit = np.eye(size + 1)
            emit = part.model.emit(unit[:, :-1], unit[:, -1])
            kernel = (kernel.reshape(-1, emit.shape[1]) @ emit.T).reshape(len(kernel), count, -1)
        coupling = (kernel[system.port] * system.phase[:, None, None]).real
        own = part.model.matrix()
        for k, mine in enumerate(part.of(np.arange(n))):
            coupling[mine, k] = 0
            coupling[mine, k, :size] = own
        matrix[:n, part.unknowns] = coupling[:, :, :size].reshape(n, -1)
        if not part.sees_itself:
            by_charge[:, part.curves] = coupling[:, :, size]

    gaps = system.ports - system.anchors[fixed, None]
    gaps[fixed[:, None] == system.owner] = 1
    gaps[~problem.has_log[fixed]] = 1
    logs = system.receive_logs(-np.log(abs(gaps)), -1 / gaps).T
    own_rows = system.curve[:, None] == fixed
    by_charge = by_charge[:, fixed] + np.where(own_rows, system.own_log[:, None], logs)
    matrix[:n, n:-1] = by_charge * problem.has_log[fixed]
    matrix[n:-1, :n] = -(own_rows.T * system.mean)
    matrix[n:-1, n:-1] = np.diag(system.offset[fixed])
    matrix[n:-1, -1] = matrix[-1, n:-1] = 1
    return matrix
