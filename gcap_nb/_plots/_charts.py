"""Line charts: capacity against a parameter, errors against a resolution."""

from collections.abc import Iterable, Mapping
from itertools import cycle
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._figure import AXIS, COLOURS, Figure, Props, page, plain

DASHES = ("solid", "dash", "dot", "dashdot")


def chart_axis(label: str, log: bool = False) -> Props:
    return AXIS | {
        "title": {"text": plain(label), "standoff": 6},
        "type": "log" if log else "linear",
        "showgrid": True,
        "gridcolor": "#e6e6e6",
    }


def positions(values: Iterable[Any]) -> tuple[list[float], Props]:
    """Where `values` lie on an axis, and the ticks that name them if they are not numbers."""
    values = list(values)
    if all(isinstance(v, Real) and not isinstance(v, bool) for v in values):
        return [float(v) for v in values], {}
    places = [float(k) for k in range(len(values))]
    return places, {"tickvals": places, "ticktext": [plain(v) for v in values]}


def line_figure(
    x: Iterable[Any],
    lines: Mapping[str, ArrayLike],
    *,
    x_label: str = "",
    y_label: str = "",
    log_x: bool = False,
    log_y: bool = False,
    markers: bool | Iterable[str] = False,
    title: str = "",
) -> Figure:
    """Plot each of `lines`, a mapping from name to y values, against `x`.

    `markers=True` marks the points of every line; a list of names draws those as markers alone,
    which suits computed values on top of an exact curve. NaN leaves a gap.
    """
    places, ticks = positions(x)
    names = [markers] if isinstance(markers, str) else markers
    alone = set() if isinstance(names, bool) else set(names)
    if unknown := alone - set(lines):
        raise ValueError(f"markers must name some of the lines {list(lines)}, got {unknown}")
    traces = []
    for (name, values), colour, dash in zip(lines.items(), cycle(COLOURS), cycle(DASHES)):
        y = np.asarray(values, dtype=float)
        if y.shape != (len(places),):
            raise ValueError(f"line {name!r} needs {len(places)} values, got shape {y.shape}")
        joined = "lines+markers" if markers is True else "lines"
        traces.append(
            {
                "type": "scatter",
                "x": np.array(places),
                "y": y,
                "name": plain(name),
                "mode": "markers" if name in alone else joined,
                "line": {"color": colour, "width": 2, "dash": dash},
                "marker": {"color": colour, "size": 7},
            }
        )
    legend = 60 + 7 * max(len(str(name)) for name in lines) if len(lines) > 1 else 0
    layout = page(560 + min(legend, 260), 360)
    layout["margin"] |= {"l": 72, "r": 20 + min(legend, 260)}
    layout |= {
        "xaxis": chart_axis(x_label, log_x) | ticks,
        "yaxis": chart_axis(y_label, log_y),
        "showlegend": bool(legend),
        "title": {"text": plain(title), "font": {"size": 14}},
    }
    return Figure(traces, layout)


def sweep_figure(values: Iterable[Any], capacities: ArrayLike, label: str) -> Figure:
    """Capacity against a parameter called `label`, with gaps at impossible values."""
    lines = {"capacity": capacities}
    return line_figure(values, lines, x_label=label, y_label="capacity", markers=True)
