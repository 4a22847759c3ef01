"""The sectors between the arms of a vertex, and how singular they let u be."""

import numpy as np

from .._arrays import Complex, Index, Real
from .._lazy import cached_property
from .sides import Kind, Roles

THIN_SECTOR = 1e-3  # radians; a narrower sector counts as a cusp
_CONSTANT = 1e-9  # a smaller exponent is the rounding of that of a constant


class Sectors:
    """Arm k is Σ_m series[k, m] s^m, and has the role roles[k]. Sector n has the angle openings[n]
    and the permittivity media[n]; those on the near and far side of arm k are beside[k].
    """

    def __init__(self, series: Complex, roles: Roles) -> None:
        self.roles, chords = roles, series.sum(axis=1)  # they put the arms in order, even in a cusp
        order = np.argsort(np.angle(chords))
        self._angles = angles = (np.angle(chords) + np.angle(series[:, 1] / chords))[order]
        self.openings: Real = np.diff(angles, append=angles[0] + 2 * np.pi)
        turns = [(0, -1) if role.side > 0 else (-1, 0) for role in roles]
        self.beside: Index = (np.argsort(order)[:, None] + turns) % len(roles)
        self.media: Real = np.empty(len(roles))
        self.media[self.beside] = [role.permittivities for role in roles]

    @cached_property
    def bisectors(self) -> Complex:
        """The directions that halve the sectors of the field."""
        return np.exp(1j * (self._angles + self.openings / 2))[self.media > 0]

    @cached_property
    def exponent(self) -> float:
        """About the least λ > 0 for which u can vary like r^λ φ(θ), and at most 1.

        (ε φ′)′ + λ² ε φ = 0, with φ = 0 on a plate and φ′ = 0 on a wall, by two linear elements a
        sector. Bodies count too, with φ = 0 on their sides, as Green's identity makes F vanish
        there.
        """
        count, kinds = len(self.roles), [role.kind for role in self.roles]
        # φ is wanted in the middle of each sector, and on the near and far side of each arm.
        shared = np.array([kind is Kind.INTERFACE for kind in kinds])
        ends = count + 2 * np.arange(count)[:, None] + np.outer(~shared, [0, 1])
        middle, end, element = self.beside.ravel(), ends.ravel(), np.arange(2 * count)
        width = np.maximum(self.openings, THIN_SECTOR)[middle] / 2
        medium = np.where(self.media > 0, self.media, 1)[middle]
        slopes = np.zeros((2 * count, 3 * count))
        slopes[element, middle] = np.sqrt(medium / width)
        slopes[element, end] = -np.sqrt(medium / width)
        mass = np.bincount(np.append(middle, end), np.tile(medium * width / 2, 2), 3 * count)
        mass[ends[[kind is Kind.PLATE for kind in kinds]]] = 0
        mass[ends[self.media[self.beside] == 0]] = 0
        exponents = np.linalg.svd(slopes[:, mass > 0] / np.sqrt(mass[mass > 0]), compute_uv=False)
        return float(exponents[exponents > _CONSTANT].min(initial=1))
