"""Shapes and condensers in format version 1, with their closed forms.

`format_1.json` holds their reprs and pickles. It was written by this file, run as a script with
commit ffa07f0 of gcap_nb on the path, and must never be written by a later one.
"""

import base64
import json
import pickle
from pathlib import Path

import numpy as np
from scipy.special import ellipk, gamma

from gcap_nb import ArcPolygon, Circle, Condenser, Curve, Ellipse, Polygon, Slit

SAVED = Path(__file__).with_name("format_1.json")
PROTOCOLS = range(2, 6)
RING = 2 * np.pi / np.log(2)

# name: (() -> shape, its logarithmic capacity)
SHAPES = {
    "circle": (lambda: Circle((1, -2), 0.3), 0.3),
    "ellipse": (lambda: Ellipse(1j, 3, 1, angle=0.5), 2),
    "slit": (lambda: Slit(0.1, 3.1 + 4j), 1.25),
    "polygon": (lambda: Polygon([0, 1, 1 + 1j, 1j]), gamma(0.25) ** 2 / (4 * np.pi**1.5)),
    "arc polygon": (lambda: ArcPolygon([-1, 1], [1j, None]), 4 / 3**1.5),
    "curve": (lambda: Curve(lambda t: 2 * np.cos(t) + 1j * np.sin(t)), 1.5),
}
# name: (() -> condenser, its capacity)
CONDENSERS = {
    "ring": (lambda: Condenser([Circle(0, 1), Circle(0, 2)], [1, 0]), RING),
    "floating": (  # no flux enters a slit along an equipotential
        lambda: Condenser([Circle(-2, 1), Circle(2, 1), Slit(-1j, 1j)], [0, 1, None]),
        np.pi / np.arccosh(2),
    ),
    "wall": (  # nor does any cross a radial wall
        lambda: Condenser([Circle(0, 1), Circle(0, 2)], [-1.5, 0.5], [Slit(1.2, 1.7)]),
        4 * RING,
    ),
    "slit in a disk": (
        lambda: Condenser([Slit(0, 0.5), Circle(0, 1)], [1, 0]),
        4 * ellipk(0.25) / ellipk(0.75),
    ),
}


def record(item):
    pickles = {base64.b64encode(pickle.dumps(item, p)).decode() for p in PROTOCOLS}
    return {"repr": repr(item), "pickles": sorted(pickles)}


if __name__ == "__main__":
    records = {name: record(build()) for name, (build, _) in (SHAPES | CONDENSERS).items()}
    SAVED.write_text(json.dumps(records, indent=1) + "\n")
