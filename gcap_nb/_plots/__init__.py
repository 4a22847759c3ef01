"""Plotly figures of fields and curves. They need no ipywidgets, and each carries a still."""

from ._charts import line_figure, sweep_figure
from ._field import field_figure, field_figures

__all__ = ["field_figure", "field_figures", "line_figure", "sweep_figure"]
