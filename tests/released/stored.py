"""What users store. Run against a release, `python stored.py FOLDER` writes its fixtures."""

import contextlib
import pickle
import sys
from pathlib import Path

import stlc

SPEC = """\
# Every kind of statement.
param rise_by = 2
signal energy = x^2 + y^2
calm := *G[0,1](x <= x* + 9)
rises := @low F[0,2](x >= x@low + rise_by) and calm
bounded := (energy < 200) U[1,2] (y > 0) or prev O[0,1](abs(x - y) != 1)
"""
BREACH = "fine := alw_[0,2] (x[t] > -1)\nrefused := alw_[0,2] (unheard_of(x[t]) > 0)"
FORMULA = (
    "(x > 0 <-> not y <= 1/3) and (true -> x == 1 R[0,1] next y > 0) "
    "and H[0,1](x < 9 since_open[0,inf] min(x, y) >= 0) and *F[0,2](x >= x* + 1)"
)
TRACE = {"time": [0, 1, 2, 3], "x": [1, 4, 12, 10], "y": [2, 1, 3, 0]}
BOX = {"a": (0, 1), "b": (0.1, 10, "log")}


def bowl(a, b):
    if a == 1 and b == 10:
        raise ArithmeticError("no solution")
    return {"time": [0, 1], "x": [0, a * a + b / 8]}


def explore(output, model=bowl, **options):
    return stlc.explore(model, "G[0,1](x < 0.8)", BOX, depth=4, jobs=1, output=output, **options)


def counting(calls, stop_after=None):
    """`bowl`, under its own name, noting each call."""

    def model(a, b):
        if len(calls) == stop_after:
            raise KeyboardInterrupt
        calls.append((a, b))
        return bowl(a, b)

    model.__qualname__ = "bowl"
    return model


def write_fixtures(folder):
    (folder / "spec.stl").write_text(SPEC)
    (folder / "trace.csv").write_text("time,x,y\n0,1,2\n1,4,\n2,12,3\n")
    (folder / "breach.stl").write_text(BREACH)
    spec = stlc.read_spec(folder / "spec.stl")
    with contextlib.chdir(folder):
        breach = stlc.read_spec("breach.stl")
    objects = {
        "formula": stlc.parse(FORMULA),
        "spec": spec,
        "breach_spec": breach,
        "monitor": stlc.compile(spec, "numpy", "raw", "truncate"),
        "explanation": stlc.compile("G[0,1] *G[0,2](x <= x* + 8)").explain(TRACE),
        "equivalence": stlc.equivalent("x > 0", "x >= 0"),
        "trace": stlc.read_trace(folder / "trace.csv", missing="drop"),
    }
    for name, value in objects.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(value))
    explore(folder / "finished.csv")
    with contextlib.suppress(KeyboardInterrupt):
        explore(folder / "unfinished.csv", counting([], stop_after=40))


if __name__ == "__main__":
    write_fixtures(Path(sys.argv[1]))
