"""Seeded random condensers of any size, with no symmetry for the solver to exploit."""

import numpy as np

from gcap_nb import Circle, Condenser, Polygon, Slit


def disk(rng, center, radius):
    return Circle(center, radius)


def slit(rng, center, radius):
    arm = radius * np.exp(2j * np.pi * rng.random())
    return Slit(center - arm, center + arm)


def polygon(rng, center, radius):
    sides = rng.integers(3, 7)
    angles = 2 * np.pi * (np.arange(sides) + rng.uniform(-0.25, 0.25, sides) + rng.random()) / sides
    return Polygon(center + radius * rng.uniform(0.7, 1, sides) * np.exp(1j * angles))


def scattered(make, count, seed=0):
    """Shapes of radius 0.15 to 0.35 at random places in the cells of a unit grid, at least 0.1
    apart. A tenth are walls, and the rest have random levels.
    """
    rng = np.random.default_rng(seed)
    row, column = np.divmod(np.arange(count), int(np.ceil(np.sqrt(count))))
    radii = rng.uniform(0.15, 0.35, count)
    x, y = rng.uniform(-1, 1, (2, count)) * (0.45 - radii)
    centers = column + x + 1j * (row + y)
    shapes = [make(rng, centers[k], radii[k]) for k in rng.permutation(count)]
    walls = count // 10
    return Condenser(shapes[walls:], rng.random(count - walls), shapes[:walls])
