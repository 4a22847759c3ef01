"""Time, bytes and memory for a slider's step, on one core: python -m tests.benchmark.widgets"""

import json
import os
import time
from unittest.mock import patch

import ipywidgets
import numpy as np
from threadpoolctl import threadpool_limits

from gcap_nb import explore, gallery

from . import paper_baseline
from .jobs import peak_megabytes

STEPS = 30
# example, slider, from, to, target in ms
CASES = [
    ("two_circles", "plate 1 radius", 0.3, 0.8, 60),
    ("five_circles", "plate 0 radius", 0.6, 1.1, 60),
    ("three_slits", "plate 1 end x", 0.2, 0.8, 60),
    ("six_circles", "plate 1 radius", 0.3, 0.8, 150),
    ("square_with_two_triangles", "plate 0 size", 0.2, 0.33, 150),
    ("five_circles", "plate 0 level", -1, 5, 25),
    ("square_with_two_triangles", "plate 0 level", 0, 2, 25),
]


def steps(slider, values):
    """The seconds and the bytes of each step. Messages are encoded, as a kernel would do."""
    sent = []

    def send(widget, message, buffers=None):
        sent[-1] += len(json.dumps(message)) + sum(memoryview(b).nbytes for b in buffers or ())

    seconds = []
    with patch.object(ipywidgets.Widget, "_send", send):
        for value in values:
            sent.append(0)
            start = time.perf_counter()
            slider.value = value
            seconds.append(time.perf_counter() - start)
    return np.array(seconds), np.array(sent)


def memory():
    """Peak memory after 200 steps and after 1,000 more, no two of them alike."""
    slider = explore(gallery.two_circles()).sliders["plate 1 radius"]
    rng = np.random.default_rng(0)
    steps(slider, rng.uniform(0.3, 0.8, 200))
    before = peak_megabytes()
    steps(slider, rng.uniform(0.3, 0.8, 1000))
    return before, peak_megabytes()


def main():
    before, after = memory()  # first, since a peak never falls
    start = time.perf_counter()
    paper_baseline.five_circles()
    paper = time.perf_counter() - start
    print(
        "| example | slider | target | median | slowest | with field lines | paper ÷ step | sent |"
    )
    print("| --- | --- | --- | --- | --- | --- | --- | --- |")
    for name, label, low, high, target in CASES:
        explorer = explore(getattr(gallery, name)())
        seconds, sent = steps(explorer.sliders[label], np.linspace(low, high, STEPS))
        explorer.field_lines = True
        lined, more = steps(explorer.sliders[label], np.linspace(low, high, STEPS))
        assert not explorer.message, explorer.message
        explorer.close()
        median = np.median(seconds)
        print(
            f"| `{name}` | {label} | {target} ms | {1e3 * median:.0f} ms "
            f"| {1e3 * seconds.max():.0f} ms | {1e3 * np.median(lined):.0f} ms "
            f"| {paper / median:.0f} | {max(*sent, *more) / 1e3:.0f} kB |"
        )
    print(f"\nThe paper's algorithm takes {paper:.2f} s for five circles.")
    print(f"Peak memory is {before:.0f} MB after 200 steps and {after:.0f} MB after 1,200.")


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with threadpool_limits(1):
        main()
