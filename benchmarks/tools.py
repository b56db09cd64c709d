"""What is built on monitors: reading files, explanations and explorations."""

import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

import stlc
from benchmarks.measure import at_most, race, row, seconds, table
from benchmarks.workloads import FREEZES, PAPER, walks
from examples.case_studies import HERE, STUDIES, study
from stlc.exploration import driver
from stlc.exploration.sbml import read_model
from stlc.logic.reference import samples_needed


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


def sampling_seconds(name):
    """The result, and the time from the first point to the last, with the results file on."""
    times, run = [], driver.Sampler.run

    def timed(sampler, rule):
        start = time.perf_counter()
        weights = run(sampler, rule)
        times.append(time.perf_counter() - start)
        return weights

    with mock.patch.object(driver.Sampler, "run", timed), tempfile.TemporaryDirectory() as folder:
        return study(name, jobs=1, progress=False, output=Path(folder, "results.csv")), times[0]


def bare_seconds(name, result):
    import roadrunner

    model, _, step = STUDIES[name]
    formula = stlc.read_spec(HERE / f"{model}.stl")[name]
    runner = roadrunner.RoadRunner(read_model(HERE / f"{model}.ant"))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, 1e-12
    runner.timeCourseSelections = sorted(formula.variables)
    samples, values = samples_needed(formula, step), runner.model

    def simulate_all():
        for point in result.points.tolist():
            runner.resetAll()
            for parameter, value in zip(result.names, point, strict=True):
                values[parameter] = value
            runner.simulate(0, formula.horizon, samples)

    return seconds(simulate_all)


def studies():
    table(
        "The case studies at depth 6, on one core",
        "Study",
        "Points",
        "Exploring, s",
        "Bare simulations, s",
        "Ratio",
    )
    for name in STUDIES:
        runs = [sampling_seconds(name) for _ in range(3)]
        result, own = runs[0][0], min(time for _, time in runs)
        bare = min(bare_seconds(name, result) for _ in range(3))
        row(name, len(result), own, bare, at_most(own / bare, 1.3))
