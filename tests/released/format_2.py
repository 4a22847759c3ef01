"""The shapes and condensers that format version 2 added, with their closed forms.

`format_2.json` holds their reprs and pickles, and those of version 1 again. It was written by
`python -m tests.released.format_2` with commit 02ec022 of gcap_nb on the path, and must never be
written by a later one.
"""

import json
from pathlib import Path

import numpy as np

import gcap_nb as g

from . import format_1
from .format_1 import RING, record

SAVED = Path(__file__).with_name("format_2.json")
GROUND, WIRE, SQUARE = g.HalfPlane(0, -1j), g.Circle(2j, 1), g.Polygon([0, 1, 1 + 1j, 1j])

SHAPES = format_1.SHAPES | {
    "arc": (lambda: g.Arc(1, 1j, -1), 0.5**0.5),
    "polyline": (lambda: g.Polyline([0, 1 + 1j, 3 + 3j]), 0.75 * 2**0.5),
    "open curve": (lambda: g.OpenCurve(lambda t: np.exp(1j * t), 0, np.pi), 0.5**0.5),
    "union": (lambda: g.Union([g.Circle(-1, 1), g.Circle(1, 1)]), np.pi / 2),
    "inside": (lambda: g.Inside(g.Circle(0, 2), [g.Circle(0, 1)]), 2),
    "mapped curve": (lambda: g.Circle(0, 2).mapped(lambda z: z + 1 / z), 2),
}
CONDENSERS = format_1.CONDENSERS | {
    "half-plane": (lambda: g.Condenser([GROUND, WIRE], [0, 1]), 2 * np.pi / np.arccosh(2)),
    "ray": (  # Teichmüller's ring
        lambda: g.Condenser([g.Slit(-1, 0), g.Ray(1, 1)], [0, 1]),
        2,
    ),
    "outside": (lambda: g.Condenser([g.Circle(0, 1), g.Outside(g.Circle(0, 2))], [0, 1]), RING),
    "layer": (
        lambda: g.Condenser(
            [g.Slit(0, 1), g.Slit(1j, 1 + 1j)], [0, 1], [SQUARE], [(g.Layer(0, 0.5), 3)]
        ),
        1.5,
    ),
}

if __name__ == "__main__":
    records = {name: record(build()) for name, (build, _) in (SHAPES | CONDENSERS).items()}
    SAVED.write_text(json.dumps(records, indent=1) + "\n")
