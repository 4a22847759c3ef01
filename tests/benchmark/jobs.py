"""What the benchmark times, each by `clock.run`."""

import numpy as np

from gcap_nb import gallery, harmonic_measure, log_capacity, paper
from gcap_nb._sums import Sums, route
from tests.reference import HARD, NETWORKS, hard_case, shapes
from tests.solver.networks import perforated

from . import cases, paper_inputs
from .clock import timed

TOL = 1e-8


def network_row(name):
    return next((row for row in NETWORKS if row["id"] == name), None)


def build(name, parameters):
    """An example of the gallery, or a case of network_cases.json."""
    row = network_row(name)
    return hard_case(row) if row else getattr(gallery, name)(*parameters)


def example(name, parameters, tol=TOL):
    return timed(lambda: build(name, parameters).solve(tol, progress=False).capacity)


def network(name):
    """The value is the error at the default tolerance."""
    row = network_row(name)

    def work():
        if row["kind"] == "log_capacity":
            return log_capacity(shapes(row["shapes"]), progress=False) / row["value"] - 1
        if row["kind"] != "measure":
            return hard_case(row).solve(progress=False).capacity / row["value"] - 1
        plates, walls = shapes(row["plates"]), shapes(row.get("walls", []))
        found = harmonic_measure(plates, complex(*row["point"]), progress=False, walls=walls)
        return abs(found - row["value"]).max()

    return timed(lambda: abs(work()))


def holes(count):
    """The value is the error, against the sheet with one hole."""
    cell = perforated(1).solve(1e-12).capacity
    return timed(lambda: abs(perforated(count).solve(TOL, progress=False).capacity / cell - 1))


def hard(number):
    return timed(lambda: hard_case(HARD["capacity"][number]).solve(progress=False).capacity)


def scattered(kind, count):
    make = getattr(cases, kind)
    return timed(lambda: cases.scattered(make, count).solve(TOL, progress=False).error)


def grid():
    """The value is the largest departure from the symmetry u(x, y) + u(x, 1 − y) = 1."""
    solution, x = gallery.cantor_dust(4).solve(TOL, progress=False), np.linspace(-0.1, 1.1, 300)

    def work():
        u = solution.potential(x + 1j * x[:, None])
        return abs(u + u[::-1] - 1).max()

    return timed(work)


def capgc(name, parameters, n):
    arguments = paper_inputs.arguments(name, parameters, n)
    return timed(lambda: paper.capgc(*arguments))


def finite_elements(name, parameters, order, refinements):
    from .finite_elements import capacity, edges_of

    condenser = build(name, parameters)
    edges = edges_of(condenser)
    return timed(lambda: capacity(*edges, condenser.levels, order, refinements))


def fmm_pass(copies=1, eps=1e-15):
    """One Cauchy sum over the paper's 524,288 nodes for Cantor dust of generation 5, or over
    several copies of them in a row.
    """
    z, dz, *_ = paper_inputs.arguments("cantor_dust", (5,))
    z, dz = np.add.outer(1.5 * np.arange(copies), z).ravel(), np.tile(dz, copies)
    route("fmm2d")  # loads it
    return timed(lambda: Sums(z, default="fmm2d").cauchy(dz, eps)[0].real)
