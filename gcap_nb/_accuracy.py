"""Tolerances going in, and honest digits coming out."""

import math
import os
import sys
import warnings
from numbers import Real
from typing import Any

from ._errors import AccuracyWarning
from ._solver.adapt import Outcome
from ._solver.diagnose import culprit


def as_tolerance(tol: Any) -> float:
    if isinstance(tol, bool) or not isinstance(tol, Real) or not 0 < float(tol) < 1:
        raise ValueError(f"tol must be a relative error, between 0 and 1; got {tol!r}")
    return float(tol)


def trusted_digits(error: float) -> int:
    """How many significant digits a relative error leaves, the last good to one unit."""
    return max(0, min(15, math.floor(-math.log10(max(error, 1e-15)) + 1e-9)))


def rounded(value: float, error: float) -> str:
    """`value` to its trusted digits."""
    digits = trusted_digits(error)
    if value == 0 or digits == 0:
        return "0" if value == 0 else f"about {value:.0e}"
    return f"{value:#.{digits}g}".removesuffix(".")


def shortfall(what: str, outcome: Outcome, error: float, tol: float) -> str:
    """What to tell the user if `tol` was missed; empty if it was reached."""
    if error <= tol:
        return ""
    return (
        f"{what} is good to about {error:.1e}, short of tol = {tol:g}, "
        f"because of {culprit(outcome.fine.system)}"
    )


def warn_if_missed(what: str, outcome: Outcome, error: float, tol: float) -> None:
    if message := shortfall(what, outcome, error, tol):
        warn(message)


def warn(message: str) -> None:
    """An AccuracyWarning, attributed to the first caller outside the package."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(os.path.dirname(__file__) + os.sep):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, AccuracyWarning, stacklevel=level)
