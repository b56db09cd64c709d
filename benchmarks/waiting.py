"""Waiting for the compiler, and starting from a cold process. Each figure needs a new process."""

import contextlib
import json
import os
import re
import shutil
import tempfile
from pathlib import Path

import numpy as np

import stlc
from benchmarks.measure import at_least, at_most, python, race, row, table
from benchmarks.workloads import FORMULAS, STAMPS, walks

TARGETS = {"both": 8, "guard": 8, "settle": 8, "pulse": 16, "cross": 16, "stairs": 16}

# Prints J, then the seconds to the first answer of each formula or module in turn.
IN_A_WARM_PROCESS = """
import json, runpy, sys, time
import numba, numpy as np, stlc

def yardstick():
    def sliding_minimum(x, width, out):
        for i in range(len(out)):
            least = x[i]
            for j in range(i + 1, i + width):
                if x[j] < least:
                    least = x[j]
            out[i] = least
    start = time.perf_counter()
    numba.njit(sliding_minimum)(np.zeros(9), 2, np.zeros(3))
    return time.perf_counter() - start

def first_answer(text):
    start = time.perf_counter()
    if text.endswith(".py"):
        runpy.run_path(text)["robustness"](trace, dt=1)
    else:
        stlc.compile(text, "numba").robustness(trace, dt=1)
    return time.perf_counter() - start

trace = dict.fromkeys("xyXYI", np.zeros(2000))
stlc.compile("*F(u > u*)", "numba").source  # imports the parser, SymPy and NetworkX
before = [yardstick() for _ in range(3)][1:]
times = [first_answer(text) for text in sys.argv[1:]]
print(json.dumps([min(*before, yardstick(), yardstick()), *times]))
"""

FIRST_CALL = """
import sys, time
import numpy as np
start = time.perf_counter()
import stlc
monitor = stlc.compile(sys.argv[1], "numba")
monitor.robustness(dict.fromkeys("xyXYI", np.zeros(2000)), dt=1)
print(time.perf_counter() - start)
"""

DATA = "import numpy as np; d = dict(np.load('trace.npz')); t = d.pop('time'); "
SENTIL = (
    "import sentil; sentil.Formula.parse('always[0,1000](x >= 0 -> eventually[0,100](y >= 0))')"
    ".robustness_signal(sentil.Trace(t, d))"
)


@contextlib.contextmanager
def new_cache():
    """Yields a folder, and an environment that caches there, Python's own bytecode included."""
    with tempfile.TemporaryDirectory() as folder:
        environment = {**os.environ, "STLC_CACHE_DIR": f"{folder}/stlc"}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        yield Path(folder), environment


def other_numbers(text):
    """Each upper bound less one, and each threshold a little greater."""
    text = re.sub(r",(\d+)\]", lambda bound: f",{int(bound[1]) - 1}]", text)
    return re.sub(r"(?<=[=+-] )\d+(\.\d+)?", lambda number: str(float(number[0]) + 0.25), text)


def in_yardsticks(texts, kernels, as_modules=False):
    """The best of three processes, each of whose caches starts as a copy of `kernels`."""
    runs = []
    for _ in range(3):
        with new_cache() as (folder, environment):
            if kernels:
                shutil.copytree(kernels, folder / "stlc")
            arguments = texts
            if as_modules:
                arguments = [folder / f"monitor{k}.py" for k in range(len(texts))]
                for path, text in zip(arguments, texts, strict=True):
                    path.write_text(stlc.compile(text, "numba").source)
            runs.append(json.loads(python("-c", IN_A_WARM_PROCESS, *arguments, env=environment)))
    j, *times = map(min, zip(*runs, strict=True))
    return j, [seconds / j for seconds in times]


def waiting():
    j, (first,) = in_yardsticks([FORMULAS["response"]], None)
    table("The first formula ever", "J, s", "With an empty cache, in J")
    row(j, at_most(first, 45))
    columns = ["Formula", "New", "Other numbers", "A new module", "A module with other numbers"]
    table("Then, in another process, in J", *columns)
    with new_cache() as (folder, environment):
        python("-c", FIRST_CALL, "true", env=environment)
        for name in ("window", "response", "until", "psi2", *TARGETS):
            texts, cells = [FORMULAS[name], other_numbers(FORMULAS[name])], []
            for as_modules in (False, True):
                _, (new, other) = in_yardsticks(texts, folder / "stlc", as_modules)
                cells += [at_most(new, TARGETS.get(name, 4)), at_most(other, 0.3)]
            row(name, *cells)


def startup():
    columns = ["Formula", "Empty cache, s", "Kernels cached, s", "Seen before, s"]
    table("Import, compile and first call, in a new process", *columns)
    for name in ("window", "psi2", "both", "stairs"):
        times = []
        for first in (FORMULAS[name], "true"):
            with new_cache() as (_, environment):
                texts = (first, FORMULAS[name], FORMULAS[name])
                times.append([float(python("-c", FIRST_CALL, t, env=environment)) for t in texts])
        row(name, times[0][0], times[1][1], min(times[0][1:]))
    small_check()


def defaults():
    """Each round of the first column has a cache that is empty."""
    columns = ["Samples", "Never run before, s", "Seen before, s", "sentil, s", "sentil / seen"]
    table("A whole process with no options: `response` on jittered stamps", *columns)
    ours = f"import stlc; stlc.compile({FORMULAS['response']!r}).signal(d, time=t)"
    for length in (10**4, 10**6, 10**7):
        with new_cache() as (folder, environment):
            np.savez(folder / "trace.npz", time=STAMPS["jitter"](length, 0), **walks(length, 0))

            def run(script, cache="kept", folder=folder, environment=environment):
                own = {**environment, "STLC_CACHE_DIR": str(folder / cache), "STLC_THREADS": ""}
                python("-c", DATA + script, cwd=folder, env=own)

            new, seen, peer = race(
                [lambda k: run(ours, f"empty{k}"), lambda _: run(ours), lambda _: run(SENTIL)],
                lambda seed: seed,
                rounds=5,
            )
        row(
            f"{length:,}",
            new,
            seen,
            peer,
            at_least(peer / seen, 1) if length > 10**4 else peer / seen,
        )


def small_check():
    commands = [
        ["-m", "stlc", "check", FORMULAS["psi2"], "examples/predator_prey.csv"],
        ["-c", "import numpy, sympy, networkx"],
    ]
    with new_cache() as (_, environment):
        environment["STLC_CACHE_MB"] = "0"  # so that the formula is new every time
        check, imports = race(
            [lambda _, c=command: python(*c, env=environment) for command in commands],
            lambda _: None,
        )
    table("A small check", "stlc check, s", "Importing NumPy, SymPy and NetworkX, s", "Ratio")
    row(check, imports, at_most(check / imports, 1.5))
