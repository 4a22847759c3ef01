"""Where the solver spares itself work, it must not spare the digits."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.special import gamma

from gcap_nb import (
    Arc,
    ArcPolygon,
    Circle,
    Condenser,
    HalfPlane,
    Layer,
    Outside,
    Polygon,
    Ray,
    Slit,
    capacitance_matrix,
    gallery,
    log_capacity,
)
from gcap_nb._solver.engine import Engine
from gcap_nb._solver.linear.direct import exact_residual
from gcap_nb._solver.product import Product
from tests.benchmark import cases, outlines, steep

from . import exact


def regular(n):
    return np.exp(2j * np.pi * np.arange(n) / n)


@pytest.fixture
def solved(monkeypatch):
    """The approximations made so far."""
    found, solve = [], Engine.solve
    monkeypatch.setattr(Engine, "solve", lambda *given: found.append(solve(*given)) or found[-1])
    return found


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("n", [12, 40, 300])
def test_a_regular_polygon(n, tol):
    capacity = gamma(1 + 1 / n) / (gamma(1 - 1 / n) * gamma(1 + 2 / n))
    assert abs(log_capacity([Polygon(regular(n))], tol) / capacity - 1) < tol


def test_flat_corners_and_a_loose_tolerance_take_fewer_unknowns(solved):
    def unknowns(polygon, tol):
        log_capacity([polygon], tol)
        return solved[-1].system.length

    flat = unknowns(Polygon(regular(192)), 1e-5)
    assert 3 * flat < unknowns(outlines.koch(3), 1e-5)
    assert 3 * flat < unknowns(Polygon(regular(192)), 1e-10)


def test_kinks_in_a_strong_field_get_their_stars(solved):
    """A disk just off a vertex draws the whole field to it."""
    condenser = Condenser([Polygon(regular(100)), Circle(1.0101, 0.01)], [0, 1])
    loose = condenser.solve(1e-6)
    assert solved[0].system.resolution.has_kinks
    assert abs(loose.capacity / condenser.solve(1e-11).capacity - 1) < loose.error < 1e-6


@pytest.mark.parametrize(("n", "tol"), [(30, 1e-4), (224, 1e-7)])
def test_the_gradient_follows_its_power_law_into_a_flat_corner(n, tol):
    solution = Condenser([Polygon(regular(n)), Circle(0, 0.02)], [0, 1]).solve(tol)
    r = 2.0 ** -np.array([20, 26, 33])
    strength = abs(solution.gradient(1 - r)) / r ** (2 / (n - 2))
    assert np.ptp(strength) < 100 * tol


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tol", [1e-4, 1e-8, 1e-11])
def test_the_matrix_of_disks_gives_their_charges(seed, tol):
    rng = np.random.default_rng(seed)
    disks = [Circle(d.center, rng.choice([0.02, 0.2, 0.36])) for d in outlines.disks(9, 0.3)]
    matrix = capacitance_matrix(disks, tol=tol)
    charges = Condenser(disks, np.eye(9)[4]).solve(1e-13).charges
    assert (abs(matrix[4] - charges) < tol * np.sqrt(matrix[4, 4] * np.diag(matrix))).all()


def test_a_packing_keeps_its_symmetry_and_reciprocity():
    disks, levels = outlines.disks(16, 0.495), np.eye(16)
    corner, inner = (Condenser(disks, levels[k]).solve(1e-8).charges for k in (0, 5))
    assert abs(corner[5] - inner[0]) < 1e-8 * corner[0]
    assert abs(corner.reshape(4, 4) - corner.reshape(4, 4).T).max() < 1e-8 * corner[0]


def test_disks_that_all_but_touch_need_few_unknowns(solved):
    condenser, capacity = exact.two_disks(2 + 1e-8, 1)
    assert abs(condenser.solve(1e-3).capacity / capacity - 1) < 1e-3
    assert solved[-1].system.length < 1_500


def test_a_thin_plate_needs_few_unknowns(solved):
    strip = Polygon([-1, 1, 1 + 1e-6j, -1 + 1e-6j])
    assert abs(log_capacity([strip]) / 0.5 - 1) < 1e-5  # it differs from a slit by t log t
    assert solved[-1].system.length < 2_000


def test_a_system_that_stalls_gmres_is_factored(solved):
    square, gap = regular(4), 2.0**-17
    solution = Condenser([Polygon(square), Polygon(square * (1 + gap))], [0, 1]).solve(1e-9)
    assert abs(solution.capacity * gap / 8 - 1) < 1e-5  # its corners add a few squares
    assert solved[-1].stalled and not solved[-1].residual


def test_a_slit_just_above_a_plane_needs_few_unknowns(solved):
    capacity = 2 * exact.parallel_slits(2e-7)[1]
    solution = Condenser([HalfPlane(0, -1j), Slit(1e-7j, 1 + 1e-7j)], [0, 1]).solve(1e-7)
    assert abs(solution.capacity / capacity - 1) < 1e-7
    assert solved[-1].system.length < 2_000


def test_an_endless_corridor_is_not_refined_where_nothing_happens(solved):
    """As it closes, the corridor's capacity tends to that of the plane alone."""
    plates, ground = [Circle(-4 + 2j, 0.5), Circle(4 + 2.5j, 0.5)], HalfPlane(0, -1j)
    capacity = Condenser(plates, [0, 1], [ground, Ray(0.13 + 1e-7j, 1)]).solve().capacity
    assert len(solved) < 6
    assert abs(capacity / Condenser(plates, [0, 1], [ground]).solve().capacity - 1) < 1e-7


def test_slits_well_apart_take_two_solves(solved):
    gallery.three_slits().solve()
    assert len(solved) == 2


