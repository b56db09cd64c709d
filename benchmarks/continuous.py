"""Held values against RTAMT's dense-time monitor, and what guards and bounds cost."""

import numpy as np
import rtamt

import stlc
from benchmarks.measure import agree, at_least, race, row, seconds, table
from benchmarks.plain import peer_text, trace_of
from benchmarks.workloads import PLAIN

LENGTH, PEER_LENGTH = 1_000_000, 6000
RESPONSE = PLAIN["response"][0]


def rtamt_seconds_a_sample():
    trace = trace_of(PEER_LENGTH, 0, "random steps")
    trace["time"] -= trace["time"][0]  # it starts its signals at zero
    spec = rtamt.StlDenseTimeSpecification()
    for name in "xy":
        spec.declare_var(name, "float")
    spec.spec = peer_text(RESPONSE)
    spec.parse()
    signals = [[name, np.column_stack([trace["time"], trace[name]]).tolist()] for name in "xy"]
    times, values = np.array(spec.evaluate(*signals)).T
    expected = values[times.searchsorted(trace["time"] + 1e-7, "right") - 1]
    for backend in ("numba", "numpy"):
        agree(stlc.compile(RESPONSE, backend, between="hold").signal(trace), expected, "RTAMT")
    return min(seconds(spec.evaluate, *signals) for _ in range(3)) / PEER_LENGTH


def held():
    peer = rtamt_seconds_a_sample()
    table(
        "`response` held, on random steps",
        "Back end",
        "stlc, ns a stamp",
        "RTAMT, ns",
        "RTAMT / stlc",
    )
    for backend in ("numba", "numpy"):
        monitor = stlc.compile(RESPONSE, backend, between="hold")
        (own,) = race([monitor.signal], lambda seed: trace_of(LENGTH, seed, "random steps"), 4)
        row(backend, 1e9 * own / LENGTH, 1e9 * peer, at_least(peer * LENGTH / own, 500))


def other_costs():
    rng = np.random.default_rng(0)
    year = {
        "time_ns": np.sort(rng.integers(0, 365 * 86400 * 10**9, 1000)),
        "on": np.arange(1000) % 2,
    }
    walk = trace_of(100_000, 0, "random steps")
    walk["gear"] = (np.arange(100_000) // 50 % 5).astype(float)
    rise = "*F[0,100]({} and x >= x* + 1)"
    cases = [
        ("1,000 changes in a year, held", "G(rise(on) -> F[0,2h] not on)", "hold", year, "time_ns"),
        ("A search guarded by `gear == 4`", rise.format("gear == 4"), "samples", walk, None),
        ("By `crisp(gear == 4)`", rise.format("crisp(gear == 4)"), "samples", walk, None),
        ("`response`, linear", RESPONSE, "linear", walk, None),
    ]
    table("The whole signal; 100,000 samples unless said", "Case", "ms")
    for name, text, between, trace, time in cases:
        monitor = stlc.compile(text, "numba", between=between)
        (own,) = race(
            [lambda t, m=monitor, time=time: m.signal(t, time=time)], lambda _, t=trace: t, 3
        )
        row(name, 1e3 * own)


def continuous():
    held()
    other_costs()
