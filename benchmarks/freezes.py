"""Freezes that hoisting cannot remove: typical traces, and ones that defeat pruning."""

import math

import stlc
from benchmarks.measure import agree, at_least, at_most, on_all_cores, race, row, table, yardstick
from benchmarks.workloads import FREEZES, NESTED, PLAIN, freeze_trace, hard_traces, walks

LENGTH = 100_000


def compiled(text, window, backend="numba"):
    return stlc.compile(text, backend, params={"w": window})


def typical(name, window):
    text, always_target, signal_target = FREEZES[name]
    monitor, always = compiled(text, window), compiled(f"G({text})", window)
    is_heavy = (name, window) == ("stairs", 1000)
    sample = freeze_trace(name, int(monitor.formula.horizon) + (1 if is_heavy else 20), window, 0)
    expected = compiled(text, window, "numpy").signal(sample, dt=1)
    agree(monitor.signal(sample, dt=1), expected, "its NumPy tables")
    agree([always.robustness(sample, dt=1)], [expected.min()], "its NumPy tables")

    def mean_time(function, traces):
        """Pruning depends on the trace, so the best is taken for each trace and then averaged."""
        inputs = [freeze_trace(name, LENGTH, window, seed) for seed in range(traces)]
        runs = [race([lambda t: function(t, dt=1)], lambda _, t=trace: t, 2)[0] for trace in inputs]
        return sum(runs) / traces

    value, y = mean_time(always.robustness, 5), yardstick(LENGTH)
    whole = "not timed" if is_heavy else at_most(mean_time(monitor.signal, 3) / y, signal_target)
    row(name, window, 1e3 * value, at_most(value / y, always_target), whole)


def freezes():
    table(
        "Remaining freezes, 100,000 samples",
        "Formula",
        "w",
        "G(...), ms",
        "G(...), in Y",
        "Whole signal, in Y",
    )
    for name in FREEZES:
        for window in (100, 1000):
            typical(name, window)


def cores():
    table("One long trace, whole signal", "Formula", "Samples", "One core, ms", "One core / all")
    cases = [
        ("cross", compiled(FREEZES["cross"][0], 100), LENGTH, 1.6),
        ("cross, w = 1000", compiled(FREEZES["cross"][0], 1000), LENGTH, 1.6),
        ("stairs", compiled(FREEZES["stairs"][0], 100), LENGTH, 1.6),
        ("both", compiled(FREEZES["both"][0], 100), LENGTH, None),
        ("response", stlc.compile(PLAIN["response"][0], "numba"), 100 * LENGTH, None),
    ]
    for name, monitor, length, target in cases:

        def signal(trace, monitor=monitor):
            return monitor.signal(trace, dt=1)

        trace = walks(length, 0)
        if signal(trace).tobytes() != on_all_cores(signal)(trace).tobytes():
            raise SystemExit("the number of threads changed the signal")
        alone, shared = race([signal, on_all_cores(signal)], lambda _, t=trace: t)
        gain = alone / shared
        row(name, f"{length:,}", 1e3 * alone, at_least(gain, target) if target else gain)


def worst():
    """Time a sample should grow no faster than w^k, so the exponent should be at most k."""
    kinds = list(hard_traces(1, 0))
    table(
        "Hard traces: µs a sample at the larger w, and the exponent of w",
        "Formula",
        "w",
        "k",
        *kinds,
    )
    cases = [
        ("nested", NESTED, 1, 100),
        *((name, FREEZES[name][0], 1, 100) for name in ("both", "guard")),
    ]
    cases += [("cross", FREEZES["cross"][0], 2, 25), ("stairs", FREEZES["stairs"][0], 3, 10)]
    for name, text, depth, small in cases:
        monitors, cells = [compiled(text, window) for window in (small, 8 * small)], []
        for kind in kinds:
            costs = [
                race(
                    [lambda trace, m=monitor: m.signal(trace, dt=1)],
                    lambda seed, m=monitor, kind=kind: hard_traces(
                        4000 + int(m.formula.horizon), seed
                    )[kind],
                    2,
                )[0]
                for monitor in monitors
            ]
            cells.append(f"{1e6 * costs[1] / 4000:.2g}, {math.log(costs[1] / costs[0], 8):.1f}")
        row(name, f"{small}, {8 * small}", depth, *cells)
