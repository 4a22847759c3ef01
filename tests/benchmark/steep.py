"""Many layers, many contacts, and shapes that are thin or numerous."""

import numpy as np

from gcap_nb import Arc, Circle, Condenser, HalfPlane, Layer, Outside, Slit, gallery

from . import cases
from .brought import AWKWARD
from .clock import timed


def layers(count):
    """A strip on a board of layers whose permittivities lie between 1 and 10."""
    eps, y = np.random.default_rng(1).uniform(1, 10, count), np.linspace(0, 1, count + 1)
    media = [(Layer(bottom, top), value) for bottom, top, value in zip(y, y[1:], eps)]
    return Condenser([HalfPlane(0, -1j), Slit(-1 + 1j, 1 + 1j)], [0, 1], [], media)


def contacts(count):
    """On the rim of a disk, as wide as their gaps and at alternate levels. C is count / 2."""
    z = np.exp(0.5j * np.pi * np.arange(4 * count) / count).reshape(-1, 4)
    return Condenser([Arc(*v[:3]) for v in z], np.arange(count) % 2, [Outside(Circle(0, 1))])


def floating_contacts(count):
    """All but two opposite ones."""
    disk, others = contacts(count), [None] * (count // 2 - 1)
    return Condenser(disk.plates, [0, *others, 1, *others], disk.walls)


def bus(count):
    """Strips at alternate levels, on four layers too unlike to share a region."""
    media = [(Layer(k / 4, (k + 1) / 4), eps) for k, eps in enumerate([3, 100, 2, 80])]
    strips = [Slit(2 * k + 1j, 2 * k + 1 + 1j) for k in range(count)]
    return Condenser([HalfPlane(0, -1j), *strips], np.arange(count + 1) % 2, [], media)


CASES = {
    "a strip over 10 layers": lambda: layers(10),
    "a strip over 100 layers": lambda: layers(100),
    "100 contacts on a disk": lambda: contacts(100),
    "1,000 contacts on a disk": lambda: contacts(1_000),
    "300 floating contacts": lambda: floating_contacts(300),
    "20 strips on four unlike layers": lambda: bus(20),
    "a differential pair of thick strips": lambda: gallery.differential_pair(thickness=0.1),
    "a polygon 1e-6 thick": AWKWARD["a strip 1e-6 thick"],
    "10,000 random polygons": lambda: cases.scattered(cases.polygon, 10_000),
}
TOO_SLOW_BEFORE = (
    "a strip over 100 layers",
    "1,000 contacts on a disk",
    "300 floating contacts",
    "20 strips on four unlike layers",
)


def solved(name):
    def work():
        solution = CASES[name]().solve(progress=False)
        return solution.capacity, solution.error

    return timed(work)
