"""The core's hooks, filled with the lone curves' equation, skeletons and the ladder of solvers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import _core as core
from .._arrays import EPS, Index, Real
from .._core.refine import first_order, resolved
from .._core.system import ORDER_STEP
from .._errors import GeometryError
from .._sums import one_thread
from .answer import Answer
from .assembly import Assembly
from .linear.ladder import LADDER, Ladder, climb
from .lone.gaps import least_gap
from .pieces import Piece
from .problem import Problem
from .resolution import Resolution

# In a gap g, rounding costs about so much over g. That is not put to the test in a larger system.
_GAP_ROUNDING, _DEAR = 10 * EPS, 3_000
_SLIVER_ROUNDING = 1e-3 * EPS  # over the shortest panel: about the most that the campaign shows
_CHANCE = 40  # times their difference; in a hundred slivers, two answers erred by under four
_FEW_PLATES = 40  # for so many, a factored matrix gives each plate's own solution for nothing
_DEEPER = 8  # halvings of a star at a time, for u close to where the data are singular

Comparison = core.Comparison[Answer]


@dataclass(frozen=True)
class Engine(core.Engine[Answer]):
    first: Resolution
    ladder: Ladder = LADDER

    def discretise(self, problem: core.Problem, order: int) -> Assembly:
        return Assembly(self.first, order, perturbed=True)

    def solve(self, system: Assembly, levels: Real, goal: float, start: Answer | None) -> Answer:
        return climb(self.ladder, system, levels, goal, start)

    def is_futile(self, fine: Answer, error: float) -> bool:
        """So it is if kinks can be given stars, or if rounding in a narrow gap would cause the
        error. A gap may carry no field, so the density must show it too: that grows at least like
        the gap's inverse root.
        """
        system, gap = fine.system, _GAP_ROUNDING / error
        if with_stars(system.resolution, first_order(system.resolution.tol)):
            return True
        shows = system.length > _DEAR and abs(fine.x).max() ** -2 < gap
        return shows and any(
            least_gap(system.problem.layout, int(block.curves[0]), block.curve.full.mesh) < gap
            for block in system.blocks
            if not block.compressed
        )

    def is_noisy(self, error: float, tol: float) -> bool:
        """So it is in a sliver. Given functions have short panels for other reasons."""
        data, shortest = self.first.problem.data, self.first.network.lengths.min(initial=1)
        rounding = min(_SLIVER_ROUNDING / shortest, _CHANCE * error)
        return not (data and data.conditions) and rounding > tol


@one_thread
def converge(
    problem: Problem,
    levels: Real,
    measure: Callable[[Comparison], float],
    tol: float,
    unit_levels_if_free: bool = False,
    ladder: Ladder = LADDER,
) -> tuple[Comparison, float]:
    """As the core's. With `unit_levels_if_free`, the identity takes the place of the levels if that
    costs nothing.
    """
    order = first_order(tol)
    first = Resolution.first(problem, order, tol, kinks=True)
    if excess := first.excess(order + ORDER_STEP):
        raise GeometryError(f"{first.describe()} needs too fine a mesh: {excess}")
    few = unit_levels_if_free and len(problem.fixed) <= _FEW_PLATES
    if few and ladder[0].fits(problem, first.unknowns(order + ORDER_STEP), 1):
        levels = np.eye(len(problem.fixed))
    comparison, error = core.converge(Engine(first, ladder), problem, levels, measure, tol)
    if error > tol and (starred := with_stars(first, order)):
        comparison, error = core.converge(Engine(starred, ladder), problem, levels, measure, tol)
    if not np.isfinite(error):
        raise GeometryError(f"{first.describe()} is beyond floating point")
    return comparison, error


@one_thread
def refined(
    answer: Answer, goal: float, threshold: Callable[[Piece], Real | float], perturbed: bool
) -> Answer | None:
    """The answer of the next order, with its tails below `threshold`; None past a limit."""
    old, engine = answer.system, Engine(answer.system.resolution)
    if starred := with_stars(old.resolution, old.order):
        answer = engine.solve(Assembly(starred, old.order, True), answer.levels, goal, None)
    system = answer.system
    if system.problem.data:  # so that the two answers do not share the misfit of a star's data
        pieces = system.parts(answer.x, answer.residual)
        system = system.split([_deeper(piece, threshold(piece)) for piece in pieces]) or system
    if not (raised := system.raised(perturbed)):
        return None
    answer = engine.solve(raised, answer.levels, goal, answer)
    return resolved(engine, answer, goal, lambda p: np.where(p.is_rounding, np.inf, threshold(p)))


def _deeper(piece: Piece, threshold: Real | float) -> Index:
    excess = np.maximum(piece.misfits / threshold, np.ones(len(piece.mesh)))
    return np.ceil(np.log2(excess)).clip(max=_DEEPER).astype(int)


def with_stars(resolution: Resolution, order: int) -> Resolution | None:
    """A new start with a star at every corner, if there are kinks and that is within the limits."""
    if not resolution.has_kinks:
        return None
    starred = Resolution.first(resolution.problem, order, resolution.tol, kinks=False)
    return None if starred.excess(order + ORDER_STEP) else starred
