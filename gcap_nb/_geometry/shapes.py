"""Circles, ellipses, slits and polygons: immutable, exact, and free of any discretisation."""

import cmath
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from .._arrays import EPS, Array, cross
from .._errors import GeometryError, point_text
from . import pieces, tracing
from .inputs import Point, Points, as_length, as_list, as_point, as_points, as_real, as_targets
from .outline import CIRCLE, SLIT, Outline, place

MOST_VERTICES = 10_000
Move = Callable[[Any], Any]


class Shape(ABC):
    """A boundary in the plane, to be used as a plate or a wall."""

    center: complex
    _outline: Outline  # the boundary is center + _scale · _outline
    _scale: complex
    _fields: tuple[str, ...]

    def _set(self, placed: tuple[Outline, complex, complex], **fields: Any) -> None:
        self.__dict__.update(fields, _outline=placed[0], center=placed[1], _scale=placed[2])

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable: build a new one")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def _arguments(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in self._fields)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._arguments() == other._arguments()

    def __hash__(self) -> int:
        return hash((type(self).__name__, self._arguments()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(source, self._arguments()))})"

    @abstractmethod
    def _moved(self, move: Move, factor: float, angle: float) -> Self:
        """The image under the similarity `move`, which scales by `factor` and turns by `angle`."""

    def translated(self, offset: Point) -> Self:
        """A copy moved by `offset`."""
        shift = as_point(offset, "offset")
        return self._moved(lambda z: z + shift, 1.0, 0.0)

    def rotated(self, angle: float, about: Point | None = None) -> Self:
        """A copy turned counter-clockwise by `angle` radians about a point, by default `center`."""
        return self._about(about, 1.0, as_real(angle, "angle"))

    def scaled(self, factor: float, about: Point | None = None) -> Self:
        """A copy `factor` times as large, scaled about a point, by default `center`."""
        return self._about(about, as_length(factor, "factor"), 0.0)

    def _about(self, about: Point | None, factor: float, angle: float) -> Self:
        pivot = self.center if about is None else as_point(about, "about")
        return self._moved(lambda z: pivot + cmath.rect(factor, angle) * (z - pivot), factor, angle)

    def outline(self, tol: float = 1e-3) -> Array:
        """A closed polyline within `tol` × the shape's radius of it; for a slit, its two ends."""
        return self.center + self._scale * self._outline.polyline(max(as_length(tol, "tol"), 1e-12))

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """(xmin, xmax, ymin, ymax), to four digits of the size if the boundary is curved."""
        z = self.outline(1e-4)
        return float(z.real.min()), float(z.real.max()), float(z.imag.min()), float(z.imag.max())

    def contains(self, z: Any) -> Any:
        """Whether each point lies inside or, to rounding, on the boundary."""
        points = as_targets(z)
        with np.errstate(invalid="ignore"):
            unit = (points.ravel() - self.center) / self._scale
        near, inside = abs(unit) < 2, np.zeros(len(unit), bool)
        inside[near] = self._outline.side(unit[near], np.full(near.sum(), self._slack)) <= 0
        return inside.reshape(points.shape)[()]

    @property
    def _slack(self) -> float:
        """How far rounding can put a boundary point from the outline, in unit coordinates."""
        return 8 * max(self._outline.noise, EPS * (1 + abs(self.center) / abs(self._scale)))


