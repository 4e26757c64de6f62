"""Timing a task beside its peers, in this process or in another."""

import atexit
import compileall
import functools
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

ROOT = Path(__file__).parents[1]
RELEASE = "c13df06"
ONE_CORE = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Task(NamedTuple):
    name: str
    ours: Callable
    peers: dict[str, Callable]
    #: The least acceptable ratio of the fastest peer's time to ours.
    target: float
    #: Whether our answer and a peer's agree.
    agree: Callable = lambda ours, theirs: True
    #: How many times the peer's timed work would be needed for the whole task.
    scale: float = 1.0


def within(absolute=0.0, relative=0.0):
    return lambda ours, theirs: np.allclose(ours, theirs, rtol=relative, atol=absolute)


class Elsewhere(NamedTuple):
    """The time that another process took."""

    seconds: float


@functools.cache
def source(release):
    """The folder that holds the package: today's, or the last release from git."""
    folder = ROOT
    if release:
        folder = Path(tempfile.mkdtemp())
        atexit.register(shutil.rmtree, folder)
        packed = subprocess.check_output(["git", "archive", RELEASE, "src"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(folder, filter="data")
    compileall.compile_dir(folder / "src", quiet=1)  # as an installation does
    return str(folder / "src")


def python(*arguments, release=False):
    """What a new Python process prints."""
    environment = os.environ | ONE_CORE | {"PYTHONPATH": source(release)}
    return subprocess.check_output([sys.executable, *arguments], env=environment, text=True)


def process(*arguments):
    """A task that is a whole process, from start to exit."""

    def run():
        start = time.perf_counter()
        python(*arguments)
        return Elsewhere(time.perf_counter() - start)

    return run


def against_release(name, setup, statement, target):
    """A statement, at its best of two seconds' runs, today and in the last release."""
    code = (
        f"import timeit, numpy as np, tailmodels as tm\n{setup}\n"
        f"timer = timeit.Timer({statement!r}, globals=globals())\n"
        "timer.timeit(1)\n"
        "print(min(timer.repeat(int(2 / timer.timeit(1)) + 1, 1)))"
    )

    def run(release):
        return lambda: Elsewhere(float(python("-W", "ignore", "-c", code, release=release)))

    return Task(name, run(False), {"the last release": run(True)}, target)


def in_r(setup, statement, repeats):
    """R's evd as a peer, if it is installed."""
    code = f"library(evd); {setup}; cat(system.time(for (i in 1:{repeats}) {statement})[[3]])"
    if not shutil.which("Rscript"):
        return {}
    command = ["Rscript", "-e", code]
    return {"R's evd": lambda: Elsewhere(float(subprocess.check_output(command)) / repeats)}


def timed(functions):
    """Each answer and best time. Runs take turns, so that a busy moment hits all sides alike."""
    answers, times = {}, {name: [] for name in functions}
    spent = dict.fromkeys(functions, 0.0)
    for turn in range(25):
        for name, function in functions.items():
            if spent[name] < (10 if turn < 3 else 2):
                start = time.perf_counter()
                answers[name] = function()
                elapsed = time.perf_counter() - start
                spent[name] += elapsed
                times[name].append(getattr(answers[name], "seconds", elapsed))
    return {name: (answers[name], min(times[name])) for name in functions}


def peak_memory(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure(task):
    results = timed({"ours": task.ours, **task.peers})
    answer, seconds = results.pop("ours")
    memory = "" if isinstance(answer, Elsewhere) else f"{peak_memory(task.ours):,.0f}"
    row = [task.name, f"{seconds * 1000:,.1f}", memory]
    for name, (theirs, _) in results.items():
        if not task.agree(answer, theirs):
            raise SystemExit(f"{task.name}: the answer differs from that of {name}.")
    if not results:
        return [*row, "", "", ""]
    fastest = min(results, key=lambda name: results[name][1])
    ratio = results[fastest][1] * task.scale / seconds
    if task.target < 1:
        result, target = f"{1 / ratio:.1f} times its time", f"≤ {1 / task.target:.3g}"
    else:
        result, target = f"{ratio:,.{int(ratio < 100)}f} times its speed", f"≥ {task.target:.3g}"
    return [*row, fastest, result, target + " (missed)" * (ratio < task.target)]
