"""Numbers and points as people type them, turned into floats and complex numbers."""

import cmath
import reprlib
from collections.abc import Iterable
from numbers import Number
from typing import Any

import numpy as np

from .._arrays import Array
from .._errors import GeometryError

Point = complex | Iterable[float]
Points = Iterable[Any]
_LARGEST = 1e100  # squares of lengths must stay far from overflow


def _number(value: Any) -> complex | None:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    try:
        return complex(value) if isinstance(value, Number | np.bool_) else None  # type: ignore
    except OverflowError:
        return complex("inf")


def _refuse(what: str, rule: str, value: Any) -> GeometryError:
    return GeometryError(f"{what} must be {rule}; got {reprlib.repr(value)}")


def _finite(number: complex, what: str, value: Any) -> complex:
    if not cmath.isfinite(number) or max(abs(number.real), abs(number.imag)) > _LARGEST:
        raise _refuse(what, f"finite, and no larger than {_LARGEST:g}", value)
    return number


def as_real(value: Any, what: str) -> float:
    number = _number(value)
    if number is None or _finite(number, what, value).imag:
        raise _refuse(what, "a real number", value)
    return number.real


def as_length(value: Any, what: str) -> float:
    length = as_real(value, what)
    if length < 1 / _LARGEST:
        raise _refuse(what, f"positive (at least {1 / _LARGEST:g})", value)
    return length


def as_point(value: Any, what: str) -> complex:
    number = _number(value)
    if number is None:
        parts = [_number(v) for v in as_list(value, what, 2, "a complex number or a pair (x, y)")]
        x, y = parts if len(parts) == 2 else (None, None)
        if x is None or y is None or x.imag or y.imag:
            raise _refuse(what, "a complex number or a pair (x, y)", value)
        number = complex(x.real, y.real)
    return _finite(number, what, value) + 0  # adding 0 clears the sign of −0.0, which repr loses


def as_list(values: Any, what: str, limit: int, rule: str = "a sequence") -> list[Any]:
    """The items of any iterable. Reading stops past `limit`, so an endless one cannot hang."""
    if isinstance(values, str | bytes | set | frozenset | dict):
        raise _refuse(what, rule, values)
    try:
        iterator = iter(values)
    except TypeError:
        raise _refuse(what, rule, values) from None
    items = [item for _, item in zip(range(limit + 1), iterator)]
    if len(items) > limit:
        raise GeometryError(f"{what} must be {rule}: the limit is {limit:,} items; got more")
    return items


def as_points(values: Any, what: str, limit: int) -> Array:
    items = as_list(values, what, limit, "a sequence of points")
    return np.array([as_point(v, f"{what}[{k}]") for k, v in enumerate(items)], complex)


def as_targets(z: Any) -> Array:
    """Points of evaluation: a complex array of any shape, in which inf and NaN are allowed."""
    points = np.asarray(list(z) if hasattr(z, "__next__") else z)
    if points.dtype.kind not in "biufc":
        raise TypeError(f"z must be a complex number or an array of them; got {reprlib.repr(z)}")
    return points.astype(complex)