def source(value: Any) -> str:
    """Python text that evaluates to exactly `value`."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(source, value))}]"
    if isinstance(value, complex):
        return repr(value + 0).strip("()") if value.imag else source(value.real)
    return repr(value).removesuffix(".0") if isinstance(value, float) else repr(value)


class Circle(Shape):
    """The circle |z − center| = radius."""

    radius: float
    _fields = ("center", "radius")

    def __init__(self, center: Point, radius: float) -> None:
        radius = as_length(radius, "Circle radius")
        self._set((CIRCLE, as_point(center, "Circle center"), complex(radius)), radius=radius)

    def _moved(self, move: Move, factor: float, angle: float) -> Self:
        return type(self)(move(self.center), factor * self.radius)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        x, y, r = self.center.real, self.center.imag, self.radius
        return x - r, x + r, y - r, y + r


class Ellipse(Shape):
    """The ellipse with semi-axis `a` along the direction `angle` (radians) and `b` across it."""

    a: float
    b: float
    angle: float
    _fields = ("center", "a", "b", "angle")

    def __init__(self, center: Point, a: float, b: float, angle: float = 0) -> None:
        a, b = as_length(a, "Ellipse semi-axis a"), as_length(b, "Ellipse semi-axis b")
        angle, radius = as_real(angle, "Ellipse angle"), max(a, b)
        if min(a, b) < 1e-5 * radius:
            raise GeometryError(
                f"Ellipse semi-axes may differ by a factor of 1e5 at most; got {a:g} and {b:g}. "
                "Use a Slit"
            )
        _, samples = tracing.sample(
            lambda t: (a * np.cos(t) + 1j * b * np.sin(t)) / radius,
            np.linspace(0, 2 * np.pi, 9),
            "Ellipse",
        )
        outline = CIRCLE if a == b else Outline(pieces.fit(samples), np.zeros(len(samples), bool))
        placed = outline, as_point(center, "Ellipse center"), cmath.rect(radius, angle)
        self._set(placed, a=a, b=b, angle=angle)

    def _moved(self, move: Move, factor: float, angle: float) -> Self:
        return type(self)(move(self.center), factor * self.a, factor * self.b, self.angle + angle)


class Slit(Shape):
    """The straight segment from `start` to `end`."""

    start: complex
    end: complex
    _fields = ("start", "end")

    def __init__(self, start: Point, end: Point) -> None:
        a, b = as_point(start, "Slit start"), as_point(end, "Slit end")
        as_length(abs(b - a), f"the length of the Slit from {point_text(a)} to {point_text(b)}")
        self._set((SLIT, (a + b) / 2, (b - a) / 2), start=a, end=b)

    def _moved(self, move: Move, factor: float, angle: float) -> Self:
        return type(self)(move(self.start), move(self.end))

    def outline(self, tol: float = 1e-3) -> Array:
        return np.array([self.start, self.end])


class Polygon(Shape):
    """The simple polygon through `vertices`, in either orientation."""

    vertices: tuple[complex, ...]
    _fields = ("vertices",)

    def __init__(self, vertices: Points) -> None:
        z = as_points(vertices, "Polygon vertices", MOST_VERTICES)
        z = z[_distinct(z)]
        corners = z[~_collinear(z)] if len(z) >= 3 else z
        if len(corners) < 3:
            raise GeometryError(
                f"Polygon needs at least 3 distinct vertices off one line; got {len(corners)}"
            )
        sides = np.column_stack([corners, _next(corners)])
        self._set(place(sides, np.ones(len(sides), bool), "Polygon"), vertices=tuple(z.tolist()))

    def _moved(self, move: Move, factor: float, angle: float) -> Self:
        return type(self)(map(move, self.vertices))


class ArcPolygon(Shape):
    """Side k is the circular arc from vertex k through `through[k]`; straight if that is None."""

    vertices: tuple[complex, ...]
    through: tuple[complex | None, ...]
    _fields = ("vertices", "through")

    def __init__(self, vertices: Points, through: Points) -> None:
        z = as_points(vertices, "ArcPolygon vertices", MOST_VERTICES)
        given = as_list(through, "ArcPolygon through", MOST_VERTICES)
        keep = _distinct(z)
        if len(given) == len(z) - 1 and not keep[-1]:  # a closing vertex starts no side
            given.append(None)
        if len(given) != len(z) or keep.sum() < 2:
            raise GeometryError(
                "ArcPolygon needs at least 2 distinct vertices and one `through` point for each "
                f"side; got {keep.sum()} distinct vertices and {len(given)} points"
            )
        mids = [m if m is None else as_point(m, "ArcPolygon through") for m in given]
        for k in np.flatnonzero(~keep):
            if (m := mids[k]) is not None and abs(m - z[k]) > 8 * EPS * abs(z).max():
                raise GeometryError(
                    f"ArcPolygon side {k} starts and ends at {point_text(z[k])}: an arc needs "
                    "two distinct ends"
                )
        z, mids = z[keep], [m for m, kept in zip(mids, keep) if kept]
        origin = complex(z.mean())  # sampling about it keeps the digits of a far-off shape
        arcs = [_arc(a, m, b, origin) for a, m, b in zip(z, mids, _next(z))]
        corners = np.concatenate([np.arange(len(arc)) == 0 for arc in arcs])
        outline, center, scale = place(np.vstack(arcs), corners, "ArcPolygon", origin=origin)
        self._set((outline, center, scale), vertices=tuple(z.tolist()), through=tuple(mids))

    def _moved(self, move: Move, factor: float, angle: float) -> Self:
        mids = [m if m is None else move(m) for m in self.through]
        return type(self)(map(move, self.vertices), mids)


def _next(z: Array) -> Array:
    return np.concatenate([z[1:], z[:1]])


def _distinct(z: Array) -> Array:
    """Which vertices differ from the next by more than rounding."""
    return abs(_next(z) - z) > 8 * EPS * abs(z).max(initial=0)


def _collinear(z: Array) -> Array:
    """Which vertices lie, to rounding, on the straight way between their neighbours."""
    after = _next(z) - z
    before = np.concatenate([after[-1:], after[:-1]])
    noise = 2 * EPS * min(abs(z).max(), 100 * abs(after).max())
    flat = abs(cross(before, after)) <= noise * (abs(before) + abs(after))
    return (
        flat & (abs(before + after) > abs(before - after)) & (abs(np.angle(after / before)) < 1e-9)
    )


def _arc(a: complex, through: complex | None, b: complex, origin: complex) -> Array:
    """Samples, less `origin`, of a side in stretches of 45° at most.

    With φ the whole turn, z(s) = a + (b − a) e^{iφ(s−1)/2} sin(φs/2) / sin(φ/2) for 0 ≤ s ≤ 1,
    which needs no centre and so holds for nearly straight arcs.
    """
    turn = 0.0
    if through is not None:
        turn = 2 * cmath.phase((b - through) / (through - a)) if through not in (a, b) else np.inf
        if abs(turn) > 2 * np.pi - 1e-9:
            raise GeometryError(
                f"ArcPolygon has no arc from {point_text(a)} through {point_text(through)} to "
                f"{point_text(b)}: the middle point must lie off their line, or between the ends"
            )
    count = max(1, int(np.ceil(abs(turn) / (np.pi / 4) - 1e-9)))
    s = (np.arange(count)[:, None] + (pieces.LOBATTO + 1) / 2) / count
    ratio = s * np.sinc(turn * s / (2 * np.pi)) / np.sinc(turn / (2 * np.pi))
    return (a - origin) + (b - a) * ratio * np.exp(0.5j * turn * (s - 1))
