"""The examples of Nasser and Vuorinen's paper, each with its curves in the paper's order."""

from collections.abc import Iterable
from math import sqrt
from numbers import Real

import numpy as np

from ._arrays import Array
from ._condenser import Condenser
from ._errors import GeometryError
from ._geometry import Circle, Polygon, Slit

__all__ = [
    "annulus",
    "cantor_dust",
    "cantor_dust_in_circle",
    "cantor_set",
    "five_circles",
    "sierpinski_carpet",
    "six_circles",
    "square_with_two_triangles",
    "three_slits",
    "two_circles",
    "two_disks_and_two_polygons",
    "two_slits_and_a_wall",
]


def two_circles(a: float = 2.0, r: float = 0.5) -> Condenser:
    """The unit circle at level 0 and the circle |z − a| = r at level 1."""
    return Condenser([Circle(0, 1), Circle(a, r)], [0, 1])


def square_with_two_triangles(a: float = 0.2, b: float = 0.7) -> Condenser:
    """Equilateral triangles at level 1, tips at ±ia and bases at y = ±b, in a square at level 0."""
    s = (b - a) / sqrt(3)
    triangle = np.array([1j * a, -s + 1j * b, s + 1j * b])
    return Condenser([Polygon(triangle), Polygon(-triangle), _square(0, 2)], [1, 1, 0])


def cantor_dust(k: int = 2) -> Condenser:
    """The 4^k squares of level k in the unit square: the lower half at 0, the upper half at 1."""
    squares = _dust(_level(k, 1, 7))
    return Condenser(squares, [int(square.center.imag > 0.5) for square in squares])


def cantor_dust_in_circle(k: int = 2) -> Condenser:
    """The 4^k squares at level 0, inside the circle of radius 1 about their centre at level 1."""
    squares = _dust(_level(k, 0, 7))
    return Condenser([*squares, Circle(0.5 + 0.5j, 1)], [0] * len(squares) + [1])


def six_circles(walls: str | None = "bounded", r: float = 0.5, delta2: float = 1.0) -> Condenser:
    """The plates of `two_circles` at levels 0 and `delta2`, with four circular walls or none.

    One of the "bounded" walls encloses everything; the "unbounded" ones leave the field open.
    """
    choices = {
        "bounded": [Circle(2j, 0.9), Circle(-2j, 0.9), Circle(-2, 0.9), Circle(0, 3)],
        "unbounded": [Circle(1 + 3j, 2), Circle(1 - 3j, 2), Circle(-2, 0.9), Circle(6, 3)],
        None: [],
    }
    if walls not in tuple(choices):
        raise GeometryError(f'walls must be "bounded", "unbounded" or None; got {walls!r}')
    return Condenser([Circle(0, 1), Circle(2, r)], [0, delta2], choices[walls])


def five_circles() -> Condenser:
    """Four unit circles at levels 1 to 4, inside a circle of radius 4 at level 0."""
    return Condenser([*(Circle(z, 1) for z in (2, 2j, -2, -2j)), Circle(0, 4)], [1, 2, 3, 4, 0])


def sierpinski_carpet(k: int = 2) -> Condenser:
    """The carpet of level k: its central hole at 0, its rim at 1, and the other holes as walls."""
    middle = 0.5 + 0.5j
    around = np.array([x + 1j * y for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y])
    centers, walls = np.array([middle]), []
    for j in range(2, _level(k, 1, 6) + 1):
        centers = np.add.outer(centers, around / 3 ** (j - 1)).ravel()
        walls += [_square(z, 3.0**-j) for z in centers]
    return Condenser([_square(middle, 1 / 3), _square(middle, 1)], [0, 1], walls)


def three_slits(
    a: float = -0.5, b: float = 0.5, c: float = 2.0, levels: Iterable[float | None] = (1, 1, 0)
) -> Condenser:
    """The slits [−c, −1], [a, b] and [1, c] on the real axis."""
    return Condenser([Slit(-c, -1), Slit(a, b), Slit(1, c)], levels)


def two_slits_and_a_wall(
    a: float = -0.5, b: float = 0.5, c: float = 2.0, height: float = 1.0
) -> Condenser:
    """The plates [−c, −1] and [1, c] at 0 and 1, and the wall [a, b] raised by `height`."""
    return Condenser([Slit(-c, -1), Slit(1, c)], [0, 1], [Slit((a, height), (b, height))])


def cantor_set(k: int = 3) -> Condenser:
    """The 2^k slits of the middle-thirds set of level k: the left half at 0, the right at 1."""
    k = _level(k, 1, 15)
    slits = [Slit(x / 3**k, (x + 1) / 3**k) for x in _thirds(k)]
    return Condenser(slits, [int(slit.center.real > 0.5) for slit in slits])


def annulus(q: float = 0.5) -> Condenser:
    """The ring q < |z| < 1, its inner circle at level 1 and its outer at 0."""
    if not 0 < q < 1:
        raise GeometryError(f"q must lie between 0 and 1; got {q!r}", [0, 1])
    return Condenser([Circle(0, q), Circle(0, 1)], [1, 0])


def two_disks_and_two_polygons() -> Condenser:
    """Two disks and a rectangle in a pentagon. At levels 1, 0, 0, 0 the potential is the
    harmonic measure of the first disk.
    """
    rectangle = Polygon([0.5 - 0.5j, 0.5 - 0.8j, -0.5 - 0.8j, -0.5 - 0.5j])
    house = Polygon([1, 1j, -1, -1 - 1j, 1 - 1j])
    return Condenser([Circle(0.5, 0.25), Circle(-0.5, 0.25), rectangle, house], [1, 0, 0, 0])


def _level(k: object, lowest: int, highest: int) -> int:
    if not isinstance(k, Real) or k not in range(lowest, highest + 1):
        raise GeometryError(f"k must be a whole number from {lowest} to {highest}; got {k!r}")
    return int(float(k))


def _square(center: complex, side: float) -> Polygon:
    return Polygon([center + side / 2 * z for z in (1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j)])


def _thirds(k: int) -> Array:
    """Left ends of the intervals of level k, in units of their length 3^−k."""
    ends = np.array([0])
    for _ in range(k):
        ends = np.add.outer(3 * ends, [0, 2]).ravel()
    return ends


def _dust(k: int) -> list[Polygon]:
    centers = (_thirds(k) + 0.5) / 3**k
    return [_square(complex(x, y), 3.0**-k) for y in centers for x in centers]
