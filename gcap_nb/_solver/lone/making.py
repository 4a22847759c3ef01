"""The lone curve of each family: found in the cache, or made."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

import numpy as np

from ..._arrays import batches
from ..._cache import CACHE
from ..._geometry.arcs.outline import SLIT
from ..._sums import in_parallel
from ..problem import Problem
from .closed import ClosedCurve, share_near
from .curve import LoneCurve, PanelCurve
from .families import Family
from .meshes import SlitMesh
from .skeleton import Skeleton
from .slit import SlitCurve

MANY_FAMILIES = 1_500  # from here on their skeletons would take over half a gigabyte
_MANY_ANGLES = 200  # from here on a table of corners is cheaper than a corner for each angle
_FEW_FAMILIES = 20  # fewer do not repay starting threads
_TOGETHER = 600  # panels; their near entries then still fit the processor's cache


def lone_curves(
    problem: Problem, families: list[Family], order: int, perturbed: bool
) -> list[LoneCurve]:
    angles = np.concatenate([[], *(f.outline.turns[f.outline.corners] for f in families)])
    tabulated = len(set(angles.round(12).tolist())) > _MANY_ANGLES

    def made(some: list[Family]) -> list[LoneCurve]:
        curves = [_curve(f, problem.layout.outer, order, tabulated, perturbed) for f in some]
        skeletons = [curve for curve in curves if isinstance(curve, Skeleton)]
        share_near([skeleton.full for skeleton in skeletons if not skeleton.ready])
        for skeleton in skeletons:
            skeleton.prepare()
            if len(families) > MANY_FAMILIES and not perturbed:
                skeleton.lighten()  # tails are read from the first system, as a rule
        return curves

    def in_batches() -> Iterator[list[Family]]:
        panels = np.array([len(family.mesh) for family in families], int)
        for part in batches(panels, _TOGETHER if tabulated else 1):
            problem.progress()
            yield [families[k] for k in part]

    return [*chain(*in_parallel(made, in_batches(), len(families) < _FEW_FAMILIES))]


def _curve(
    family: Family, outer: int | None, order: int, tabulated: bool, perturbed: bool
) -> LoneCurve:
    """The one place where a kind of lone curve is chosen."""
    mesh, outline, p = family.mesh, family.outline, order - family.relief
    side = 1 if family.curves[0] == outer else -1
    build: Callable[[], PanelCurve] = partial(ClosedCurve, mesh, outline, side, p, tabulated)
    if isinstance(mesh, SlitMesh):
        build = partial(SlitCurve, mesh, p, perturbed)
    key = type(mesh).__name__, mesh.key, side, p, tabulated, perturbed and outline is SLIT
    if not family.clearance:
        return CACHE.get(key, build)
    nodes = family.skeleton(order)
    return CACHE.get((key, nodes), partial(Skeleton, key, build, outline, *nodes))
