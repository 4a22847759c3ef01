"""What the package raises and warns."""

from collections.abc import Iterable


class GeometryError(ValueError):
    """An impossible condenser. `shapes` holds the positions at fault in plates + walls."""

    def __init__(self, message: str, shapes: Iterable[int] = ()) -> None:
        super().__init__(message)
        self.shapes = tuple(int(k) for k in shapes)


class AccuracyWarning(UserWarning):
    """The tolerance was not reached. The message gives the accuracy that was, and the cause."""


def point_text(z: complex, size: float = 0.0) -> str:
    """A point of a figure of some size, as messages show it."""
    noise = 1e-7 * max(abs(z), size)
    x, y = (0.0 if abs(part) <= noise else part for part in (z.real, z.imag))
    return f"({x:.6g}, {y:.6g})"
