import __future__

import functools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import stlc
from stlc.codegen.emit.module import module_source

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="there is no shared material")


def shared_cases(name):
    path = SHARED / "cases" / f"{name}.jsonl"
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


@functools.lru_cache(maxsize=256)
def compiled(section):
    return compile(section, "<monitor>", "exec", __future__.annotations.compiler_flag)


def run_source(source, jit=False):
    """The module's names. Without `jit`, a Numba module runs the same loops as plain Python."""
    names = {}
    for section in source.split("\n# ---- "):  # the run-time section is often the same
        exec(compiled(f"# {section}" if names else section), names)
    names.update(is_interpreted=lambda: not jit)
    names.update(
        TraceError=stlc.TraceError,
        TooShortError=stlc.errors.TooShortError,
        Error=stlc.Error,
        FormulaError=stlc.FormulaError,
        UndecidedError=stlc.UndecidedError,
    )
    if "aligned_rows" in names:  # what is read before it is written must not matter
        make = names["aligned_rows"]
        names["aligned_rows"] = lambda *shape: poisoned(make(*shape))
    return names


def poisoned(array):
    array.flat = np.resize([1e300, -1e300, -1e300], array.size)
    return array


def monitor_of(formula, backend, tile=None, **options):
    """`backend` is "numpy", "numba", or "loops" for the Numba module with the JIT off."""
    monitor = stlc.compile(formula, "numba" if backend == "loops" else backend, **options)
    if backend == "numba":
        return monitor
    plan = monitor.evaluator.plan(monitor.backend)
    whole = run_source(module_source(plan, stream="these tests need none"))["WHOLE"]
    if tile:
        whole.backend.tile = tile
    return whole


def assert_close(found, expected, tolerance=1e-9):
    assert np.shape(found) == np.shape(expected)
    np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance, equal_nan=False)


def assert_follows_reference(monitor, formula, trace, **options):
    """The signal, the robustness and the verdict, or else the same refusal."""
    rewritten = stlc.rewrite(formula)
    try:
        expected = stlc.reference.signal(rewritten, trace, **options)
    except stlc.TraceError as error:
        with pytest.raises(stlc.TraceError) as refusal:
            monitor.signal(trace)
        assert str(refusal.value)[:22] == str(error)[:22]
        return
    assert_close(monitor.signal(trace), expected)
    assert_close(monitor.robustness(trace), expected[0])
    assert monitor.satisfied(trace) == stlc.reference.satisfied(formula, trace, **options)


def rough_trace(length, seed, even=True, names="xy"):
    """Walks in halves, so that sums are exact and ties are common."""
    rng = np.random.default_rng(seed)
    steps = np.ones(length) if even else rng.choice([0, 0.5, 1, 1, 1.5, 3], length)
    walks = {name: rng.integers(-2, 3, length).cumsum() / 2 for name in names}
    return {"time": steps.cumsum(), **walks}


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
