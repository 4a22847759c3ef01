"""Jupyter widgets that solve and redraw a condenser as it is changed."""

from collections.abc import Callable
from typing import Any

from .._condenser import Condenser
from ._condenser import CondenserExplorer
from ._harmonic import HarmonicMeasureExplorer
from ._parameter import ParameterExplorer

__all__ = ["CondenserExplorer", "HarmonicMeasureExplorer", "ParameterExplorer", "explore"]


def explore(
    subject: Condenser | Callable[..., Condenser], /, **ranges: Any
) -> CondenserExplorer | ParameterExplorer:
    """A widget for a condenser, or for a function that builds one from parameters.

    `explore(condenser)` is a `CondenserExplorer`, and `explore(build, name=(low, high), ...)` a
    `ParameterExplorer`. With no ranges, `explore(build)` is `explore(build())`.
    """
    if ranges:
        return ParameterExplorer(subject, **ranges)  # type: ignore[arg-type]
    return CondenserExplorer(subject() if callable(subject) else subject)
