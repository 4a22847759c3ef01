"""Where the panels of one curve begin and end."""

from functools import cached_property
from typing import Self

import numpy as np

from .._arrays import Array, within
from .._geometry import pieces
from .._geometry.outline import CIRCLE, SLIT, Outline
from .panels import Panels, gauss

# Both keep a singularity outside a panel's Bernstein ellipse of parameter 4.6 or so.
FEATURE_DISTANCE = 1.2  # from a panel's middle, in panel lengths
CORNER_REACH = 2.25  # from a vertex, in lengths of its inner panels
SHORTEST = 1e-12


def open_slit(x: Array) -> Array:
    """The inverse w, |w| ≥ 1, of Joukowski's map x = (w + 1/w)/2. The slit's upper side is
    taken for points on it.
    """
    x = x + 0j
    return x + np.sqrt(x - 1) * np.sqrt(x + 1)


class Mesh:
    """Panel j is the stretch low[j] ≤ t ≤ high[j] of arc[j] of an outline.

    A slit is meshed as the upper half of the unit circle in the plane of w.
    """

    def __init__(self, outline: Outline, arc: Array, low: Array, high: Array) -> None:
        self.outline, self.arc, self.low, self.high = outline, arc, low, high
        self.coefs = (CIRCLE if outline is SLIT else outline).coefs[arc]
        self.a = pieces.evaluate(self.coefs, low)
        self.b = np.append(self.a[1:], -1 if outline is SLIT else self.a[0])
        self.lengths = abs(self.b - self.a)
        leaving = np.flatnonzero((low == -1) & outline.corners[arc % len(outline.corners)])
        self.stars = (leaving[:, None] + np.arange(-2, 2)) % len(arc)
        self.inner = np.zeros(len(arc), bool)
        self.inner[self.stars[:, 1:3]] = True

    @classmethod
    def coarsest(cls, outline: Outline) -> Self:
        """One panel for each arc, and a star for each corner."""
        if not outline.corners.any():
            count = 4 if outline is SLIT else len(outline.coefs)
            return cls(outline, np.arange(count), -np.ones(count), np.ones(count))
        arriving, leaving = (abs(v) for v in outline.tangents)
        h = np.minimum(arriving, leaving) / 2 * outline.corners
        if outline.coefs.shape[1] > 2 or np.ptp(leaving) > 1e-12 * leaving[0]:
            h *= 0.97  # the stars at the ends of a side either meet or leave room for a panel
        start, end = h / leaving, np.roll(h / arriving, -1)
        one = np.ones(len(h))
        t = np.column_stack([-one, start - 1, 2 * start - 1, 1 - 2 * end, 1 - end, one])
        meet = t[:, 3] - t[:, 2] < 1e-3
        t[meet, 3] = t[meet, 2]
        arc, k = np.nonzero(t[:, 1:] > t[:, :-1])
        return cls(outline, arc, t[arc, k], t[arc, k + 1])

    @cached_property
    def key(self) -> tuple[bytes, ...]:
        return self.outline.key, self.arc.tobytes(), self.low.tobytes()

    def __len__(self) -> int:
        return len(self.arc)

    @property
    def vertices(self) -> Array:
        return self.a[self.stars[:, 2]]

    @cached_property
    def angles(self) -> Array:
        """The turn at each corner, rounded so that equal ones compare equal."""
        return self.outline.turns[self.outline.corners].round(12)

    def samples(self) -> Array:
        """The start, middle and end (P, 3) of each panel on the outline."""
        middle = pieces.evaluate(self.coefs, (self.low + self.high) / 2)
        z = np.column_stack([self.a, middle, self.b])
        return z.real + 0j if self.outline is SLIT else z

    def panels(self, order: int) -> Panels:
        rule, half = gauss(order), (self.high - self.low)[:, None] / 2
        t = self.low[:, None] + half * (1 + rule.x)
        z = pieces.evaluate(self.coefs, t)
        dz = pieces.evaluate(pieces.derivative(self.coefs), t) * half * rule.w
        return Panels(self.a, self.b, z, dz, self.coefs.shape[1] == 2)

    def locate(self, arc: Array, t: Array) -> tuple[Array, Array]:
        """The panel that holds each point t of an arc, and the point's place in it, −1 to 1."""
        j = np.searchsorted(self.arc + 1j * self.low, arc + 1j * t, side="right") - 1
        return j, 2 * (t - self.low[j]) / (self.high - self.low)[j] - 1

    def split(self, times: Array) -> Self:
        """Halve panel j times[j] times. A star is refined by halving its two inner panels."""
        times = times * (self.lengths > SHORTEST)
        shrink = times[self.stars].any(axis=1) & (self.lengths[self.stars[:, 2]] > SHORTEST)
        times[self.stars] = np.outer(shrink, [0, 1, 1, 0])
        if not times.any():
            return self
        counts = 2**times
        j = np.repeat(np.arange(len(self)), counts)
        k = np.arange(len(j)) - np.repeat(np.cumsum(counts) - counts, counts)
        low = self.low[j] + (self.high - self.low)[j] * k / counts[j]
        high = np.where(k + 1 == counts[j], self.high[j], np.roll(low, -1))
        return type(self)(self.outline, self.arc[j], low, high)

    def graded(self, features: Array, reach: Array, longest: float = np.inf) -> "Mesh":
        """Refined until the field of sources at `features` is resolved, each star is clear of what
        lies at distance reach (C,) from its vertex, and no panel is longer than `longest`.
        """
        if self.outline is SLIT:
            w = open_slit(features)
            features = w.real + 1j * abs(w.imag)
        mesh = self
        while True:
            coarse = mesh.lengths > longest
            radii = FEATURE_DISTANCE * mesh.lengths * ~mesh.inner
            coarse[within((mesh.a + mesh.b) / 2, radii, features)[0]] = True
            leaving = mesh.stars[:, 2]
            coarse[leaving] |= CORNER_REACH * mesh.lengths[leaving] > reach
            finer = mesh.split(coarse.astype(int))
            if finer is mesh:
                return mesh
            mesh = finer
