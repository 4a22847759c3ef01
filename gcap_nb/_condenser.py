"""The condenser: plates, their levels, insulating walls and dielectrics."""

import reprlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._accuracy import as_tolerance, warn_if_any
from ._errors import GeometryError
from ._geometry import Shape
from ._geometry.bodies import as_shapes, read_shape
from ._geometry.foreign import is_shape
from ._geometry.inputs import as_length, as_list, as_real, as_targets
from ._geometry.layout.layout import MOST_CURVES, Layout
from ._geometry.shapes import source
from ._progress import Progress
from ._solution import Solution, solve
from ._solver import LADDER, Ladder

Levels = tuple[float | None, ...]
Dielectrics = tuple[tuple[Shape, float], ...]


def as_dielectrics(pairs: Any, first: int) -> Dielectrics:
    """Checked pairs (shape, permittivity); `first` is the first one's place among all shapes."""
    rule = "a sequence of pairs (shape, permittivity)"
    result = []
    for k, pair in enumerate(
        as_list(() if pairs is None else pairs, "dielectrics", MOST_CURVES, rule)
    ):
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and is_shape(pair[0])):
            raise GeometryError(
                f"dielectrics[{k}] must be a pair (shape, permittivity), as in "
                f"dielectrics=[(Layer(0, 1), 4.4)]; got {reprlib.repr(pair)}"
            )
        try:
            shape = read_shape(pair[0], f"dielectric {k}")
            result.append((shape, as_length(pair[1], f"the permittivity of dielectric {k}")))
        except GeometryError as error:
            raise GeometryError(str(error), [first + k]) from None
    return tuple(result)


def _as_levels(levels: Any, count: int) -> Levels:
    items = as_list(levels, "levels", MOST_CURVES)
    if len(items) != count:
        raise GeometryError(
            f"levels needs one entry for each of the {count} plates; got {len(items)}"
        )
    if all(level is None for level in items):
        raise GeometryError("at least one plate must have a fixed level; all levels are None")
    return tuple(
        v if v is None else as_real(v, f"the level of plate {k}") for k, v in enumerate(items)
    )


