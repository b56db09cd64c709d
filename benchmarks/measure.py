"""Timing, and tables that put each figure beside its target."""

import math
import os
import subprocess
import sys
import time
from unittest import mock

import numpy as np

from benchmarks.workloads import walks


def seconds(function, *arguments, **keywords):
    start = time.perf_counter()
    function(*arguments, **keywords)
    return time.perf_counter() - start


def race(functions, make_input, rounds=7):
    """The best time of each function. They take turns, and each round has fresh data."""
    best = [math.inf] * len(functions)
    for seed in range(rounds + 1):
        data = make_input(seed)
        times = [seconds(function, data) for function in functions]
        best = list(map(min, best, times)) if seed else best  # the first round warms up
    return best


def on_all_cores(function):
    def unlimited(*arguments):
        with mock.patch.dict(os.environ, STLC_THREADS=""):
            return function(*arguments)

    return unlimited


def yardstick(length):
    """Y: the time of `bottleneck.move_min(x, 101)` on fresh data."""
    import bottleneck

    return race(
        [lambda x: bottleneck.move_min(x, 101)], lambda seed: walks(length, seed, "x")["x"]
    )[0]


def agree(found, expected, who):
    """Over the samples that both have."""
    count = min(len(found), len(expected))
    if not (count and np.allclose(found[:count], expected[:count], rtol=1e-9, atol=1e-9)):
        raise SystemExit(f"stlc and {who} disagree")


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout


def figure(value):
    if value >= 9.95:
        return f"{value:,.0f}"
    return f"{value:.2f}" if value >= 0.995 else f"{value:#.2g}"


def at_least(value, target):
    return f"{figure(value)} (≥ {target:g}{'' if value >= target else ', **missed**'})"


def at_most(value, target):
    return f"{figure(value)} (≤ {target:g}{'' if value <= target else ', **missed**'})"


def table(title, *columns):
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    texts = (figure(cell) if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)
