"""Opening slits into ellipses by a conformal map: the iteration of the paper's section 8."""

from collections.abc import Callable
from numbers import Real

import numpy as np
from scipy.spatial import cKDTree

from ._accuracy import warn
from ._arrays import Array, xy
from ._condenser import Condenser
from ._errors import GeometryError
from ._geometry import Ellipse, Slit
from ._geometry.layout import Layout
from ._progress import Progress
from ._solution import solve_quietly
from ._solver.adapt import Outcome, converge
from ._solver.field import Field
from ._solver.system import Problem

_MOST_STEPS = 150
_MEMORY = 24  # earlier steps that Anderson's mixing draws on


def open_slits(condenser: Condenser, ratio: float = 0.5, progress: bool = True) -> Condenser:
    """A conformally equivalent condenser with an ellipse of axis ratio `ratio` for each slit.

    All boundaries must be slits. Each step maps the outside of the current ellipses onto slits of
    the given angles by Φ(z) = z + O(1/z), and corrects every ellipse by its slit's misfit.
    The two capacities are compared at the end, with a warning if they differ by over 1e-10.
    """
    if isinstance(ratio, bool) or not isinstance(ratio, Real) or not 1e-3 <= float(ratio) <= 1:
        raise ValueError(f"ratio must lie between 0.001 and 1; got {ratio!r}")
    if not isinstance(condenser, Condenser):
        raise TypeError(f"open_slits needs a Condenser; got {type(condenser).__name__}")
    slits, ratio = condenser._layout, float(ratio)
    for k, shape in enumerate(condenser.shapes):
        if not isinstance(shape, Slit):
            raise GeometryError(f"open_slits needs slits only; got {slits.describe(k)}", [k])
    angles = np.angle(slits.scales)

    def ellipses(state: Array, origin: complex = 0, unit: float = 1) -> list[Ellipse]:
        x, y, a = state * unit
        return [Ellipse(origin + z, r, ratio * r, t) for z, r, t in zip(x + 1j * y, a, angles)]

    def correction(state: Array, tol: float) -> Array:
        layout = Layout(ellipses(state), condenser.names)
        if layout.outer is not None:
            raise GeometryError("one ellipse has swallowed the others")
        centers, halves = _image(layout, angles, tol, pulse)
        miss = slits.centers - centers
        return np.array([miss.real, miss.imag, (slits.radii - halves) / (1 + ratio)])

    # Alone, an ellipse maps onto a slit of half-length a + b. Crowded ones start smaller.
    room = cKDTree(xy(slits.centers)).query(xy(slits.centers), 2)[0][:, 1]
    sizes = np.minimum(slits.radii / (1 + ratio), 0.45 * room)
    with Progress("opening slits", progress) as pulse:
        state = _fixed_point(correction, np.vstack([xy(slits.centers).T, sizes]), slits.radii)
        shapes, m = ellipses(state, slits.origin, slits.unit), len(condenser.plates)
        opened = Condenser(shapes[:m], condenser.levels, shapes[m:])
        before, after = (solve_quietly(c, 1e-11, pulse).capacity for c in (condenser, opened))
    if abs(after - before) > 1e-10 * before:
        k = int(np.argmin(opened._layout.clearances))
        warn(
            f"the opened condenser's capacity is good to {abs(after / before - 1):.1e} only, "
            f"because of the gap beside {opened._layout.describe(k)}; "
            "a smaller ratio leaves more room"
        )
    return opened


def _fixed_point(correction: Callable[[Array, float], Array], state: Array, scale: Array) -> Array:
    """Iterate state += correction(state, tol), with Anderson's mixing, down to rounding."""
    history = [(state, correction(state, 1e-5))]
    best, least, since = state, np.inf, 0
    for _ in range(_MOST_STEPS):
        state, step = history[-1]
        size = float(abs(step / scale).max())
        since = 0 if size < 0.9 * least else since + 1
        if size < least:
            best, least = state, size
        if size < 1e-13 or since > (3 if least < 1e-11 else 25):
            break
        if len(history) > 1:
            states, steps = (np.diff(v, axis=0) for v in zip(*history))
            columns = (steps / scale).reshape(len(steps), -1).T
            norms = np.linalg.norm(columns, axis=0) + 1e-300
            weights = (
                np.linalg.lstsq(columns / norms, (step / scale).ravel(), rcond=1e-6)[0] / norms
            )
            step = step - np.tensordot(weights, states + steps, 1)
        tol = float(np.clip(1e-4 * size, 1e-12, 1e-5))
        for share in 0.5 ** np.arange(30):
            try:  # a step that would make ellipses collide is shortened
                trial = state + share * step
                history = [
                    *history[-(_MEMORY if size < 0.01 else 2) :],
                    (trial, correction(trial, tol)),
                ]
                break
            except GeometryError:
                history, step = history[-1:], history[-1][1]
    return best


def _image(
    layout: Layout, angles: Array, tol: float, pulse: Callable[[], None]
) -> tuple[Array, Array]:
    """Centres and half-lengths of the slits onto which Φ maps the ellipses of a layout.

    Φ = z + Σ f_k / A_k with A_k = exp(i(π/2 − angle_k)), and Re(A_k Φ) constant on curve k.
    """
    count, factors = len(angles), 1j * np.exp(-1j * angles)
    problem = Problem(layout, count, np.array([0]), pulse, slit_factors=factors)

    def measure(outcome: Outcome) -> float:
        return float(abs(outcome.fine.c - outcome.coarse_c)[0])

    answer = converge(problem, lambda _: np.zeros((1, 1)), measure, tol)[0].fine
    field = Field(answer.system, answer.x[0], 0.0, 1.0, np.zeros(count))
    centers, scales = layout.user_centers[:, None, None], layout.unit * layout.scales[:, None, None]
    ratio = layout.shapes[0].b / layout.shapes[0].a  # type: ignore[attr-defined]

    # Im(A Φ) runs along the slit. Its one maximum and one minimum are found by zooming in.
    t, width = np.zeros((count, 2, 1)), np.pi
    while width > np.sqrt(tol) / 30:
        grid = t + width * np.linspace(-1, 1, 33)
        z = centers + scales * (np.cos(grid) + 1j * ratio * np.sin(grid))
        image = z + layout.unit * field.analytic(z.ravel(), tol / 10).reshape(z.shape)
        along = (factors[:, None, None] * image).imag * np.array([[1], [-1]])
        t, width = np.take_along_axis(grid, along.argmax(axis=2)[..., None], 2), width / 16
    high, low = along.max(axis=2).T
    across = layout.unit * answer.plate_levels[0] + (factors * layout.origin).real
    return (across + 0.5j * (high - low)) / factors, (high + low) / 2
