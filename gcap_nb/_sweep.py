"""The capacity along a family of condensers."""

import inspect
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ._accuracy import as_tolerance, rounded, shortfall, warn
from ._arrays import Array
from ._condenser import Condenser
from ._geometry.inputs import as_list
from ._progress import Progress
from ._solution import solve_quietly

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MOST_VALUES = 1_000_000


@dataclass(frozen=True, repr=False, eq=False)
class Sweep:
    """The `capacities` and their relative `errors` for each of `values`.

    Both are NaN for an impossible value, and `failures` maps its position to the reason.
    """

    values: Array
    capacities: Array
    errors: Array
    failures: dict[int, str]
    label: str
    tol: float

    def plot(self) -> "Figure":
        """A plotly figure of the capacity against the value."""
        from ._plots import sweep_figure

        return sweep_figure(self.values, self.capacities, self.label)

    def __repr__(self) -> str:
        rows = [f"{self.label:>12}  capacity"]
        for k, (value, capacity, error) in enumerate(
            zip(self.values, self.capacities, self.errors)
        ):
            shown = f"{value:.10g}" if isinstance(value, float) else str(value)
            result = self.failures.get(k) or rounded(capacity, max(error, self.tol))
            rows.append(f"{shown:>12}  {result}")
        return "\n".join(rows if len(rows) <= 21 else [*rows[:11], f"{'…':>12}", *rows[-10:]])


def sweep(
    build: Callable[[Any], Condenser],
    values: Iterable[Any],
    tol: float = 1e-10,
    executor: Executor | None = None,
    progress: bool = True,
) -> Sweep:
    """The capacity of `build(value)` for each value.

    `build` runs here and only the condensers go to the `executor`, so it may be a lambda. A value
    that `build` or the solver refuses gives NaN and a warning; the others are kept.

    >>> from gcap_nb import gallery
    >>> sweep(gallery.annulus, [0.25, 0.5], tol=1e-6)
               q  capacity
            0.25  4.53236
             0.5  9.06472
    """
    tol, items = as_tolerance(tol), as_list(values, "values", MOST_VALUES)
    label = _first_parameter(build)
    capacities, errors = np.full((2, len(items)), np.nan)
    failures: dict[int, str] = {}
    futures = {}

    def record(k: int, result: tuple[float, float, str]) -> None:
        capacities[k], errors[k], message = result
        if np.isnan(capacities[k]):
            failures[k] = message
        elif message:
            warn(f"at {label} = {items[k]}, {message}")
        bar()

    with Progress("sweep", progress, len(items)) as bar:
        try:
            for k, value in enumerate(items):
                try:
                    condenser = build(value)
                except (ValueError, ArithmeticError) as error:
                    record(k, (np.nan, np.nan, str(error) or type(error).__name__))
                    continue
                if not isinstance(condenser, Condenser):
                    raise TypeError(
                        f"build must return a Condenser; got {type(condenser).__name__}"
                    )
                if executor is None:
                    record(k, _capacity(condenser, tol, lambda: bar(0)))
                else:
                    futures[k] = executor.submit(_capacity, condenser, tol)
            for k, future in futures.items():
                record(k, future.result())
        finally:
            for future in futures.values():
                future.cancel()
    if failures:
        k = min(failures)
        warnings.warn(
            f"{len(failures)} of {len(items)} values are impossible and give NaN. "
            f"At {label} = {items[k]}: {failures[k]}",
            stacklevel=2,
        )
    return Sweep(_as_array(items), capacities, errors, dict(sorted(failures.items())), label, tol)


def _capacity(
    condenser: Condenser, tol: float, pulse: Callable[[], None] | None = None
) -> tuple[float, float, str]:
    """(capacity, error, complaint). A warning raised in a worker would never reach the user."""
    try:
        solution = solve_quietly(condenser, tol, pulse or Progress("", False))
    except ValueError as error:
        return np.nan, np.nan, str(error)
    return (
        solution.capacity,
        solution.error,
        shortfall("the capacity", solution._outcome, solution.error, tol),
    )


def _first_parameter(build: Callable[[Any], Condenser]) -> str:
    if not callable(build):
        raise TypeError(
            f"build must be a function that returns a Condenser; got {type(build).__name__}"
        )
    try:
        return next(iter(inspect.signature(build).parameters), "value")
    except ValueError:
        return "value"


def _as_array(items: list[Any]) -> Array:
    if all(isinstance(item, int | float | complex | np.number) for item in items):
        return np.array(items)
    return np.fromiter(items, object, len(items))
