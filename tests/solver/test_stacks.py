"""Stacks of infinite layers, against Fourier's transform along them."""

import warnings

import numpy as np
import pytest

from gcap_nb import (
    Circle,
    Condenser,
    Floating,
    HalfPlane,
    Layer,
    LineCharge,
    Polygon,
    Problem,
    Ray,
    Slit,
    UniformField,
    Union,
)
from gcap_nb._solver.linear import regions

from .networks import assert_agree, assert_exact, cis
from .spectral import GROUND, WALL, Stack

OPEN = None
long = pytest.mark.long


def random_stack(count, contrast, ends=(GROUND, OPEN), film=0):
    rng = np.random.default_rng(count)
    y, eps = np.cumsum([0, *rng.uniform(0.05, 0.5, count)]), contrast ** rng.random(count + 2)
    eps[[0, -1]] = [v if end is OPEN else end for v, end in zip(eps[[0, -1]], ends)]
    return Stack(y, eps, film)


def places(stack):
    """Points of the field, near and far: in each layer, and in the open."""
    y = np.concatenate([stack.y[:1] - 2, (stack.y[1:] + stack.y[:-1]) / 2, stack.y[-1:] + 2])
    z = np.append(np.add.outer([-1e6, -3, 1.5, 40], 1j * y), np.outer([1e2, 1e5], cis([1, 4])))
    return z[~np.isin(stack.medium(z.imag), [GROUND, WALL])]


def assert_field(solution, z, u, gradient):
    assert abs(solution.potential(z) - u).max() < 1e-9
    assert abs(solution.gradient(z) - gradient).max() < 1e-9


@pytest.mark.parametrize(
    "count, contrast, top, angle, tol",
    [
        (3, 1e6, OPEN, 2.1, 1e-10),
        (4, 100, GROUND, 0, 1e-10),
        (5, 100, WALL, 1, 1e-4),
        (21, 30, OPEN, 0, 1e-6),
        pytest.param(30, 1e3, GROUND, 4, 1e-10, marks=long),
        pytest.param(100, 10, OPEN, 0, 1e-10, marks=long),
    ],
)
def test_a_strip(count, contrast, top, angle, tol):
    stack, line = random_stack(count, contrast, (GROUND, top)), count * 3 // 4
    grounds, levels, walls, media = stack.parts(lambda shape: shape.rotated(angle, 0))
    strip = Slit(*(np.array([-1, 1]) + 1j * stack.y[line]) * cis(angle))
    assert_exact(Condenser([*grounds, strip], [*levels, 1], walls, media), stack.strip(line), tol)


@pytest.mark.parametrize(
    "count, contrast, ends, film, angle",
    [
        (2, 1e4, (GROUND, OPEN), 0, 0),
        (3, 10, (OPEN, OPEN), 0, 0.7),
        (2, 100, (WALL, OPEN), 0, 0),
        (3, 100, (GROUND, WALL), 0.5, 0),
        pytest.param(22, 10, (OPEN, OPEN), 0, 0, marks=long),
    ],
)
def test_a_line_charge(count, contrast, ends, film, angle):
    stack, turn = random_stack(count, contrast, ends, film), cis(angle)
    pole, z = 1j * (0.3 * stack.y[1] + 0.7 * stack.y[2]), places(stack)
    parts = stack.parts(lambda shape: shape.rotated(angle, 0))
    solution = Problem(*parts, [LineCharge(pole * turn, 1)]).solve()
    u, gradient = stack.line_charge(z, pole)
    assert_field(solution, z * turn, u, gradient * turn)


@long
def test_a_thick_strip_that_hides_a_line_charge():
    stack = Stack(np.array([0, 0.5, 1, 1.2]), np.array([GROUND, 2, 30, 5, 1]))
    grounds, _, _, media = stack.parts()
    strip, z = Polygon([-0.4 + 0.6j, 0.5 + 0.6j, 0.5 + 1.1j, -0.4 + 1.1j]), places(stack)

    def level(z):
        return stack.line_charge(np.ravel(z), 0.8j)[0].reshape(np.shape(z))

    solution = Problem([*grounds, strip], [0, level], [], media).solve()
    assert abs(solution.charges - [-1, 1]).max() < 1e-10
    assert_field(solution, z, *stack.line_charge(z, 0.8j))


def test_a_slanting_field_is_refracted():
    stack = Stack(np.array([0, 0.5, 1.2]), np.array([1, 20, 3, 1]))
    z = np.add.outer([-1e3, 0, 5], [-9j, 0.2j, 1j, 7j]).ravel()
    solution = Problem(*stack.parts(), [LineCharge(0.8j, 1), UniformField(1 + 2j)]).solve()
    exact = stack.line_charge(z, 0.8j)[1] - 1 - 2j / stack.medium(z.imag)
    assert abs(solution.gradient(z) - exact).max() < 1e-9


@long
def test_plates_across_many_layers_between_walls():
    stack = random_stack(20, 100, (WALL, WALL))
    plates = [Slit(x, x + 1j * stack.y[-1]) for x in (0, 2)]
    exact = np.diff(stack.y) @ stack.eps[1:-1] / 2
    assert_exact(Condenser(plates, [0, 1], *stack.parts()[2:]), exact, 1e-6)


@long
def test_many_plates_across_few_layers_are_dissected(monkeypatch):
    """To eliminate such large regions whole would take five times the time and the memory."""
    monkeypatch.setattr(regions, "RegionInverse", None)
    stack = Stack(np.arange(5) / 4, np.array([WALL, 1, 30, 2, 40, WALL]))
    plates = [Slit(x, x + 1j) for x in range(24)]
    condenser = Condenser(plates, np.arange(24) % 2, *stack.parts()[2:])
    assert condenser.solve().capacity == pytest.approx(23 * (1 + 30 + 2 + 40) / 4, rel=1e-10)


def test_two_rays_are_a_stack_as_one_plate_and_a_corner_as_two():
    rays, media = [Ray(-0.7, -1), Ray(0.9, 1)], random_stack(2, 10, (OPEN, OPEN)).parts()[3]
    one = Condenser([Union(rays), Slit(-0.5, 0.5)], [0, 1], [], media).solve()
    assert_agree(one, Condenser([*rays, Slit(-0.5, 0.5)], [0, 0, 1], [], media).solve())


def test_what_grows_keeps_to_its_tails_when_lone_curves_join_the_network():
    media = Stack(np.array([0, 1]), np.array([1, 4, 1])).parts()[3]
    problem = Problem([Circle(0.5j, 0.2)], [Floating(2)], [], media, [UniformField(1 + 2j)])
    solution, z = problem.solve(), np.array([2 + 0.2j, -20 + 3j])
    near = solution.potential(z)
    solution._u.checked = solution._u.checked._as_network
    assert abs(solution.potential(z) - near).max() < 1e-8


@pytest.mark.parametrize("media", [[], [(Layer(-0.5, 0.5), 4)]], ids=["bare", "layered"])
def test_a_long_row_of_strips_between_grounds_is_alike_at_both_ends(media):
    """Along such a channel, pivots that are chosen by column grow to 1e14."""
    grounds, strips = [HalfPlane(-1j, -1j), HalfPlane(1j, 1j)], range(30)
    plates = [*grounds, *(Slit(k, k + 0.5) for k in strips)]
    solution = Condenser(plates, [0, 0] + [1] * len(strips), [], media).solve()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "each charge of the plates that meet at infinity")
        charges = solution.charges[2:]
    assert charges == pytest.approx(charges[::-1], rel=1e-10)
