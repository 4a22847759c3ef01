"""Dielectrics that all but meet, whose meshes are graded down to the rounding of their nodes."""

import numpy as np
import pytest

from gcap_nb import Condenser, HalfPlane, Layer, Outside, Polygon, Slit
from gcap_nb._solver.engine import Engine
from gcap_nb._solver.linear.ladder import Factoring

from . import campaign, ladders

TURN = np.exp(0.3j)  # so that the nodes are rounded


def parted_layers(gap):
    """A unit square with layers of ε = 2 and 5 in series with a gap. Also its capacity."""

    def band(low, high):
        return Polygon(TURN * np.array([1j * low, 1 + 1j * low, 1 + 1j * high, 1j * high]))

    plates = [Slit(0, TURN), Slit(1j * TURN, (1 + 1j) * TURN)]
    media = [(band(0, 0.4), 2), (band(0.4 + gap, 1), 5)]
    capacity = 1 / (0.2 + gap + (0.6 - gap) / 5)
    return Condenser(plates, [0, 1], [Outside(band(0, 1))], media), capacity


def test_fast_sums_lose_no_digits_across_a_sliver():
    condenser, capacity = parted_layers(1e-9)
    solution = ladders.solve(condenser, 1e-11)
    assert solution.capacity == pytest.approx(capacity, 1e-11)


def test_a_sliver_costs_the_gradient_no_digits_away_from_it():
    condenser, capacity = parted_layers(1e-9)
    z = TURN * np.array([0.1 + 0.3j, 0.9 + 0.39j, 0.02 + 0.45j, 0.5 + 0.8j])
    expected = 1j * TURN * capacity / np.array([2, 2, 5, 5])
    assert condenser.solve().gradient(z) == pytest.approx(expected, 1e-9)


def test_edges_that_cross_within_rounding_are_not_refined_there(monkeypatch):
    """The sides of two typed dielectrics run along one wall, and cross at a minute angle."""
    condenser = campaign.build(265, rounded=True)[0].condensers[1]
    meshes, solve = set(), Engine.solve

    def counted(engine, system, *given):
        meshes.add(len(system.mesh))
        return solve(engine, system, *given)

    monkeypatch.setattr(Engine, "solve", counted)
    condenser.solve(1e-7)
    assert len(meshes) == 1


def test_the_gradient_is_checked_when_no_higher_order_is_left(monkeypatch):
    condenser, capacity = parted_layers(1e-7)
    solution = condenser.solve(1e-8)
    last = solution._comparison.fine.system.order + 3
    monkeypatch.setattr("gcap_nb._solver.assembly.HIGHEST_ORDER", last)
    monkeypatch.setattr("gcap_nb._solver.field.checked._Step._roughness", lambda _, p: 1 / p.order)
    assert solution.gradient(TURN * (0.5 + 0.2j)) == pytest.approx(0.5j * TURN * capacity, 1e-6)


def test_gmres_leaves_a_thin_coat_the_digits_that_lu_does():
    trace, coat = (
        Polygon([-w + 1j, w + 1j, w + (w + 0.1) * 1j, -w + (w + 0.1) * 1j]) for w in (1, 1 + 1e-5)
    )
    condenser = Condenser([HalfPlane(0, -1j), trace], [0, 1], [], [(coat, 10), (Layer(0, 1), 4.4)])
    factored = ladders.solve(condenser, ladder=(Factoring(10_000),))
    assert condenser.solve().capacity == pytest.approx(factored.capacity, 2e-12)
