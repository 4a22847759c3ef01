"""Choosing the resolution, and estimating the error.

1. The mesh is refined until the last Legendre coefficients of the density, its *tail*, are small on
   every panel. A tail is what one node fewer would have lost, so it bounds what is lost now
   (Trefethen, *Approximation Theory and Approximation Practice*, chapter 8).
2. The problem is solved again with more nodes a panel. Errors fall geometrically with that number,
   so the change is nearly all of the first answer's error, and overstates that of the second,
   which is the one returned.
3. That argument is blind to rounding, which both answers may share. So one of the two has every
   curve moved by its rounding errors, and the change includes what they cost.
4. If the change is too large the order rises again. Once it stops falling, rounding rules.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._arrays import EPS, Real
from ..._errors import GeometryError
from ..._sums import one_thread
from ..equations.system import Block, System
from ..mesh.families import LOWEST_ORDER, ORDER_STEP, Family, choose_families, shape_tolerance
from ..problem import Problem
from .linear import Approximation, is_small, solve
from .tails import densities, is_rounding, relative_tails

MOST_UNKNOWNS = 4_000_000
MOST_BYTES = 12 * 2**30
_HIGHEST_ORDER = 24  # beyond, product integration loses digits
_ORDERS_PER_DIGIT = 1.32  # 1 / log₁₀ 5.8, a junction's rate; with media, its error shows in full
_MOST_ROUNDS = 14  # of refinement; each halves a panel up to twice
_ROUGH = 4  # refinement starts this far above the threshold, so that one round is usually enough
# A capacity's error is far below the density's tail: it averages the density against a smooth one.
_TAIL_PER_TOL, _LARGEST_TAIL = 500, 0.05
# So many times larger on a curve of lowered order, and where the field will not be asked for.
_RELIEVED_TAIL = 100
_RARE = 1e-4  # and where no greater share of the panels is rough
_ITERATED_TAIL = 10  # likewise in a large system, where one more round costs a third of the time
# GMRES's goals, in units of tol: for the mesh, for the second answer, and for later ones, which
# are needed only if those goals were too loose.
_FIRST_GOAL, _SECOND_GOAL, _LATER_GOAL = 0.1, 0.05, 0.002
_KINKS_SHARE = 0.05  # of tol; their error falls slowly, and another may hide it from a comparison
# In a gap g, rounding costs about so much over g. That is not put to the test in a larger system.
_GAP_ROUNDING, _DEAR = 10 * EPS, 3_000
_MEANINGLESS = 0.03  # two answers that differ by more say nothing about the truth
PROGRESS = 4  # an error that falls by a smaller factor has stopped falling
_FAINT = 1e-9  # of the density; only tails this small can be rounding
_SPREAD, _FEW_PANELS = 1.5, 24  # rounding makes rough panels multiply, and beyond a few
_FEW_PLATES = 40  # for so many, a factored matrix gives each plate's own solution for nothing

Threshold = Callable[[Block, Real], Real | float]  # the tail allowed, given the densities (K, n)


@dataclass(frozen=True)
class Comparison:
    """An approximation, and the charges and the constants of the coarser one before it."""

    fine: Approximation
    coarse_charges: Real
    coarse_c: Real
    tol: float

    def floor(self, capacity: float = 1.0) -> float:
        """The relative error that comparing the two can miss, in a capacity of this size."""
        iteration = 2 * self.fine.residual / min(max(capacity, EPS), 1)
        kinks = _KINKS_SHARE * self.tol if _has_kinks(self.fine.system) else 0
        return iteration + kinks + 16 * EPS + shape_tolerance(self.tol)


@one_thread
def converge(
    problem: Problem,
    levels: Real,
    measure: Callable[[Comparison], float],
    tol: float,
    unit_levels_if_free: bool = False,
) -> tuple[Comparison, float]:
    """The comparison whose error, by `measure`, is below `tol` or as small as it can be made, and
    that error.

    `levels` (R, fixed plates) have a range of 1 at most. With `unit_levels_if_free`, the identity
    takes their place if that costs nothing.
    """
    digits = int(np.ceil(-np.log10(max(tol, 1e-14)) - 0.01))
    order = max(LOWEST_ORDER, digits + 1)
    if len(problem.layout.permittivities):
        order = max(order, round(_ORDERS_PER_DIGIT * (digits - 1)))
    families = choose_families(problem, order, tol, kinks=True)
    if excess := _excess(families, order + ORDER_STEP):
        raise GeometryError(f"{_largest(problem, families)} needs too fine a mesh: {excess}")
    if unit_levels_if_free and len(problem.fixed) <= _FEW_PLATES:
        unknowns = sum(family.unknowns(order + ORDER_STEP) for family in families)
        levels = np.eye(len(problem.fixed)) if is_small(problem, unknowns, 1) else levels
    goal, tail = _FIRST_GOAL * tol, min(_TAIL_PER_TOL * tol, _LARGEST_TAIL)
    media = np.append(problem.layout.permittivities, 1)
    tail /= np.sqrt(media.max() / media.min())  # their contrast amplifies errors of quadrature
    current = solve(System(problem, families, order, perturbed=True), levels, goal, None)

    leeway = _ITERATED_TAIL if current.residual else 1

    def threshold(block: Block, y: Real) -> float:
        # A lone curve's density is large in a narrow gap, and so is the energy, in which a tail
        # counts by its square.
        size = 1 if block.boundary.charge.any() else max(abs(y).max(), 1)
        relieved = problem.charges_only or block.boundary.full.order < order
        return tail * np.sqrt(size) * (_RELIEVED_TAIL if relieved else leeway)

    current = _refine_mesh(current, goal, threshold)

    last_error, last = np.inf, None
    while True:
        goal = (_LATER_GOAL if last else _SECOND_GOAL) * tol
        coarse, current = current, _raise_order(current, goal, not current.system.perturbed)
        comparison = Comparison(current, coarse.charges, coarse.c, tol)
        error = measure(comparison)
        if not np.isfinite(error):
            raise GeometryError(f"{_largest(problem, families)} is beyond floating point")
        if error > tol and (starred := _with_stars(current, order, goal)):
            current = _refine_mesh(starred, goal, threshold)
            continue
        if error > _MEANINGLESS:
            error = max(error, 1.0)
        if last and error > last_error / PROGRESS and (error > tol or not current.residual):
            # Rounding dominates, and the larger estimate is the honest one.
            return (last if current.system.perturbed else comparison), max(error, last_error)
        if error <= tol or not _can_raise_order(current.system):
            return comparison, error
        if current.system.length > _DEAR and _gap_explains(current, error):
            return comparison, error
        last_error, last = error, comparison


@one_thread
def refined(
    current: Approximation, goal: float, threshold: Threshold, perturbed: bool
) -> Approximation | None:
    """The approximation of the next order, with its tails below `threshold`; None past a limit."""
    if not _can_raise_order(current.system):
        return None

    def above_rounding(block: Block, y: Real) -> Real:
        return np.where(is_rounding(block, y), np.inf, threshold(block, y))

    current = _with_stars(current, current.system.order, goal) or current
    return _refine_mesh(_raise_order(current, goal, perturbed), goal, above_rounding)


def _gap_explains(current: Approximation, error: float) -> bool:
    """Whether rounding in a narrow gap would cause this error. Hulls may be close where curves are
    not, so the density must show the gap too: it grows like the gap's inverse root.
    """
    gap = _GAP_ROUNDING / error
    return current.system.problem.layout.has_gap(gap) and abs(current.x).max() ** -2 < gap


def _has_kinks(system: System) -> bool:
    return any(family.mesh.kinks.any() for family in system.families)


def _with_stars(current: Approximation, order: int, goal: float) -> Approximation | None:
    """A new start with a star at every corner, if there are kinks and that is within the limits."""
    problem = current.system.problem
    if not _has_kinks(current.system):
        return None
    families = choose_families(problem, order, goal, kinks=False)
    if _excess(families, order + ORDER_STEP):
        return None
    return solve(System(problem, families, order, perturbed=True), current.levels, goal, None)


def _can_raise_order(system: System) -> bool:
    order = system.order + ORDER_STEP
    return order <= _HIGHEST_ORDER and not _excess(system.families, order)


def _raise_order(current: Approximation, goal: float, perturbed: bool) -> Approximation:
    old = current.system
    system = System(old.problem, old.families, old.order + ORDER_STEP, perturbed)
    return solve(system, current.levels, goal, current)


def _refine_mesh(current: Approximation, goal: float, threshold: Threshold) -> Approximation:
    """Split panels and solve again until the tails are below `threshold`, or are rounding."""
    last_count, last_worst = np.inf, np.inf
    for _ in range(_MOST_ROUNDS):
        system = current.system
        excesses = [
            relative_tails(current, block, y, threshold(block, y))
            for block, y in densities(current)
        ]
        rough = np.concatenate([excess[excess > 1] for excess in excesses])
        worst = rough.max(initial=0)
        counts = [(len(f.curves), (e > 1).sum(), len(e)) for f, e in zip(system.families, excesses)]
        rare = sum(curves * (over - _RARE * panels) for curves, over, panels in counts) < 0
        if worst < (_RELIEVED_TAIL if rare else _ROUGH):
            break
        # A real feature is hemmed in by refinement. Rounding noise spreads to every new panel.
        faint = worst * goal < _FAINT * abs(current.x).max()
        spreading = len(rough) > max(_SPREAD * last_count, _FEW_PANELS)
        if faint and spreading and worst > last_worst / PROGRESS:
            break
        last_count, last_worst = len(rough), worst
        families = []
        for family, excess in zip(system.families, excesses):
            steep = 2.0 ** (system.order - family.relief) / _ROUGH  # beyond one halving
            families.append(family.split(np.where(excess > steep, 2, excess > 1)))
        same = all(new.mesh is old.mesh for new, old in zip(families, system.families))
        if same or _excess(families, system.order + ORDER_STEP):
            break
        finer = System(system.problem, families, system.order, system.perturbed)
        current = solve(finer, current.levels, goal, current)
    return current


def _excess(families: list[Family], order: int) -> str:
    """Which limit this resolution would pass, if any."""
    unknowns = sum(family.unknowns(order) for family in families)
    if unknowns > MOST_UNKNOWNS:
        return f"the limit is {MOST_UNKNOWNS:,} unknowns; it takes {unknowns:,}"
    needed = sum(family.nbytes(order) for family in families)
    if needed > MOST_BYTES:
        return f"the limit is {MOST_BYTES >> 30} GB of matrices; it takes {needed >> 30}"
    return ""


def _largest(problem: Problem, families: list[Family]) -> str:
    k = max(families, key=lambda family: len(family.mesh)).curves[0]
    shape = problem.shape_of[k]
    name = "where its shapes meet" if shape < 0 else problem.layout.describe(shape)
    return f"the geometry, {name} above all,"
