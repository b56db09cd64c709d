"""Peak memory, each figure in a new process."""

import json

from benchmarks.measure import at_most, python, row, table
from benchmarks.workloads import FORMULAS

# Linux can reset a process's peak resident size, so the peak is that of this one call.
PEAK = """
import json, re, sys
from pathlib import Path
import numpy as np
import stlc
from benchmarks.workloads import square_wave, uneven_stamps, walks

def size(field):
    return 1024 * int(re.search(field + r":\\s+(\\d+)", Path("/proc/self/status").read_text())[1])

name, text, length = sys.argv[1], sys.argv[2], 10_000_000
monitor = stlc.compile(text, "numba")
names = monitor.formula.variables
trace = square_wave(length, 100, 0) if name == "pulse" else walks(length, 0, names)
step = monitor.formula.horizon / (length - 1) if name[:3] in ("phi", "psi") else 1
arrays = []
for clock in ({"dt": step}, {"time": uneven_stamps(length, 0) * step * 1.01}):
    monitor.robustness({k: v[:2000] for k, v in trace.items()}, time=uneven_stamps(2000, 0))
    before = size("VmRSS")
    Path("/proc/self/clear_refs").write_text("5")
    output = monitor.signal(trace, **clock).nbytes
    arrays.append(max(size("VmHWM") - before - output, 0) / (8 * length))
print(json.dumps(arrays))
"""


def memory():
    table("Arrays of 10M samples beyond the input and the signal", "Formula", "dt", "Uneven stamps")
    for name, text in FORMULAS.items():
        row(name, *(at_most(arrays, 4) for arrays in json.loads(python("-c", PEAK, name, text))))
