"""Timing one piece of work in a fresh process, so that every cache is cold."""

import json
import os
import re
import resource
import subprocess
import sys
import tarfile
import time
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
SHORT = 2  # seconds


class Result(NamedTuple):
    value: float
    error: float | None
    seconds: float
    megabytes: float


def timed(work):
    """`work` returns a value, or a value and its estimated error."""
    start = time.perf_counter()
    found = work()
    seconds = time.perf_counter() - start
    value, error = map(float, found) if isinstance(found, tuple) else (float(found), None)
    return Result(value, error, seconds, peak_megabytes())


def peak_megabytes():
    if sys.platform == "linux":  # there ru_maxrss starts from the parent's
        return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


@contextmanager
def package_at(commit):
    """A folder that holds gcap_nb as of `commit`; for None, the checkout."""
    if commit is None:
        yield ROOT
        return
    archive = subprocess.check_output(["git", "archive", commit, "gcap_nb"], cwd=ROOT)
    with TemporaryDirectory() as folder, tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder)
        yield folder


def run(job, *arguments, package=ROOT, **environment):
    """The job's result, with gcap_nb from the folder `package`; for a short job, the fastest of
    three.
    """
    module = sys.modules[job.__module__].__spec__.name  # not "__main__"
    call = f"{job.__name__}(*{arguments!r})"
    code = f"import json; from {module} import {job.__name__}; print(json.dumps({call}))"
    environment = os.environ | environment | {"PYTHONPATH": str(ROOT)}
    results = []
    while len(results) < (3 if all(result.seconds < SHORT for result in results) else 1):
        command = [sys.executable, "-c", code]
        output = subprocess.check_output(command, text=True, cwd=package, env=environment)
        results.append(Result(*json.loads(output.splitlines()[-1])))
    return min(results, key=lambda result: result.seconds)
