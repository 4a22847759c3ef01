"""Sweeps, here and on an executor."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pytest

from gcap_nb import AccuracyWarning, Circle, Condenser, Curve, _progress, gallery, sweep
from tests.reference import TABLES, label

POOLS = [nullcontext, lambda: ThreadPoolExecutor(2), lambda: ProcessPoolExecutor(2)]


@pytest.mark.parametrize("pool", POOLS, ids=["serial", "threads", "processes"])
def test_an_impossible_value_loses_no_other(pool):
    def ring(q):  # neither this nor its curve's lambda can be pickled
        return Condenser([Curve(lambda t: q * np.exp(1j * t)), Circle(0, 1)], [1, 0])

    with pool() as executor, pytest.warns(UserWarning, match="1 of 3 .* q = 1: plate 0"):
        result = sweep(ring, iter([0.2, 1, 0.6]), executor=executor)
    assert result.values.tolist() == [0.2, 1, 0.6]
    assert list(result.failures) == [1]
    expected = -2 * np.pi / np.log([0.2, np.nan, 0.6])
    np.testing.assert_allclose(result.capacities, expected, rtol=1e-10)
    assert "cross or touch" in repr(result)


def test_workers_can_use_the_fmm_after_the_parent_has():
    expected = next(r["converged"] for r in TABLES["capacities"] if label(r) == "cantor_dust(3)")
    gallery.cantor_dust(3).solve(1e-8)
    with ProcessPoolExecutor(1) as executor:
        assert abs(sweep(gallery.cantor_dust, [3], 1e-8, executor).capacities[0] - expected) < 5e-8


def test_a_missed_tolerance_in_a_worker_reaches_the_user():
    with ProcessPoolExecutor(1) as executor, pytest.warns(AccuracyWarning, match="at q = 0.5"):
        sweep(gallery.annulus, [0.5], tol=1e-17, executor=executor)


def test_progress_and_plot(monkeypatch, capsys):
    monkeypatch.setattr(_progress, "DELAY", -1)
    result = sweep(gallery.annulus, [0.2, 0.4])
    assert "/2" in capsys.readouterr().err
    assert list(result.plot().data[0].y) == result.capacities.tolist()


def test_a_mistake_in_build_is_not_swallowed():
    with pytest.raises(TypeError, match="must return a Condenser"):
        sweep(lambda r: Circle(0, r), [1])
