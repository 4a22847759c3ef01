"""Choosing the resolution, and estimating the error.

1. Panels are halved until the densities' tails are small on all of them.
2. The problem is solved again with more nodes a panel. Errors fall geometrically with that number,
   so the change is nearly all of the first answer's error, and overstates that of the second,
   which is the one returned.
3. That argument is blind to rounding, which both answers may share. So one of the two has the
   boundary moved by its rounding errors, and the change includes what they cost.
4. If the change is too large the order rises again. Once it stops falling, rounding rules.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from .._arrays import EPS, Real
from .._geometry.layout.graph import Graph
from .linear import Approximation, corrected, factored
from .mesh import Mesh
from .problem import Problem
from .system import System
from .tails import Part

LOWEST_ORDER = 5
PROGRESS = 4  # an error that falls by a smaller factor has stopped falling
# A capacity's error is far below the density's tail: it averages the density against a smooth one.
_TAIL_PER_TOL, _LARGEST_TAIL = 500, 0.05
_ROUGH = 4  # refinement starts this far above the threshold, so that one round is usually enough
_RARE, _RARELY_ROUGH = 1e-4, 100  # or this far, if no greater share of the panels is rough
_MOST_ROUNDS = 14  # of refinement; each halves a panel up to twice
_FAINT = 1e-9  # of the density; only tails this small can be rounding
_SPREAD, _FEW_PANELS = 1.5, 24  # rounding makes rough panels multiply, and beyond a few
# What an iterative solver may leave, in units of tol: for the mesh, for the second answer, and for
# later ones, which are needed only if those goals were too loose.
_FIRST_GOAL, _SECOND_GOAL, _LATER_GOAL = 0.1, 0.05, 0.002
_MEANINGLESS = 0.03  # two answers that differ by more say nothing about the truth


Answer = TypeVar("Answer", bound=Approximation)


class Engine(Generic[Answer]):
    """How to discretise and how to solve. These two are plain panels and LU."""

    def discretise(self, problem: Problem, order: int) -> Any:
        """The first system, which is perturbed."""
        if len(problem.boundary.tails.edge):
            raise NotImplementedError("the core solves finite boundaries only")
        mesh = Mesh.coarsest(Graph.of(problem.boundary))
        return System(problem, mesh.graded(mesh.graph.vertices, mesh.room()), order, True)

    def solve(self, system: Any, levels: Real, goal: float, start: Answer | None) -> Any:
        """For levels (R, fixed plates) of range 1 at most, to a relative error `goal` in each
        capacity. `start` is the solution of a coarser system.
        """
        matrix = system.matrix()
        x = corrected(system, matrix, factored(matrix), system.right_side(levels))
        return Approximation(system, levels, x)

    def is_futile(self, fine: Answer, error: float) -> bool:
        """Whether it is known without trying that a higher order would not lower this error."""
        return False

    def is_noisy(self, error: float, tol: float) -> bool:
        """Whether rounding may exceed `tol`, and two answers be as close as `error` by chance."""
        return False


@dataclass(frozen=True)
class Comparison(Generic[Answer]):
    """An approximation, and the charges, constants and levels of the coarser one before it."""

    fine: Answer
    coarse_charges: Real
    coarse_c: Real
    coarse_levels: Real

    def floor(self, capacity: float = np.inf) -> float:
        """The relative error that comparing the two can miss, in a capacity of this size."""
        fine, system = self.fine, self.fine.system
        error = 2 * fine.residual / np.clip(capacity / system.problem.stiffest, EPS, 1)
        if system.references:  # q is large across a thin, poor conductor, and its fields cancel
            error += 4 * EPS * abs(fine.x).max()
        return float(error + system.blind + 16 * EPS)


def first_order(tol: float) -> int:
    """Nodes a panel: one more than the digits wanted."""
    return max(LOWEST_ORDER, 1 + int(np.ceil(-np.log10(max(tol, 1e-14)) - 0.01)))


def converge(
    engine: Engine,
    problem: Problem,
    levels: Real,
    measure: Callable[[Comparison], float],
    tol: float,
) -> tuple[Comparison, float]:
    """The comparison whose error, by `measure`, is below `tol` or as small as it can be made, and
    that error. `levels` (R, fixed plates) have a range of 1 at most.
    """
    tail, goal = min(_TAIL_PER_TOL * tol, _LARGEST_TAIL), _FIRST_GOAL * tol
    answer = engine.solve(engine.discretise(problem, first_order(tol)), levels, goal, None)
    answer = resolved(engine, answer, goal, lambda part: tail * part.leeway)

    last, last_error = None, np.inf
    while system := answer.system.raised(perturbed=not answer.system.perturbed):
        goal = (_LATER_GOAL if last else _SECOND_GOAL) * tol
        coarse, answer = answer, engine.solve(system, levels, goal, answer)
        comparison = Comparison(answer, coarse.charges, coarse.c, coarse.plate_levels)
        error = measure(comparison)
        error = max(error, 1.0) if error > _MEANINGLESS else error
        if last and error > last_error / PROGRESS and (error > tol or not answer.residual):
            # Rounding rules, and the larger estimate is the honest one.
            return (last if system.perturbed else comparison), max(error, last_error)
        settled = not error > tol and (last_error <= tol or not engine.is_noisy(error, tol))
        last, last_error = comparison, error
        if settled or (error > tol and engine.is_futile(answer, error)):
            break
    assert last, "the first system must leave room for a second"
    return last, last_error


def resolved(
    engine: Engine, answer: Answer, goal: float, threshold: Callable[[Any], Real | float]
) -> Answer:
    """Halve panels and solve again, until the tails are below each `Part`'s threshold."""
    last_count, last_worst = np.inf, np.inf
    for _ in range(_MOST_ROUNDS):
        parts: Sequence[Part] = answer.system.parts(answer.x, answer.residual)
        excesses = [part.excess(threshold(part)) for part in parts]
        rough = np.concatenate([excess[excess > 1] for excess in excesses])
        worst = rough.max(initial=0)
        rare = sum(p.copies * ((e > 1).sum() - _RARE * len(e)) for p, e in zip(parts, excesses)) < 0
        if worst < (_RARELY_ROUGH if rare else _ROUGH):
            break
        # A real feature is hemmed in by refinement. Rounding noise spreads to every new panel.
        faint = worst * goal < _FAINT * abs(answer.x).max()
        spreading = len(rough) > max(_SPREAD * last_count, _FEW_PANELS)
        if faint and spreading and worst > last_worst / PROGRESS:
            break
        last_count, last_worst = len(rough), worst
        finer = answer.system.split([p.halvings(e, _ROUGH) for p, e in zip(parts, excesses)])
        if not finer:
            break
        answer = engine.solve(finer, answer.levels, goal, answer)
    return answer
