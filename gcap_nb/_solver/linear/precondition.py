"""Approximate inverses whose cost grows linearly with the number of curves."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from scipy.spatial import cKDTree

from ..._arrays import Index, Real, blocks, heads, least, xy
from ..._geometry.arcs.outline import CIRCLE
from ..._sums import in_parallel
from ..assembly import Assembly
from ..matrix import Matrix
from ..problem import Problem
from .dissection import LEAF, Dissection, Entries
from .patches import patches

_PATCH = 130  # unknowns; larger patches save fewer steps than they cost
_BATCH_NUMBERS = 1_000_000  # a millisecond's work for a thread
_SHARED_NUMBERS = 5_000_000  # fewer are applied as fast by one thread
_LONGER_UNIT = 4  # a single layer of logarithmic capacity 1 has no inverse, so it is made smaller
_WHOLE_ACCURACY = 3e-8  # leaves about ten steps, at gaps down to 1e-5
_EXACT = 600  # this many plates are inverted densely
_NEIGHBOURS = 30  # of each other plate, as Faul, Goodsell and Powell advise
_STIFFNESS = 0.05  # on the model's diagonal, which keeps overlapping disks apart
_LEAK = 1e-4  # of a floating plate's own capacitance; it sets a level where nothing else does
_LEVEL_NUMBERS = 5_000_000  # of their unit solutions at a time; enough for matrix products to pay

Inverse = Callable[[Real], Real]  # from all equations to x; what it does not solve passes unchanged


class PatchInverse:
    """The inverse on patches of nearby panels, whichever curves they belong to. That takes in both
    sides of a narrow gap. Compressed curves need none, and on a circle, whose own matrix is ½ but
    for the mean, they do not repay their cost.

    A constant on a lone curve is its own image. Patches that cut the curve would miss that, and
    the logarithms magnify the miss, so the means of such curves go round the patches.
    """

    def __init__(self, matrix: Matrix) -> None:
        self._system = system = matrix.system
        families = system.resolution.families
        circles = [f.curves for f in families if f.outline is CIRCLE and not f.clearance]
        cut = np.zeros(len(system.centers) + 1, bool)  # the last is for the network
        cut[np.concatenate([np.empty(0, int), *circles])] = True
        self._diagonal = np.where(cut[system.curve], 2.0, 1.0)
        patched = np.flatnonzero(~cut[system.curve[system.runs.first]])
        patch_of, by_size = np.zeros(system.size, int), dict[int, list[Index]]()
        for key, index in patches(matrix, patched, _PATCH).items():
            by_size.setdefault(len(index), []).append(index)
            patch_of[index] = key
        cut[system.curve[heads(patch_of) & ~heads(system.curve)]] = True
        self._mean = np.where(cut[system.curve], system.mean, 0)
        entries = _invertible(matrix, apart=True)
        self._batches = [
            (np.array(alike[part]), np.array([entries(i, i, False) for i in alike[part]]))
            for size, alike in by_size.items()
            for part in blocks(len(alike), size**2, _BATCH_NUMBERS)
        ]
        self._numbers = sum(matrices.size for _, matrices in self._batches)
        few = self._numbers < _BATCH_NUMBERS
        in_parallel(lambda batch: np.copyto(batch[1], np.linalg.inv(batch[1])), self._batches, few)

    def __call__(self, right: Real) -> Real:
        residual, rest = np.split(right, [self._system.size])
        means = self._means(residual)
        result = (residual - means) * self._diagonal

        def apply(batch: tuple[Index, Real]) -> None:
            index, inverses = batch
            result[index] = (inverses @ result[index][..., None])[..., 0]

        in_parallel(apply, self._batches, in_turn=self._numbers < _SHARED_NUMBERS)
        return np.append(result + means - self._means(result), rest)

    def _means(self, y: Real) -> Real:
        return self._system.curve_totals(self._mean * y)


def whole_inverse(matrix: Matrix, leaf: int = LEAF) -> Inverse:
    """The inverse on all panels at once, for where patches fail."""
    if not len(matrix.system.runs.first):
        return PatchInverse(matrix)
    entries = _invertible(matrix, apart=False)
    dissection = Dissection(matrix, entries, np.empty(0, int), _WHOLE_ACCURACY, leaf)
    return _with_floating_levels(matrix.system, dissection)


def _with_floating_levels(system: Assembly, inverse: Dissection) -> Inverse:
    """It also finds the levels of the network's floating plates, each of which would cost a step.

    With A the panels' matrix, and C their charges by plate, the levels are S⁻¹ (C A⁻¹ b − charges).
    S (m, m) is minus a capacitance matrix, C A⁻¹ B, where B is only −1 in a plate's own equations.
    """
    sides, n = system.equations.sides, system.size
    plate = np.where(sides.single, system.plate, -1)[: sides.count]
    plate[np.isin(plate, system.problem.fixed)] = -1
    level = system.level_index[plate].repeat(system.order)  # of each of the network's equations
    if not len(levels := np.unique(level[level >= 0])):
        return inverse
    rows, columns, values = system.border
    charges = sparse.csr_array((values, (rows, columns)), (system.length,) * 2)[levels][:, :n]
    model = np.empty((len(levels), len(levels)))
    for part in blocks(len(levels), n, _LEVEL_NUMBERS):
        system.problem.progress()
        own = np.zeros((n, len(levels[part])))
        own[: len(level)] -= level[:, None] == levels[part]
        model[:, part] = charges @ inverse(own)
    factors = lu_factor(model + _LEAK * np.diag(np.diag(model)))

    def solve(right: Real) -> Real:
        x = inverse(right)
        x[levels] = lu_solve(factors, charges @ x[:n] - right[levels], check_finite=False)
        return x

    return solve


def _invertible(matrix: Matrix, apart: bool) -> Entries:
    """Its entries, with each region's balance added to its equations. That is the same as taking
    the logarithms of a single layer in a longer unit, and it holds the level of a good conductor.
    So the balance is scaled to the columns at hand, if the blocks are inverted `apart`.
    """
    system, sides = matrix.system, matrix.system.equations.sides
    regions, everything = len(system.problem.boundary.permittivities), np.arange(sides.count)

    def largest(d: Index) -> Real:
        weights: Real = abs(sides.weights[d] * sides.single[d, None])
        return -least(sides.regions[d][weights > 0], -weights[weights > 0], regions)

    overall = largest(everything)

    def entries(rows: Index, columns: Index, samples: bool) -> Real:
        result = matrix.entries(rows, columns, samples)
        i, k = (v[v < system.equations.size] for v in (rows, columns))
        if len(i) and sides.single[d := k // system.order].any():
            scale = system.has_constant[i] / (largest(d) if apart else overall)[system.region[i]]
            charges = sides.single[d] * system.equations.layers.charges[k]
            present, region = np.unique(system.region[i], return_inverse=True)
            shares = np.log(_LONGER_UNIT) * scale[:, None] * np.eye(len(present))[region]
            result[: len(i), : len(k)] += shares @ (charges * sides.weight(present[:, None], d))
        return result

    return entries


def charge_inverse(problem: Problem) -> Real | LinearOperator:
    """From the levels of the charged curves to a with Σ a = 0, were they small and far apart.

    The model is Σ_l K_kl a_l + c = δ_k with K_kl = −log √(distance² + (s_k + s_l)²), where 2s is
    about a plate's logarithmic capacity. Its inverse is Σ_j ζ_j ζ_jᵀ / ζ_jj, where ζ_j solves it
    for δ = e_j on plate j and the later ones; nearby later ones suffice (Faul, Goodsell and
    Powell, IMA J. Numer. Anal. 25, 2005).
    """
    layout, curves = problem.layout, problem.charged
    m, z, outer = len(curves), layout.centers[curves], curves == layout.outer
    girths = {
        key: abs(np.diff(o.hull)).sum() for key, o in {id(o): o for o in layout.outlines}.items()
    }
    girth = np.array([girths[id(layout.outlines[k])] for k in curves])
    s = layout.radii[curves] * girth / (4 * np.pi)
    ceiling = 1.5 * layout.radii[curves][outer].sum()  # the outer plate is this far from all

    def model(index: Index) -> Real:
        """The model's matrix for each row of plates (..., k), with the row and column of c."""
        i, j, k = index[..., :, None], index[..., None, :], index.shape[-1]
        square = (z.real[i] - z.real[j]) ** 2 + (z.imag[i] - z.imag[j]) ** 2 + (s[i] + s[j]) ** 2
        square[outer[i] | outer[j]] = ceiling**2
        bordered = np.ones((*index.shape[:-1], k + 1, k + 1))
        bordered[..., :k, :k] = _STIFFNESS * np.eye(k) - np.log(square) / 2
        bordered[..., k, k] = 0
        return bordered

    def zetas(index: Index) -> Real:
        """ζ for the first of each row of plates (B, k)."""
        first = np.eye(index.shape[1] + 1, 1)[None]
        return np.linalg.solve(model(index), first)[:, :-1, 0]

    if m <= _EXACT:
        return np.linalg.inv(model(np.arange(m)))[:-1, :-1]
    # Large ones come last, and equal ones at random, so that the later ones are spread evenly.
    order = np.argsort(np.where(outer, np.inf, s * np.random.default_rng(0).uniform(0.1, 1, m)))
    last, stop = order[-_EXACT:], m - _EXACT
    pick = aslinearoperator(sparse.eye_array(m, format="csr")[last])
    result = pick.T @ aslinearoperator(np.linalg.inv(model(last))[:-1, :-1]) @ pick
    sets, places = [], xy(z[order])
    while stop > 0:
        start = max(0, stop - (m - stop) // 4)
        rank, pool = np.arange(start, stop), start + np.flatnonzero(~outer[order[start:]])
        found = pool[cKDTree(places[pool]).query(places[rank], 2 * _NEIGHBOURS)[1]]
        unfit = np.select([found == rank[:, None], found < rank[:, None]], [2, 1], default=0)
        nearest_later = np.argsort(unfit, axis=1, kind="stable")[:, :_NEIGHBOURS]
        sets.append(order[np.column_stack([rank, np.take_along_axis(found, nearest_later, 1)])])
        stop = start
    index = np.vstack(sets)
    zeta = np.vstack(in_parallel(zetas, (index[k] for k in blocks(len(index), _NEIGHBOURS**2))))
    zeta /= np.sqrt(abs(zeta[:, :1]))
    rows = np.repeat(np.arange(len(index)), index.shape[1])
    factor = aslinearoperator(
        sparse.csr_array((zeta.ravel(), (rows, index.ravel())), (len(index), m))
    )
    return result + factor.T @ factor
