"""A system solved from its whole matrix: by LU, or where that is the slower by dissection."""

from contextlib import nullcontext

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from ..._arrays import EPS, Real, blocks
from ..._sums import one_thread
from ..equations.operator import Operator
from ..equations.system import System
from .dissection import Dissection

_SHARED_FACTORING = 1_400  # unknowns; below, threads gain less than they lose on a busy machine
_DISSECTED = 2_600  # unknowns on panels; from here on dissection beats LU
_DISSECTION_ACCURACY = 1e-13  # much less, and it would keep rounding as if it were rank
_CORRECTIONS = 5  # two are the rule
_BACKWARD_ERROR = 4 * EPS  # what LU leaves in an equation, over Σ |entries| × the largest unknown
_GAPLESS_SIZE = 5  # of unknowns, for levels of range 1; they grow as a gap narrows
_CANCELLING_SIZE = 1e3  # of unknowns; smaller ones cost a residual less than 1e-12 by rounding
_LEADING_BITS = 19  # 2^14 products of two such numbers add up within 53 bits


def solve_directly(system: System, levels: Real, coarser: Real | None) -> Real:
    """A column of x and then c for each row of levels. `coarser` are an earlier system's unknowns.

    One correction takes back what pivot growth costs in a single layer or a narrow gap. Where none
    is foreseen, the factors overwrite the matrix.
    """

    def is_delicate(x: Real) -> bool:
        return bool(system.charge.any() or abs(x).max() > _GAPLESS_SIZE)

    total, operator = system.problem.total_charge, Operator(system)
    right = np.transpose([np.append(system.right_side(row), total) for row in levels])
    matrix = operator.matrix()
    on_panels = sum(block.boundary.size for block in system.blocks if not block.compressed)
    worth_dissecting = on_panels > max(_DISSECTED, system.length / 2)
    if worth_dissecting and (found := _dissected(operator, matrix, right)) is not None:
        return found
    kept = on_panels > 0 and (coarser is None or is_delicate(coarser))
    with one_thread.lifted() if system.length > _SHARED_FACTORING else nullcontext():
        # The transpose is in LAPACK's order.
        factors, pivots, _ = dgetrf(matrix.T, overwrite_a=not kept)
        x = dgetrs(factors, pivots, right, trans=1)[0]
    if kept and is_delicate(x):
        x += dgetrs(factors, pivots, _residual(matrix, x, right), trans=1)[0]
    return x


def _dissected(operator: Operator, matrix: Real, right: Real) -> Real | None:
    """The solution, if corrections bring it to what LU and one correction would give."""
    others = np.ones(len(matrix), bool)
    for number in operator.near:
        others[operator.system.blocks[number].unknowns] = False
    inverse = Dissection(
        operator, lambda i, j, _: matrix[np.ix_(i, j)], np.flatnonzero(others), _DISSECTION_ACCURACY
    )
    norms = np.concatenate([abs(matrix[rows]).sum(axis=1) for rows in blocks(*matrix.shape)])
    x = inverse(right)
    for _ in range(_CORRECTIONS):
        residual = _residual(matrix, x, right)
        x += inverse(residual)
        if (abs(residual) <= _BACKWARD_ERROR * np.outer(norms, abs(x).max(axis=0))).all():
            return x
    return None


def _residual(matrix: Real, x: Real, right: Real) -> Real:
    """right − matrix @ x, for columns x (n, R). In a narrow gap x is large and the terms cancel, so
    their leading bits are multiplied apart, which is exact (Ozaki, Ogita, Oishi and Rump, Numer.
    Algorithms 59, 2012).
    """
    if abs(x).max() < _CANCELLING_SIZE:
        return right - matrix @ x

    def leading(v: Real, axis: int) -> Real:
        large = np.ldexp(1.5, np.frexp(abs(v).max(axis, keepdims=True))[1] + 52 - _LEADING_BITS)
        return v + large - large

    head, result = leading(x, 0), right.copy()
    for rows in blocks(len(matrix), len(matrix)):
        lead = leading(matrix[rows], 1)
        result[rows] -= lead @ head
        result[rows] -= lead @ (x - head) + (matrix[rows] - lead) @ x
    return result
