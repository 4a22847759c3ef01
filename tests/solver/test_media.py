"""Ground planes and dielectrics: reference values, closed forms and identities."""

import numpy as np
import pytest
from scipy.constants import epsilon_0, mu_0

from gcap_nb import (
    AccuracyWarning,
    Arc,
    Circle,
    Condenser,
    Ellipse,
    GeometryError,
    HalfPlane,
    Inside,
    Layer,
    Outside,
    Polygon,
    Polyline,
    Ray,
    Slit,
    Union,
    capacitance_matrix,
    harmonic_measure,
    transmission_line,
)
from tests.reference import NETWORKS, hard_case

from . import exact, ladders, networks
from .networks import assert_agree, assert_exact, cis

GROUND = HalfPlane(0, -1j)
SQUARE = np.array([0, 1, 1 + 1j, 1j])
FAR = 10.0 ** np.array([0, 1, 2, 4, 7, 10, 14, 30, 200])
CASES = {row["id"]: row for row in NETWORKS if row["kind"] in ("infinite", "dielectric")}


def sheet(dielectrics, turn=0):
    """The unit square between two opposite sides."""
    z = np.roll(SQUARE, turn)
    return Condenser(
        [Slit(z[0], z[1]), Slit(z[2], z[3])], [0, 1], [Outside(Polygon(z))], dielectrics
    )


@pytest.mark.parametrize("name", [name for name in CASES if name != "checkerboard_100"])
def test_reference_capacity(name):
    solution, row = hard_case(CASES[name]).solve(), CASES[name]
    assert abs(solution.capacity / row["value"] - 1) < 1e-11
    assert abs(solution.charges.sum()) < 1e-10 * solution.capacity


def test_a_checkerboard_of_high_contrast_owns_up():
    with pytest.warns(AccuracyWarning, match=r"junction of dielectric 0 .* at \(1, 1\)"):
        solution = hard_case(CASES["checkerboard_100"]).solve(1e-13)
    assert abs(solution.capacity / 10 - 1) < 10 * solution.error < 1e-5


@pytest.mark.parametrize("tol", [1e-4, 1e-8, 1e-12])
@pytest.mark.parametrize(
    "name", ["teichmueller_3", "stripline_50ohm", "coplanar_strips_on_half_space"]
)
def test_error_bounds(name, tol):
    assert_exact(hard_case(CASES[name]), CASES[name]["value"], tol)


@pytest.mark.parametrize("name", ["microstrip_w2_eps4.4", "sheet_pile_in_endless_layer"])
def test_at_any_angle_and_scale(name):
    def move(shape):
        return shape.rotated(2.1, 0).translated(40 - 7j).scaled(3e-5, 0)

    assert_exact(exact.moved(hard_case(CASES[name]), move), CASES[name]["value"])


def above_ground(rng):
    """Two shapes above the real axis, and their mirror images."""
    x, r, z = np.array([-1, 1]), rng.uniform(0.2, 0.6), 0.5 * cis(networks.spread(rng, 3))
    kinds = [
        lambda c, m: Circle(m(c), r),
        lambda c, m: Slit(m(c + z[0]), m(c + z[1])),
        lambda c, m: Polygon(m(c + z)),
        lambda c, m: Arc(*m(c + z)),
    ]
    chosen = list(zip(rng.integers(4, size=2), x + 1j * rng.uniform(0.65, 2, 2)))
    return [[kinds[k](c, m) for k, c in chosen] for m in (np.asarray, np.conj)]


@pytest.mark.parametrize("seed", range(4))
def test_a_ground_plane_is_a_mirror(seed):
    rng = np.random.default_rng(seed)
    (plates, images), levels = above_ground(rng), rng.normal(size=2)
    z = np.outer(FAR, cis([0.001, 1, 3])) + 3j
    odd = Condenser(plates + images, [*levels + 5, *-levels + 5]).solve()
    grounded = Condenser([*plates, GROUND], [*levels + 5, 5]).solve()
    even = Condenser(plates + images, [*levels, *levels]).solve()
    insulated = Condenser(plates, levels, [GROUND]).solve()
    for whole, half in (odd, grounded), (even, insulated):
        assert_agree(whole, half, factor=2)
        assert abs(whole.potential(z) - half.potential(z)).max() < 1e-9
        assert abs(whole.gradient(z) - half.gradient(z)).max() < 1e-9
        assert abs(whole.potential(np.inf) - half.potential(np.inf)) < 1e-9


