"""Choosing the resolution, and estimating the error.

The mesh is refined until the density's Legendre coefficients have decayed on every panel. The
problem is then solved again with more nodes on each panel and more ports. The change estimates the
error of the first answer, and so bounds that of the second, which is the one returned.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import EPS, Array
from .._errors import GeometryError
from . import direct, iterative, sums
from .plan import Family, plan
from .threads import one_thread
from .system import Problem, System

MOST_UNKNOWNS = 4_000_000
MOST_BYTES = 12 * 2**30
_STEP = 3  # nodes added to each panel for the second answer
_HIGHEST = 24
_ROUNDS = 14


@dataclass(frozen=True)
class Answer:
    """Unknowns x (R, ...) of a system for R sets of levels (R, m)."""

    system: System
    levels: Array
    x: Array
    residual: float

    @property
    def a(self) -> Array:
        return self.x[:, self.system.size :]

    @cached_property
    def plate_levels(self) -> Array:
        """Re F − c on every plate, (R, plates)."""
        return np.array([self.system.levels(x)[: self.system.problem.plates] for x in self.x])

    @property
    def c(self) -> Array:
        return (self.levels - self.plate_levels[:, self.system.problem.fixed]).mean(axis=1)


@dataclass(frozen=True)
class Outcome:
    """The answer, what the coarser one before it gave, and whether the mesh resolves the density."""

    fine: Answer
    coarse_a: Array
    coarse_c: Array
    resolved: bool

    @property
    def floor(self) -> float:
        """The error that comparing two answers can miss."""
        return 2 * self.fine.residual + 16 * EPS


def is_small(unknowns: int, right_sides: int) -> bool:
    """Whether factoring the matrix is faster than GMRES."""
    patient = right_sides > 4 or sums.route() == "numpy" if unknowns > 2_500 else False
    return unknowns <= (6_000 if patient else 2_500)


@one_thread
def converge(
    problem: Problem,
    levels: Callable[[int], Array],
    measure: Callable[[Outcome], float],
    tol: float,
    total: float = 0.0,
) -> tuple[Outcome, float]:
    """The outcome whose error, by `measure`, is below `tol` or as small as it can be made.

    `levels` gives the right-hand sides (R, m), of range 1 at most, from the number of unknowns.
    """
    order = max(6, int(np.ceil(-np.log10(max(tol, 1e-14)) - 0.01)) + 2)
    families = plan(problem.layout, order + _STEP, tol)
    if excess := _excess(families, order + _STEP):
        raise GeometryError(f"{_largest(problem, families)} needs too fine a mesh: {excess}")
    rhs = levels(sum(family.unknowns(order + _STEP) for family in families))

    def run(order: int, previous: Answer | None, goal: float, jitter: bool) -> Answer:
        system = System(problem, families, order, jitter)
        if is_small(system.size + rhs.shape[1], len(rhs)):
            return Answer(system, rhs, direct.solve(system, rhs, total), 0.0)
        guess = previous and iterative.transfer(previous.system, previous.x, system)
        return Answer(system, rhs, *iterative.solve(system, rhs, total, max(goal, 1e-14), guess))

    answer, resolved = run(order, None, 0.3 * tol, True), False
    for _ in range(_ROUNDS):
        finer = _refined(families, answer, 300 * tol)
        resolved = all(new.mesh is old.mesh for new, old in zip(finer, families))
        if resolved or _excess(finer, order + _STEP):
            break
        families = finer
        answer = run(order, answer, 0.3 * tol, True)

    best: tuple[Outcome, float] | None = None
    for attempt in range(4):
        order += _STEP
        coarse = answer.a, answer.c
        answer = run(order, answer, 0.1 * tol, attempt % 2 == 1)
        outcome = Outcome(answer, *coarse, resolved)
        error = measure(outcome)
        if not np.isfinite(error):
            raise GeometryError(
                f"{_largest(problem, families)} cannot be resolved in floating point"
            )
        stalled = best is not None and error > best[1] / 4
        # Once rounding dominates, the larger of two estimates is the honest one.
        best = outcome, max(error, best[1]) if stalled and best else error
        if error <= tol or stalled or order + _STEP > _HIGHEST or _excess(families, order + _STEP):
            break
    assert best is not None
    return best


def _refined(families: list[Family], answer: Answer, threshold: float) -> list[Family]:
    """The families with every panel split on which the density is not resolved."""
    system, result = answer.system, []
    densities = zip(*(system.densities(x) for x in answer.x))
    for family, part, rows in zip(families, system.parts, densities):
        panels, mesh = part.boundary.panels, family.mesh
        y = np.vstack(rows).reshape(-1, *panels.z.shape)
        c = abs(panels.coefficients(y)).max(axis=0)
        tail = c[:, -2:].sum(axis=1) * ~mesh.inner
        # No mesh removes what the rounding of the nodes puts there.
        far = 1 + abs(system.centers[part.curves] / system.scales[part.curves]).max()
        steepness = c[:, 1] / abs(panels.half)
        noise = 30 * mesh.outline.noise * (10 * c.max() + far * (1 + steepness))
        excess = tail / (threshold + noise + 10 * answer.residual)
        result.append(family.split((excess > 1).astype(int) + (excess > 4.0**system.order / 30)))
    return result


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
    return f"the geometry, {problem.layout.describe(k)} above all,"
