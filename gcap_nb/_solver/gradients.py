"""F′ of the layers on a mesh, at any point of the field.

It is summed as ∫ du / (ζ − z) for a double layer, not as ∫ u dζ / (ζ − z)², whose terms at the
panels' ends would have to cancel.
"""

from weakref import WeakKeyDictionary

import numpy as np

from .._arrays import Array, Complex, Index, Mask, Real, components
from .._core.corners import SMALL_STAR, Corner
from .._core.equations import Equations
from .._core.field import Integrals, Potential
from .._core.mesh import Mesh
from .._core.panels import Kernel, Panels
from .._core.sides import Kind
from .._gauss import gauss
from .potentials import FastPotential
from .vertices.infinity import EndlessMesh
from .vertices.stacks import StackCorner

_VARYING: WeakKeyDictionary[Corner, dict[int, Real]] = WeakKeyDictionary()  # by stage


def layer_field(equations: Equations, values: Real, accuracy: float, derivative: bool) -> Potential:
    return (Derivative if derivative else FastPotential)(equations, values, accuracy, derivative)


class Derivative(FastPotential):
    """F′, at points that are no vertex."""

    def integrals(self) -> Integrals:
        mesh = self.equations.mesh
        arms = mesh.arms.inner, mesh.arms.direction, mesh.first_arm
        double, single = self.equations.sides.layers(self.values)
        slopes = _slopes(self.panels, double, single, *arms)
        return [(Kernel.CAUCHY, _continuous(mesh, self.panels, slopes, double))]

    def at_vertex(self, offset: Complex, vertex: Index) -> Mask:
        return np.zeros(len(offset), bool)

    def opened(self, corner: Corner, number: int, values: Real) -> tuple[Real, Integrals]:
        by_stage, alike = _VARYING.setdefault(corner, {}), min(number, corner.depth)
        # What grows toward infinity has a field that is not the same on all arms there.
        grows = _is_growing(self.stars.mesh) and corner is self.stars.corner(len(self.stars) - 1)
        if not (grows or isinstance(corner, StackCorner)):  # whose errors no stage magnifies
            if alike not in by_stage:
                by_stage[alike] = _varying_part(corner, alike)
            values = values @ by_stage[alike].T
        return values, [(Kernel.CAUCHY, 2.0**number * _star_slopes(corner, number, values))]

    def star_field(
        self, corner: Corner, values: Real, vertex: Index, offset: Complex, which: Index
    ) -> Complex:
        result = Potential.star_field(self, corner, values, vertex, offset, which)
        result /= self.stars.units[vertex]
        if (far := self._at_infinity(vertex)).any():  # 1 / (ζ − z) = −w² / (ω − w) − w
            total = (_star_slopes(corner, 0, values) * corner.star(0).panels.dz).sum(axis=(1, 2))
            result[far] = -offset[far] * (offset[far] * result[far] + total[which[far]])
        return result


def _is_growing(mesh: Mesh) -> bool:
    return isinstance(mesh, EndlessMesh) and mesh.graph.growing


def _star_slopes(corner: Corner, number: int, values: Real) -> Complex:
    count, values = len(corner.roles), values.reshape(len(values), -1, corner.order)
    arms = 2 * np.arange(count), np.ones(count, int), np.array([0, count])
    star = corner.star(number)
    return _slopes(star.panels, *star.sides.layers(values), *arms)


def _slopes(
    panels: Panels, double: Real, single: Real, inner: Index, direction: Index, first_arm: Index
) -> Complex:
    """The density φ (K, P, p) of F′ = ∫ φ dζ / (ζ − z). The last three describe the stars' arms.

    On an inner panel only moments are known, so there the derivative is the weak one: it includes
    the jumps at the panel's ends, as the polynomials that have their moments.
    """
    rule = panels.rule
    steps = double @ rule.derivative.T
    if len(inner):
        ends, back, counts = double @ rule.ends.T, (direction < 0) + 0, np.diff(first_arm)
        at_vertex = np.add.reduceat(direction * ends[:, inner, back], first_arm[:-1], axis=1)
        at_vertex /= counts
        at_break = direction * (ends[:, inner + direction, back] - ends[:, inner, 1 - back])
        lift = rule.ends / rule.w
        steps[:, inner] += at_vertex.repeat(counts, axis=1)[..., None] * lift[back]
        steps[:, inner] += at_break[..., None] * lift[1 - back]
    return (steps / (2j * np.pi) + single) / panels.speed