def test_the_potential_far_out_beside_a_ray():
    """√z opens the ray into a line, and the slit into one across its mirror image."""
    solution = Condenser([Ray(0, 1), Slit(-4, -1)], [0, 1]).solve()
    image = Condenser([Slit(1j, 2j), Slit(-1j, -2j)], [1, -1]).solve()
    z = np.outer(FAR, cis([1e-3, 2, 5]))
    root = 1j * np.sqrt(-z)
    assert abs(solution.potential(z) - image.potential(root)).max() < 1e-9
    assert abs(solution.gradient(z) - image.gradient(root) / (2 * root.conj())).max() < 1e-9
    assert solution.potential(np.inf) == 0


def test_the_two_ends_of_a_channel_have_their_own_limits():
    walls = [GROUND, HalfPlane(1j, 1j)]
    solution = Condenser([Slit(0, 1j), Slit(2, 2 + 1j)], [3, 4], walls).solve()
    assert abs(solution.capacity - 0.5) < 1e-10
    z = np.outer(FAR[1:], [-1, 1]) + 0.3j
    assert abs(solution.potential(z) - [3, 4]).max() < 1e-8
    assert np.isnan(solution.potential([np.inf, 1e9 + 2j])).all()


def test_harmonic_measure_in_a_half_plane_and_a_strip():
    z = np.outer(FAR[:-1], cis([0.2, 2]))
    found = harmonic_measure([Ray(0, -1), Ray(0, 1)], z, walls=[GROUND])
    assert abs(found[0] - np.angle(z) / np.pi).max() < 1e-10
    z = np.array([0, 3, -50]) + 0.3j
    assert abs(harmonic_measure([GROUND, HalfPlane(1j, 1j)], z)[1] - 0.3).max() < 1e-10


def test_an_infinite_capacity_is_refused():
    plates = [GROUND, HalfPlane(1j, 1j), Circle(0.5j, 0.1)]
    with pytest.raises(GeometryError, match="infinite"):
        Condenser(plates, [0, 1, 0])
    with pytest.raises(GeometryError, match=r"plate 0 \(HalfPlane\) and plate 1 .* Union"):
        capacitance_matrix(plates)


def inclusion(seed):
    """A body in the unit square, clear of its sides or across one."""
    rng = np.random.default_rng(seed)
    center = rng.uniform(0.05, 0.7) + 1j * rng.uniform(0.4, 0.6)
    if seed % 2:
        return Ellipse(center, 0.25, rng.uniform(0.1, 0.2), rng.uniform(0, 3))
    return Polygon(center + 0.28 * cis(networks.spread(rng, 4)))


@pytest.mark.parametrize("seed", range(3))
def test_a_permittivity_of_1_changes_nothing(seed):
    assert_exact(sheet([(inclusion(seed), 1)]), 1)
    assert_exact(sheet([(inclusion(seed), 7), (Circle(0.5, 3), 1)]), 1)


@pytest.mark.parametrize("seed", range(4))
def test_extreme_permittivities_and_those_between(seed):
    body, plain = inclusion(seed), sheet([])
    wall = Condenser(plain.plates, [0, 1], [*plain.walls, Inside(body)]).solve(1e-6).capacity
    plate = Condenser([*plain.plates, Inside(body)], [0, 1, None], plain.walls).solve(1e-6).capacity
    found = [sheet([(body, eps)]).solve(1e-6).capacity for eps in (1e-4, 0.3, 5, 1e4)]
    assert (np.diff([wall, *found[:2], 1, *found[2:], plate]) > 0).all()
    assert found[0] - wall < 1e-3 and plate - found[-1] < 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_kellers_duality(seed):
    bodies, eps = (
        [inclusion(seed), inclusion(seed + 10)],
        10 ** np.random.default_rng(seed).uniform(-1, 1, 2),
    )
    first, second = sheet(zip(bodies, eps)), sheet(zip(bodies, 1 / eps), turn=1)
    assert_agree(first.solve(1e-8), second.solve(1e-8), product=True)


@pytest.mark.parametrize("eps", [1e-4, 0.1, 1e4])
def test_closed_forms_at_high_contrast(eps):
    assert_exact(sheet([(exact.square(0.5 + 0.5j, 0.25), eps)]), np.sqrt((1 + 3 * eps) / (3 + eps)))
    coax = Condenser([Circle(0, 1), Circle(0, 4)], [0, 1], dielectrics=[(Circle(0, 2), eps)])
    assert_exact(coax, 2 * np.pi / np.log(2) / (1 + 1 / eps))


def test_the_field_at_an_interface():
    """The gradient on it is that of the side of lower permittivity."""
    for eps, below, above in (4, 0.4, 1.6), (0.25, 1.6, 0.4):
        solution = sheet([(HalfPlane(0.5j, -1j), eps)]).solve()
        found = solution.gradient(0.3 + 0.5j + np.array([-1e-9j, 0, 1e-9j]))
        assert abs(found - 1j * np.array([below, 1.6, above])).max() < 1e-8
        assert abs(solution.potential([0.5j, 0.3 + 0.5j]) - below / 2).max() < 1e-9


