"""A large system, solved by GMRES with fast sums.

The equations are A x + e c = b and t · x = total charge. The part of the first along e only
determines c, so the second takes its place, and what GMRES sees is square.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ..._arrays import EPS, Real
from ..equations.operator import Operator
from ..equations.system import System
from .precondition import Inverse, PatchInverse, charge_inverse, whole_inverse

_SUM_MARGIN, _BEST_SUM = 10, 1e-15  # the sums are this much better than the goal, if they can be
_ROUGH_SUM, _ROUGH_GAIN = 1e-6, 3e-6  # the accuracy of rough sums, and what one cycle gains by them
_THOROUGH_GAIN = 1e-6  # of one cycle; pressed to the rounding of a narrow gap, GMRES breaks down
_SETBACKS = 2  # thorough cycles that may gain nothing: the first finds the size of the charges
_SLIGHT = 1e-3  # of the unknowns; the rounding in such a correction's product is lost in theirs
_GRACE, _STEPS_PER_DIGIT = 20, 16  # at a slower pace the whole inverse is the cheaper
_RELAXED_MARGIN, _LOOSEST_SUM = 10, 1e-3  # within a cycle: below what it has still to gain; at most
_TOTAL_ROUNDING = 16 * EPS  # of the charges added without signs
_FEW_UNKNOWNS = 4_000  # below, rough sums save less than the restarts cost
_KRYLOV_NUMBERS = 1e8  # the basis may fill 800 MB before a restart
_RESTARTS = 30, 300  # steps; the range within which that limit applies


class Effort(NamedTuple):
    """How GMRES goes about a system.

    Unless it is `thorough` it inverts patches alone, and gains only a few digits between restarts,
    for which rough sums suffice. If `impatient`, it gives up once it falls behind a certain pace.
    """

    steps: int  # at most, for each set of levels
    thorough: bool
    impatient: bool = False


class _TooSlowError(Exception):
    pass


class Iteration:
    """GMRES for one system, bringing the residual's norm below `goal` if it can. The unknowns are
    expected to reach `size`. The preconditioner `inverse` may be that of an earlier iteration.
    """

    def __init__(
        self, system: System, goal: float, size: float, effort: Effort, inverse: Inverse | None
    ) -> None:
        self.system, self.goal, self._effort, self._size = system, goal, effort, size
        self._steps, thorough = effort.steps, effort.thorough
        # A sum errs in proportion to the unknowns, and by as much again across the gap that makes
        # them large. Two meshes share that error, so their comparison would not show it.
        best, rough = max(goal / size**2 / _SUM_MARGIN, _BEST_SUM), _ROUGH_SUM / size
        self._is_rough = not thorough and rough > best and system.length > _FEW_UNKNOWNS
        self.operator = Operator(system, best, rough if self._is_rough else best)
        self._gain = _THOROUGH_GAIN if thorough else _ROUGH_GAIN if self._is_rough else 0
        self._loosest = 0 if thorough else _LOOSEST_SUM
        build = whole_inverse if thorough and self.operator.near else PatchInverse
        self.inverse: Inverse = inverse or build(self.operator)
        self._charges = charge_inverse(system.problem) if len(system.problem.charged) else None
        self._along_c = system.constant / np.linalg.norm(system.constant)
        self._last: tuple[Real, Real, Real] | None = None
        self._taken, self.ran_out = 0, False  # of steps

    def solve(self, levels: Real, x: Real) -> tuple[Real, float, float]:
        """(x, c, the largest residual) for these levels, from the first guess x."""
        system = self.system
        x, right = x.copy(), system.right_side(levels)
        # What the guess meets exactly, every step then keeps.
        if len(system.problem.levelled):
            held = system.level_index[system.problem.fixed]
            x[held[held >= 0]] = right[held[held >= 0]]
        else:
            x[system.charges] += (system.problem.total_charge - x[system.charges].sum()) / len(
                system.problem.charged
            )

        restart = int(np.clip(_KRYLOV_NUMBERS // system.length, *_RESTARTS))
        unmet, last, self._taken = self._unmet(right, x), np.inf, 0
        setbacks = _SETBACKS if self._effort.thorough else 0
        while True:
            residual = self._square(unmet, self._lacking_charge(x))
            size, steps = float(np.linalg.norm(residual)), min(restart, self._steps - self._taken)
            setbacks, last = setbacks - (size > last / 2), size
            if not size > self.goal or setbacks < 0 or steps <= 0:
                break
            try:
                correction, image = self._cycle(residual, max(self.goal, self._gain * size), steps)
            except _TooSlowError:
                self._steps = 0
                continue
            x += correction
            too_rough = self._is_rough and _SUM_MARGIN * _ROUGH_SUM * size > self.goal
            too_large = self._effort.thorough and abs(correction).max() > _SLIGHT * abs(x).max()
            unmet = self._unmet(right, x) if too_rough or too_large else unmet - image
        self.ran_out |= steps <= 0
        c = system.constant @ unmet / (system.constant @ system.constant)
        left = abs(residual).max()
        if self._effort.thorough:
            # Across a narrow gap the products' rounding is larger than what GMRES leaves. A fresh
            # residual shows it, and its root mean square is about what it costs the capacity.
            left = max(left, np.sqrt(np.mean(self._square(self._unmet(right, x), 0) ** 2)))
        return x, float(c), float(left)

    def _cycle(self, residual: Real, aim: float, steps: int) -> tuple[Real, Real]:
        """(x, A x) from GMRES with no restart, for an x that leaves `aim` of the residual.

        A step counts in x by about the residual before it, so the sums may coarsen as that falls
        (Bouras and Frayssé, SIAM J. Matrix Anal. Appl. 26, 2005). That fails on the ill-conditioned
        systems that need the thorough form.
        """
        operator, start, before = self.operator, float(np.linalg.norm(residual)), self._taken

        def step(v: Real) -> Real:
            correction, image = self._preconditioned(v)
            return self._square(image, self.system.total @ correction)

        def relax(share: float) -> None:
            due = (self._taken - before - _GRACE) / _STEPS_PER_DIGIT
            if self._effort.impatient and share > 0.1**due:
                raise _TooSlowError
            gain = aim / (share * start) if share * start > aim else 0  # the last product is kept
            operator.eps = max(
                min(gain / _RELAXED_MARGIN, self._loosest) / self._size, operator.usual
            )

        relax(1)
        matrix, self._last = LinearOperator((len(residual),) * 2, step, dtype=float), None
        limits = {"rtol": 1e-15, "atol": aim, "restart": steps, "maxiter": 1}
        v, _ = gmres(matrix, residual, **limits, callback=relax, callback_type="pr_norm")
        if operator.eps > operator.usual:
            operator.eps, self._last = operator.usual, None
        return self._preconditioned(v)

    def _unmet(self, right: Real, x: Real) -> Real:
        """b − A x, by the best sums."""
        self.operator.eps = self.operator.best
        return right - self.operator.product(x, self.operator.logs(x)) if x.any() else right

    def _lacking_charge(self, x: Real) -> float:
        """Steps may be unable to change the total, so its rounding must not be asked of them."""
        lacking = self.system.problem.total_charge - self.system.total @ x
        return float(lacking) if abs(lacking) > _TOTAL_ROUNDING * self.system.total @ abs(x) else 0

    def _square(self, rows: Real, total: Real | float) -> Real:
        for _ in range(2):  # c may be far larger than the rest, and then once leaves its rounding
            rows = rows + self._along_c * (total - self._along_c @ rows)
        return rows

    def _preconditioned(self, v: Real) -> tuple[Real, Real]:
        """(x, A x), where x solves for v with the inverse and the logarithms alone."""
        # GMRES checks its answer by one more product, so the last is worth keeping.
        if self._last is not None and np.array_equal(v, self._last[0]):
            return self._last[1:]
        system, n = self.system, self.system.size
        self._taken += 1
        x = np.append(self.inverse(v[:n]), np.zeros(system.length - n))
        x[system.charges.stop :] = v[system.charges.stop :]
        if self._charges is not None:
            unmet = (v[n:] - system.border @ x)[: len(system.problem.charged)]
            x[system.charges] = self._charges @ unmet
            if system.charge.any():  # the network's plates can take up what these do not balance
                x[system.charges] += unmet.mean() / len(unmet)
        if (logs := self.operator.logs(x)).any():
            x[:n] -= self.inverse(logs)
        self._last = v.copy(), x, self.operator.product(x, logs)
        return self._last[1:]
