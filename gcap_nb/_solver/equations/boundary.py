"""What every kind of boundary offers to the rest of the solver.

A boundary works in its own unit coordinates. It has real unknowns y, as many equations, and a few
*parameters* that it shares with the whole system: a lone curve's charge 2π a, or a network's
levels. To the complex potential F it adds f / A, where A is 1 on a plate and −i on a wall, and

    f(z) = Σ_j weights_j density_j / (nodes_j − z) − Σ_j charge_j y_j log(z − nodes_j).

A lone plate also adds −a log(z − α). If F is what all the others add, the equations are

    matrix @ y + own_log · a + Re(phase · A F(nodes[node])) = 0,

with F′ for F where `flux` is set, and the further terms `parameter_columns` and `constant` · c.
A lone curve then has Re A(F − c) = offset · a − mean @ y on it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._arrays import EPS, Complex, Index, Mask, Real, from_runs
from ..mesh.mesh import Mesh
from ..mesh.panels import Entries, interpolation

NUDGE = 16 * EPS  # a point on a boundary is moved this far into the field, to settle its side
FLAT = 1e-6  # radians; at a vertex that turns by less, the gradient counts as having a limit

# (rows (n,), columns (n, p)) → the Gauss rule's real entries, rounded as the fast sum rounds them
PlainEntries = Callable[[Index, Index], Real]


class Placement(NamedTuple):
    """Where points lie with respect to a boundary."""

    behind: Index  # the shape that hides each point, or −1
    on: Index  # the shape that it lies on, or −1
    pointed: Mask  # whether it is a corner or a tip
    z: Complex  # the points, those on the boundary moved just into the field


class Boundary(ABC):
    """Methods with a leading axis K serve K curves of one shape at once."""

    nodes: Complex
    weights: Complex
    node: Index
    phase: Complex
    flux: Mask
    constant: Real  # the coefficient of c in each equation
    own_log: Real
    mean: Real
    offset = 0.0
    charge: Real  # the logarithm at the node of each unknown has this times y as its charge
    plate: Index  # the plate to which that charge belongs, or −1
    sums_itself: bool  # whether the sum over its own nodes is part of its equations
    full: "PanelBoundary"  # itself, or the boundary that it stands for

    def __init__(self, nodes: Complex, size: int) -> None:
        self.nodes, self.size = nodes, size
        self.node, self.phase = np.arange(size) % len(nodes), np.ones(size, complex)
        self.flux = np.zeros(size, bool)
        self.constant = self.own_log = self.mean = self.charge = np.zeros(size)
        self.plate = np.full(size, -1)

    @abstractmethod
    def density(self, y: Real, parameters: Real) -> Complex | Real:
        """The densities (K, nodes) for unknowns y (K, size) and parameters (K, q)."""

    @abstractmethod
    def columns(self, kernel: Complex, chosen: Index) -> tuple[Real, Real | None]:
        """The transpose of `density`: from a matrix (..., nodes) whose real part acts on the
        density, those that act on the unknowns and, if they matter, on the parameters.

        Of panels it may be asked for the `chosen` unknowns alone. If it `sums_itself`, the matrix
        then has their nodes alone.
        """

    @abstractmethod
    def matrix(self, chosen: Index) -> Real:
        """The square block of its own equations for the `chosen` unknowns."""

    def parameter_columns(self) -> Real | None:
        """What its parameters add to its own equations (size, q), logarithms aside."""
        return None

    @abstractmethod
    def logarithm(self, real: Real, slope: Complex) -> Complex:
        """A logarithm at the nodes (..., n), continuous along the curve, from its real part and its
        derivative. Only Re(phase · A · logarithm) has to be right, up to a constant on a wall.
        """

    @abstractmethod
    def expand(self, y: Real, parameters: Real) -> Real:
        """The unknowns (K, ·) of the `full` boundary."""

    @abstractmethod
    def resample(self, y: Real, finer: "Boundary") -> Real:
        """Unknowns (K, size) as a first guess for a finer boundary of the same kind."""


class PanelBoundary(Boundary):
    """A boundary with one unknown at each node of a mesh."""

    def __init__(self, mesh: Mesh, order: int) -> None:
        self.mesh, self.order, self.panels = mesh, order, mesh.panels(order)
        super().__init__(self.panels.z.ravel(), self.panels.z.size)
        self.full = self

    @property
    def nbytes(self) -> int:
        return self.size * (32 * self.order + 600) + self.mesh.dense_bytes(self.order) // 4

    @abstractmethod
    def near(self, z: Complex, derivative: bool) -> Entries:
        """The entries of the matrix from density to f(z), or f′(z), that the Gauss rule misses."""

    def near_logs(self, z: Complex) -> tuple[sparse.csr_array, sparse.csr_array]:
        """If it has charges: what the Gauss rule lacks in the real part and the derivative of their
        field at z, as matrices on y.
        """
        raise NotImplementedError

    def correction(self, plain: PlainEntries) -> sparse.csr_array:
        """If it `sums_itself`: what that sum lacks, as a matrix on y and then the parameters."""
        raise NotImplementedError

    def singular_tails(self, coefficients: Real) -> Real | float:
        """The tails (P,) that its vertices cause on any mesh, given all coefficients (P, p)."""
        return 0.0

    def pockets(self) -> Mask:
        """The vertices at which two walls close a narrow wedge, where u is poorly determined."""
        return np.zeros(len(self.mesh.graph.vertices), bool)

    def constant_field(self) -> complex | None:
        """f everywhere in the field for y = 1, if that is known. It then cancels rounding."""
        return None

    @abstractmethod
    def place(self, z: Complex, slack: Real, shape: Index) -> Placement:
        """Where points z (n,) lie, to within slack (n,), for a curve that is shape (n,)."""

    @abstractmethod
    def field(
        self, y: Real, parameters: Real, z: Complex, which: Index, accuracy: float, derivative: bool
    ) -> tuple[Complex, Complex | Real]:
        """f and log|z − α|, or the derivatives of f and log(z − α), at points z (n,) of the field.

        Target z[i] sees y[which[i]] and parameters[which[i]].
        """

    def expand(self, y: Real, parameters: Real) -> Real:
        return y

    def resample(self, y: Real, finer: Boundary) -> Real:
        mesh, order = finer.full.mesh, finer.full.order
        t = mesh.parameters(finer.full.panels.rule.x).ravel()
        return self.interpolate(y, self.stencil(mesh.arc.repeat(order), t))

    def stencil(self, arc: Index, t: Real) -> tuple[Index, Real]:
        """For the points t (m,) of the given arcs: each one's panel, and its weights (m, p)."""
        j, x = self.mesh.locate(arc, t)
        return j, interpolation(self.order, x)

    def interpolate(self, y: Real, stencil: tuple[Index, Real]) -> Real:
        """Values (K, m) of y (K, n) at the points of a stencil."""
        j, weights = stencil
        return np.einsum("kti,ti->kt", y.reshape(len(y), -1, self.order)[:, j], weights)

    def _integrated(self, real: Real, slope: Complex, steps: Complex) -> Complex:
        """`logarithm` along one chain of panels, whose nodes have the weights `steps` (P, p)."""
        rule = self.panels.rule
        turns = (slope.reshape(*slope.shape[:-1], *steps.shape) * steps).imag
        totals = turns.sum(axis=-1, keepdims=True)
        angle = np.cumsum(totals, axis=-2) - totals + turns / rule.w @ rule.integral.T
        return real + 1j * angle.reshape(real.shape)


def as_sparse(
    entries: Entries, weights: Complex | Real, shape: tuple[int, int]
) -> sparse.csr_array:
    """The matrix with these weights in the places of `entries`."""
    return from_runs(entries.row, entries.panel * weights.shape[1], weights, shape)
