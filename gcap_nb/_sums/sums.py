"""Sums over sources ζ_j, at each target z or else at each source without its own term.

All are derivatives of f(z) = Σ_j q_j log(z − ζ_j), to the relative accuracy `eps`. The 0th stands
for Re f, and needs a real q.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial

import numpy as np

from .._arrays import Array, Complex, Index, Real, blocks, grouped
from . import fortran
from .plan import Plan, kernel, omit

_IN_CACHE = 30_000  # terms of a direct sum at a time: half a megabyte
_FMM_COST = 100  # for each point, in terms of a direct sum; with fewer terms the direct sum wins
_FEW_SOURCES = 16  # so few never repay sorting the targets into a tree
_MOST_KEPT = 1_000_000  # points; a plan keeps about 2 kB for each
_SMALL_REGION = 400**2  # terms; so few are kept as a dense matrix
_PADDING = 32  # points; regions whose sizes round up to the same multiple are summed together


def route(default: str = "numpy") -> str:
    """Which does large sums: "numpy", our own plan, or "fmm2d". The environment variable
    GCAP_NB_FMM overrules the default. "pyfmmlib" is accepted there, and means "numpy".
    """
    if not (chosen := os.environ.get("GCAP_NB_FMM")):
        return "fmm2d" if default == "fmm2d" and fortran.library() else "numpy"
    if chosen not in ("numpy", "pyfmmlib") and not (chosen == "fmm2d" and fortran.library()):
        raise RuntimeError(
            f"GCAP_NB_FMM must be numpy, or fmm2d if that is installed; got {chosen!r}"
        )
    return "fmm2d" if chosen == "fmm2d" else "numpy"


class _Named(ABC):
    @abstractmethod
    def __call__(self, q: Array, eps: float, *derivatives: int) -> Sequence[Array]: ...

    def cauchy(self, q: Array, eps: float) -> Complex:
        """Σ_j q_j / (ζ_j − z)."""
        return -self(q, eps, 1)[0]

    def cauchy_derivative(self, q: Array, eps: float) -> Complex:
        """Σ_j q_j / (ζ_j − z)²."""
        return -self(q, eps, 2)[0]

    def logs(self, q: Real, eps: float, slopes: bool = True) -> Sequence[Array]:
        """Σ_j q_j log|z − ζ_j| and, with `slopes`, Σ_j q_j / (z − ζ_j)."""
        return self(q, eps, *range(1 + slopes))


class Sums(_Named):
    """If there will be many, most of the `usual` accuracy, their plan is kept. Otherwise a large
    one goes by `route(default)`. With `radii`, a source is left out for the targets that close.
    """

    def __init__(
        self,
        sources: Complex,
        targets: Complex | None = None,
        usual: float | None = None,
        default: str = "numpy",
        most_kept: int = _MOST_KEPT,
        radii: Real | None = None,
    ) -> None:
        n, m = len(sources), len(sources if targets is None else targets)
        usual = usual if n + m <= most_kept else None
        few = n <= _FEW_SOURCES or (not usual and n * m <= _FMM_COST * (n + m))
        if radii is None and few:
            self._sum = partial(direct, sources, sources if targets is None else targets)
        elif radii is None and not usual and route(default) == "fmm2d":
            self._sum = partial(fortran.fmm2d, sources, targets)
        else:
            self._sum = partial(Plan(sources, targets, usual, radii))

    def __call__(self, q: Array, eps: float, *derivatives: int) -> Sequence[Array]:
        return self._sum(q, eps, *derivatives)


class ByRegion(_Named):
    """Many sums, in which a target sees only the sources of its own region. See `Sums`."""

    def __init__(
        self,
        sources: Complex,
        region: Index,
        usual: float,
        targets: tuple[Complex, Index] | None = None,
        radii: Real | None = None,
    ) -> None:
        self._sources, (self._targets, of_targets) = sources, targets or (sources, region)
        self._radii = radii
        self._large: list[tuple[Index | slice, Index | slice, Sums]] = []
        self._kept: dict[tuple[int, int], Array] = {}
        small: dict[tuple[int, ...], list[list[Index]]] = {}
        seeing = dict(grouped(of_targets))
        for number, j in grouped(region):
            i = seeing[number]
            if len(i) * len(j) > _SMALL_REGION or len(seeing) == 1:
                own = None if radii is None else radii[j]
                sums = Sums(sources[j], targets and self._targets[i], usual, radii=own)
                every = slice(None)  # spares the copies
                self._large.append((i, j, sums) if len(seeing) > 1 else (every, every, sums))
            else:
                padded = [np.append(k, np.full(-len(k) % _PADDING, -1)) for k in (i, j)]
                small.setdefault(tuple(map(len, padded)), []).append(padded)
        self._small = [[np.array(v) for v in zip(*alike)] for alike in small.values()]

    def __call__(self, q: Array, eps: float, *derivatives: int) -> Sequence[Array]:
        results = [np.zeros(len(self._targets) + 1, complex if n else float) for n in derivatives]
        for i, j, sums in self._large:
            for result, found in zip(results, sums(q[j], eps, *derivatives)):
                result[:-1][i] = found
        for number, (i, j) in enumerate(self._small):
            strengths = np.where(j < 0, 0, q[j])[..., None]
            for n, result in zip(derivatives, results):
                if (number, n) not in self._kept:
                    gaps = self._targets[i][..., None] - self._sources[j][:, None]
                    if self._radii is not None:
                        omit(gaps, self._radii[j][:, None])
                    self._kept[number, n] = kernel(gaps, n)
                result[i] = (self._kept[number, n] @ strengths)[..., 0]
        return [result[:-1] for result in results]


def direct(
    sources: Complex, targets: Complex, q: Array, _: float, *derivatives: int
) -> list[Array]:
    results = [np.empty(len(targets), complex if n else float) for n in derivatives]
    for rows in blocks(len(targets), len(sources), _IN_CACHE):
        for n, result in zip(derivatives, results):
            result[rows] = kernel(targets[rows, None] - sources, n) @ q
    return results
