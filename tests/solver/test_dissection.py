"""Systems that stall GMRES: the inverse by dissection, and the iteration that it serves."""

import numpy as np
import pytest

from gcap_nb import Circle, Condenser, Polygon, Polyline, Slit
from gcap_nb._solver.equations.operator import Operator
from gcap_nb._solver.solve import direct, dissection, iterative, linear

from . import exact, networks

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


@pytest.fixture
def small_boxes(monkeypatch):
    monkeypatch.setattr(dissection, "_LEAF", 100)


@pytest.fixture
def steps(iterate, small_boxes, monkeypatch):
    """Every system goes to thorough GMRES. The list holds the steps that each solve took."""
    monkeypatch.setattr(linear, "_FEW_STEPS", 0)
    taken, solve = [], iterative.Iteration.solve

    def counted(self, *given):
        result = solve(self, *given)
        taken.append(self._taken)
        return result

    monkeypatch.setattr(iterative.Iteration, "solve", counted)
    return taken


@pytest.mark.parametrize("kind", KINDS)
def test_scattered_entries_are_those_of_the_matrix(kind):
    system = KINDS[kind]().solve(1e-6)._comparison.fine.system
    operator, rng = Operator(system, 1e-15), np.random.default_rng(0)
    assert len(operator.near) == len(system.blocks)
    rows, columns = (np.sort(rng.choice(system.size, 300, replace=False)) for _ in range(2))
    expected = operator.matrix()[np.ix_(rows, columns)]
    assert abs(operator.entries(rows, columns, False) - expected).max() < 1e-8 * abs(expected).max()


@pytest.mark.parametrize("kind", KINDS)
def test_a_dissected_matrix_gives_what_lu_gives(kind, small_boxes):
    system = KINDS[kind]().solve(1e-6)._comparison.fine.system
    matrix = (operator := Operator(system)).matrix()
    right = np.append(system.right_side(np.eye(len(system.problem.fixed))[0]), 0)[:, None]
    found, expected = direct._dissected(operator, matrix, right), np.linalg.solve(matrix, right)
    assert abs(found - expected).max() < 1e-9 * abs(expected).max()


def test_lu_takes_over_where_dissection_falls_short(small_boxes, monkeypatch):
    condenser, capacity = exact.two_disks(2 + 1e-4, 1)
    system = condenser.solve()._comparison.fine.system
    monkeypatch.setattr(direct, "_DISSECTED", 0)
    monkeypatch.setattr(direct, "_DISSECTION_ACCURACY", 0.1)
    x = direct.solve_directly(system, np.array([[0.0, 1.0]]), None)[:-1, 0]
    assert abs(2 * np.pi * system.plate_charges(x)[1] / capacity - 1) < 1e-10


@pytest.mark.parametrize("condenser, capacity", gap_cases())
def test_thorough_gmres_crosses_a_gap_in_few_steps(condenser, capacity, steps):
    assert abs(condenser.solve(1e-8).capacity / capacity - 1) < 1e-8
    assert 0 < max(steps) < 40


@pytest.mark.filterwarnings("ignore::gcap_nb.AccuracyWarning")
@pytest.mark.parametrize("gap", [2.0**-14, 2.0**-17, 2.0**-20])
def test_the_rounding_of_fast_sums_is_in_the_error(gap, steps):
    """Between parallel sides the capacity is length over width, and each corner adds a constant.
    For a right-angle bend that is 1 − (2/π) log 2, beside the inner sides' lengths.
    """
    condenser = Condenser([Polygon(SQUARE), Polygon(SQUARE * (1 + gap))], [0, 1])
    solution, capacity = condenser.solve(1e-12), 8 / gap + 4 * (1 - 2 / np.pi * np.log(2))
    assert abs(solution.capacity / capacity - 1) < solution.error < 1e-6
    assert solution._comparison.fine.residual > 1e-16 / gap / 10
    assert max(steps) < 100 and len(steps) < 30  # nor is the mesh refined to resolve that rounding


def test_cheap_gmres_gives_up_soon_where_it_gains_nothing(monkeypatch):
    products, product = [], Operator.product
    monkeypatch.setattr(Operator, "product", lambda *given: products.append(1) or product(*given))
    capacity = Condenser([Polygon(SQUARE), Polygon(SQUARE * (1 + 2.0**-17))], [0, 1]).solve(1e-9)
    assert abs(capacity.capacity / (2**20 + 4 * (1 - 2 / np.pi * np.log(2))) - 1) < 1e-9
    assert 0 < len(products) < 40
