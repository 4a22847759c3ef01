"""The solved condenser."""

import reprlib
from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from statistics import median
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from ._accuracy import rounded, shortfall, trusted_digits, warn_if_any
from ._arrays import EPS, Array, Complex, Index, Real
from ._derived.conformal import ConformalMap
from ._derived.flux import flux
from ._derived.forces import forces
from ._derived.paths import Estimate
from ._derived.sides import Sides
from ._derived.surface import SurfaceCharge, samples
from ._geometry.inputs import as_point, as_targets
from ._geometry.layout import Layout
from ._lazy import cached_property
from ._solver import (
    Approximation,
    CheckedField,
    Comparison,
    Field,
    Ladder,
    Problem,
    Values,
    converge,
)

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

FIELD_PER_TOL = 100  # the documented accuracy of u and ∇u; the capacity averages their errors out
_SKETCH_ACCURACY = 1e-4  # finer than a picture's colours and contours can show
_MOST_SAMPLES = 1_000_000  # of a surface charge; more would take minutes
_SAME_LEVELS = 1e-14  # levels of range 1 that differ by less differ by rounding


class Solvable(Protocol):
    """What a solution needs of the `Condenser` that makes it."""

    @property
    def levels(self) -> tuple[float | None, ...]: ...

    def with_levels(self, levels: Iterable[float | None]) -> Self: ...

    def solve(self, tol: float, progress: bool) -> Any: ...


Posed = TypeVar("Posed", bound=Solvable)


class _Levels(NamedTuple):
    """The `fixed` plates' levels are middle + span · delta, where delta has range 1 or is 0."""

    fixed: Index
    delta: Real
    middle: float
    span: float


def _normalised(condenser: Solvable) -> _Levels:
    fixed = np.flatnonzero([level is not None for level in condenser.levels])
    levels = np.array([condenser.levels[k] for k in fixed])
    middle, span = median(levels.tolist()), float(np.ptp(levels))
    return _Levels(fixed, (levels - middle) / (span or 1), middle, span)


def _mixture(comparison: Comparison, delta: Real) -> Real:
    """How much of each set of levels that was solved for makes the levels δ."""
    levels = comparison.fine.levels
    if len(levels) == len(delta):
        return delta
    return levels @ delta / (levels[0] @ levels[0] or 1)


def _capacity_error(comparison: Comparison, delta: Real) -> float:
    mixture = _mixture(comparison, delta)
    if comparison.fine.system.problem.at_rest(delta[None]).all():
        return 0.0
    a = mixture @ comparison.fine.charges
    # Summing the plates' changes unsigned keeps them from cancelling by chance.
    change = abs(delta) @ abs(a - mixture @ comparison.coarse_charges)
    energy = max(abs(float(delta @ a)), EPS**2)
    return float(change / energy + comparison.floor(2 * np.pi * energy))


def solve(
    condenser: Posed, layout: Layout, tol: float, progress: Callable[[], None], ladder: Ladder
) -> tuple["Solution[Posed]", str]:
    """The solution, and what to warn of if it misses `tol`."""
    fixed, delta, _, _ = _normalised(condenser)
    problem = Problem(layout, fixed, progress)
    # Plates that meet at infinity have no unit solutions of finite charge.
    separable = not len(layout.joined_at_infinity)
    comparison, error = converge(
        problem,
        delta[None],
        lambda c: _capacity_error(c, delta),
        tol,
        unit_levels_if_free=separable,
        ladder=ladder,
    )
    complaint = shortfall("the capacity", comparison.fine, error, tol)
    return Solution(condenser, comparison, error, tol), complaint


