"""A curve counts by its shape, whatever its parametrisation; and cusps are solved."""

import math
import pickle

import numpy as np
import pytest
from scipy.special import gamma

from gcap_nb import (
    Circle,
    Condenser,
    Curve,
    GeometryError,
    OpenCurve,
    Slit,
    log_capacity,
    quadrilateral,
)

TURN = 2 * np.pi
UNIT_SQUARE = gamma(0.25) ** 2 / (4 * np.pi**1.5)


def cis(t):
    return np.exp(1j * t)


def power(x, p):
    return np.sign(x) * abs(x) ** p


def bezier(t):
    s = t / np.pi
    return np.where(s <= 1, 3 * (1 - s) * s**2 * (1 + 1j) + s**3, 2 - s)


def wing(t):
    x = (1 + np.cos(t)) / 2
    return x + 0.156j * np.sign(np.sin(t)) * np.sqrt(x) * (1 - x)


def circle_as_two_graphs(t):
    x = 1 - 2 * abs(t / np.pi - 1)
    return x, np.sign(np.pi - t) * np.sqrt(1 - x * x)


def square(t):
    return np.interp(t % TURN, np.linspace(0, TURN, 5), [0, 1, 1 + 1j, 1j, 0])


# name: (func, logarithmic capacity). Those of ten digits are the values for a regular parameter.
CURVES = {
    "halting": (lambda t: cis(t - np.sin(t - 1)), 1),
    "resting": (lambda t: cis(np.clip(2 * t - 1, 0, TURN)), 1),
    "infinitely fast": (circle_as_two_graphs, 1),
    "halting at corners": (
        lambda t: (power(np.cos(t), 2), power(np.sin(t), 2)),
        2**0.5 * UNIT_SQUARE,
    ),
    "retracted handle": (bezier, 0.3566987154),
    "cosine spacing": (wing, 0.2751709141),
    "scalars": (lambda t: (2 * math.cos(t), math.sin(t)), 1.5),
    "scalars, with a branch": (lambda t: cis(t) if t < np.pi else 2 * t / np.pi - 3, 4 / 27**0.5),
    "scalars, wrong for arrays": (
        lambda t: cis(t) / np.max(np.abs([np.cos(t), np.sin(t)])),
        2 * UNIT_SQUARE,
    ),
    "Joukowski": (lambda t: (w := -0.1 + 1.1 * cis(t)) + 1 / w, 1.1),
    "cardioid": (lambda t: cis(t) / 2 - cis(2 * t) / 4, np.pi**2 / 16),
}


@pytest.mark.parametrize("name", CURVES)
def test_known_capacities(name):
    func, exact = CURVES[name]
    curve = Curve(func)
    assert abs(log_capacity(curve) / exact - 1) < 2e-10
    assert pickle.loads(pickle.dumps(curve)) == curve


@pytest.mark.parametrize(("seed", "p"), list(enumerate([1 / 3, 1.5, 5])))
def test_a_singular_pace_changes_nothing(seed, p):
    where, phase = np.random.default_rng(seed).uniform(1, 5, 2)

    def pace(t):
        return TURN * power(t - where, p) / (power(TURN - where, p) + power(where, p))

    assert abs(log_capacity(Curve(lambda t: square(pace(t)))) / UNIT_SQUARE - 1) < 1e-10
    ellipse = Curve(lambda t: (3 * np.cos(pace(t) + phase), np.sin(pace(t) + phase)))
    assert abs(log_capacity(ellipse) / 2 - 1) < 1e-10
    arc = OpenCurve(lambda t: cis(pace(t) / 2), 0, TURN)
    assert abs(log_capacity(arc) / np.sin(np.pi / 4) - 1) < 1e-10


def test_a_superellipse_closes_though_rounding_parts_its_ends():
    by_powers = Curve(lambda t: (power(np.cos(t), 0.2), power(np.sin(t), 0.2)))
    by_angle = Curve(lambda t: cis(t) / (np.cos(t) ** 10 + np.sin(t) ** 10) ** 0.1)
    assert abs(log_capacity(by_powers) / log_capacity(by_angle) - 1) < 1e-10


@pytest.mark.parametrize(("height", "width"), [(0.3, 0.02), (0.01, 3e-4)])
def test_a_narrow_bump_is_found_wherever_it_is(height, width):
    def bumpy(at):
        return Curve(lambda t: (1 + height * np.exp(-(((t - at) / width) ** 2))) * cis(t))

    found = [log_capacity(bumpy(at)) for at in (np.pi, 2.5, 1.1)]
    assert np.ptp(found) < 2e-10 and found[0] > 1 + height**2 / 20


