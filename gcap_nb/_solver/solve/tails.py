"""How well a mesh resolves a density, read from the Legendre coefficients on each panel."""

import numpy as np

from ..._arrays import EPS, Mask, Real
from ..equations.system import Block
from .linear import Approximation

_DECAY = 4  # coefficients that fall by less over four degrees have stopped decaying


def densities(current: Approximation) -> list[tuple[Block, Real]]:
    """Each block, and the unknowns on its panels for all curves and sets of levels, (R · K, n)."""
    by_block = zip(*map(current.system.full_unknowns, current.x))
    return [(block, np.vstack(rows)) for block, rows in zip(current.system.blocks, by_block)]


def _coefficients(block: Block, y: Real) -> Real:
    """The largest size (P, p) of each Legendre coefficient among the densities y (K, n)."""
    panels = block.boundary.full.panels
    return abs(panels.coefficients(y.reshape(-1, *panels.z.shape))).max(axis=0)


def tails(block: Block, y: Real) -> Real:
    """The last two coefficients (P,), as one may vanish by symmetry. Inner panels have none."""
    return _tails(block, _coefficients(block, y))


def _tails(block: Block, c: Real) -> Real:
    return np.where(block.boundary.full.mesh.inner, 0, c[:, -2:].sum(axis=1))


def is_rounding(block: Block, y: Real) -> Mask:
    """The panels (P,) whose coefficients have stopped decaying. On a mesh that has settled the
    capacity, only rounding does that.
    """
    c = _coefficients(block, y)
    return c[:, -2:].sum(axis=1) > c[:, -6:-4].sum(axis=1) / _DECAY


def relative_tails(current: Approximation, block: Block, y: Real, threshold: Real | float) -> Real:
    """Each panel's tail (P,) over what is allowed: the threshold, and what no mesh would remove."""
    c = _coefficients(block, y)
    return _tails(block, c) / (threshold + _noise(current, block, c))


def _noise(current: Approximation, block: Block, c: Real) -> Real:
    """The tail (P,) that rounding, GMRES and vertices leave on any mesh. Factors are measured."""
    system, full = current.system, block.boundary.full
    size, steepness = c.max(), c[:, 1] / abs(full.panels.half)
    remoteness = 1 + abs(system.centers[block.curves] / system.scales[block.curves]).max()
    of_nodes = 30 * full.mesh.graph.noise * (10 * size + remoteness * (1 + steepness))
    # A narrow gap amplifies rounding by about as much as it does the density itself.
    rounding = max(EPS * size, current.residual if current.stubborn else 0)
    of_gaps = rounding * size * np.minimum(1, full.mesh.lengths * size)
    # A single layer takes up in full the rounding of lone curves across a gap.
    if full.charge.any():
        of_gaps += 10 * EPS * abs(current.x[:, : block.unknowns.start]).max(initial=0) ** 2
    return of_nodes + of_gaps + 10 * current.residual + full.singular_tails(c)