class Solution(Generic[Posed]):
    """The capacity and the potential of a condenser, as `Condenser.solve` returns them.

    Parameters
    ----------
    condenser, outcome, error, tol
        Supplied by `Condenser.solve`; a solution is not built by hand.

    Attributes
    ----------
    capacity : float
        The Dirichlet integral ∬ ε |∇u|² of the potential u over the field.
    error : float
        An estimate of the capacity's relative error.
    digits : int
        How many significant digits of the capacity were asked for and can be trusted.
    charges : ndarray
        The flux of −ε∇u out of each plate. They sum to 0, and capacity = levels @ charges.
    levels : ndarray
        u on each plate, floating ones included.
    condenser : Condenser
        What was solved.
    tol : float
        The tolerance that was asked for.
    forces : ndarray of complex
        The force on each plate.

    Examples
    --------
    >>> from gcap_nb import Circle, Condenser
    >>> solution = Condenser([Circle(0, 1), Circle(0, 2)], levels=[1, 0]).solve(1e-6)
    >>> solution
    <Solution: capacity 9.06472, relative error below 1e-06>
    >>> solution.charges.round(4).tolist()
    [9.0647, -9.0647]
    """

    def __init__(self, condenser: Posed, outcome: Comparison, error: float, tol: float) -> None:
        self.condenser, self.error, self.tol = condenser, error, tol
        fixed, delta, self._middle, self._span = _normalised(condenser)
        self._comparison = outcome
        self._approximation: Approximation = outcome.fine.combined(_mixture(outcome, delta))
        charges = 2 * np.pi * self._approximation.charges[0]
        self.capacity = float(self._span**2 * (delta @ charges)) + 0.0
        self.charges = np.zeros(len(condenser.levels))
        self.charges[fixed] = self._span * charges + 0.0
        self.levels = self._middle + self._span * self._approximation.plate_levels[0]
        self.levels[fixed] = [condenser.levels[k] for k in fixed]
        self.charges.flags.writeable = self.levels.flags.writeable = False

    @property
    def digits(self) -> int:
        """How many significant digits of the capacity were asked for and can be trusted."""
        return trusted_digits(max(self.error, self.tol))

    def __repr__(self) -> str:
        bound = max(self.error, self.tol)
        capacity = rounded(self.capacity, bound)
        return f"<Solution: capacity {capacity}, relative error below {bound:.2g}>"

    def with_levels(
        self, levels: Iterable[float | None], progress: bool = True
    ) -> "Solution[Posed]":
        """The solution for the same plates and walls at other levels.

        It takes no new solve if the problem is small, or if the levels are only shifted and scaled.

        Parameters
        ----------
        levels : iterable of float or None
            One for each plate; None lets that plate float.
        progress : bool, default True
            Whether a long solve shows a progress bar.

        Returns
        -------
        Solution
            To the same tolerance.

        Examples
        --------
        >>> from gcap_nb import gallery
        >>> solution = gallery.annulus().solve()
        >>> round(solution.with_levels([3, 0]).capacity / solution.capacity, 9)
        9.0
        """
        condenser, comparison = self.condenser.with_levels(levels), self._comparison
        fixed, delta, _, _ = _normalised(condenser)
        if np.array_equal(fixed, _normalised(self.condenser).fixed):
            reached = _mixture(comparison, delta) @ comparison.fine.levels
            error = _capacity_error(comparison, delta)
            if abs(reached - delta).max() < _SAME_LEVELS and error <= self.tol:
                return Solution(condenser, comparison, error, self.tol)
        return condenser.solve(self.tol, progress)

    def potential(self, z: Any, y: Any = None) -> Any:
        """The potential u at given points, to 100 × `tol` of the range of the levels.

        Parameters
        ----------
        z : complex or array of complex
            The points; `inf` is allowed. With `y`, their real x coordinates.
        y : float or array of float, optional
            The y coordinates, which broadcast with x.

        Returns
        -------
        float or ndarray
            In the shape of the points. It is the level on and in a plate, and NaN in or beyond a
            wall. On a wall of no thickness it is u on the left, looking from its start to its end.
            At infinity it is NaN if the limit depends on the direction.

        Warns
        -----
        AccuracyWarning
            If that accuracy is out of reach at one of the points.

        Examples
        --------
        >>> from gcap_nb import Circle, Condenser
        >>> solution = Condenser([Circle(0, 1), Circle(0, 4)], levels=[0, 1]).solve()
        >>> solution.potential([0, 2j, 5]).round(8).tolist()
        [0.0, 0.5, 1.0]
        >>> print(round(solution.potential(0, 2), 8))  # the point (0, 2)
        0.5
        """
        points = as_targets(z, y)
        values = self._checked("the potential", self._potential, points)
        return self._in_users_levels(values).reshape(points.shape)[()]

    def gradient(self, z: Any, y: Any = None) -> Any:
        """The gradient u_x + i u_y at given points.

        Its error is below 100 × `tol` of the largest |∇u| at those points, or of the range of the
        levels over the condenser's size if that is larger. The first call may solve again, on a
        finer mesh.

        Parameters
        ----------
        z : complex or array of complex
            The points. With `y`, their real x coordinates.
        y : float or array of float, optional
            The y coordinates, which broadcast with x.

        Returns
        -------
        complex or ndarray
            In the shape of the points. It is 0 in a plate, and NaN in or beyond a wall. On a
            boundary it is the limit from the field, from the left if that has no thickness. At a
            tip, a corner or a junction it is NaN. On an interface it is that of the side of lower
            permittivity.

        Warns
        -----
        AccuracyWarning
            If that accuracy is out of reach at one of the points.

        Examples
        --------
        >>> import math
        >>> from gcap_nb import Circle, Condenser
        >>> solution = Condenser([Circle(0, 1), Circle(0, math.e)], levels=[0, 1]).solve()
        >>> print(round(solution.gradient(0, 2).imag, 8))
        0.5
        """
        points = as_targets(z, y)
        values = self._checked("the gradient", self._gradient, points)
        return (self._span * values.gradient).reshape(points.shape)[()]

    @property
    def forces(self) -> Complex:
        """The force on each plate: ½ (∂/∂x + i ∂/∂y) of the capacity as it moves at fixed levels.

        It is ½ ∮ ε |∇u|² n ds, and takes no further solve. Times ε₀ it is in newtons per metre, for
        volts and metres. It is NaN for a plate that touches another shape.

        The error is below 100 × `tol` of the largest pull ½ ∮ ε |∇u|² ds on any plate, or of the
        squared range of the levels over the condenser's size if that is more; else it warns.

        Examples
        --------
        >>> from gcap_nb import Circle, Condenser
        >>> solution = Condenser([Circle(-2, 1), Circle(2, 1)], levels=[0, 1]).solve()
        >>> solution.forces.real.round(6).tolist()
        [0.261448, -0.261448]
        """
        return np.asarray(self._span**2 * self._trusted("the force", self._forces), complex)

    def surface_charge(self, k: int, n: int = 400) -> SurfaceCharge:
        """The charge per unit length along a plate, −ε ∂u/∂n, as accurate as `gradient`.

        Parameters
        ----------
        k : int
            The plate's position in `condenser.plates`.
        n : int, default 400
            How many points, up to a million. Each smooth stretch gets at least one.

        Returns
        -------
        points : ndarray of complex
            In order along each curve that borders the field, with the field on the left: clockwise
            round a solid plate, and along one side of a thin plate and back along the other. They
            are evenly spaced on a smooth loop, and crowd toward corners and tips.
        density : ndarray
            At those points. The pair also has `weights`, and weights @ density tends to
            `charges[k]` as n grows.

        Warns
        -----
        AccuracyWarning
            If that accuracy is out of reach at one of the points.

        Examples
        --------
        >>> from gcap_nb import Circle, Condenser, Slit
        >>> solution = Condenser([Slit(0, 0.5), Circle(0, 1)], levels=[1, 0]).solve()
        >>> points, density = charge = solution.surface_charge(0)
        >>> print(round(charge.weights @ density, 8), round(solution.charges[0], 8))
        3.12680385 3.12680385
        """
        plates = len(self.levels)
        k, n = _as_whole(k, "k", -plates, plates - 1), _as_whole(n, "n", 1, _MOST_SAMPLES)
        along = samples(self._sides, k % plates, n)
        slopes = self._checked("the surface charge", self._gradient, along.probes).gradient
        return SurfaceCharge((along.points, along.density(self._span * slopes)), along.weights)

    def flux(self, a: Any, b: Any) -> Any:
        """The flux ∫ −ε ∂u/∂n ds across the segment from a to b, with n pointing to its right.

        Along the sides of a counter-clockwise polygon the fluxes add up to the charge inside. The
        error is below 100 × `tol` of the largest flux asked for, or of the range of the levels
        times the largest ε if that is more.

        Parameters
        ----------
        a, b : complex, (x, y) or array of complex
            Finite points anywhere; arrays broadcast together. The segment may cross any shape, and
            has no flux within a plate or a wall. Along a boundary it has that of the field beside
            it, on the left side of a thin shape.

        Returns
        -------
        float or ndarray

        Warns
        -----
        AccuracyWarning
            If that accuracy is out of reach.

        Examples
        --------
        >>> from gcap_nb import Circle, Condenser
        >>> solution = Condenser([Circle(0, 1), Circle(0, 4)], levels=[1, 0]).solve()
        >>> print(round(solution.flux(2, 3j) / solution.charges[0], 8))
        0.25
        """
        a, b = np.broadcast_arrays(_as_ends(a, "a"), _as_ends(b, "b"))
        found = flux(self._sides, self._potential, a.ravel(), b.ravel())
        return (self._span * self._trusted("the flux", found) + 0.0).reshape(a.shape)[()]

    def conformal_map(self, z: Any, y: Any = None) -> Any:
        """The conformal map of a ring onto an annulus, or of a quadrilateral onto a rectangle.

        With M the capacity in a vacuum for levels 0 and 1, a ring goes onto 1 < |w| < exp(2π / M),
        with the lower plate inmost, and a quadrilateral onto 0 < Re w < 1, 0 < Im w < M, with the
        lower plate on the left. The map is continuous up to the boundary. The error of w on a
        rectangle, and of (M / 2π) log w on an annulus, is below 100 × `tol` × max(M, 1).

        Parameters
        ----------
        z : complex or array of complex
            The points. With `y`, their real x coordinates.
        y : float or array of float, optional
            The y coordinates, which broadcast with x.

        Returns
        -------
        complex or ndarray
            In the shape of the points; NaN outside the field. On a shape of no thickness it is the
            limit from the left. A ring's w is 1 at a point of the lower plate: its rightmost, if
            that plate is a circle, a slit or a polygon. `inf` has an image unless a boundary goes
            there.

        Raises
        ------
        GeometryError
            If the field is neither, has several media, or its plates are not at two fixed levels.

        Warns
        -----
        AccuracyWarning
            If that accuracy is out of reach at one of the points.

        Examples
        --------
        >>> from gcap_nb import Circle, Condenser
        >>> solution = Condenser([Circle(0, 2), Circle(0, 8)], levels=[0, 1]).solve()
        >>> print(solution.conformal_map(3 + 4j).round(8))
        (1.5+2j)
        """
        points = as_targets(z, y)
        found = self._map(self._potential, points.ravel())
        return self._trusted("the conformal map", found).reshape(points.shape)[()]

    def plot_conformal_map(self, *, view: Sequence[float] | None = None) -> "Figure":
        """Draw a grid in the field beside its image under `conformal_map`.

        Parameters
        ----------
        view : (xmin, xmax, ymin, ymax), optional
            The part of the plane to show on the left.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> from gcap_nb import gallery
        >>> figure = gallery.two_circles().solve(1e-6).plot_conformal_map()
        >>> [note.text for note in figure.layout.annotations]
        ['z', 'w']
        """
        from ._plots._maps import Kind, map_figure

        def images(z: Complex, accuracy: float) -> Complex:
            return self._map(checked_potential(self, accuracy), z).values

        kind: Kind = "annulus" if self._map.ring else "rectangle"
        condenser: Any = self.condenser
        return map_figure(condenser, images, kind, self._map.modulus, view)

    def plot(
        self,
        *,
        title: str = "",
        quantity: str = "potential",
        field_lines: bool = False,
        labels: bool = True,
        view: Sequence[float] | None = None,
        surface_charge: bool = False,
        forces: bool = False,
    ) -> "Figure":
        """Draw the field with its equipotentials. Each plate has its level's colour.

        Dielectrics are lightly shaded, and labelled with their permittivity.

        Parameters
        ----------
        title : str, optional
            Plain text above the picture.
        quantity : {"potential", "gradient"}, default "potential"
            What the colours show: u, or |∇u| up to its 99th percentile.
        field_lines : bool, default False
            Whether to add curves of steepest descent, each standing for the same flux.
        labels : bool, default True
            Whether to give the names and levels, if at most twelve shapes are in view.
        view : (xmin, xmax, ymin, ymax), optional
            The part of the plane to show. By default all finite shapes, and where the others meet.
        surface_charge : bool, default False
            Whether to draw a band along the plates, as high as their charge is dense: dark red
            where it is positive, and dark blue where negative. It is cut off at corners and tips.
        forces : bool, default False
            Whether to draw the force on each plate that touches nothing, if there are at most 500.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> from gcap_nb import gallery
        >>> figure = gallery.two_circles().solve().plot(field_lines=True, view=(-2, 4, -3, 3))
        >>> figure.layout.xaxis.range
        (-2.0, 4.0)
        """
        from ._plots import plot_fields

        return plot_fields(
            [self],
            [title],
            quantity=quantity,
            field_lines=field_lines,
            surface_charge=surface_charge,
            forces=forces,
            labels=labels,
            view=view,
        )

    def _checked(self, what: str, field: CheckedField, points: Complex) -> Values:
        (values,), error, source = field.at(points.ravel())
        self._trusted(what, Estimate(values.potential, error, source))
        return values

    def _trusted(self, what: str, found: Estimate) -> Array:
        goal = f"{FIELD_PER_TOL} × tol"
        warn_if_any(shortfall(what, found.source, found.error, FIELD_PER_TOL * self.tol, goal))
        return found.values

    def _in_users_levels(self, values: Values) -> Real:
        u, shape = (
            self._middle + self._span * values.potential,
            np.maximum(values.behind, values.on),
        )
        on_plate = (shape >= 0) & (shape < len(self.levels))
        u[on_plate] = self.levels[shape[on_plate]]  # to the last bit
        return u

    @property
    def _doubt(self) -> float:
        """The field's known error. A capacity of exactly 0, between plates that walls keep apart,
        says nothing about it.
        """
        return np.inf if self._span and not self.capacity else self.error

    @cached_property
    def _potential(self) -> CheckedField:
        accuracy = FIELD_PER_TOL * self.tol
        return CheckedField(self._approximation, accuracy, self._doubt, gradient=False)

    @cached_property
    def _gradient(self) -> CheckedField:
        accuracy = FIELD_PER_TOL * self.tol
        return CheckedField(self._approximation, accuracy, self._doubt, gradient=True)

    @cached_property
    def _unchecked(self) -> Field:
        return Field(self._approximation)

    @cached_property
    def _sides(self) -> Sides:
        return Sides(self._approximation.system.problem.layout)

    @cached_property
    def _forces(self) -> Estimate:
        found = forces(self._sides, self._potential)
        # What limits the capacity, a narrow gap above all, costs its derivative more.
        return found._replace(error=max(found.error, min(FIELD_PER_TOL * self.error, 1)))

    @cached_property
    def _map(self) -> ConformalMap:
        return ConformalMap(self._sides, self.condenser.levels, self._approximation)


