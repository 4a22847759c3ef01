"""Harmonic measure, the capacitance matrix and logarithmic capacity."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ._accuracy import as_tolerance, warn_if_missed
from ._arrays import Array
from ._condenser import Condenser, as_shapes
from ._errors import GeometryError
from ._geometry import Shape
from ._geometry.inputs import as_targets
from ._geometry.layout import Layout
from ._progress import Progress
from ._solver.adapt import Outcome, converge
from ._solver.field import Field
from ._solver.system import Problem

MOST_COLUMNS = 2_000  # plates of a capacitance matrix, or boundaries of harmonic measures


def _layout(shapes: Iterable[Shape], what: str, name: str) -> Layout:
    given = as_shapes(shapes, what)
    if not given:
        raise GeometryError(f"{what} must hold at least one shape; got none")
    return Layout(given, [f"{name} {k}" for k in range(len(given))])


def _matrix_error(outcome: Outcome) -> float:
    """The largest change of an entry C_jk, relative to √(C_jj C_kk)."""
    a = outcome.fine.a
    if len(a) == 1:
        return float(abs(outcome.fine.c - outcome.coarse_c).max()) + outcome.floor
    root = np.sqrt(abs(np.diag(a)))
    change = np.maximum(abs(a - outcome.coarse_a), abs(a - a.T))
    return float((change / np.outer(root, root)).max()) + outcome.floor


def _unit_solutions(
    layout: Layout, plates: int, what: str, tol: float, progress: bool, margin: float = 1
) -> Outcome:
    """One answer for each plate at level 1, with the others at 0, aiming at tol / margin."""
    if plates > MOST_COLUMNS:
        raise GeometryError(f"{what} is limited to {MOST_COLUMNS:,} plates; got {plates:,}")
    with Progress("solving", progress) as pulse:
        problem = Problem(layout, plates, np.arange(plates), pulse)
        outcome, error = converge(
            problem, lambda _: np.eye(plates), _matrix_error, max(tol / margin, min(tol, 1e-12))
        )
    warn_if_missed(what, outcome, error, tol)
    return outcome


def capacitance_matrix(
    plates: Iterable[Shape], walls: Iterable[Shape] = (), tol: float = 1e-10, progress: bool = True
) -> Array:
    """The symmetric matrix C (m, m) with charges = C δ and capacity = δᵀ C δ. Its rows sum to 0.

    Entry (j, k) is good to tol · √(C_jj C_kk).

    >>> from gcap_nb import Circle
    >>> capacitance_matrix([Circle(0, 1), Circle(0, 2)]).round(6).tolist()
    [[9.06472, -9.06472], [-9.06472, 9.06472]]
    """
    tol, plates = as_tolerance(tol), as_shapes(plates, "plates")
    layout = Condenser(plates, [0] * len(plates), walls)._layout
    a = _unit_solutions(layout, len(plates), "the capacitance matrix", tol, progress).fine.a
    matrix = np.pi * (a + a.T)
    return matrix - np.diag(matrix.sum(axis=1))


def harmonic_measure(
    boundaries: Iterable[Shape], z: Any, tol: float = 1e-10, progress: bool = True
) -> Array:
    """The harmonic measure of each boundary seen from z: shape (len(boundaries), *z.shape).

    It is the potential with that boundary at 1 and the others at 0, so a point on or behind a
    boundary gives it measure 1. `tol` is absolute.

    >>> from gcap_nb import Circle
    >>> harmonic_measure([Circle(0, 1), Circle(0, 16)], 2).round(9).tolist()
    [0.75, 0.25]
    """
    tol, points = as_tolerance(tol), as_targets(z)
    layout = _layout(boundaries, "boundaries", "boundary")
    count = len(layout.centers)
    # Next to a boundary a potential is less accurate than a capacity.
    answer = _unit_solutions(layout, count, "the harmonic measure", tol, progress, margin=30).fine
    result = np.empty((count, points.size))
    for k, (x, c) in enumerate(zip(answer.x, answer.c)):
        field = Field(answer.system, x, c, 1.0, answer.levels[k])
        result[k] = field.at(points.ravel(), tol / 10, True, False)[0]
    return result.clip(0, 1).reshape(count, *points.shape)


def log_capacity(shapes: Iterable[Shape], tol: float = 1e-10, progress: bool = True) -> float:
    """The logarithmic capacity of the union of disjoint shapes, to the relative tolerance `tol`.

    With total charge 2π and u = 0 on the shapes, u = log(capacity) − log|z| + o(1) at infinity.

    >>> from gcap_nb import Slit
    >>> round(log_capacity([Slit(-2, 2)]), 10)
    1.0
    """
    tol, layout = as_tolerance(tol), _layout(shapes, "shapes", "shape")
    if layout.outer is not None:  # what it encloses adds nothing
        layout = Layout([layout.shapes[layout.outer]], [layout.names[layout.outer]])
    count = len(layout.centers)

    def measure(outcome: Outcome) -> float:
        return float(abs(outcome.fine.c - outcome.coarse_c)[0]) + outcome.floor

    with Progress("solving", progress) as pulse:
        problem = Problem(layout, count, np.arange(count), pulse, total=1.0)
        outcome, error = converge(problem, lambda _: np.zeros((1, count)), measure, tol)
    warn_if_missed("the logarithmic capacity", outcome, error, tol)
    return float(layout.unit * np.exp(outcome.fine.c[0]))
