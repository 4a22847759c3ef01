"""A large system, solved by GMRES with fast sums.

The part of a region's equations that is the same in all of them only determines its c. So its
balance takes the place of that part, and what GMRES sees is square and has no constants.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ..._arrays import EPS, Real
from ..matrix import Matrix
from ..product import Product
from .precondition import Inverse, charge_inverse

QUICKLY_DISSECTED = 60_000  # unknowns; up to here the whole inverse costs about a hundred steps
_SUM_MARGIN, _BEST_SUM = 10, 1e-15  # the sums are this much better than the goal, if they can be
_TOTAL_ROUNDING = 16 * EPS  # of the charges added without signs
_KRYLOV_NUMBERS = 1e8  # the basis may fill 800 MB before a restart
_RESTARTS = 30, 300  # steps; the range within which that limit applies


class _TooSlowError(Exception):
    pass


class Gmres(ABC):
    """It brings the residual's norm below `goal` if it can, in so many `steps` for each set of
    levels. The unknowns are expected to reach `size`.
    """

    gain: float  # of the residual, in one cycle between restarts
    setbacks = 0  # cycles that may gain nothing

    def __init__(
        self, matrix: Matrix, inverse: Inverse, goal: float, size: float, steps: int
    ) -> None:
        self.system, self.inverse, self.goal, self.size = matrix.system, inverse, goal, size
        # A sum errs in proportion to the unknowns, and by as much again across the gap that makes
        # them large. Two meshes share that error, so their comparison would not show it.
        self.product = Product(matrix, max(goal / size**2 / _SUM_MARGIN, _BEST_SUM))
        system, self.steps, self.taken, self.ran_out = self.system, steps, 0, False
        self._charges = charge_inverse(system.problem) if len(system.problem.charged) else None
        self._rows = np.flatnonzero(system.has_constant)
        self._regions = system.region[self._rows]
        self._counts = self._totals(np.ones(len(self._rows))).clip(1)
        self._last: tuple[Real, Real, Real] | None = None

    @abstractmethod
    def trusts(self, residual: float, correction: Real, x: Real) -> bool:
        """Whether the cycle's own product of this correction is good enough to go on with."""

    def watch(self, aim: float) -> Callable[[float], None]:
        """What to do after each step of a cycle that aims at this share of its residual, given the
        share that is left.
        """
        return lambda _: None

    def left(self, residual: Real, right: Real, x: Real) -> float:
        """How much of the final residual counts."""
        return float(abs(residual).max())

    def solve(self, levels: Real, x: Real) -> tuple[Real, float]:
        """x and the largest residual for these levels, from the first guess x."""
        system, x, right = self.system, x.copy(), self.system.right_side(levels[None])[0]
        # What the guess meets exactly, every step then keeps.
        x[system.held], x[system.constants] = right[system.held], 0
        total = np.bincount(system.flows.column, system.flows.value, system.length)
        if len(a := x[system.a]) and not system.equations.sides.single.any():
            a -= total @ x / len(a)

        restart = int(np.clip(_KRYLOV_NUMBERS // system.length, *_RESTARTS))
        unmet, last, setbacks, self.taken = self.unmet(right, x), np.inf, self.setbacks, 0
        while True:
            residual = self.square(self._without_rounding(unmet, right, x))
            size, steps = float(np.linalg.norm(residual)), min(restart, self.steps - self.taken)
            setbacks, last = setbacks - (size > last / 2), size
            if not size > self.goal or setbacks < 0 or steps <= 0:
                break
            try:
                correction, image = self._cycle(residual, max(self.goal / size, self.gain), steps)
            except _TooSlowError:
                self.steps = 0
                continue
            x += correction
            unmet = unmet - image if self.trusts(size, correction, x) else self.unmet(right, x)
        self.ran_out |= steps <= 0
        left = self.left(residual, right, x)
        x[system.constants] = self._totals(unmet[self._rows]) / self._counts
        # However slight a net charge is left, its logarithm would show far enough away.
        net, total[system.held] = total @ x, 0
        x -= total * net / (total @ total or 1)
        return x, left

    def _totals(self, values: Real) -> Real:
        """By region, of values in the equations that have its constant."""
        count = len(self.system.problem.boundary.permittivities)
        return np.bincount(self._regions, values, count).astype(float)

    def _cycle(self, residual: Real, aim: float, steps: int) -> tuple[Real, Real]:
        """(x, A x) from GMRES with no restart, where x leaves the share `aim` of the residual."""
        shape, watch, self._last = (len(residual),) * 2, self.watch(aim), None
        matrix = LinearOperator(shape, lambda v: self.square(self._solved(v)[1]), dtype=float)
        self.product.eps = self.product.usual
        watch(1)
        limits = {"rtol": max(aim, 1e-15), "restart": steps, "maxiter": 1}
        v, _ = gmres(matrix, residual, **limits, callback=watch, callback_type="pr_norm")
        if self.product.eps > self.product.usual:
            self.product.eps, self._last = self.product.usual, None
        return self._solved(v)

    def unmet(self, right: Real, x: Real) -> Real:
        """b − A x, by the best sums."""
        self.product.eps = self.product.best
        return right - self.product(x, self.product.logs(x)) if x.any() else right

    def _without_rounding(self, unmet: Real, right: Real, x: Real) -> Real:
        """Steps may be unable to change a balance, so its rounding must not be asked of them."""
        border, length, own = self.system.border, self.system.length, self.system.constants
        lacking = (right - border.times(x, length))[own]
        unsigned = border._replace(values=abs(border.values))
        rounding = _TOTAL_ROUNDING * unsigned.times(abs(x), length)
        return np.append(unmet[: own.start], np.where(abs(lacking) > rounding[own], lacking, 0))

    def square(self, rows: Real) -> Real:
        """All equations, with the balances in the place of the constant parts."""
        result, balances = np.split(rows.copy(), [self.system.constants.start])
        for _ in range(2):  # c may be far larger than the rest, and then once leaves its rounding
            means = self._totals(result[self._rows]) / self._counts
            result[self._rows] += (balances / np.sqrt(self._counts) - means)[self._regions]
        return result

    def _solved(self, v: Real) -> tuple[Real, Real]:
        """(x, A x), where x solves for v with the inverse and the logarithms alone."""
        # GMRES checks its answer by one more product, so the last is worth keeping.
        if self._last is not None and np.array_equal(v, self._last[0]):
            return self._last[1:]
        system = self.system
        self.taken += 1
        x = self.inverse(np.append(v, np.zeros(system.length - len(v))))
        x[system.a] = 0
        if self._charges is not None:
            unmet = v[system.a] - system.border.times(x, system.length)[system.a]
            x[system.a] = self._charges @ unmet
            # Single layers can take up what these do not balance, and a gauge is no balance.
            data = system.problem.data
            if system.equations.sides.single.any() or (data and data.adrift):
                x[system.a] += unmet.mean() / len(unmet)
        if (logs := self.product.logs(x)).any():
            x -= self.inverse(np.append(logs, np.zeros(system.length - len(logs))))
        self._last = v.copy(), x, self.product(x, logs)
        return self._last[1:]


class QuickGmres(Gmres):
    """For well-conditioned systems. A cycle gains only a few digits, for which rough sums suffice,
    and they coarsen as its residual falls: a step counts in x by about the residual before it
    (Bouras and Frayssé, SIAM J. Matrix Anal. Appl. 26, 2005).
    """

    _ROUGH_SUM, _ROUGH_GAIN = 1e-6, 3e-6  # their accuracy, and what a cycle gains by them
    _FEW_UNKNOWNS = 4_000  # below, rough sums save less than the restarts cost
    _RELAXED_MARGIN, _LOOSEST_SUM = 10, 1e-3  # below what a cycle has still to gain; at most
    _GRACE, _STEPS_PER_DIGIT = 20, 16  # at a slower pace the whole inverse is the cheaper

    def __init__(
        self, matrix: Matrix, inverse: Inverse, goal: float, size: float, steps: int
    ) -> None:
        super().__init__(matrix, inverse, goal, size, steps)
        self.gain, rough = 0, self._ROUGH_SUM / size
        if rough > self.product.best and self.system.length > self._FEW_UNKNOWNS:
            self.gain, self.product.usual = self._ROUGH_GAIN, rough

    def trusts(self, residual: float, correction: Real, x: Real) -> bool:
        return not self.gain or _SUM_MARGIN * self._ROUGH_SUM * residual <= self.goal

    def watch(self, aim: float) -> Callable[[float], None]:
        before = self.taken

        def relax(share: float) -> None:
            due = (self.taken - before - self._GRACE) / self._STEPS_PER_DIGIT
            if share > 0.1**due and self.system.length <= QUICKLY_DISSECTED:
                raise _TooSlowError
            gain = aim / share if share > aim else 0  # the last product is kept
            eps = min(gain / self._RELAXED_MARGIN, self._LOOSEST_SUM) / self.size
            self.product.eps = max(eps, self.product.usual)

        return relax


class CarefulGmres(Gmres):
    """For ill-conditioned systems, with the best sums throughout."""

    gain = 1e-6  # pressed to the rounding of a narrow gap, GMRES breaks down
    setbacks = 2  # the first finds the size of the charges
    _SLIGHT = 1e-3  # of the unknowns; the rounding in such a correction's product is lost in theirs
    _IN_STEP = 6  # times the residual's RMS; nodes round alike, and capacities scatter by 4 or 5

    def trusts(self, residual: float, correction: Real, x: Real) -> bool:
        return bool(abs(correction).max() <= self._SLIGHT * abs(x).max())

    def left(self, residual: Real, right: Real, x: Real) -> float:
        """Across a narrow gap the products' rounding is larger than what GMRES leaves. A fresh
        residual shows it. Its root mean square counts, since single large entries cost little.
        """
        fresh = self.square(self.unmet(right, x))
        rounding = self._IN_STEP * float(np.sqrt(np.mean(fresh**2)))
        return max(super().left(residual, right, x), rounding)