def test_a_residual_survives_cancellation():
    rng = np.random.default_rng(0)
    matrix, x = rng.normal(size=(60, 60)), 1e9 * rng.normal(size=(60, 1))
    right, rational = matrix @ x, np.vectorize(Fraction)
    expected = (rational(right) - rational(matrix) @ rational(x)).astype(float)
    assert abs(exact_residual(matrix, x.T, right.T).T - expected).max() < 1e-3 * abs(expected).max()


def test_rounding_on_very_short_panels_is_not_refined(solved):
    """A trace that crosses its board at an angle of 1e-9 differs from a level one by about that."""

    def trace(tilt):
        plate = Polygon([-1 + (1 + tilt) * 1j, 1 + (1 - tilt) * 1j, 1 + 1.2j, -1 + 1.2j])
        return Condenser([HalfPlane(0, -1j), plate], [0, 1], [], [(Layer(0, 1), 4)]).solve()

    tilted = trace(1e-9).capacity
    assert len(solved) <= 4
    assert tilted == pytest.approx(trace(0).capacity, rel=1e-8)


def test_a_star_between_arcs_that_all_but_coincide_shrinks_in_few_rounds(solved):
    """A quarter of a ring of two media in series, typed to six decimals."""

    def points(radius, *shares):
        return np.round(radius * np.exp(1j * (0.3 + np.pi / 2 * np.array(shares))), 6)

    def sector(radius):
        (a, inner, d), (b, outer, c) = points(1, 0, 0.5, 1), points(radius, 0, 0.5, 1)
        return ArcPolygon([a, b, c, d], [None, outer, None, inner])

    plates = [Arc(*points(1, 0, 0.4, 1)), Arc(*points(2, 0, 0.6, 1))]
    solution = Condenser(plates, [0, 1], [Outside(sector(2))], [(sector(1.5), 3)]).solve()
    assert len(solved) <= 6
    assert solution.capacity == pytest.approx(np.pi / 2 / np.log(1.5 ** (1 / 3) / 0.75), rel=1e-5)


def test_contacts_on_a_disk_share_their_corners(solved):
    rng, count = np.random.default_rng(0), 20
    angles = np.cumsum(rng.uniform(0.3, 1, 2 * count))
    ends = (2 * np.pi * angles / angles[-1]).reshape(-1, 2)
    arcs = [Arc(*np.exp(1j * np.array([a, (a + b) / 2, b]))) for a, b in ends]
    Condenser(arcs, np.arange(count) % 2, [Outside(Circle(0, 1))]).solve(1e-6)
    stars = solved[-1].system.equations.stars
    assert len({id(stars.corner(vertex)) for vertex in range(len(stars))}) <= 12 < len(stars)


def test_very_many_skeletons_give_the_same_field(monkeypatch):
    rng = np.random.default_rng(0)
    corners = np.exp(2j * np.pi * (np.arange(3) + rng.uniform(0, 0.3, (4, 3))) / 3)
    condenser = Condenser([Polygon(4 * k + z) for k, z in enumerate(corners)], [0, 1, 0, 1])
    z = 4 * np.arange(4) + 1.1 * corners[:, 0]
    expected = condenser.solve().potential(z)
    for module in "assembly", "lone.making":
        monkeypatch.setattr(f"gcap_nb._solver.{module}.MANY_FAMILIES", 2)
    assert condenser.solve().potential(z) == pytest.approx(expected, abs=1e-12)


def test_many_unlike_polygons_spare_nodes_and_keep_their_digits(monkeypatch, solved):
    condenser, z = cases.scattered(cases.polygon, 24), np.linspace(-0.5, 4.5, 40) * (1 + 0.9j)
    plain = condenser.solve(1e-12)
    monkeypatch.setattr("gcap_nb._solver.lone.families._MANY_SHAPES", (5, 10))
    spared = condenser.solve()
    system = solved[-1].system
    assert {block.curve.full.order for block in system.blocks} == {system.order - 2}
    assert abs(spared.capacity / plain.capacity - 1) < spared.error < 1e-10
    assert spared.potential(z) == pytest.approx(plain.potential(z), abs=1e-8, nan_ok=True)


@pytest.mark.parametrize("tol", [1e-3, 1e-10])
def test_polygons_that_share_work_keep_their_own_capacities(monkeypatch, tol):
    """Regular polygons, whose logarithmic capacities r are known, lie so far apart that they act
    as disks of radius r do. Those of many sides have kinks at the looser tolerance.
    """
    monkeypatch.setattr("gcap_nb._solver.lone.making._MANY_ANGLES", 0)
    n = np.array([3, 4, 5, 7, 40, 3, 6, 50])
    radii = gamma(1 + 1 / n) / gamma(1 + 2 / n) / gamma(1 - 1 / n)
    places, levels = 3e3 * regular(len(n)) * (1 + n / 50), np.arange(len(n)) % 3
    polygons = [Polygon(z + regular(k) * np.exp(1j * z.real)) for z, k in zip(places, n)]
    disks = Condenser([Circle(z, r) for z, r in zip(places, radii)], levels).solve(1e-12)
    assert Condenser(polygons, levels).solve(tol).charges == pytest.approx(
        disks.charges, max(tol, 1e-9)
    )


def test_a_row_of_contacts_takes_few_products(monkeypatch):
    """Patches alone leave 80 steps here, and more with every contact."""
    calls, product = [], Product.__call__
    monkeypatch.setattr(Product, "__call__", lambda *given: calls.append(1) or product(*given))
    assert steep.contacts(40).solve().capacity == pytest.approx(20, rel=1e-10)
    assert 0 < len(calls) < 30
