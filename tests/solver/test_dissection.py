"""Systems that stall GMRES: the inverse by dissection, and the iteration that it serves."""

from functools import partial

import numpy as np
import pytest

from gcap_nb import Circle, Condenser, Outside, Polygon, Polyline, Slit
from gcap_nb._solver.linear import direct
from gcap_nb._solver.linear.iterative import CarefulGmres
from gcap_nb._solver.linear.ladder import Iterating
from gcap_nb._solver.linear.precondition import whole_inverse
from gcap_nb._solver.matrix import Matrix
from gcap_nb._solver.product import Product
from tests.benchmark.brought import combs

from . import exact, ladders, networks

SQUARE = np.array([1, 1j, -1, -1j])
KINDS = {
    "plates, walls and slits": lambda: Condenser(
        [Circle(0, 1), Slit(1.02, 3), Polygon(SQUARE - 2.05)],
        [0, 1, 0.3],
        [Slit(1.1 + 0.05j, 3 + 0.1j), Circle(2.03j, 1)],
    ),
    "a network with media beside lone plates": lambda: Condenser(
        [Polyline([1.03 - 1j, 1.03 + 1j, 2 + 1j]), Circle(0, 1), Slit(-1 - 1.1j, 1 - 1.1j)],
        [0, 1, 0.5],
        [Polyline([-2, -1.1, -1.1 + 1j])],
        dielectrics=[(Polygon([1.03, 2, 2 - 1j, 1.03 - 1j]), 4)],
    ),
    "a network with solid walls": lambda: networks.conjugates(0)[0],
}


def gap_cases():
    disks, capacity = exact.two_disks(2 + 1e-6, 1)
    return [(disks, capacity), exact.parallel_slits(1e-5), exact.groetzsch(0.9999)]


SMALL_BOXES = 100  # unknowns


def solve_carefully(condenser, tol):
    """By GMRES with the whole inverse alone. Also the steps that each solve took."""
    steps = []

    class Counted(CarefulGmres):
        def solve(self, *given):
            result = super().solve(*given)
            steps.append(self.taken)
            return result

    rung = Iterating(Counted, partial(whole_inverse, leaf=SMALL_BOXES), lambda _: 900)
    return ladders.solve(condenser, tol, (rung,)), steps


@pytest.mark.parametrize("kind", KINDS)
def test_scattered_entries_are_those_of_the_matrix(kind):
    system = KINDS[kind]().solve(1e-6)._comparison.fine.system
    operator, rng = Matrix(system), np.random.default_rng(0)
    assert not any(block.compressed for block in system.blocks)
    rows, columns = (np.sort(rng.choice(system.size, 300, replace=False)) for _ in range(2))
    expected = operator.whole()[np.ix_(rows, columns)]
    assert abs(operator.entries(rows, columns, False) - expected).max() < 1e-8 * abs(expected).max()


@pytest.mark.parametrize("kind", KINDS)
def test_a_dissected_matrix_gives_what_lu_gives(kind):
    system = KINDS[kind]().solve(1e-6)._comparison.fine.system
    matrix, levels = Matrix(system), np.eye(1, len(system.problem.fixed))
    found = direct.by_dissection(
        matrix, matrix.whole(), system.right_side(levels), 1e-13, SMALL_BOXES
    )
    expected = direct.solve_directly(system, levels, None, dissected=system.length)
    assert abs(found - expected).max() < 1e-9 * abs(expected).max()


def test_lu_takes_over_where_dissection_falls_short():
    condenser, capacity = exact.two_disks(2 + 1e-4, 1)
    system = condenser.solve()._comparison.fine.system
    (x,) = direct.solve_directly(system, np.array([[0.0, 1.0]]), None, dissected=0, accuracy=0.1)
    assert abs(2 * np.pi * system.charges.times(x, 2)[1] / capacity - 1) < 1e-10


@pytest.mark.parametrize("condenser, capacity", gap_cases())
def test_thorough_gmres_crosses_a_gap_in_few_steps(condenser, capacity):
    solution, steps = solve_carefully(condenser, 1e-8)
    assert abs(solution.capacity / capacity - 1) < 1e-8
    assert 0 < max(steps) < 40


@pytest.mark.filterwarnings("ignore::gcap_nb.AccuracyWarning")
@pytest.mark.parametrize("gap", [2.0**-14, 2.0**-17, 2.0**-20])
def test_the_rounding_of_fast_sums_is_in_the_error(gap):
    """Between parallel sides the capacity is length over width, and each corner adds a constant.
    For a right-angle bend that is 1 − (2/π) log 2, beside the inner sides' lengths.
    """
    condenser = Condenser([Polygon(SQUARE), Polygon(SQUARE * (1 + gap))], [0, 1])
    solution, steps = solve_carefully(condenser, 1e-12)
    capacity = 8 / gap + 4 * (1 - 2 / np.pi * np.log(2))
    assert abs(solution.capacity / capacity - 1) < solution.error < 1e-6
    assert solution._comparison.fine.residual > 1e-16 / gap / 10
    assert max(steps) < 100 and len(steps) < 30  # nor is the mesh refined to resolve that rounding


def test_cheap_gmres_gives_up_soon_where_it_gains_nothing(monkeypatch):
    products, product = [], Product.__call__
    monkeypatch.setattr(Product, "__call__", lambda *given: products.append(1) or product(*given))
    capacity = Condenser([Polygon(SQUARE), Polygon(SQUARE * (1 + 2.0**-17))], [0, 1]).solve(1e-9)
    assert abs(capacity.capacity / (2**20 + 4 * (1 - 2 / np.pi * np.log(2))) - 1) < 1e-9
    assert 0 < len(products) < 40


@pytest.mark.parametrize("seed", range(2))
def test_floating_plates_do_not_cost_a_step_each(seed):
    """Fins along the equipotentials of a uniform field leave it as it is."""
    rng = np.random.default_rng(seed)
    x = np.arange(1, 41) + rng.uniform(-0.2, 0.2, 40)
    fins = [Slit(foot, foot + 1j * height) for foot, height in zip(x, rng.uniform(0.5, 1.5, 40))]
    box = Outside(Polygon([0, 41, 41 + 2j, 2j]))
    condenser = Condenser([Slit(0, 2j), Slit(41, 41 + 2j), *fins], [0, 1, *[None] * 40], [box])
    solution, steps = solve_carefully(condenser, 1e-6)
    assert solution.capacity == pytest.approx(2 / 41, rel=1e-6)
    assert solution.levels[2:] == pytest.approx(x / 41, abs=1e-6)
    assert max(steps) < 30


def test_meshed_combs_reach_tol_though_their_hulls_overlap():
    condenser = combs(7, 1e-2)
    mirrored = Condenser([Polygon(1j * np.conj(p.vertices)) for p in condenser.plates], [0, 1])
    first, second = condenser.solve(1e-9), mirrored.solve(1e-9)
    assert max(first.error, second.error) <= 1e-9
    assert abs(first.capacity / second.capacity - 1) < 1e-9
