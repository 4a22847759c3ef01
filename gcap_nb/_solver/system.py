"""All curves coupled: F = c + Σ_k [f_k / A_k − a_k log(z − α_k)], and u = Re F.

The unknowns are each curve's y, then a for each plate of fixed level. The equations are each
curve's own (see `boundary`), then Re F = δ on those plates. The constant c is fixed by Σ a.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import EPS, Array, require_uncrowded, within
from .._geometry.layout import Layout
from .boundary import Boundary, ClosedBoundary, Entries, discretise
from .panels import NEAR
from .plan import Family
from .skeleton import Skeleton, compress


@dataclass(frozen=True)
class Problem:
    """The first `plates` curves are plates and the rest walls; `fixed` lists those with a level.

    With `slit_factors` as the A of each curve, F has the further term z and is a slit map.
    """

    layout: Layout
    plates: int
    fixed: Array
    pulse: Callable[[], None]  # called often during long work
    total: float = 0.0  # Σ a
    slit_factors: Array | None = None

    @cached_property
    def factors(self) -> Array:
        """A for each curve."""
        if self.slit_factors is not None:
            return self.slit_factors
        return np.where(np.arange(len(self.layout.centers)) < self.plates, 1, -1j)

    @cached_property
    def has_log(self) -> Array:
        """Which curves carry a logarithmic term."""
        result = np.zeros(len(self.factors), bool)
        result[self.fixed] = self.fixed != self.layout.outer
        return result


@dataclass(frozen=True)
class Part:
    """A family discretised, and where its ports and unknowns lie in the system's vectors."""

    curves: Array
    boundary: Boundary
    model: Boundary | Skeleton
    ports: slice
    unknowns: slice

    def of(self, x: Array) -> Array:
        """The family's unknowns, one row for each curve."""
        return x[self.unknowns].reshape(len(self.curves), -1)

    @property
    def sees_itself(self) -> bool:
        """Whether the Cauchy sum over the curve's own ports is part of its equation."""
        return isinstance(self.model, ClosedBoundary)


class System:
    """With `jitter`, the curves are moved by their rounding errors, which shows what those cost."""

    def __init__(self, problem: Problem, families: list[Family], order: int, jitter: bool) -> None:
        self.problem, self.order, layout = problem, order, problem.layout
        self.families, self.jitter = families, jitter
        self.centers, self.scales = layout.centers, layout.scales
        if jitter:
            self.centers, self.scales = _jittered(layout)
        self.anchors = self.centers + self.scales * layout.unit_anchors
        self.parts: list[Part] = []
        ports = unknowns = 0
        many_corners = len(np.unique(np.concatenate([f.mesh.angles for f in families]))) > 200
        for family in families:
            problem.pulse()
            side = 1 if family.curves[0] == layout.outer else -1
            boundary = discretise(family.mesh, side, order, many_corners)
            model = compress(boundary, family.ports(order)) if family.clearance else boundary
            spans = (
                slice(ports, ports := ports + len(family.curves) * len(model.ports)),
                slice(unknowns, unknowns := unknowns + len(family.curves) * model.size),
            )
            self.parts.append(Part(family.curves, boundary, model, *spans))
        self.size = unknowns  # not counting a

        self.owner = np.concatenate([np.repeat(p.curves, len(p.model.ports)) for p in self.parts])
        self.ports = self.centers[self.owner] + self.scales[self.owner] * self._tiled("ports")
        self.weights = self._tiled("weights") * (self.scales / problem.factors)[self.owner]
        # Equation i is Re(phase[i] · F) at port[i].
        self.port, self.phase = np.empty(self.size, int), np.ones(self.size, complex)
        for part in self.parts:
            index = np.arange(part.ports.start, part.ports.stop).reshape(len(part.curves), -1)
            part.of(self.port)[:] = np.tile(index, part.model.size // index.shape[1])
            part.of(self.phase)[:, index.shape[1] :] = -1j
        self.curve = self.owner[self.port]
        self.phase *= problem.factors[self.curve]
        self.forcing = -(self.phase * self.ports[self.port]).real * (
            problem.slit_factors is not None
        )
        self.mean, self.own_log = self._tiled("mean"), self._tiled("own_log")
        self.offset = -np.log(abs(self.scales))
        self.part_of = np.empty(len(self.centers), int)
        for number, part in enumerate(self.parts):
            self.part_of[part.curves] = number
            self.offset[part.curves] += part.model.offset
        self.offset *= problem.has_log

    def _tiled(self, name: str) -> Array:
        return np.concatenate([np.tile(getattr(p.model, name), len(p.curves)) for p in self.parts])

    def charges(self, x: Array) -> Array:
        """The coefficient a of each curve's logarithm: 0 where it has none."""
        a = np.zeros(len(self.centers))
        a[self.problem.fixed] = x[self.size :]
        return a * self.problem.has_log

    def means(self, y: Array) -> Array:
        return np.bincount(self.curve, self.mean * y[: self.size])

    def levels(self, x: Array) -> Array:
        """Re(A F) − c on each curve."""
        return self.offset * self.charges(x) - self.means(x)

    def densities(self, x: Array) -> list[Array]:
        """The unknowns (K, n) on the full boundary of each part."""
        a = self.charges(x)
        return [
            p.model.expand(p.of(x), a[p.curves]) if isinstance(p.model, Skeleton) else p.of(x)
            for p in self.parts
        ]

    def receive_logs(self, real: Array, slope: Array) -> Array:
        """What a logarithmic term adds to the equations, from its real part and its derivative
        at the ports (R, ports).
        """
        values, slope = real + 0j, slope * self.scales[self.owner]
        for part in self.parts:
            if isinstance(part.model, Skeleton) or part.curves[0] >= self.problem.plates:
                shape = len(real), len(part.curves), -1
                pair = (v[:, part.ports].reshape(shape) for v in (real, slope))
                values[:, part.ports] = part.model.logarithm(*pair).reshape(len(real), -1)
        return (self.phase * values[:, self.port]).real

    def close_entries(self) -> Entries:
        """Entries of the matrix from densities to F, between different curves, that need more than
        the Gauss rule.
        """
        found = [(np.empty(0, int), np.empty(0, int), np.empty(0, complex))]
        parts, count = [part for part in self.parts if part.model is part.boundary], 0
        curves = np.array([part.curves[0] for part in parts], int)
        reach = np.array([1 + NEAR * part.boundary.mesh.lengths.max() for part in parts])
        i, j = within(self.centers[curves], reach * abs(self.scales[curves]), self.ports)
        for part, k, near in zip(
            parts, curves, np.split(j, np.searchsorted(i, range(1, len(parts))))
        ):
            self.problem.pulse()
            near = near[self.owner[near] != k]
            rows, columns, values = part.boundary.close(
                (self.ports[near] - self.centers[k]) / self.scales[k]
            )
            require_uncrowded((count := count + len(rows)) // 4)
            found.append((near[rows], columns + part.ports.start, values / self.problem.factors[k]))
        rows, columns, values = (np.concatenate(v) for v in zip(*found))
        return rows, columns, values


def _jittered(layout: Layout) -> tuple[Array, Array]:
    noise = np.array([outline.noise for outline in layout.outlines])
    # More than the nodes' own rounding, which could otherwise cancel it by chance.
    grow = (noise + 2 * EPS) * np.where(np.arange(len(noise)) == layout.outer, -1, 1)
    direction = np.exp(2.4j * np.arange(len(noise)))  # the golden angle: no two alike
    shift = 0.25 * (noise * layout.radii + np.spacing(abs(layout.centers))) * direction
    return layout.centers + shift, layout.scales * (1 + grow)