@pytest.mark.parametrize("level", [None, 0.7])
def test_a_sheet_between_two_media_from_wall_to_wall(level):
    plain = sheet([])
    plates, media = [*plain.plates, Slit(0.25j, 1 + 0.25j)], [(HalfPlane(0.25j, -1j), 3)]
    solution = Condenser(plates, [0, 1, level], plain.walls, media).solve()
    v = 0.1 if level is None else level
    assert abs(solution.levels[2] - v) < 1e-10
    assert abs(solution.charges - [-12 * v, (1 - v) * 4 / 3, 12 * v - (1 - v) * 4 / 3]).max() < 1e-9


@pytest.mark.parametrize("trace", [Slit(-1 + 1j, 1 + 1j), Polygon([-1 + 1j, 1 + 1j, 1.5j])])
def test_half_a_microstrip_against_a_magnetic_wall(trace):
    media = [(Layer(0, 1), 4.4)]
    whole = Condenser([GROUND, trace], [0, 1], dielectrics=media).solve()
    half = Condenser([Ray(0, 1), trace], [0, 1], [GROUND, HalfPlane(0, -1)], media).solve()
    assert_agree(whole, half, factor=2)
    assert abs(half.charges.sum()) < 1e-9


def test_free_charges_on_curved_and_endless_strips():
    """Plates along an interface that is a mirror see the mean of the two permittivities."""
    for plates, body in [
        ([Ray(-1.1, -1), Slit(-0.5, 0.5), Ray(1.3, 1)], GROUND),
        (
            [Arc(1, cis(0.5), 1j), Arc(-1, cis(3.5), cis(4)), Arc(cis(2), cis(2.2), cis(3))],
            Circle(0, 1),
        ),
    ]:
        air = Condenser(plates, [0, 1, 0]).solve()
        filled = Condenser(plates, [0, 1, 0], dielectrics=[(body, 9)]).solve()
        assert abs(filled.charges / air.charges - 5).max() < 1e-9


@pytest.mark.parametrize("permittivity", [3, 50, 0.02])
def test_the_matrix_among_media(permittivity):
    plates = [GROUND, Slit(-1 + 1j, 1j), Polyline([0.5 + 1j, 1 + 1j, 1 + 1.5j]), Circle(0.5j, 0.2)]
    media = [(Layer(0, 1), permittivity)]
    matrix = capacitance_matrix(plates, tol=1e-7, dielectrics=media)
    solution = ladders.solve(Condenser(plates, [0, None, 1, 2], dielectrics=media), 1e-7)
    assert ladders.product_misfit(solution._comparison.fine.system, 0) < 1e-10
    assert abs(matrix @ solution.levels - solution.charges).max() < 1e-6 * matrix.max()


def test_a_wire_resting_on_a_dielectric():
    """Inversion in the point of contact makes the wire a half-plane parallel to the interface."""
    other, media = Circle(1.5 + 1j, 0.3), [(GROUND, 4)]
    resting = Condenser([Circle(0.5j, 0.5), other], [0, 1], dielectrics=media)
    plates = [HalfPlane(-1j, -1j), exact.inverted(other, 0)]
    image = Condenser(plates, [0, 1], dielectrics=[(HalfPlane(0, 1j), 4)])
    assert_agree(resting.solve(), image.solve())


def test_a_transmission_line():
    shield = Circle(0, 4)
    cable = Condenser([shield, Circle(0, 1)], [3, -7], dielectrics=[(Circle(0, 2), 3)])
    line, air = transmission_line(cable), 2 * np.pi / np.log(4)
    assert abs(line.effective_permittivity / 1.5 - 1) < 1e-10
    assert abs(line.capacitance / (1.5 * epsilon_0 * air) - 1) < 1e-10
    assert abs(line.inductance * air / mu_0 - 1) < 1e-10
    assert abs(line.impedance * air * np.sqrt(1.5 * epsilon_0 / mu_0) - 1) < 1e-10
    assert 0 < line.error < 1e-10
    assert repr(transmission_line(cable, 1e-4)) == (
        "<TransmissionLine: 67.87 Ω, 60.20 pF/m, 277.3 nH/m, effective permittivity 1.500>"
    )
    with pytest.raises(GeometryError, match="different levels"):
        transmission_line(cable.with_levels([1, 1]))


def test_the_differential_mode_is_twice_the_odd_mode():
    wires = [Circle(1 + 1j, 0.3), Circle(-1 + 1j, 0.3)]
    pair = transmission_line(Condenser([GROUND, *wires], [0, 0.5, -0.5]))
    odd = transmission_line(Condenser([Union([GROUND, HalfPlane(0, -1)]), wires[0]], [0, 1]))
    assert abs(pair.impedance / odd.impedance - 2) < 1e-9
