"""The paper's tables and the hard cases."""

import numpy as np
import pytest

from gcap_nb import gallery, harmonic_measure, log_capacity
from tests.reference import HARD, TABLES, example, hard_case, label, shapes

LARGE_FROM = {"cantor_set": 7, "cantor_dust": 4, "cantor_dust_in_circle": 4, "sierpinski_carpet": 4}


def is_large(row):
    """Whether the row has more than 74 curves."""
    return row["parameters"].get("k", 0) >= LARGE_FROM.get(row["example"], 1)


@pytest.mark.parametrize("row", [r for r in TABLES["capacities"] if not is_large(r)], ids=label)
def test_table_row(row):
    assert abs(example(row).solve().capacity / row["converged"] - 1) < 1e-10


@pytest.mark.slow
@pytest.mark.parametrize("row", [r for r in TABLES["capacities"] if is_large(r)], ids=label)
def test_large_table_row(row):
    bound = 2e-8 if label(row) == "sierpinski_carpet(5)" else 1e-8  # that reference is no better
    assert abs(example(row).solve(1e-8).capacity / row["converged"] - 1) < bound


def test_harmonic_measure_table():
    rows = TABLES["harmonic_measure"]
    z = [complex(*row["point"]) for row in rows]
    found = harmonic_measure(gallery.two_disks_and_two_polygons().plates, z)
    assert abs(found.T - np.array([row["measures"] for row in rows])).max() < 1e-9


@pytest.mark.parametrize("row", HARD["capacity"], ids=lambda row: row["id"])
def test_hard_case(row):
    error = abs(hard_case(row).solve().capacity / row["value"] - 1)
    assert error < max(1e-10, 10.0 ** -row["digits"])


@pytest.mark.parametrize("row", HARD["log_capacity"], ids=lambda row: row["id"])
def test_log_capacity(row):
    assert abs(log_capacity(shapes(row["shapes"])) / row["value"] - 1) < 1e-10
