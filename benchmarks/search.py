"""Falsification, counted in simulations, and mining, counted in evaluations."""

import itertools
import statistics
from unittest import mock

import numpy as np

import stlc
from benchmarks.measure import at_least, at_most, figure, race, row, seconds, table
from benchmarks.workloads import walks
from examples import cars as plant

BUDGET, SEEDS, PIECES = 1500, range(1, 11), 20
INPUTS = ("throttle", "brake")
OPTIONAL = "CC4"  # no target counts it


def _ours(formula, seed):
    inputs = dict.fromkeys(INPUTS, (0, 1, PIECES))
    result = stlc.falsify(plant.cars, formula, inputs=inputs, until=plant.END, seed=seed, jobs=1)
    return result.simulations if result.found else None


def _steps(levels):
    return lambda time: levels[np.minimum(time * PIECES // plant.END, PIECES - 1).astype(int)]


def _uniform(formula, seed):
    monitor, random = stlc.compile(formula), np.random.default_rng(seed)
    for count in range(1, BUDGET + 1):
        if not monitor.satisfied(plant.cars(*map(_steps, random.random((len(INPUTS), PIECES))))):
            return count
    return None


def _psy_taliro(formula, seed):
    """Its annealing, on the same model and monitor. It would go on a little past a violation."""
    import staliro

    from stlc.taliro import Specification

    @staliro.model
    def model(inputs):
        levels = np.reshape(list(inputs.static.values()), (len(INPUTS), PIECES))
        trace = plant.cars(*map(_steps, levels))
        states = np.transpose([trace[name] for name in columns])
        return staliro.models.Result(times=trace["time"], states=states, extra=None)

    columns = {f"y{car + 1}": car for car in range(plant.CARS)}
    ranges = {f"{name}{piece}": (0, 1) for name in INPUTS for piece in range(PIECES)}
    options = staliro.TestOptions(static_inputs=ranges, iterations=BUDGET, seed=seed)
    optimiser = staliro.optimizers.DualAnnealing(min_cost=0)
    (run,) = staliro.staliro(model, Specification(formula, columns), optimiser, options)
    return next((n for n, e in enumerate(run.evaluations[:BUDGET], 1) if e.cost < 0), None)


def falsifying():
    searches = {"stlc": _ours, "psy-taliro": _psy_taliro, "uniform": _uniform}
    table("Chasing cars: successes in ten seeds / mean simulations of those", "", *searches)
    spec, totals = stlc.read_spec(plant.__file__.replace(".py", ".stl")), dict.fromkeys(searches, 0)
    successes = 0
    for name in spec:
        cells = []
        for who, search in searches.items():
            counts = [search(spec[name], seed) for seed in SEEDS]
            found = [count for count in counts if count]
            cells.append(f"{len(found)} / {figure(statistics.mean(found))}" if found else "0")
            if name != OPTIONAL:
                totals[who] += statistics.mean(count or BUDGET for count in counts)
                successes += len(found) * (who == "stlc")
        row(name, *cells)
    row(f"All but {OPTIONAL}, a failure as {BUDGET:,}", *map(figure, totals.values()))
    row("Successes", at_least(successes, (len(spec) - 1) * len(SEEDS)), "", "")
    row("Share of psy-taliro's", at_most(totals["stlc"] / totals["psy-taliro"], 0.25), "", "")


def mining():
    table("Mining one parameter on a million samples", "Formula", "Stamps", "ms", "Evaluations")
    templates = {
        "G(x < p)": (-1e4, 1e4),
        "G *G[0,50](x <= x* + p)": (0, 1000),
        "G(crisp(x > p) -> F[0,5](x > 1e9))": (-1e4, 1e4),
        "G *F[0,p](abs(x - x*) >= 1)": (0, 1000),
    }
    for (text, ends), is_even in itertools.product(templates.items(), (True, False)):
        row(f"`{text}`", "even" if is_even else "uneven", *_mining_cells(text, ends, is_even))


def _mining_cells(text, ends, is_even):
    def trace_of(seed):
        steps = np.random.default_rng(seed).uniform(0.5, 1.5, 10**6)
        return {**walks(10**6, seed, "x"), "time": np.arange(1e6) if is_even else steps.cumsum()}

    def mine(trace):
        return stlc.mine(text, trace, {"p": ends})

    first = mine(trace_of(0))
    assert first.holds == "in part"
    monitor = stlc.compile(text, "numba", params={"p": first.front[0, 0]})
    (evaluation,) = race([monitor.robustness], trace_of, rounds=3)
    with mock.patch("stlc.engine.translation.recall", return_value=None):  # each value is new
        taken = statistics.median(seconds(mine, trace_of(seed)) for seed in range(1, 4))
    return figure(taken * 1000), at_most(taken / evaluation, 100)
