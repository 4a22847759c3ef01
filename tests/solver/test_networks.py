"""The capacity where boundaries meet: reference values, closed forms and identities."""

from fractions import Fraction

import numpy as np
import pytest

from gcap_nb import (
    AccuracyWarning,
    Arc,
    Circle,
    Condenser,
    GeometryError,
    Inside,
    Outside,
    Polygon,
    Polyline,
    Slit,
    Union,
    capacitance_matrix,
    harmonic_measure,
    log_capacity,
    quadrilateral,
    sweep,
)
from tests.reference import NETWORKS, hard_case, shapes

from . import exact, ladders, networks
from .networks import assert_agree, assert_exact, cis

TOLERANCES = [1e-4, 1e-6, 1e-8, 1e-10, 1e-12]
SQUARE = np.array([0, 1, 1 + 1j, 1j])


def rows(*kinds):
    chosen = [row for row in NETWORKS if row["kind"] in kinds]
    return pytest.mark.parametrize("row", chosen, ids=lambda row: row["id"])


@rows("mixed", "open")
def test_reference_capacity(row):
    condenser = hard_case(row)
    assert abs(condenser.solve().capacity / row["value"] - 1) < max(1e-11, 10.0 ** -row["digits"])


@rows("log_capacity")
def test_reference_log_capacity(row):
    assert abs(log_capacity(shapes(row["shapes"])) / row["value"] - 1) < 1e-11


@rows("measure")
def test_reference_measure(row):
    walls = shapes(row.get("walls", []))
    found = harmonic_measure(shapes(row["plates"]), complex(*row["point"]), walls=walls)
    assert abs(found - row["value"]).max() < 1e-11


