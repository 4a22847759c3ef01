"""Matplotlib paths: lines and Béziers in any number of open and closed runs."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from .._arrays import EPS, Complex, Index, Real, best, cross, xy
from .._errors import GeometryError, point_text
from .arcs.outline import ROUNDINGS
from .base import Shape
from .open_shapes import Polyline
from .pieced import pieced
from .shapes import MOST_VERTICES, Polygon
from .tables import as_points

_STOP, _MOVE, _LINE, _QUADRATIC, _CUBIC, _CLOSE = 0, 1, 2, 3, 4, 79  # matplotlib's codes
_MOST_POINTS = 10 * MOST_VERTICES  # in all runs; a cubic takes three
# A file of few digits, in relative coordinates, misses its start by up to this share of its size.
_SLOPPY_CLOSING = 1e-3
_DRAWN = 1e-5  # the accuracy of the polygons that tell which run lies in which
_SLIVER = 1e-3  # of its area: a run that sticks out of another by less lies within it


class Body(NamedTuple):
    """What an `Inside` is made from."""

    boundary: Shape
    holes: Sequence[Shape]


def from_path(path: Any) -> list[Shape | Body]:
    """Its closed runs bound bodies, and within a body they bound holes; open runs are thin."""
    rings, turns, lines = [], [], []
    for controls, closed in _runs(path):
        if closed:
            rings.append(_ring(controls))
            z = controls.ravel() - controls[0, 0]
            turns.append(np.sign(cross(z[:-1], z[1:]).sum()))
        else:
            lines.append(_chain(controls, closed=False))
    if not rings and not lines:
        raise GeometryError("the Path draws nothing")
    return [*_nested(rings, np.array(turns)), *lines]


def _runs(path: Any) -> Iterator[tuple[Complex, bool]]:
    """The control points (segments, 4) of each run as cubics, and whether it is closed."""
    vertices = np.array(path.vertices, float)
    codes = np.full(len(vertices), _LINE) if path.codes is None else np.array(path.codes, int)
    codes[:1] = _MOVE
    vertices[(codes == _CLOSE) | (codes == _STOP)] = 0  # they are ignored, and may be NaN
    z, k = as_points(vertices, "Path vertices", _MOST_POINTS).tolist(), 0
    segments: list[list[complex]] = []
    here = 0j
    while True:
        code = codes[k] if k < len(codes) else _STOP
        count = code - 1 if code in (_QUADRATIC, _CUBIC) else 1
        if code in (_MOVE, _CLOSE, _STOP):
            start = segments[0][0] if segments else here
            yield from _run(segments, code == _CLOSE)
            if code == _STOP:
                return
            segments, here = [], z[k] if code == _MOVE else start
        elif (
            code in (_LINE, _QUADRATIC, _CUBIC) and codes[k : k + count].tolist() == [code] * count
        ):
            segments.append(_cubic(here, *z[k : k + count]))
            here = segments[-1][-1]
        else:
            raise GeometryError(f"the Path has an unknown or unfinished segment at vertex {k}")
        k += count


def _cubic(a: complex, *rest: complex) -> list[complex]:
    b = rest[-1]
    if len(rest) == 1:
        return [a, a, b, b]
    if len(rest) == 2:
        return [a, a + 2 * (rest[0] - a) / 3, b + 2 * (rest[0] - b) / 3, b]
    return [a, *rest]


def _run(segments: list[list[complex]], closed: bool) -> Iterator[tuple[Complex, bool]]:
    """The run without its segments of no length, unless nothing is left."""
    controls = np.array(segments, complex).reshape(-1, 4)
    rounding = ROUNDINGS * EPS * abs(controls).max(initial=0)
    controls = controls[abs(controls - controls[:, :1]).max(axis=1) > rounding]
    if len(controls):
        controls[1:, 0] = controls[:-1, 3]
        if abs(controls[-1, 3] - controls[0, 0]) <= rounding * len(controls):
            controls[-1, 2:] += controls[0, 0] - controls[-1, 3]
            controls[-1, 3], closed = controls[0, 0], True
        yield controls, closed


def _ring(controls: Complex) -> Shape:
    start, end = controls[0, 0], controls[-1, 3]
    if start == end:
        return _chain(controls, closed=True)
    try:
        return _chain(np.vstack([controls, _cubic(end, start)]), closed=True)
    except GeometryError:
        if abs(end - start) > _SLOPPY_CLOSING * abs(controls - start).max():
            raise
    controls[-1, 2:] = controls[-1, 2] + start - end, start  # it has overshot its start
    return _chain(controls, closed=True)


def _chain(controls: Complex, closed: bool) -> Shape:
    a, b, size = controls[:, 0], controls[:, 3], float(abs(controls).max())
    # A cubic is a line if its inner control points lie on the way between its ends.
    inner = (controls[:, 1:3] - a[:, None]) * (b - a).conj()[:, None]
    length, slack = abs(b - a)[:, None], 2 * EPS * size
    on_chord = (abs(inner.imag) <= slack * length) & (
        abs(inner.real - length**2 / 2) < length * (length / 2 + slack)
    )
    straight = on_chord.all(axis=1)
    if straight.all():
        return Polygon(a) if closed else Polyline(np.append(a, b[-1]))
    steps = controls[:, 1:] - a[:, None]
    steps[straight] = np.outer((b - a)[straight], [1 / 3, 2 / 3, 1])

    def points(k: Index, s: Real) -> Complex:
        p, q, r = steps[k].T[..., None]
        z = a[k, None] + s * (3 * (1 - s) * ((1 - s) * p + s * q) + s * s * r)
        return np.where(s == 1, b[k, None], z)

    noise = 2 * EPS * (size + 3 * float(abs(steps).max()))
    return pieced(points, np.ones(len(a), bool), closed, noise, "a Bézier of the Path")


def _nested(rings: list[Shape], turns: Real) -> Sequence[Shape | Body]:
    """The bodies that closed curves bound; turns (rings,) is 1 if counter-clockwise, else −1."""
    if len(rings) < 2:
        return rings
    areas = shapely.make_valid([shapely.polygons(xy(ring.outline(_DRAWN))) for ring in rings])
    size = shapely.area(areas)
    guest, host = shapely.STRtree(areas).query(areas, "intersects")
    smaller = (size[guest] < size[host]) | ((size[guest] == size[host]) & (guest > host))
    guest, host = guest[smaller], host[smaller]
    share = shapely.area(shapely.intersection(areas[guest], areas[host])) / size[guest]
    within = share > 1 - _SLIVER
    depth = np.bincount(guest[within], minlength=len(rings))
    unlike = (turns[guest] != turns[host]) | (depth[guest] != depth[host])
    for k in np.flatnonzero(~within & (share > _SLIVER) & unlike):
        places = " and ".join(point_text(rings[n].center) for n in (guest[k], host[k]))
        raise GeometryError(
            f"the closed runs of the Path about {places} cross, so that it is not clear what they "
            "fill. Read each on its own, and join them with Union or Inside"
        )
    guest, host = guest[within], host[within]
    holes: dict[int, list[Shape]] = {k: [] for k in np.flatnonzero(depth % 2 == 0).tolist()}
    for k in best(guest, size[host]):
        if depth[guest[k]] % 2:
            holes[int(host[k])].append(rings[guest[k]])
    return [Body(rings[k], inner) for k, inner in holes.items()]
