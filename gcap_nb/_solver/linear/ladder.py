"""The linear solvers, from the cheapest to the surest. One that fails passes the system on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import Real
from ..answer import Answer
from ..assembly import Assembly
from ..matrix import Matrix
from ..problem import Problem
from .direct import solve_directly
from .iterative import QUICKLY_DISSECTED, CarefulGmres, Gmres, QuickGmres
from .precondition import Inverse, PatchInverse, whole_inverse
from .regions import region_inverse

# Unknowns
_ALWAYS_FACTOR = 1_500  # below, factoring beat GMRES on every case of the benchmark
_OFTEN_FACTOR = 2_600  # and below this on those that need many steps
_MOST_FACTORED = 11_000  # for many right sides
_STIFF = 1e3  # beside a plate, a higher contrast asks for a smaller residual than GMRES can reach
_MANY_REGIONS = 4  # in a stack; with fewer, the largest is most of the system
_SLOW_GAP = 0.12  # radii; narrower gaps double GMRES's steps
_HARMLESS_SIZE = 30  # the fast sums have room for unknowns this large
_STALLING_SIZE = 1e4  # a gap that makes them larger stalls the first GMRES
_SLIVER = 1e-5  # a panel; patches of a mesh that is graded so deeply leave a hundred steps
_SLIVER_MARGIN = 1e3  # a thin layer magnifies a residual; this costs a dissection only a few steps
# On rows of contacts and strips a dissection was up to twice as fast as patches, within these:
_CHARGED_SHARE = 0.2  # of a network's unknowns; with fewer charges, patches leave few steps
_MANY_DIGITS = 1e-7  # tol; a dissection costs the same for fewer
_CROWDED = 12  # length within a disk, in radii; among more, its boxes keep too many unknowns
_SMALLEST_RESIDUAL = 1e-14  # the fast sums are no better
_ROUNDED = 1e-8  # a residual; the estimate of the error counts it
_STALLED = 30  # a residual this many times its goal has not merely been stopped by rounding
# A residual's norm is about √n / d times its effect on the charges, where d grows with the plates.
_DILUTION, _LOOSEST_NORM = (5, 60), 15  # d for one plate and for many; the limit of √n / d


@dataclass(frozen=True)
class Factoring:
    """LU, for a system of up to `most` unknowns; by default, where that is faster than GMRES."""

    most: int | None = None

    def fits(self, problem: Problem, unknowns: int, right_sides: int) -> bool:
        if self.most is not None:
            return unknowns <= self.most
        # For each unknown, factoring costs their number squared, and GMRES that of the right sides.
        if unknowns <= min(_ALWAYS_FACTOR * np.sqrt(right_sides), _MOST_FACTORED):
            return True
        layout = problem.layout
        if problem.stiffest > _STIFF * layout.network.permittivities.min():
            return unknowns <= _MOST_FACTORED
        return unknowns <= _OFTEN_FACTOR and (bool(layout.network) or layout.has_gap(_SLOW_GAP))

    def solve(
        self, system: Assembly, levels: Real, goal: float, start: Answer | None
    ) -> tuple[Answer, bool]:
        x = solve_directly(system, levels, start.x if start else None)
        return Answer(system, levels, x), True


@dataclass(frozen=True)
class Iterating:
    """GMRES of one kind, with this preconditioner, and so many steps for so many unknowns."""

    gmres: type[Gmres]
    precondition: Callable[[Matrix], Inverse]
    steps: Callable[[int], int]

    def fits(self, problem: Problem, unknowns: int, right_sides: int) -> bool:
        return True

    def solve(
        self, system: Assembly, levels: Real, goal: float, start: Answer | None
    ) -> tuple[Answer, bool]:
        """What it finds, and whether that meets the goal."""
        x, capacity = np.zeros((len(levels), system.length)), 1.0
        if start:
            x = start.x if start.system is system else system.resampled(start.system, start.x)
            capacity = min(start.least_capacity / system.problem.stiffest, 1)
        dilution = min(_DILUTION[0] * np.sqrt(system.problem.boundary.plates or 1), _DILUTION[1])
        goal *= np.clip(np.sqrt(system.size) / dilution, 1, _LOOSEST_NORM)
        inverse = self.precondition(matrix := Matrix(system))
        while True:
            norm = max(goal * capacity, _SMALLEST_RESIDUAL)
            size = max(abs(x).max() / _HARMLESS_SIZE, 1)
            gmres = self.gmres(matrix, inverse, norm, size, self.steps(system.length))
            x, residuals = (np.array(v) for v in zip(*map(gmres.solve, levels, x)))
            answer = Answer(system, levels, x, float(residuals.max()))
            if not answer.residual <= (1 if gmres.ran_out else _STALLED) * norm:
                return answer, False
            found = answer.least_capacity / system.problem.stiffest
            foreseen = found > capacity / 4 and abs(x).max() < 4 * _HARMLESS_SIZE * size
            if foreseen or norm == _SMALLEST_RESIDUAL:
                return answer, True
            capacity = min(capacity, found)


class Eliminating(Iterating):
    """For a stack of many regions, on whose thin layers the other preconditioners fail."""

    def fits(self, problem: Problem, unknowns: int, right_sides: int) -> bool:
        boundary = problem.boundary
        return boundary.settling < np.inf and len(boundary.tails_by_region) >= _MANY_REGIONS

    def solve(
        self, system: Assembly, levels: Real, goal: float, start: Answer | None
    ) -> tuple[Answer, bool]:
        """A small residual that it cannot lower is rounding, and would stop another GMRES too."""
        answer, done = super().solve(system, levels, goal, start)
        return answer, done or (system.length > _MOST_FACTORED and answer.residual < _ROUNDED)


Ladder = tuple[Factoring | Iterating, ...]
# It takes two seconds, but rounds less than GMRES where a narrow gap makes the densities large.
_FOR_LONE_CURVES = Factoring(7_000)
LADDER: Ladder = (
    Factoring(),
    Eliminating(CarefulGmres, region_inverse, lambda _: 200),
    Iterating(QuickGmres, PatchInverse, lambda n: min(n // 40, 300)),  # about the time of factoring
    _FOR_LONE_CURVES,
    Iterating(CarefulGmres, whole_inverse, lambda _: 900),
    Factoring(10_000),  # the matrix takes 800 MB
)


def _outlasts_a_dissection(network: Assembly) -> bool:
    """Whether GMRES with patches would. Charges have an equation of the first kind, so its steps
    grow in number with the plates, whereas a dissection along a few lines has a linear cost.
    """
    charged = network.equations.sides.single.mean() > _CHARGED_SHARE
    if not charged or network.resolution.tol > _MANY_DIGITS:
        return False
    z = network.mesh.a
    distance = abs(z - complex(np.median(z.real), np.median(z.imag)))
    radius = np.median(distance)
    return bool(network.mesh.lengths[distance <= radius].clip(max=radius).sum() < _CROWDED * radius)


def climb(
    ladder: Ladder, system: Assembly, levels: Real, goal: float, start: Answer | None
) -> Answer:
    """The answer of the first rung that fits and meets the goal, or else of the last that fits.

    Once the first GMRES has failed, or is bound to, it is not tried on finer systems.
    """
    swollen = start is not None and abs(start.x).max() > _STALLING_SIZE
    stalled = swollen or (start is not None and start.stalled)
    networked = 2 * system.equations.size > system.size
    if networked and system.length < QUICKLY_DISSECTED and system.mesh.lengths.min() < _SLIVER:
        stalled, goal = True, goal if swollen else goal / _SLIVER_MARGIN
    stalled = stalled or (networked and _outlasts_a_dissection(system))
    iterating = [rung for rung in ladder if type(rung) is Iterating]
    for rung in ladder:
        hopeless = stalled and rung in iterating[:-1]
        needless = networked and rung is _FOR_LONE_CURVES
        if not (hopeless or needless) and rung.fits(system.problem, system.length, len(levels)):
            start, done = rung.solve(system, levels, goal, start)
            if done:
                break
            stalled = True
    assert start
    vars(system.equations).pop("near", None)  # it is large, and the answer has no use for it
    return replace(start, stalled=stalled)