@pytest.mark.parametrize("height", [0.01, 0.03])
def test_a_steep_bump_is_smooth_at_every_place(height):
    for at in np.random.default_rng(0).uniform(4, 6.2, 30):  # t is coarsest from 4 on
        bumpy = Curve(lambda t, at=at: (1 + height * np.exp(-(((t - at) / 3e-4) ** 2))) * cis(t))
        about_the_top = (1 + height * np.array([0.999, 1.001])) * cis(at)
        assert bumpy.contains(about_the_top).tolist() == [True, False]


def test_many_ripples_are_no_cusp():
    ripples = Curve(lambda t: (1 + 0.1 * np.cos(200 * t)) * cis(t))
    assert ripples.contains([1.0999, 0.9001 * cis(np.pi / 200)]).tolist() == [True, False]


@pytest.mark.parametrize("seed", [1])
def test_the_field_about_a_cambered_airfoil(seed):
    rng = np.random.default_rng(seed)
    center, phase = (
        complex(-(10 ** rng.uniform(-2, -0.5)), rng.uniform(-0.3, 0.3)),
        rng.uniform(0, 6),
    )

    def z(w):
        return 3j + cis(phase) * ((v := center + (1 - center) * w) + 1 / v)

    plates = [Curve(lambda t, r=r: z(r * cis(t + phase))) for r in (1, np.e)]
    solution = Condenser(plates, [0, 1]).solve()
    assert abs(solution.capacity / TURN - 1) < 1e-10
    w = np.outer([1.001, 1.1], cis(np.array([0, 0.01, -0.1, 3])))
    assert abs(solution.potential(z(w)) - np.log(abs(w))).max() < 1e-8


def test_a_cusp_can_be_moved_far():
    airfoil = Curve(CURVES["Joukowski"][0]).translated(5e6)
    assert abs(log_capacity(airfoil, 1e-6) / 1.1 - 1) < 1e-6


def test_a_cusp_of_the_outer_boundary():
    plates = [Circle(0, r).mapped(lambda z: z - z**2 / 2) for r in (1 / np.e, 1)]
    assert abs(Condenser(plates, [0, 1]).solve().capacity / TURN - 1) < 1e-10


@pytest.mark.parametrize("f", [lambda z: z + 0.81 / (z - 0.1), lambda z: z - z**2 / 2])
def test_a_wall_with_a_cusp(f):
    # Either map is conformal on one side of the unit circle, where the plates are put.
    side = 1 if abs(f(100)) < 200 else -1
    plates = [Circle(np.exp(side * 0.7) * cis(t), 0.1) for t in (0.5, 3)]
    plain = Condenser(plates, [0, 1], [Circle(0, 1)]).solve().capacity
    mapped = Condenser([p.mapped(f) for p in plates], [0, 1], [Circle(0, 1).mapped(f)])
    assert abs(mapped.solve().capacity / plain - 1) < 2e-10


@pytest.mark.parametrize("phase", [0, 1.3])
def test_a_quadrilateral_with_a_corner_at_a_cusp(phase):
    def cardioid(t):
        return cis(t) - cis(2 * t) / 2

    shape = Curve(lambda t: cardioid(t + phase))
    modulus = quadrilateral(shape, cardioid(TURN * np.arange(4) / 4)).solve(1e-7).capacity
    assert abs(modulus - 1) < 1e-7  # that of the disk, of which it is a conformal image


def test_an_open_curve_with_a_cusp():
    whole = OpenCurve(lambda t: t**2 + 1j * t**3, -1, 1)
    solid = Curve(
        lambda t: (s := 1 - 2 * abs(t / np.pi - 1)) ** 2 * (t < np.pi) + (t >= np.pi) + 1j * s**3
    )
    assert abs(log_capacity([whole, Slit(1 - 1j, 1 + 1j)]) / log_capacity(solid) - 1) < 2e-10


@pytest.mark.parametrize(
    ("func", "message"),
    [
        (lambda t: cis(TURN * t), r"not closed.*As func\(1\) = func\(0\), rescale t"),
        (lambda t: cis(np.radians(t)), r"As func\(360\) = func\(0\)"),
        (lambda t: cis(t + 0.1 * (t > 1) * (t < 2)), "not smooth at t = 1: it jumps by 0.1"),
        (lambda t: cis(t * (1 - 1e-9)), "not closed"),
        (lambda t: cis(t + 2 * np.sin(t)), "itself"),
        (lambda t: cis(t).astype(np.complex64), "double precision"),
        (lambda t: (np.cos(t), np.sin(t), t), "a complex number or a pair"),
        (lambda t: math.sqrt(3 - t), "func fails at t = 3"),
    ],
)
def test_refusal(func, message):
    with pytest.raises(GeometryError, match=message):
        Curve(func)
