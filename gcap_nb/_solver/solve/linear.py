"""One system solved: by factoring if it is small, and by GMRES if it is large."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._arrays import Real
from ..._lazy import cached_property
from ..equations.system import System
from ..problem import Problem
from .direct import solve_directly
from .iterative import Effort, Iteration

# Unknowns
_ALWAYS_FACTOR = 1_500  # below, factoring beat GMRES on every case of the benchmark
_OFTEN_FACTOR = 2_600  # and below this on those that need many steps
_SOMETIMES_FACTOR = 7_000  # takes two seconds, and rounds less than thorough GMRES in a narrow gap
_FACTOR_AS_LAST_RESORT = 10_000  # the matrix takes 800 MB
_MOST_FACTORED = 11_000  # for many right sides
_QUICKLY_DISSECTED = 60_000  # up to here thorough GMRES costs about a hundred cheap steps
_SLOW_GAP = 0.12  # radii; narrower gaps double GMRES's steps
_UNKNOWNS_PER_STEP = 40  # GMRES gets a step for every so many, about the time of factoring
_FEW_STEPS, _MOST_STEPS = 300, 900  # in its cheap form at most, and in its thorough one
_HARMLESS_SIZE = 30  # the fast sums have room for unknowns this large
_STALLING_SIZE = 1e4  # a gap that makes them larger stalls GMRES
_SMALLEST_RESIDUAL = 1e-14  # the fast sums are no better
_STALLED = 30  # a residual this many times its goal has not merely been stopped by rounding
# A residual's norm is about √n / d times its effect on the charges, where d grows with the plates.
_DILUTION, _LOOSEST_NORM = (5, 60), 15  # d for one plate and for many; the limit of √n / d


@dataclass(frozen=True)
class Approximation:
    """The unknowns x (R, ·) and c (R,) of a system, for R sets of levels (R, fixed plates).

    `residual` is the largest that GMRES left in any equation; 0 for a factored system.
    A system is `stubborn` if GMRES in its cheap form failed on it or a coarser one, or is bound to.
    """

    system: System
    levels: Real
    x: Real
    c: Real
    residual: float
    stubborn: bool = False

    @cached_property
    def charges(self) -> Real:
        """The charge of each fixed plate over 2π, (R, fixed plates)."""
        problem = self.system.problem
        found = np.array([self.system.plate_charges(x)[problem.fixed] for x in self.x])
        return np.where(problem.at_rest(self.levels), 0, found)

    @cached_property
    def plate_levels(self) -> Real:
        """u on every plate, (R, plates)."""
        return np.array([self.system.plate_levels(x, c) for x, c in zip(self.x, self.c)])

    @property
    def least_capacity(self) -> float:
        """The smallest capacity of a set of levels that is not 0, or 1 if that is less."""
        capacities = 2 * np.pi * (self.levels * self.charges).sum(axis=1)
        return float(abs(capacities[capacities != 0]).min(initial=1))

    def combined(self, weights: Real) -> Self:
        """The approximation for the one set of levels weights @ levels."""
        levels, x, c = (weights[None] @ v for v in (self.levels, self.x, self.c))
        return replace(self, levels=levels, x=x, c=c)


def is_small(problem: Problem, unknowns: int, right_sides: int) -> bool:
    """Whether factoring the matrix is faster than GMRES."""
    # For each unknown, factoring costs their number squared, and GMRES that of the right sides.
    if unknowns <= min(_ALWAYS_FACTOR * np.sqrt(right_sides), _MOST_FACTORED):
        return True
    layout = problem.layout
    return unknowns <= _OFTEN_FACTOR and (layout.network is not None or layout.has_gap(_SLOW_GAP))


def solve(
    system: System, levels: Real, goal: float, previous: Approximation | None
) -> Approximation:
    """The approximation for levels (R, fixed plates), of range 1 at most.

    GMRES starts from `previous`, and leaves a relative error of about `goal` in each capacity.
    Where it stalls, dearer methods follow.
    """
    stubborn = previous is not None and (
        previous.stubborn or abs(previous.x).max() > _STALLING_SIZE
    )
    if is_small(system.problem, system.length, len(levels)):
        return replace(_factored(system, levels, previous), stubborn=stubborn)
    x = _resampled(previous, system) if previous else np.zeros((len(levels), system.length))
    capacity = previous.least_capacity if previous else 1.0
    if not stubborn:
        result, converged = _iterated(system, levels, goal, x, capacity, thorough=False)
        if converged:
            return result
        x = result.x
    if system.length > min(_SOMETIMES_FACTOR, _FACTOR_AS_LAST_RESORT):
        result, converged = _iterated(system, levels, goal, x, capacity, thorough=True)
        if converged or system.length > _FACTOR_AS_LAST_RESORT:
            return replace(result, stubborn=True)
    return replace(_factored(system, levels, previous), stubborn=True)


def _iterated(
    system: System, levels: Real, goal: float, x: Real, capacity: float, thorough: bool
) -> tuple[Approximation, bool]:
    """What GMRES finds from guesses at x and the least capacity, and whether it met the goal."""
    dilution = min(_DILUTION[0] * np.sqrt(system.problem.plates), _DILUTION[1])
    goal *= np.clip(np.sqrt(system.size) / dilution, 1, _LOOSEST_NORM)
    steps = _MOST_STEPS if thorough else min(system.length // _UNKNOWNS_PER_STEP, _FEW_STEPS)
    impatient = not thorough and system.length <= _QUICKLY_DISSECTED
    effort, inverse = Effort(steps, thorough, impatient), None
    while True:
        # A residual acts on the capacity as an absolute error, so a small one needs more steps.
        norm, size = max(goal * capacity, _SMALLEST_RESIDUAL), max(abs(x).max() / _HARMLESS_SIZE, 1)
        iteration = Iteration(system, norm, size, effort, inverse)
        inverse = iteration.inverse
        x, c, residuals = (np.array(v) for v in zip(*map(iteration.solve, levels, x)))
        result = Approximation(system, levels, x, c, float(residuals.max()))
        if not result.residual <= (1 if iteration.ran_out else _STALLED) * norm:
            return result, False
        foreseen = result.least_capacity > capacity / 4 and abs(x).max() < 4 * _HARMLESS_SIZE * size
        if foreseen or norm == _SMALLEST_RESIDUAL:
            return result, True
        capacity = min(capacity, result.least_capacity)


def _factored(system: System, levels: Real, previous: Approximation | None) -> Approximation:
    x = solve_directly(system, levels, previous.x if previous else None)
    return Approximation(system, levels, np.ascontiguousarray(x[:-1].T), x[-1], 0.0)


def _resampled(previous: Approximation, system: System) -> Real:
    """Its unknowns, as a first guess for a finer system of the same families."""
    old, x = previous.system, previous.x
    result = np.empty((len(x), system.length))
    result[:, system.size :] = x[:, old.size :]
    for before, after in zip(old.blocks, system.blocks):
        y = x[:, before.unknowns].reshape(len(x) * len(before.curves), -1)
        result[:, after.unknowns] = before.boundary.resample(y, after.boundary).reshape(len(x), -1)
    return result
