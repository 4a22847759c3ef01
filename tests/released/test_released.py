"""Programs, reprs and pickles of earlier releases keep working."""

import base64
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gcap_nb as g

from . import format_1, format_2
from .format_1 import RING


def saved(kind):
    """Each sample of each format, as (its record, how to build it, its value)."""
    return [
        pytest.param(json.loads(version.SAVED.read_text())[name], *case, id=f"{name} {number}")
        for number, version in enumerate((format_1, format_2), 1)
        for name, case in getattr(version, kind).items()
    ]


def restored(record):
    yield eval(record["repr"], {key: getattr(g, key) for key in g.__all__})
    for text in record["pickles"]:
        yield pickle.loads(base64.b64decode(text))


@pytest.mark.parametrize(("record", "build", "capacity"), saved("SHAPES"))
def test_saved_shapes(record, build, capacity):
    for shape in restored(record):
        assert repr(shape) == record["repr"]
        assert abs(g.log_capacity([shape]) / capacity - 1) < 1e-10
        # A curve's samples depend on the platform's sine, in the last bit.
        if not isinstance(shape, g.Curve | g.OpenCurve):
            assert shape == build() and hash(shape) == hash(build())
    assert len(set(restored(record))) == 1


@pytest.mark.parametrize(("record", "build", "capacity"), saved("CONDENSERS"))
def test_saved_condensers(record, build, capacity):
    for condenser in restored(record):
        assert condenser == build() and repr(condenser) == record["repr"]
        assert abs(condenser.solve().capacity / capacity - 1) < 1e-10


def close(found, expected):
    return np.allclose(found, expected, rtol=1e-8, atol=0)


def ring(radius=2.0):
    plates = [g.Circle(center=0, radius=1), g.Circle(center=(0, 0), radius=radius)]
    return g.Condenser(plates=plates, levels=[1, 0], walls=[])


def test_a_program_of_shapes():
    def circle(t):
        return np.exp(1j * t)

    disks = [
        g.Ellipse(center=0, a=1, b=1, angle=1),
        g.ArcPolygon(vertices=[1, -1], through=[1j, -1j]),
        g.Curve(func=circle, derivative=lambda t: 1j * circle(t), corners=[]),
        g.Curve.from_samples(points=[1, 1j, -1, -1j]),
    ]
    for disk in disks:
        moved = disk.translated(offset=1).rotated(angle=np.pi, about=0).scaled(factor=2, about=0)
        assert isinstance(moved, g.Shape) and close(abs(moved.outline(tol=0.1) + 2), 2)
        assert moved.contains(z=[-3.9, 0.1]).tolist() == [True, False]
        assert close(g.log_capacity(shapes=[moved], tol=1e-9, progress=False), 2)
    assert g.Polygon(vertices=[0, 2, 1j]).bounds == (0, 2, 0, 1)
    assert g.Slit(start=0, end=2).center == 1


def test_a_program_of_solutions():
    condenser = ring().with_levels(levels=[2, 0])
    assert (condenser.outer, condenser.names) == (1, ("plate 0", "plate 1"))
    assert condenser.shapes == condenser.plates + condenser.walls
    solution = condenser.solve(tol=1e-9, progress=False).with_levels(levels=[1, 0], progress=False)
    assert isinstance(solution, g.Solution) and solution.condenser == ring()
    assert solution.error <= solution.tol == 1e-9 and solution.digits == 9
    assert close(solution.charges, [RING, -RING]) and list(solution.levels) == [1, 0]
    assert close(solution.potential(z=2**0.5), 0.5)
    assert close(solution.gradient(z=1.5j), -1j / (1.5 * np.log(2)))
    assert close(g.gallery.annulus(q=0.5).solve().capacity, RING)

    plates = condenser.plates
    assert close(
        g.capacitance_matrix(plates=plates, walls=(), tol=1e-9, progress=False)[0, 0], RING
    )
    assert close(g.harmonic_measure(boundaries=plates, z=2**0.5, tol=1e-9, progress=False), 0.5)
    slits = g.Condenser([g.Slit(-2, -1), g.Slit(1, 2)], [0, 1])
    opened = g.open_slits(condenser=slits, ratio=0.3, progress=False)
    assert close(opened.solve().capacity, slits.solve().capacity)
    with ThreadPoolExecutor(1) as pool:
        swept = g.sweep(build=ring, values=[2, 4], tol=1e-9, executor=pool, progress=False)
    assert isinstance(swept, g.Sweep) and list(swept.values) == [2, 4] and not swept.failures
    assert close(swept.capacities, [RING, RING / 2]) and max(swept.errors) <= 1e-9

    assert g.GeometryError(message="no", shapes=[1]).shapes == (1,)
    with pytest.warns(g.AccuracyWarning):
        condenser.solve(tol=1e-18)


def test_a_program_of_figures():
    solution = ring().solve(1e-6)
    options = dict(quantity="gradient", field_lines=True, labels=False, view=(-2, 2, -2, 2))
    for figure in (
        solution.plot(title="ring", **options),
        g.plot_fields(solutions=[solution], titles=["ring"], **options),
        g.plot_lines(
            x=[1, 2],
            lines={"a": [1, 4]},
            x_label="x",
            y_label="y",
            log_x=True,
            log_y=True,
            markers=True,
            title="ring",
        ),
    ):
        assert "ring" in str(figure.layout)
    for explorer in (
        g.explore(ring()),
        g.CondenserExplorer(condenser=ring()),
        g.ParameterExplorer(ring, radius=(1.5, 3.0)),
    ):
        assert close(explorer.solution.capacity, RING)
        explorer.close()
    explorer = g.HarmonicMeasureExplorer(boundaries=ring().plates)
    explorer.point = 2**0.5
    assert close(explorer.measures, 0.5)
    explorer.close()
