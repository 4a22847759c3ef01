"""What sums and solves leave alone in the process: its output, its thread counts, its forks."""

import os
import subprocess
import sys
import textwrap
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement
from threadpoolctl import ThreadpoolController, threadpool_info, threadpool_limits

from gcap_nb import gallery, sweep
from gcap_nb._sums import Sums, one_thread, threads

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
PRELUDE = """
import os, signal, sys, threading
import numpy as np
from gcap_nb._sums import Sums, route

def circle(n):
    return np.exp(2j * np.pi * np.arange(n) / n)

def fork_and(work):
    if (child := os.fork()) == 0:
        signal.alarm(60)  # a child that hangs must not outlive the test
        work()
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0, "the child hung or failed"
"""

fortran = pytest.mark.parametrize("route", ["fmm2d"], indirect=True)
forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork on this platform")


def run(*pieces, stdout=subprocess.PIPE):
    """The output of a fresh interpreter, with two threads in each pool whatever the machine."""
    code = "\n".join(map(textwrap.dedent, [PRELUDE, *pieces]))
    env = os.environ | {"OMP_NUM_THREADS": "2"}
    result = subprocess.run(
        [sys.executable, "-c", code], stdout=stdout, stderr=subprocess.PIPE, text=True, env=env
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def counts(user_api=None):
    pools = [pool for pool in threadpool_info() if user_api in (None, pool["user_api"])]
    return {pool["filepath"]: pool["num_threads"] for pool in pools}


@pytest.fixture
def two_threads():
    """Every pool at two threads, outside any block that would restore them for us."""
    with ThreadPoolExecutor(1) as pool:  # threadpoolctl leaves OpenBLAS to a living last setter
        limits = pool.submit(threadpool_limits, 2, "blas").result()
    if not counts("blas"):
        pytest.skip("threadpoolctl cannot control this BLAS")
    yield
    with ThreadPoolExecutor(1) as pool:
        pool.submit(limits.restore_original_limits).result()


@fortran
@pytest.mark.parametrize("points", [2_000, 20_000])
@pytest.mark.long
def test_lines_printed_by_other_threads_all_arrive(route, points):
    *lines, count = run(f"""
        done, count = threading.Event(), 0
        def chat():
            global count
            while not done.wait(1e-4):
                print(count, flush=True)
                count += 1
        z = circle({points})
        (talker := threading.Thread(target=chat)).start()
        for _ in range(10):
            Sums(z).cauchy(z, 1e-6)
        done.set()
        talker.join()
        print(count)
    """).split()
    assert lines and lines == [str(k) for k in range(int(count))]


def test_blas_is_restored_by_the_last_solve_to_end(two_threads):
    before = counts("blas")
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        first.submit(one_thread.__enter__).result()
        second.submit(one_thread.__enter__).result()
        first.submit(one_thread.__exit__, None, None, None).result()
        during = second.submit(counts, "blas").result()
        second.submit(one_thread.__exit__, None, None, None).result()
        assert set(during.values()) == {1}
        assert counts("blas") == before


def test_a_sweep_on_threads_leaves_the_pools_to_their_owner(two_threads):
    with ThreadPoolExecutor(3) as pool:
        before = counts()
        sweep(gallery.annulus, np.linspace(0.1, 0.9, 12), executor=pool, progress=False)
        assert counts().items() >= before.items()
        with threadpool_limits(1, "blas"):
            assert set(counts("blas").values()) == {1}


def test_a_blas_that_counts_for_each_thread_is_restored_in_each(monkeypatch):
    class Mkl(threading.local):
        user_api, internal_api, num_threads = "blas", "mkl", 8

        def set_num_threads(self, count):
            self.num_threads = count

    controller, mkl = ThreadpoolController(), Mkl()
    controller.lib_controllers = [mkl]
    monkeypatch.setattr(threads, "_controller", lambda: controller)
    with ThreadPoolExecutor(1) as other:
        with one_thread:
            other.submit(one_thread.__enter__).result()
            assert mkl.num_threads == other.submit(lambda: mkl.num_threads).result() == 1
        other.submit(one_thread.__exit__, None, None, None).result()
        assert mkl.num_threads == other.submit(lambda: mkl.num_threads).result() == 8


@fortran
@pytest.mark.parametrize("points", [2_000, 20_000])
def test_openmp_counts_outlast_a_sum(route, points):
    z = np.exp(1j * np.arange(points))
    with threadpool_limits(7, "openmp"):
        Sums(z).cauchy(z, 1e-3)
        assert set(counts("openmp").values()) == {7}


@forks
@fortran
def test_a_fork_during_a_sum_can_sum(route):
    run("""
        z = circle(2_000)
        expected = Sums(z).cauchy(z, 1e-12)  # starts OpenMP threads, which no child inherits
        inside, forked = threading.Event(), threading.Event()
        def pause(frame, event, _):
            if event == "call" and frame.f_code.co_name == "cfmm2d":
                inside.set()
                forked.wait()
        def other():
            sys.setprofile(pause)
            Sums(z).cauchy(z, 1e-12)
        threading.Thread(target=other, daemon=True).start()
        assert inside.wait(60)
        fork_and(lambda: np.testing.assert_allclose(Sums(z).cauchy(z, 1e-12), expected, 1e-12))
        forked.set()
    """)


@forks
@fortran
def test_a_fork_while_a_library_loads_can_sum(route):
    run("""
        z, inside, forking = circle(2_000), threading.Event(), threading.Event()
        os.register_at_fork(before=forking.set)
        def pause(frame, event, _):
            if event == "call" and frame.f_globals.get("__name__") == "fmm2dpy":
                inside.set()
                forking.wait()
        def other():
            sys.setprofile(pause)
            route()
        threading.Thread(target=other, daemon=True).start()
        assert inside.wait(60)
        fork_and(lambda: Sums(z).cauchy(z, 1e-12))
    """)


@forks
def test_a_fork_during_a_solve_gets_its_blas_threads_back(two_threads):
    before = counts("blas")
    with ThreadPoolExecutor(1) as other:
        other.submit(one_thread.__enter__).result()
        if (child := os.fork()) == 0:
            os._exit(0 if counts("blas") == before else 1)
        other.submit(one_thread.__exit__, None, None, None).result()
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.parametrize(
    ("platform", "machine", "python", "wanted"),
    [
        ("linux", "x86_64", "3.11", True),
        ("darwin", "x86_64", "3.11", True),
        ("darwin", "arm64", "3.11", False),
        ("linux", "aarch64", "3.11", False),
        ("win32", "AMD64", "3.11", False),
        ("linux", "x86_64", "3.12", False),
    ],
)
def test_the_extra_holds_numpy_back_only_where_fmm2d_runs(platform, machine, python, wanted):
    where = {"sys_platform": platform, "platform_machine": machine, "python_version": python}
    extra = map(Requirement, PROJECT["optional-dependencies"]["fmm2d"])
    names = {item.name for item in extra if item.marker.evaluate(where)}
    assert names == ({"fmm2dpy", "numpy"} if wanted else set())


def test_threadpoolctl_must_know_the_blas_of_numpy_2():
    required = {item.name: item.specifier for item in map(Requirement, PROJECT["dependencies"])}
    assert "3.4.0" not in required["threadpoolctl"]
