"""What is built on monitors: reading files, explanations and explorations."""

import collections
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import roadrunner

import stlc
from benchmarks.measure import at_most, race, row, table
from benchmarks.workloads import FREEZES, PAPER, walks
from examples.case_studies import STUDIES, study
from stlc.exploring.refine import Sampler


def reading():
    length = 10_000_000
    columns = {name: values.round(6) for name, values in walks(length, 0, "xyz").items()}
    data, wanted = pa.table({"time": np.arange(length) / 100, **columns}), ["time", "x", "y"]
    only = pyarrow.csv.ConvertOptions(include_columns=wanted)
    formats = {
        "CSV": (
            pyarrow.csv.write_csv,
            lambda path: pyarrow.csv.read_csv(path, convert_options=only),
        ),
        "Parquet": (
            pyarrow.parquet.write_table,
            lambda path: pyarrow.parquet.read_table(path, columns=wanted),
        ),
    }
    table("Reading three of four columns of 10M rows", "Format", "stlc, s", "PyArrow, s", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        for name, (write, read) in formats.items():
            write(data, path := str(Path(folder, name)))
            own, bare = race(
                [lambda p: stlc.read_trace(p, signals=wanted), read], lambda _, p=path: p, 4
            )
            row(name, own, bare, at_most(own / bare, 1.5))


def explaining():
    length = 1_000_000
    cases = {name: (text, span / (length - 1)) for name, (text, _, span) in PAPER.items()}
    cases |= {f"G({name})": (f"G({FREEZES[name][0]})", 1) for name in ("both", "settle", "stairs")}
    table("Explaining, 1M samples", "Formula", "Robustness, ms", "Explanation, ms", "Ratio")
    for name, (text, dt) in cases.items():
        monitor = stlc.compile(text.replace(",w]", ",100]"), "numba")
        value, why = race(
            [
                lambda trace, f=f, dt=dt: f(trace, dt=dt)
                for f in (monitor.robustness, monitor.explain)
            ],
            lambda seed, m=monitor: walks(length, seed, sorted(m.formula.variables)),
            4,
        )
        row(name, 1e3 * value, 1e3 * why, why / value)


def stopwatch(owner, method, times):
    """Patches a method so that it adds up its time."""
    original = getattr(owner, method)

    def timed(*arguments):
        start = time.perf_counter()
        result = original(*arguments)
        times[method] += time.perf_counter() - start
        return result

    return mock.patch.object(owner, method, timed)


def studies():
    """Both times come from one run, since the machine's speed drifts by more than the margin."""
    table(
        "The case studies at depth 6, on one core",
        "Study",
        "Points",
        "First point to last, s",
        "Inside RoadRunner.simulate, s",
        "Ratio",
    )
    for name in STUDIES:
        times = collections.Counter()
        with (
            stopwatch(Sampler, "run", times),
            stopwatch(roadrunner.RoadRunner, "simulate", times),
            tempfile.TemporaryDirectory() as folder,
        ):
            for _ in range(3):
                result = study(name, jobs=1, progress=False, output=Path(folder, "results.csv"))
        ratio = at_most(times["run"] / times["simulate"], 1.3)
        row(name, len(result), times["run"] / 3, times["simulate"] / 3, ratio)