@dataclass(frozen=True, init=False, repr=False)
class Condenser:
    """Plates held at given levels among insulating walls and dielectrics. It is immutable.

    The potential u is harmonic in the field, which is the plane less the plates and the walls. It
    equals its level on each plate, has no flux through a wall, and is bounded at infinity. A closed
    curve is a solid body, unless all else lies within it: then it is the outer boundary. `Inside`
    and `Outside` say which is meant where that is not clear.

    A plate may touch, cross or lie along a wall, and wins there. Walls may meet walls. Plates may
    not meet, unless a wall parts them; `Union` makes one plate of several shapes. That holds at
    infinity too, except for plates at one level.

    Dielectrics are part of the field, and the capacity is ∬ ε |∇u|², with ε = 1 elsewhere. They may
    touch or overlap anything: plates and walls win over them, and of two dielectrics the later.

    Parameters
    ----------
    plates : iterable of Shape
        At least two.
    levels : iterable of float or None
        u on each plate. With None the plate floats: it finds the level at which it has no charge.
    walls : iterable of Shape, optional
        Insulators.
    dielectrics : iterable of (Shape, float), optional
        Closed or infinite bodies, each with its relative permittivity ε. The values of ε in the
        field may differ by a factor of 1e8 at most.

    Attributes
    ----------
    plates, levels, walls, dielectrics : tuple
        As given.
    shapes, names : tuple
        The plates, the walls and the dielectrics' shapes, and what messages and figures call them.
    outer : int or None
        The position in `shapes` of the outer boundary, if there is one.

    Raises
    ------
    GeometryError
        If the shapes do not fit together. The message names them and the place.

    Examples
    --------
    >>> from gcap_nb import Circle, Condenser
    >>> round(Condenser([Circle(0, 1), Circle(0, 2)], levels=[1, 0]).solve().capacity, 9)
    9.064720284
    """

    plates: tuple[Shape, ...]
    levels: Levels
    walls: tuple[Shape, ...]
    dielectrics: Dielectrics
    _layout: Layout = field(compare=False)

    def __init__(
        self,
        plates: Iterable[Shape],
        levels: Iterable[float | None],
        walls: Iterable[Shape] = (),
        dielectrics: Iterable[tuple[Shape, float]] = (),
    ) -> None:
        plates, walls = (
            as_shapes(plates, "plates"),
            as_shapes(() if walls is None else walls, "walls"),
        )
        if len(plates) < 2:
            raise GeometryError(f"a condenser needs at least two plates; got {len(plates)}")
        self.__dict__.update(plates=plates, levels=_as_levels(levels, len(plates)), walls=walls)
        self.__dict__["dielectrics"] = as_dielectrics(dielectrics, len(plates) + len(walls))
        values = [permittivity for _, permittivity in self.dielectrics]
        self.__dict__["_layout"] = Layout(self.shapes, self.names, len(plates), "condenser", values)
        self._require_finite()
        self._require_reached()

    def _require_finite(self) -> None:
        for j, k in self._layout.joined_at_infinity:
            if self.levels[j] is None or self.levels[j] != self.levels[k]:
                raise GeometryError(
                    f"{self._layout.describe(j)} and {self._layout.describe(k)} meet at infinity "
                    "with no wall between them, so the capacity between them is infinite. Give "
                    "them equal fixed levels, or take them as one with Union",
                    [j, k],
                )

    def _require_reached(self) -> None:
        circuits, fixed = self._layout.circuits, [level is not None for level in self.levels]
        fixed_plates = np.bincount(circuits[fixed], minlength=circuits.max() + 1)
        adrift = np.flatnonzero(fixed_plates[circuits] == 0)
        if len(adrift):
            raise GeometryError(
                f"{self._layout.describe(adrift[0])} floats in a part of the field that no fixed "
                "plate reaches, so nothing sets its level: give it one, or open a way to it",
                adrift,
            )

    @property
    def shapes(self) -> tuple[Shape, ...]:
        """The plates, then the walls, then the shapes of the dielectrics."""
        return self.plates + self.walls + tuple(shape for shape, _ in self.dielectrics)

    @property
    def names(self) -> tuple[str, ...]:
        """What messages and figures call each of `shapes`."""
        plates = (f"plate {k}" for k in range(len(self.plates)))
        walls = (f"wall {k}" for k in range(len(self.walls)))
        return (*plates, *walls, *(f"dielectric {k}" for k in range(len(self.dielectrics))))

    @property
    def outer(self) -> int | None:
        """The position in `shapes` of the curve that encloses all others, if there is one."""
        return self._layout.outer_shape

    def shape_at(self, z: Any, y: Any = None) -> Any:
        """Which plate or wall covers each point. A dielectric is field, and covers none.

        Parameters
        ----------
        z : complex or array of complex
            The points. With `y`, their real x coordinates.
        y : float or array of float, optional
            The y coordinates, which broadcast with x.

        Returns
        -------
        int or ndarray
            A position in `shapes`, or −1 for a point in the field or on its boundary.

        Examples
        --------
        >>> from gcap_nb import Circle, Condenser
        >>> ring = Condenser([Circle(0, 1), Circle(0, 2)], levels=[1, 0])
        >>> ring.shape_at([0, 1, 1.5, 3]).tolist()
        [0, -1, -1, 1]
        """
        points = as_targets(z, y)
        return self._layout.shape_at(points.ravel()).reshape(points.shape)[()]

    def permittivity_at(self, z: Any, y: Any = None) -> Any:
        """The relative permittivity at each point.

        Parameters
        ----------
        z : complex or array of complex
            The points. With `y`, their real x coordinates.
        y : float or array of float, optional
            The y coordinates, which broadcast with x.

        Returns
        -------
        float or ndarray
            NaN inside a plate or a wall. On an interface it is the lower of the two values, and on
            a plate or a wall of no thickness that of its left side.

        Examples
        --------
        >>> from gcap_nb import Condenser, HalfPlane, Layer, Slit
        >>> plates = [HalfPlane(0, -1j), Slit(-1 + 1j, 1 + 1j)]
        >>> microstrip = Condenser(plates, levels=[0, 1], dielectrics=[(Layer(0, 1), 4.4)])
        >>> microstrip.permittivity_at([-1j, 0.5j, 2j]).tolist()
        [nan, 4.4, 1.0]
        """
        points = as_targets(z, y)
        return self._layout.permittivity_at(points.ravel()).reshape(points.shape)[()]

    def with_levels(self, levels: Iterable[float | None]) -> "Condenser":
        """The same plates, walls and dielectrics at other levels.

        Parameters
        ----------
        levels : iterable of float or None
            One for each plate; None lets that plate float.

        Returns
        -------
        Condenser

        Examples
        --------
        >>> from gcap_nb import gallery
        >>> gallery.annulus().with_levels([2, -1])
        Condenser([Circle(0, 0.5), Circle(0, 1)], levels=[2, -1])
        """
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__, levels=_as_levels(levels, len(self.plates)))
        other._require_finite()
        other._require_reached()
        return other

    def solve(self, tol: float = 1e-10, progress: bool = True) -> "Solution[Condenser]":
        """Compute the potential and the capacity, on a mesh chosen to suit.

        Parameters
        ----------
        tol : float, default 1e-10
            The relative error allowed in the capacity. From 1e-4 to 1e-12 is the useful range.
        progress : bool, default True
            Whether a solve that takes over 1.5 s shows a progress bar.

        Returns
        -------
        Solution
            With `capacity`, `error`, `charges`, `potential`, `gradient` and `plot`.

        Warns
        -----
        AccuracyWarning
            If `tol` is out of reach. It gives the accuracy of the answer returned, and the cause.

        Examples
        --------
        >>> from gcap_nb import Circle, Condenser, Slit
        >>> Condenser([Slit(0, 0.5), Circle(0, 1)], levels=[1, 0]).solve()
        <Solution: capacity 3.126803845, relative error below 1e-10>
        """
        with Progress("solving", progress) as report:
            solution, complaint = solve_quietly(self, as_tolerance(tol), report)
        warn_if_any(complaint)
        return solution

    def __reduce__(self) -> tuple[Any, ...]:
        media = (self.dielectrics,) if self.dielectrics else ()
        return type(self), (self.plates, self.levels, self.walls, *media)

    def __repr__(self) -> str:
        walls = f", walls={source(self.walls)}" if self.walls else ""
        pairs = ", ".join(f"({shape!r}, {source(value)})" for shape, value in self.dielectrics)
        media = f", dielectrics=[{pairs}]" if pairs else ""
        return f"Condenser({source(self.plates)}, levels={source(self.levels)}{walls}{media})"


def layout_of(condenser: Condenser) -> Layout:
    return condenser._layout


def solve_quietly(
    condenser: Condenser, tol: float, progress: Callable[[], None], ladder: Ladder = LADDER
) -> tuple[Solution, str]:
    """The solution, and what `Condenser.solve` would warn of, if anything."""
    return solve(condenser, condenser._layout, tol, progress, ladder)
