"""Loading and calling fmm2d without disturbing the rest of the process."""

import importlib
import os
import threading
from functools import cache
from typing import Any

import numpy as np

from .._arrays import Array, Complex, xy
from .threads import SETUP_LOCK, openmp_limit

_running = threading.Lock()  # it does not promise that two calls can run at once


def _forget_running_sum() -> None:
    """A fork leaves behind the thread that would have released the lock."""
    global _running
    _running = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_running_sum)


@cache
def library() -> Any:
    """The module of fmm2d, or None if it is not usable."""
    if np.lib.NumpyVersion(np.__version__) >= "2.0.0":
        return None  # its one release fails there, after pages of complaint
    with SETUP_LOCK:
        # Read as the library loads. Threads that spin while they wait are ten times slower on a
        # busy machine.
        chosen_by_user = "OMP_WAIT_POLICY" in os.environ
        os.environ.setdefault("OMP_WAIT_POLICY", "passive")
        try:
            return importlib.import_module("fmm2dpy")
        except Exception:  # a binary built for another NumPy fails in more ways than ImportError
            return None
        finally:
            if not chosen_by_user:
                os.environ.pop("OMP_WAIT_POLICY", None)


def fmm2d(
    sources: Complex, targets: Complex | None, q: Array, eps: float, *derivatives: int
) -> list[Array]:
    """As `Plan`. `cfmm2d` sums charges_j log|z − ζ_j| + dipstr_j / (z − ζ_j); `pg` asks for that at
    the sources and `pgt` at the targets, 1 for the value and 2 for d/dz too.
    """
    lowest = min(derivatives[0], 1)
    given = {("charges", "dipstr")[lowest]: q + 0j, "eps": eps, "sources": xy(sources).T}
    wanted, where = derivatives[-1] - lowest + 1, "" if targets is None else "targ"
    given |= {"pg": wanted} if targets is None else {"pgt": wanted, "targets": xy(targets).T}
    module, limit = library(), openmp_limit()
    with _running, limit:
        out = module.cfmm2d(**given)
    found = [np.ravel(getattr(out, ("pot", "grad")[n - lowest] + where)) for n in derivatives]
    return [values if n else values.real for n, values in zip(derivatives, found)]
