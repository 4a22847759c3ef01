"""What every kind of lone curve offers to the rest of the solver.

It works in its own unit coordinates, and has real unknowns y and as many equations. To the F of its
region it adds f / A − a log(z − α), where A is 1 on a plate and −i on a wall, 2π a is its charge
over the permittivity, and

    f(z) = Σ_j weights_j density_j / (nodes_j − z).

If F − c is what all the others add, the equations are

    entries @ y + own_log · a + Re(phase · A (F − c)(nodes[node])) = 0,

and then Re A(F − c) = offset · a − mean @ y on the curve.
"""

from abc import ABC, abstractmethod

import numpy as np

from ..._arrays import Complex, Index, Real
from ..._core.panels import Panels
from ..._sparse import Entries
from ..stencils import interpolated, stencil
from .meshes import LoneMesh


class LoneCurve(ABC):
    """Methods with a leading axis K serve K curves of one shape at once."""

    weights: Complex
    offset = 0.0
    sums_itself = False  # whether its density is y, and its own entries are those of f; else 1

    def __init__(self, nodes: Complex, size: int) -> None:
        self.nodes, self.size = nodes, size
        self.node, self.phase = np.arange(size) % len(nodes), np.ones(size, complex)
        self.own_log = self.mean = np.zeros(size)

    @property
    @abstractmethod
    def full(self) -> "PanelCurve":
        """Itself, or the curve that it stands for."""

    @abstractmethod
    def density(self, y: Real, a: Real) -> Complex | Real:
        """The densities (K, nodes) for unknowns y (K, size) and a (K, 1)."""

    def columns(self, kernel: Complex, chosen: Index) -> tuple[Real, Real]:
        """Unless it `sums_itself`, the transpose of `density`: from a matrix (..., nodes) whose
        real part acts on the density, those that act on the `chosen` unknowns and on a.
        """
        raise NotImplementedError

    def entries(self, rows: Index, columns: Index) -> Real:
        """Part of its own matrix. Both are sorted."""
        return (rows[:, None] == columns) * 1.0

    @abstractmethod
    def angle(self, slope: Complex) -> Real:
        """The imaginary part of a logarithm at the nodes (..., n), from its derivative. It is
        continuous along the curve, and right up to a constant.
        """

    @abstractmethod
    def expand(self, y: Real, a: Real) -> Real:
        """The unknowns (K, ·) of the `full` curve."""

    def lighten(self) -> None:  # noqa: B027
        """Free what only `expand` needs, and would compute again."""

    @abstractmethod
    def resample(self, y: Real, finer: "LoneCurve") -> Real:
        """Unknowns (K, size) as a first guess for a finer curve of the same kind."""


class PanelCurve(LoneCurve):
    """A curve with one unknown at each node of a mesh."""

    steps: Complex  # (P, p): the weights of ∫ dz along it

    def __init__(self, mesh: LoneMesh, panels: Panels) -> None:
        super().__init__(panels.z.ravel(), panels.z.size)
        self.mesh, self.panels, self.order = mesh, panels, panels.order

    @property
    def full(self) -> "PanelCurve":
        return self

    @property
    def nbytes(self) -> int:
        return self.size * (32 * self.order + 700) + self.mesh.dense_bytes(self.order) // 4

    def matrix(self) -> Real:
        """All of its `entries`, in an array that may be overwritten."""
        return self.entries(self.node, self.node).copy()

    @abstractmethod
    def near(self, z: Complex, derivative: bool) -> Entries:
        """The entries of the matrix from density to f(z), or f′(z), that the Gauss rule misses."""

    @abstractmethod
    def field(
        self, y: Real, z: Complex, which: Index, accuracy: float, derivative: bool
    ) -> tuple[Complex, Complex | Real]:
        """f and log|z − α|, or the derivatives of f and log(z − α), at points z (n,) of the field.
        Target z[i] sees y[which[i]].
        """

    def angle(self, slope: Complex) -> Real:
        rule = self.panels.rule
        turns = (slope.reshape(*slope.shape[:-1], *self.steps.shape) * self.steps).imag
        totals = turns.sum(axis=-1, keepdims=True)
        angle = np.cumsum(totals, axis=-2) - totals + turns / rule.w @ rule.integral.T
        return angle.reshape(slope.shape)

    def expand(self, y: Real, a: Real) -> Real:
        return y

    def resample(self, y: Real, finer: LoneCurve) -> Real:
        j, weights = stencil(self.mesh, self.order, finer.full.mesh, finer.full.order)
        return interpolated(y.reshape(len(y), -1, self.order)[:, j], weights)
