"""Shapes, and the checks that they fit together."""

from .curve import Curve
from .shapes import ArcPolygon, Circle, Ellipse, Polygon, Shape, Slit

__all__ = ["ArcPolygon", "Circle", "Curve", "Ellipse", "Polygon", "Shape", "Slit"]
