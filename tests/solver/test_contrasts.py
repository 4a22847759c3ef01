"""Media of very different permittivity, above all where their interface ends on a wall."""

import numpy as np
import pytest

from gcap_nb import (
    Arc,
    ArcPolygon,
    Circle,
    Condenser,
    HalfPlane,
    Inside,
    Layer,
    Outside,
    Polygon,
    Slit,
    capacitance_matrix,
)

from . import ladders
from .closed_forms import assert_met_or_admitted

CONTRASTS = [1e-6, 1e-3, 12, 14, 1e2, 1e4, 1e6]  # regions part between 12 and 14
ACROSS, ALONG = [Slit(0, 1), Slit(1j, 1 + 1j)], [Slit(0, 1j), Slit(1, 1 + 1j)]


def box(x0, y0, x1, y1):
    return Polygon([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])


def square(media, plates=ACROSS, levels=(0, 1)):
    return Condenser(plates, levels, [Outside(box(0, 0, 1, 1))], media)


def assert_charges(solution, expected, tol=1e-10):
    assert abs(solution.charges / expected - 1).max() < tol


@pytest.mark.parametrize("k", [*CONTRASTS, 1e8, 1e-8])
@pytest.mark.parametrize("layer", [(0.5, 1), (0.2, 0.7)], ids=["series", "sandwich"])
def test_layers(k, layer):
    solution = square([(box(0, layer[0], 1, layer[1]), k)]).solve()
    assert_charges(solution, 2 * k / (k + 1) * np.array([-1, 1]))
    y = np.linspace(0, 1, 11)
    within = np.clip(y, *layer) - layer[0]
    assert (
        abs(solution.potential(0.3, y) - solution.capacity * (y - within + within / k)).max() < 1e-8
    )


@pytest.mark.parametrize("unit", [1e-12, 1e-6, 1e9])
def test_the_unit_of_permittivity_does_not_matter(unit):
    """The value is that of an independent prototype, and agrees with its dual to 1e-14."""
    media = [(box(0, 0, 1, 1), unit), (Polygon([0.3j, 1 + 0.8j, 1 + 1j, 1j]), 1e6 * unit)]
    assert_charges(square(media).solve(), 2.08019907285770 * unit * np.array([-1, 1]))


def random_media(rng, curved):
    """An interface from wall to wall, one from plate to wall, and an island."""
    low, high = rng.uniform(0.55, 0.9, 2)
    top = Polygon([1j * low, 1 + 1j * high, 1 + 1j, 1j])
    if curved:
        top = Circle(complex(rng.uniform(0.3, 0.7), 2), rng.uniform(1.35, 1.5))
    corner = Circle(0, 0.2) if curved else Polygon([0, rng.uniform(0.1, 0.3), 0.2j])
    island = Circle(0.6 + 0.25j, 0.1) if curved else box(0.5, 0.15, 0.7, 0.35)
    return list(zip([top, corner, island], rng.choice([1e-3, 0.3, 20, 1e3], 3, replace=False)))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("curved", [False, True])
def test_duality(seed, curved):
    """Keller and Dykhne: swapping plates with walls and ε with 1/ε inverts the capacity."""
    media = random_media(np.random.default_rng(seed), curved)
    dual = square([(shape, 1 / k) for shape, k in media], ALONG)
    assert abs(square(media).solve().capacity * dual.solve().capacity - 1) < 2e-10


@pytest.mark.parametrize("k", CONTRASTS)
def test_a_wall_is_a_mirror(k):
    rng = np.random.default_rng(int(k) % 7)
    outline = [0.2j, complex(*rng.uniform(0.2, 0.5, 2)), 0.6 + 0.9j, 0.8j]
    plates = [Circle(1.2 + 0.3j, 0.2), Slit(0.8 + 1.3j, 1.4 + 1j), Circle(0.2 + 0.55j, 0.08)]
    half = capacitance_matrix(plates, [HalfPlane(0, -1)], dielectrics=[(Polygon(outline), k)])
    mirrored = [Circle(-1.2 + 0.3j, 0.2), Slit(-0.8 + 1.3j, -1.4 + 1j), Circle(-0.2 + 0.55j, 0.08)]
    body = Polygon([*outline, *-np.conj(outline[2:0:-1])])
    whole = Condenser(plates + mirrored, [0, 1, 3] * 2, dielectrics=[(body, k)]).solve()
    assert_charges(whole, np.tile(half @ [0, 1, 3], 2), 1e-9)


@pytest.mark.parametrize("k", CONTRASTS)
def test_a_curved_interface_between_radial_walls(k):
    """A sector of a layered cable, whose interface is an equipotential."""
    turn = np.exp(1j * np.array([0, 0.5, 1]))
    sector = ArcPolygon([1, 3, 3 * turn[2], turn[2]], [None, 3 * turn[1], None, turn[1]])
    plates, media = [Arc(*turn), Arc(*3 * turn)], [(Circle(0, 2), k)]
    solution = Condenser(plates, [0, 1], [Outside(sector)], media).solve()
    assert_charges(solution, np.array([-1, 1]) / (np.log(2) / k + np.log(1.5)))


@pytest.mark.parametrize("k", [1e-6, 1e6])
def test_every_charge_in_a_good_conductor(k):
    """Two contacts at one level share the flux of a layer, and a floating sheet lies within it."""
    plates = [Slit(0, 1), Slit(1j, 0.3 + 1j), Slit(0.3 + 1j, 1 + 1j), Slit(0.2 + 0.8j, 0.9 + 0.8j)]
    walls = [Outside(box(0, 0, 1, 1)), Slit(0.3 + 0.9j, 0.3 + 1j)]
    solution = Condenser(plates, [0, 1, 1, None], walls, [(box(0, 0.5, 1, 1), k)]).solve()
    assert abs(solution.charges * (k + 1) / (2 * k) - [-1, 0.3, 0.7, 0]).max() < 1e-10