def _continuous(mesh: Mesh, panels: Panels, slopes: Complex, double: Real) -> Complex:
    """The `slopes` of a `double` layer, changed a little so as to be continuous.

    Differentiation leaves its errors at the panels' ends, and the integral of a jump is infinite.
    The layer's own jumps are then spread over the panels beside them. On a very short panel they
    are large, by rounding, and without them its error would be seen from afar.
    """
    rule, steps = panels.rule, _closing(mesh, double @ panels.rule.ends.T)
    lift = rule.ends / rule.w  # the least change in L²
    change = _closing(mesh, slopes @ rule.ends.T) @ np.linalg.solve(lift @ rule.ends.T, lift)
    lacking = np.diff(steps) / (2j * np.pi) - (change * panels.dz).sum(axis=2, keepdims=True)
    bump = 0.75 * (1 - rule.x**2) / panels.speed  # it is 0 at the ends, and its integral is 1
    return slopes + change + lacking * bump


def _closing(mesh: Mesh, ends: Array) -> Complex:
    """What to add to the values (K, P, 2) at the panels' ends so that they agree between smooth
    panels. At a joint, as much is to arrive as leaves.
    """
    before = np.flatnonzero((mesh.following >= 0) & ~mesh.inner & ~mesh.inner[mesh.following])
    if isinstance(mesh, EndlessMesh) and mesh.graph.growing:  # the known parts begin with a kink
        before = before[mesh.inverted[before] == mesh.inverted[mesh.following[before]]]
    meeting = np.column_stack([mesh.tail, mesh.head]).clip(max=-1)  # of the panels' ends, or −1
    meeting[before, 1] = meeting[mesh.following[before], 0] = before
    labels, group, counts = np.unique(meeting.ravel(), return_inverse=True, return_counts=True)
    excess = np.zeros((len(labels), len(ends)), complex)
    np.add.at(excess, group, (ends * [-1, 1]).reshape(len(ends), -1).T)
    return (excess.T * (labels != -1) / counts)[:, group].reshape(ends.shape) * [1, -1]


def _varying_part(corner: Corner, number: int) -> Real:
    """The matrix that takes out of a stage's vector what has no gradient, and the errors in it.
    Each would add a term 1/r to ∇u.

    First go the potentials that are constant in each group of sectors. Then the field g = S ŷ is
    made to have one value at the vertex in each region, as the field of the rest of the boundary
    has.
    """
    sides, bases, p = corner.sides, corner.bases, corner.order
    result, flat, spread = np.eye(bases.w), _flat_potentials(corner), np.ones((2 * p, 1))
    held = flat[sides.count :].any(axis=0)
    for group in flat.T[held]:  # by the plate's own level, so that equal levels cancel exactly
        result[:, 2 * p * (sides.count + group[sides.count :].argmax())] -= group.repeat(2 * p)
    if not held.all():
        free = flat[:, ~held]
        result -= np.kron(free @ np.linalg.pinv(free), spread) @ (bases.means @ result)

    operator = corner.rescaled(corner.stage(number).operator, SMALL_STAR)
    together = (sides.region[:, None] == sides.region) & np.outer(~sides.flux, ~sides.flux)
    disagreement = np.diag(~sides.flux * 1.0) - together / np.maximum(together.sum(axis=1), 1)
    tips = gauss(p).ends[0] @ operator.reshape(sides.count, 2 * p, -1)[:, :p]
    remedy = np.linalg.solve(operator[:, : bases.n], np.kron(disagreement, spread))
    result[: bases.n] -= remedy @ (tips @ result)
    return result


def _flat_potentials(corner: Corner) -> Real:
    """The densities (d, groups) for u = 1 in one group of sectors and 0 in the others. Only walls
    and bodies part the groups.
    """
    sides, beside, media = corner.sides, corner.sectors.beside, corner.sectors.media
    joins = [role.kind is not Kind.WALL and min(role.permittivities) > 0 for role in corner.roles]
    group = components(len(media), *beside[joins].T)
    near, far = (group[beside[sides.panel].T, None] == np.unique(group[media > 0])) * 1.0
    result = np.where(((sides.weights[:, 0] == 0) & (sides.weights[:, 1] != 0))[:, None], far, near)
    for d in np.flatnonzero(sides.flux):  # its density is the jump of w u
        result[d] = np.array(corner.roles[d].shares) @ [near[d], -far[d]]
    return result * ~sides.single[:, None]
