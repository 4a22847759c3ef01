"""Harmonic measure, the capacitance matrix and logarithmic capacity."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ._accuracy import as_tolerance, shortfall, warn_if_any
from ._arrays import Real
from ._condenser import Condenser, as_shapes, layout_of
from ._errors import GeometryError
from ._geometry import Shape
from ._geometry.inputs import as_targets
from ._geometry.layout import Layout
from ._geometry.layout.roles import Rules
from ._progress import Progress
from ._solver import CheckedField, Comparison, Problem, converge

MOST_COLUMNS = 2_000  # plates of a capacitance matrix, or boundaries of harmonic measures
# Next to a boundary a potential is less accurate than a capacity, so its solve aims lower. Below
# the second number that would only meet rounding.
_MEASURE_MARGIN, _TIGHTEST_TOL = 30, 1e-12


def _layout(
    shapes: Iterable[Shape], what: str, rules: Rules, walls: Iterable[Shape] = ()
) -> Layout:
    given, walls = as_shapes(shapes, what), as_shapes(() if walls is None else walls, "walls")
    if not given:
        raise GeometryError(f"{what} must hold at least one shape; got none")
    name = "shape" if rules == "set" else "boundary"
    names = [f"{name} {k}" for k in range(len(given))] + [f"wall {k}" for k in range(len(walls))]
    return Layout(given + walls, names, len(given), rules)


def _constant_error(comparison: Comparison) -> float:
    return float(abs(comparison.fine.c - comparison.coarse_c).max()) + comparison.floor()


def _matrix_error(comparison: Comparison) -> float:
    """The largest change of an entry C_jk, or lack of symmetry, relative to √(C_jj C_kk)."""
    a = comparison.fine.charges
    if len(a) == 1:
        return _constant_error(comparison)
    root = np.sqrt(abs(np.diag(a)))
    root[root == 0] = 1  # a plate that the field joins to no other has no charge at all
    change = np.maximum(abs(a - comparison.coarse_charges), abs(a - a.T)) / np.outer(root, root)
    return float(change.max()) + comparison.floor(2 * np.pi * root.min() ** 2)


def _unit_problem(
    layout: Layout, what: str, progress: Progress, charges_only: bool = False
) -> Problem:
    """The problem in which each plate in turn is at level 1, and the others at 0."""
    if (plates := layout.plates) > MOST_COLUMNS:
        raise GeometryError(f"{what} is limited to {MOST_COLUMNS:,} plates; got {plates:,}")
    return Problem(layout, np.arange(plates), progress, charges_only=charges_only)


def capacitance_matrix(
    plates: Iterable[Shape],
    walls: Iterable[Shape] = (),
    tol: float = 1e-10,
    progress: bool = True,
    *,
    dielectrics: Iterable[tuple[Shape, float]] = (),
) -> Real:
    """The matrix C that takes the plates' levels δ to their charges C δ.

    The capacity at those levels is δᵀ C δ. The matrix is symmetric, and its rows sum to 0.

    Parameters
    ----------
    plates : iterable of Shape
        From 2 to 2,000 of them, as in a `Condenser`.
    walls : iterable of Shape, optional
        Insulators.
    tol : float, default 1e-10
        Entry (j, k) is good to tol · √(C_jj C_kk).
    progress : bool, default True
        Whether a solve that takes over 1.5 s shows a progress bar.
    dielectrics : iterable of (Shape, float), optional
        Bodies and their relative permittivities.

    Returns
    -------
    ndarray
        Of shape (len(plates), len(plates)).

    Raises
    ------
    GeometryError
        If two plates meet, even at infinity, so that an entry is infinite. `Union` makes them one.

    Warns
    -----
    AccuracyWarning
        If `tol` is out of reach.

    Examples
    --------
    >>> from gcap_nb import Circle, capacitance_matrix
    >>> capacitance_matrix([Circle(0, 1), Circle(0, 2)]).round(6).tolist()
    [[9.06472, -9.06472], [-9.06472, 9.06472]]
    """
    tol, plates, what = as_tolerance(tol), as_shapes(plates, "plates"), "the capacitance matrix"
    layout = layout_of(Condenser(plates, [0] * len(plates), walls, dielectrics))
    for pair in layout.joined_at_infinity:
        raise GeometryError(
            f"{' and '.join(map(layout.describe, pair))} meet at infinity, so their entries are "
            "infinite: make them one plate with Union",
            pair,
        )
    with Progress("solving", progress) as report:
        problem = _unit_problem(layout, what, report, charges_only=True)
        comparison, error = converge(problem, np.eye(len(plates)), _matrix_error, tol)
    warn_if_any(shortfall(what, comparison.fine, error, tol))
    a = comparison.fine.charges
    matrix = np.pi * (a + a.T)
    return matrix - np.diag(matrix.sum(axis=1))


def harmonic_measure(
    boundaries: Iterable[Shape],
    z: Any,
    tol: float = 1e-10,
    progress: bool = True,
    *,
    walls: Iterable[Shape] = (),
) -> Real:
    """The harmonic measure of each boundary, seen from given points.

    It is the chance that Brownian motion from z meets that boundary first. It is also the potential
    with that boundary at level 1 and the others at 0.

    Parameters
    ----------
    boundaries : iterable of Shape
        Up to 2,000. They may meet at points, as the four sides of a square do. One that encloses
        all others is the outer boundary.
    z : complex or array of complex
        The points. One on or behind a boundary gives that boundary measure 1.
    tol : float, default 1e-10
        The absolute error allowed.
    progress : bool, default True
        Whether a solve that takes over 1.5 s shows a progress bar.
    walls : iterable of Shape, optional
        Insulators, which reflect the motion.

    Returns
    -------
    ndarray
        Of shape (len(boundaries), *z.shape). It sums to 1 along the first axis, and is NaN at a
        point in a wall or shut off by walls.

    Warns
    -----
    AccuracyWarning
        If `tol` is out of reach at one of the points.

    Examples
    --------
    >>> from gcap_nb import Circle, harmonic_measure
    >>> harmonic_measure([Circle(0, 1), Circle(0, 16)], 2).round(9).tolist()
    [0.75, 0.25]
    >>> from gcap_nb import Slit
    >>> sides = [Slit(0, 1), Slit(1, 1 + 1j), Slit(1 + 1j, 1j), Slit(1j, 0)]
    >>> harmonic_measure(sides, 0.5 + 0.5j).round(9).tolist()
    [0.25, 0.25, 0.25, 0.25]
    """
    tol, points, what = as_tolerance(tol), as_targets(z), "the harmonic measure"
    layout = _layout(boundaries, "boundaries", "measure", walls)
    count, aim = layout.plates, max(tol / _MEASURE_MARGIN, min(tol, _TIGHTEST_TOL))
    with Progress("solving", progress) as report:
        problem = _unit_problem(layout, what, report)
        if not layout.network:
            comparison, doubt = converge(problem, np.eye(count), _matrix_error, aim)
        else:  # plates that meet have infinite charges, so only the measures can show the error
            comparison, doubt = converge(problem, np.eye(count), Comparison.floor, aim)[0], np.inf
        field = CheckedField(comparison.fine, tol, doubt, gradient=False)
        values, error, source = field.at(points.ravel())
    warn_if_any(shortfall(what, source, error, tol))
    return np.array([v.potential for v in values]).clip(0, 1).reshape(count, *points.shape)


def log_capacity(shapes: Iterable[Shape], tol: float = 1e-10, progress: bool = True) -> float:
    """The logarithmic capacity, or transfinite diameter, of the union of some shapes.

    With total charge 2π and u = 0 on the shapes, u = log(capacity) − log|z| + o(1) at infinity.
    A disk's is its radius.

    Parameters
    ----------
    shapes : iterable of Shape
        One or more. They may touch, cross and nest; a closed curve counts with its inside.
    tol : float, default 1e-10
        The relative error allowed.
    progress : bool, default True
        Whether a solve that takes over 1.5 s shows a progress bar.

    Returns
    -------
    float
        A length.

    Warns
    -----
    AccuracyWarning
        If `tol` is out of reach.

    Examples
    --------
    >>> from gcap_nb import Slit, log_capacity
    >>> round(log_capacity([Slit(-2, 2)]), 10)
    1.0
    """
    tol, layout = as_tolerance(tol), _layout(shapes, "shapes", "set")
    count = layout.plates
    with Progress("solving", progress) as report:
        problem = Problem(layout, np.arange(count), report, total_charge=1.0)
        comparison, error = converge(problem, np.zeros((1, count)), _constant_error, tol)
    warn_if_any(shortfall("the logarithmic capacity", comparison.fine, error, tol))
    return float(layout.unit * np.exp(comparison.fine.c[0]))
