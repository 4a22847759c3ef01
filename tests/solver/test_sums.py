"""The fast sums, by every route."""

import threading

import numpy as np
import pytest

from gcap_nb._sums import ByRegion, Sums, in_parallel, sums, threads


def test_sums(route):
    rng = np.random.default_rng(0)
    sources, q, z = rng.normal(size=(3, 1500, 2)) @ [1, 1j]
    gaps = sources - z[:, None]
    own = sources - sources[:, None] + np.diag(np.full(len(q), np.inf))
    value, slope = Sums(sources, z).logs(q.real, 1e-14)
    for found, expected in [
        (Sums(sources).cauchy(q, 1e-14), (1 / own) @ q),
        (Sums(sources, z).cauchy(q, 1e-14), (1 / gaps) @ q),
        (Sums(sources, z).cauchy_derivative(q, 1e-14), (1 / gaps**2) @ q),
        (value, np.log(abs(gaps)) @ q.real),
        (slope, (-1 / gaps) @ q.real),
    ]:
        assert abs(found - expected).max() < 1e-12 * abs(expected).max()


def clustered(rng, count):
    """Points far from 0 that crowd toward one of them, over twelve decades."""
    return 0.7 + 0.3j + 10 ** rng.uniform(-12, 0, count) * np.exp(2j * np.pi * rng.random(count))


@pytest.mark.parametrize("eps", [1e-6, 1e-10, 1e-14])
@pytest.mark.parametrize("separate", [False, True])
def test_planned_sums_keep_their_accuracy_in_a_cluster(eps, separate):
    rng = np.random.default_rng(1)
    sources = clustered(rng, 1500)
    targets = np.append(clustered(rng, 900), sources[:5]) if separate else None
    gaps = (targets if separate else sources)[:, None] - sources
    counts = gaps != 0
    gaps[~counts] = 1
    repeated = Sums(sources, targets, min(eps, 1e-10))
    for q in rng.normal(size=(2, len(sources))):
        value, slope = repeated.logs(q, eps)
        for found, terms, accuracy in [
            (value, np.log(abs(gaps)), eps),
            (slope, counts / gaps, eps),
            (-repeated.cauchy(q, eps), counts / gaps, eps),
            (repeated.cauchy_derivative(q, eps), counts / gaps**2, 10 * eps),
        ]:
            assert (abs(found - terms @ q) < accuracy * (abs(terms) @ abs(q))).all()


def test_sums_too_large_to_keep_go_by_the_route(route):
    z = np.exp(2j * np.pi * np.arange(1000) / 1000)
    found = Sums(z, usual=1e-14, most_kept=100).cauchy(z, 1e-14)
    assert abs(found - (len(z) - 1) / 2).max() < 1e-9


@pytest.mark.parametrize(
    ("chosen", "default", "expected"),
    [("", "numpy", "numpy"), ("numpy", "fmm2d", "numpy"), ("pyfmmlib", "fmm2d", "numpy")],
)
def test_every_released_choice_of_route_is_accepted(chosen, default, expected, monkeypatch):
    monkeypatch.setenv("GCAP_NB_FMM", chosen)
    assert sums.route(default) == expected
    monkeypatch.setenv("GCAP_NB_FMM", "fortran")
    with pytest.raises(RuntimeError, match="GCAP_NB_FMM must be"):
        sums.route()


def test_regions_do_not_see_each_other():
    rng = np.random.default_rng(2)
    region = rng.permutation(np.repeat(np.arange(5), [700, 20, 40, 50, 1]))
    z, q = rng.normal(size=(len(region), 2)) @ [1, 1j], rng.normal(size=len(region))
    gaps, sees = z[:, None] - z + np.eye(len(z)), (region[:, None] == region) - np.eye(len(z))
    value, slope = ByRegion(z, region, 1e-14).logs(q, 1e-14)
    assert abs(value - sees * np.log(abs(gaps)) @ q).max() < 1e-11
    assert abs(slope - sees / gaps @ q).max() < 1e-10


def test_large_sums(route):
    z = np.exp(2j * np.pi * np.arange(12_000) / 12_000)
    w = z[:300] / 2
    assert abs(Sums(z, w).cauchy(z, 1e-14) / len(z) - 1).max() < 1e-12
    with pytest.raises((AssertionError, IndexError, ValueError)):
        Sums(z, w).cauchy(z[1:], 1e-14)


def test_planned_sums_are_the_same_on_any_number_of_threads(monkeypatch):
    z, found = np.exp(2j * np.pi * np.arange(50_000) / 50_000), []
    for count in 1, 3:
        monkeypatch.setattr(threads, "_threads", lambda count=count: count)
        with threads.one_thread:
            repeated = Sums(z, usual=1e-12)
            found.append([repeated.cauchy(z, eps) for eps in (1e-12, 1e-4)])
    assert np.array_equal(*found)
    assert (abs(np.array(found[0]) / ((len(z) - 1) / 2) - 1).max(axis=1) < [1e-9, 1e-3]).all()


@pytest.mark.parametrize(
    ("quota", "chosen", "shared"),
    [("max 100000", "", True), ("100000 100000", "", False), ("max 100000", "1", False)],
)
def test_work_is_shared_only_among_the_cores_granted(quota, chosen, shared, monkeypatch, tmp_path):
    (tmp_path / "cpu.max").write_text(quota)
    monkeypatch.setattr(threads, "_CPU_QUOTA", tmp_path / "cpu.max")
    monkeypatch.setattr(threads, "_cores", threads._cores.__wrapped__)
    monkeypatch.setattr(threads.os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", chosen)
    workers = in_parallel(lambda _: threading.get_ident(), range(4))
    assert (threading.get_ident() not in workers) == shared


@pytest.mark.parametrize("count", [60, 3_000])
def test_a_source_is_left_out_within_its_radius(count):
    rng = np.random.default_rng(3)
    z, q = rng.normal(size=(count, 2)) @ [1, 1j], rng.normal(size=count)
    z[1::2] = z[::2] + 1e-12  # such terms would leave 1e-4 of rounding
    region, radii = np.arange(count) // 2 % 3 // 2, 10 ** rng.uniform(-9, 0, count)
    gaps = z - z[:, None]
    sees = (abs(gaps) >= radii) & (region[:, None] == region)
    found = ByRegion(z, region, 1e-14, radii=radii).cauchy(q, 1e-14)
    assert abs(found - sees / np.where(sees, gaps, 1) @ q).max() < 1e-10