@pytest.mark.parametrize("seed", range(15))
def test_conjugate_moduli(seed):
    tol = TOLERANCES[(seed + seed // 5) % 5]
    assert_agree(*(c.solve(tol) for c in networks.conjugates(seed)), product=True)


@pytest.mark.parametrize("seed", range(8))
def test_a_symmetric_condenser_is_twice_its_half(seed):
    tol = TOLERANCES[seed % 4]
    assert_agree(*(c.solve(tol) for c in networks.whole_and_half(seed)), factor=2)


@pytest.mark.parametrize("seed", range(8))
def test_cutting_a_shape_into_a_union_changes_nothing(seed):
    assert_agree(*(c.solve(TOLERANCES[seed % 5]) for c in networks.whole_and_cut(seed)))


@pytest.mark.parametrize("seed", range(6))
def test_similarity_invariance(seed):
    rng, condenser = np.random.default_rng(seed), networks.jumble(seed)
    angle, size = rng.uniform(0, 7), 10 ** rng.uniform(-9, 9)
    image = exact.moved(
        condenser, lambda shape: shape.rotated(angle, 0).translated(30 - 40j).scaled(size, 0)
    )
    assert_agree(condenser.solve(1e-7), image.solve(1e-7))


def disk_modulus(z):
    """Of four points on a circle, from their cross ratio."""
    a, b, c, d = z
    return np.pi / 2 / exact.mu(Fraction(abs((b - a) * (d - c) / ((c - a) * (d - b)))))


@pytest.mark.parametrize("tol", TOLERANCES)
@pytest.mark.parametrize("seed", range(2))
def test_error_bounds_in_a_disk(seed, tol):
    z = cis(networks.spread(np.random.default_rng(seed), 4))
    assert_exact(quadrilateral(Circle(0, 1), z, exterior=seed == 1), disk_modulus(z), tol)


@pytest.mark.parametrize("small", [1e-2, 1e-5])
@pytest.mark.parametrize("first", [0, 1])
def test_a_tiny_contact_or_a_tiny_gap_between_contacts(first, small):
    z = np.roll(cis([0, small, 2, 4]), first)
    assert_exact(quadrilateral(Circle(0, 1), z), disk_modulus(z))


@pytest.mark.parametrize("length", [1e-3, 1e3])
def test_a_long_rectangle(length):
    corners = [0, length, length + 1j, 1j]
    assert_exact(quadrilateral(Polygon(corners), corners), length)


@pytest.mark.parametrize("arms", [1, 2, 3, 7])
def test_a_star_of_slits(arms):
    star = [Slit(0, cis(2 * np.pi * k / arms)) for k in range(arms)]
    assert abs(log_capacity(star) / 4 ** (-1 / arms) - 1) < 1e-10


@pytest.mark.parametrize("degrees", [0.01, 2, 100])
def test_walls_along_field_lines_change_nothing(degrees):
    half = np.radians(degrees) / 2
    plates = [Circle(0, 1), Circle(0, 2)]
    walls = [Slit(0, 3 * cis(half)), Slit(0, 1.5 * cis(-half))]
    assert_exact(
        Condenser([Inside(plates[0]), Outside(plates[1])], [0, 1], walls), 2 * np.pi / np.log(2)
    )


@pytest.mark.parametrize("degrees", [0.05, 3, 170])
def test_a_junction_of_any_angle(degrees):
    corners = np.array([0, 1, 2, 2 * cis(np.radians(degrees))])
    first, second = (quadrilateral(Polygon(corners), np.roll(corners, k)) for k in (0, 1))
    assert_agree(first.solve(), second.solve(), product=True)


def test_tangent_contact():
    """Inversion in the point of contact turns the two circles into the sides of a channel."""
    walls = [Inside(Circle(0.5j, 0.5)), Outside(Circle(1j, 1))]
    plates = [exact.inverted(Circle(x - 0.75j, 0.2), 0) for x in (-0.5, 0.5)]
    channel = Polygon([-9 - 1j, 9 - 1j, 9 - 0.5j, -9 - 0.5j])
    straight = Condenser([Circle(x - 0.75j, 0.2) for x in (-0.5, 0.5)], [0, 1], [channel])
    assert_agree(Condenser(plates, [0, 1], walls).solve(), straight.solve())


@pytest.mark.parametrize("gap", [1e-3, 1e-6])
def test_a_near_miss_is_a_gap(gap):
    """A slit that stops short of the axis of symmetry."""
    lower = Inside(Polygon([-1, 3, 3 - 1j, -1 - 1j]))
    plates = [Slit(1j * gap, 1j), Circle(2 + 1j, 0.5)]
    half = Condenser(plates, [0, 1], [Outside(Polygon([-1, 3, 3 + 2j, -1 + 2j])), lower])
    mirrored = [Union([plates[0], Slit(-1j * gap, -1j)]), Union([plates[1], Circle(2 - 1j, 0.5)])]
    whole = Condenser(mirrored, [0, 1], [Polygon([-1 - 2j, 3 - 2j, 3 + 2j, -1 + 2j])])
    assert_agree(whole.solve(), half.solve(), factor=2)


@pytest.mark.parametrize("gap", [1e-3, 1e-6])
def test_current_passes_a_wall_that_just_misses(gap):
    """In the conjugate problem the wall is part of a plate."""
    wall = Slit(0.5j, 1 - gap + 0.5j)
    leak = Condenser([Slit(0, 1), Slit(1j, 1 + 1j)], [0, 1], [Polygon(SQUARE), wall])
    conjugate = Condenser([Union([Slit(0, 1j), wall]), Slit(1, 1 + 1j)], [0, 1], [Polygon(SQUARE)])
    assert_agree(leak.solve(), conjugate.solve(), product=True)


def test_far_from_the_origin():
    corners = 5e6 - 3e6j + np.array([0, 3, 3 + 0.5j, 0.5j])
    assert_exact(quadrilateral(Polygon(corners), corners), 6)


def test_a_warning_names_the_junction():
    corners = [0, 0.5, 1 + 1j, 1j]
    with pytest.warns(AccuracyWarning, match=r"junction of plate \d \(Slit\) and wall 0 .* at \("):
        quadrilateral(Polygon(SQUARE), corners).solve(1e-16)


def divided_square():
    """Three contacts on a square, the third shut off by a thin wall."""
    plates = [Slit(0, 0.5), Slit(1j, 0.5 + 1j), Slit(1, 1 + 1j)]
    return plates, [Polygon(SQUARE), Slit(0.5, 0.5 + 1j), Slit(0.7, 0.7 + 1j)]


def test_a_field_in_several_parts():
    plates, walls = divided_square()
    solution = Condenser(plates, [0, 1, 5], walls).solve()
    assert abs(solution.charges - [-0.5, 0.5, 0]).max() < 1e-10
    u = solution.potential([0.2 + 0.3j, 0.6 + 0.3j, 0.8 + 0.3j])
    assert np.allclose(u, [0.3, np.nan, 5], rtol=0, atol=1e-9, equal_nan=True)
    assert solution.with_levels([2, 2, 0]).capacity == 0
    expected = 0.5 * np.array([[1, -1, 0], [-1, 1, 0], [0, 0, 0]])
    assert abs(capacitance_matrix(plates, walls) - expected).max() < 1e-10


def test_a_floating_plate_that_no_fixed_one_reaches_is_refused():
    plates, walls = divided_square()
    with pytest.raises(GeometryError, match=r"plate 2 \(Slit\) floats .* no fixed plate") as seen:
        Condenser(plates, [0, 1, None], walls)
    assert seen.value.shapes == (2,)
    with pytest.raises(GeometryError, match="no fixed plate"):
        Condenser(plates, [0, 1, 2], walls).with_levels([None, None, 0])


def test_a_floating_plate_joins_two_parts_in_series():
    plates = [Circle(0, 1), Inside(Circle(0, 3), [Circle(0, 2)]), Circle(0, 12)]
    assert_exact(Condenser(plates, [0, None, 1]), 2 * np.pi / np.log(8))
    shell = Polyline([0.25j, 1 + 0.25j])
    solution = Condenser(
        [Slit(0, 1), shell, Slit(1j, 1 + 1j)], [0, None, 1], [Polygon(SQUARE)]
    ).solve()
    assert abs(solution.levels[1] - 0.25) < 1e-10


def test_a_union_of_lone_curves_floats_as_one():
    pieces = [Circle(2j, 0.5), Slit(-1 - 1j, -2j)]
    fixed, matrix = [Circle(-2, 1), Circle(3, 1)], np.eye(3)[[0, 1, 2, 2]]
    c = matrix.T @ capacitance_matrix(fixed + pieces) @ matrix
    solution = Condenser([*fixed, Union(pieces)], [0, 1, None]).solve()
    assert abs(solution.levels[2] + c[2, 1] / c[2, 2]) < 1e-10


def test_a_sweep_through_contact():
    def build(x):
        return Condenser(
            [Slit(0, 1), Slit(1j, 1 + 1j)], [0, 1], [Polygon(SQUARE), Slit(x, x + 0.6j)]
        )

    assert abs(sweep(build, [0, 0.3, 1]).capacities - 1).max() < 1e-10


def test_a_quadrilateral_with_holes_and_its_refusals():
    sheet = networks.perforated(1)
    with_hole = quadrilateral(Inside(Polygon(SQUARE), sheet.walls[1:]), SQUARE).solve()
    assert_agree(with_hole, networks.perforated(1, "plate").solve(), product=True)
    with pytest.raises(GeometryError, match="needs 4 corners; got 3"):
        quadrilateral(Polygon(SQUARE), SQUARE[:3])
    with pytest.raises(GeometryError, match="in order"):
        quadrilateral(Polygon(SQUARE), SQUARE[[0, 2, 1, 3]])


@pytest.mark.parametrize("radius", [0.3, 0.47])
@pytest.mark.parametrize("role", ["wall", "plate"])
@pytest.mark.long
def test_a_perforated_sheet_is_its_cell(role, radius):
    cell = networks.perforated(1, role, radius).solve(1e-8)
    assert_agree(ladders.solve(networks.perforated(4, role, radius), 1e-8), cell)


def mixed(seed):
    """Thin walls and contacts, with lone curves of every kind close to them."""
    plates = [Slit(0, 0.4), Inside(Circle(1 + 1j, 0.3)), Circle(0.56 + 0.3j, 0.05)]
    lone = [Slit(0.47 + 0.1j, 0.48 + 0.4j), Circle(0.2 + 0.11j, 0.1), exact.square(0.3 + 0.7j, 0.1)]
    walls = [Outside(Polygon(SQUARE)), Slit(0.4, 0.5 + 0.6j), Arc(0.6, 0.7 + 0.1j, 0.9 + 0.1j)]
    if seed:
        return Condenser(plates + lone, [0, 1, 2, None, 0.3, -1], walls)
    return Condenser(plates, [0, None, 2], walls + lone)


@pytest.mark.parametrize("seed", range(2))
def test_lone_curves_beside_a_network(seed):
    condenser = mixed(seed)
    factored = condenser.solve(1e-6)
    assert ladders.product_misfit(factored._comparison.fine.system, seed) < 1e-10
    assert_agree(ladders.solve(condenser, 1e-6), factored)


def test_lone_curves_are_the_same_as_parts_of_a_network():
    """A slit in two pieces that leave their joint in opposite directions is no lone curve."""
    condenser = mixed(0)
    slit = condenser.walls[3]
    pieces = [Slit(slit.center, slit.start), Slit(slit.center, slit.end)]
    walls = [
        *condenser.walls[:3],
        *pieces,
        Union([Inside(condenser.walls[4]), Slit(0.2 + 0.11j, 0.3 + 0.11j)]),
        condenser.walls[5],
    ]
    assert_agree(condenser.solve(), Condenser(condenser.plates, condenser.levels, walls).solve())