@pytest.mark.parametrize("k", [1e-6, 1e6])
def test_lone_plates_in_a_layered_cable(k):
    plates = [Circle(0, 1), Circle(0, 3), Slit(1.2, 1.6)]
    media = [(Inside(Circle(0, 2)), k)]
    cable = Condenser(plates[:2], [1, 0], plates[2:], media)
    capacity = 2 * np.pi / (np.log(2) / k + np.log(1.5))
    assert_charges(cable.solve(), capacity * np.array([1, -1]))
    assert_charges(ladders.solve(cable, 1e-6), capacity * np.array([1, -1]), 1e-6)


@pytest.mark.parametrize("k", [1e-3, 80, 1e6])
def test_a_wire_over_an_endless_layer_is_its_mirror_pair(k):
    wire, image = Circle(2j, 0.5), Circle(-2j, 0.5)
    grounded = Condenser([HalfPlane(0, -1j), wire], [0, 1], dielectrics=[(Layer(0, 1), k)])
    pair = Condenser([image, wire], [-1, 1], dielectrics=[(Layer(-1, 1), k)])
    assert abs(pair.solve().capacity / grounded.solve().capacity / 2 - 1) < 2e-10


def test_an_endless_film_of_a_poor_conductor_is_right_or_says_so():
    """The flux spreads over a million thicknesses, and that costs digits as a narrow gap does."""
    wire, image = Circle(2j, 0.5), Circle(-2j, 0.5)
    grounded = Condenser([HalfPlane(0, -1j), wire], [0, 1], dielectrics=[(Layer(0, 1), 1e-6)])
    pair = Condenser([image, wire], [-1, 1], dielectrics=[(Layer(-1, 1), 1e-6)])
    assert_met_or_admitted(
        lambda: abs(pair.solve().capacity / grounded.solve().capacity / 2 - 1), 2e-10
    )


@pytest.mark.parametrize("k", [1e-4, 1e2, 1e6, pytest.param(1e8, marks=pytest.mark.long)])
def test_point_contacts_are_right_or_say_so(k):
    """Dykhne's checkerboard."""
    board = square([(box(0, 0, 0.5, 0.5), k), (box(0.5, 0.5, 1, 1), k)])
    assert_met_or_admitted(lambda: abs(board.solve().capacity / np.sqrt(k) - 1), 1e-10)


@pytest.mark.parametrize("tol", [1e-4, 1e-8, 1e-12, 1e-14])
def test_a_tighter_tolerance_is_no_worse(tol):
    condenser = square([(Polygon([0.3j, 1 + 0.8j, 1 + 1j, 1j]), 1e6)])
    solution, _ = ladders.solve_quietly(condenser, tol, lambda: None)
    assert abs(solution.capacity / 2.08019907285770 - 1) < max(tol, 1e-13)


@pytest.mark.parametrize("tol", [1e-4, pytest.param(1e-10, marks=pytest.mark.long)])
def test_a_roof(tol):
    """ISO 10211, case 2, in mm, with its surface resistances as layers 1 mm thick. The value is
    that of an independent prototype.
    """
    metal = [(0, 0), (500, 0), (500, 1.5), (1.5, 1.5), (1.5, 35), (15, 35), (15, 36.5), (0, 36.5)]
    media = [
        (box(0, 0, 500, 47.5), 0.029),
        (box(0, 41.5, 500, 47.5), 1.15),
        (box(0, 36.5, 15, 41.5), 0.12),
        (Polygon(metal), 230),
        (box(0, 47.5, 500, 48.5), 1e-3 / 0.06),
        (box(0, -1, 500, 0), 1e-3 / 0.11),
    ]
    plates = [Slit((0, 48.5), (500, 48.5)), Slit((0, -1), (500, -1))]
    solution = Condenser(plates, [0, 20], [box(0, -1, 500, 48.5)], media).solve(tol, False)
    assert abs(solution.capacity / 189.8329654052 - 1) < tol


@pytest.mark.parametrize("k", [4, 1e6])
def test_many_inclusions_by_gmres(k):
    """Duality again. Each disk is a region of its own, unless its contrast is mild."""
    disks = [
        Circle(complex(i + 0.5, j + 0.5) / 3, 0.08 + 0.01 * i) for i in range(3) for j in range(3)
    ]
    first, dual = square([(d, k) for d in disks]), square([(d, 1 / k) for d in disks], ALONG)
    assert abs(ladders.solve(first, 1e-7).capacity * dual.solve(1e-7).capacity - 1) < 2e-7


@pytest.mark.parametrize("k", [2, 0.5, 20])
def test_the_potential_far_along_a_slab(k):
    """So far out, rounding merges its two faces. By symmetry u is 1/2 at 0 and at infinity."""
    plates, turn = [Circle(1 + 2j, 1), Circle(-1 - 2j, 1)], np.exp(0.3j)
    slab = Condenser(plates, [0, 1], dielectrics=[(Layer(-0.5, 0.5, 0.3), k)])
    z = np.append(0, turn * 10.0 ** np.array([11, 13, 17, 200]))
    assert abs(slab.solve().potential(z) - 0.5).max() < 1e-9


def test_gmres_leaves_no_charge_to_show_at_infinity():
    plates, media = [Circle(2j, 0.5), Circle(3, 0.2)], [(Layer(0, 1, 0.3), 20)]
    far = ladders.solve(Condenser(plates, [0, 1], dielectrics=media), 1e-6).potential(
        [1e20j, 1e90j]
    )
    assert abs(far[1] - far[0]) < 1e-11
