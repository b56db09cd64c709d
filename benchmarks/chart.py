"""Draws docs/images/performance.png: time against the trace's length and against the window."""

from pathlib import Path

import stlc
from benchmarks.measure import race
from benchmarks.workloads import FREEZES, walks
from stlc.reports.figures import drawing, legend_beneath

FORMULAS = {
    "window": "G[0,w](x >= 0)",
    "until": "(x >= 0) U[10,w] (y >= 0)",
    "hoisted freeze": "*F[0,w](x >= y*)",
    "both (searched)": FREEZES["both"][0],
}
LENGTHS, WINDOWS = [10**k for k in range(3, 8)], [10**k for k in range(1, 6)]


def milliseconds(text, window, length):
    monitor = stlc.compile(text, "numba", params={"w": window})
    return 1e3 * race([lambda trace: monitor.signal(trace, dt=1)], lambda s: walks(length, s), 3)[0]


def chart():
    with drawing(Path(__file__).parents[1] / "docs/images/performance.png", 8, 3.6) as figure:
        left, right = figure.subplots(1, 2)
        for (name, text), marker in zip(FORMULAS.items(), "os^D", strict=True):
            style = {"marker": marker, "markersize": 4, "label": name}
            left.loglog(LENGTHS, [milliseconds(text, 100, n) for n in LENGTHS], **style)
            right.loglog(WINDOWS, [milliseconds(text, w, 10**6) for w in WINDOWS], **style)
        copies = [
            1e3 * race([lambda t: t["x"].copy()], lambda s, n=n: walks(n, s))[0] for n in LENGTHS
        ]
        left.loglog(LENGTHS, copies, ":", color="0.4", label="array copy")
        right.axhline(copies[LENGTHS.index(10**6)], linestyle=":", color="0.4")
        left.set(xlabel="samples (w = 100)", ylabel="whole signal, ms")
        right.set(xlabel="window w (a million samples)")
        legend_beneath(figure, [left])