def _as_whole(value: Any, what: str, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        rule = f"a whole number from {max(least, 0)} to {most:,}"
        raise ValueError(f"{what} must be {rule}; got {reprlib.repr(value)}")
    return int(value)


def _as_ends(value: Any, what: str) -> Complex:
    """One point, which may be a pair (x, y), or an array of complex ones."""
    pair = isinstance(value, tuple) and len(value) == 2 and np.isrealobj(value)
    points = as_targets(as_point(value, what) if pair else value)
    if points.size:
        as_point(points.flat[np.argmax(abs(points))], what)  # refuses NaN and infinity
    return points


def checked_potential(solution: Solution, accuracy: float | None = None) -> CheckedField:
    """u for the levels less their median, over their range; to the usual accuracy, or unchecked
    and summed to another.
    """
    if accuracy is None:
        return solution._potential
    return CheckedField(solution._approximation, accuracy, None, gradient=False)


def sides_of(solution: Solution) -> Sides:
    return solution._sides


def sketch_forces(solution: Solution) -> Complex:
    """The forces for drawing: with no further solve, and no warning."""
    checked = checked_potential(solution, FIELD_PER_TOL * _SKETCH_ACCURACY)
    return np.asarray(solution._span**2 * forces(solution._sides, checked).values, complex)


class Sketch(NamedTuple):
    potential: Real
    gradient: Complex | None
    owner: Index  # the shape that hides each point, or −1


def sketch(solution: Solution, z: Complex, gradient: bool = False) -> Sketch:
    """u and ∇u for drawing: to about four digits, and with no check of that."""
    points = as_targets(z)
    values = solution._unchecked.at(
        points.ravel(), _SKETCH_ACCURACY, potential=True, gradient=gradient
    )
    u, slope = solution._in_users_levels(values), solution._span * values.gradient
    shape = points.shape
    slopes = slope.reshape(shape) if gradient else None
    return Sketch(u.reshape(shape), slopes, values.behind.reshape(shape))
