"""Real FMUs, built from Python classes: a lag x' = gain*u - x/tau, for each kind of FMI."""

import subprocess
import sys

SOURCE = """
from {package} import Boolean, {Real} as Real, {Integer} as Integer, DefaultExperiment
from {package} import Fmi{n}Causality as Causality, Fmi{n}Variability as Variability
from {package} import Fmi{n}Initial as Initial
from {package} import {bases}

class {name}({bases}):
    def __init__(self, **options):
        super().__init__(**options)
        self.time, self.x, self.dx, self.u, self.tau, self.stop = 0.0, 1.0, 0.0, 0.0, 1.0, 99.0
        self.default_experiment = DefaultExperiment(start_time=0, stop_time=2)
        self.gain, self.on, self.pulse = 1, True, 0.0
        fixed = dict(causality=Causality.parameter, variability=Variability.fixed)
        if {n} == 3:
            self.register_variable(Real("time", causality=Causality.independent))
        self.register_variable(Real("x", causality=Causality.output, initial=Initial.exact))
        self.register_variable(Real("dx", causality=Causality.local{derivative}))
        self.register_variable(Real("u", causality=Causality.input))
        for name in ("tau", "stop", "pulse"):
            self.register_variable(Real(name, **fixed))
        self.register_variable(Integer("gain", **fixed))
        self.register_variable(Boolean("on", **fixed))
"""
STEP = """
    def do_step(self, time, step):
        import math
        rest = self.gain * self.on * self.u * self.tau
        self.x = rest + (self.x - rest) * math.exp(-step / self.tau)
        return time + step <= self.stop
"""
DERIVATIVES = """
    def get_continuous_state_derivatives(self):
        pulse = self.pulse * (50.51 < self.time < 50.61)
        self.dx = self.gain * self.on * self.u - self.x / self.tau + pulse
        return [self.dx]
"""
THREE = {"package": "pythonfmu3", "n": 3, "Real": "Float64", "Integer": "Int32"}
TWO = {"package": "pythonfmu", "n": 2, "Real": "Real", "Integer": "Integer"}
KINDS = {
    "Two": {**TWO, "bases": "Fmi2Slave", "derivative": ""},
    "Three": {**THREE, "bases": "Fmi3Slave", "derivative": ""},
    "Exchange": {
        **THREE,
        "bases": "Fmi3SlaveBase, ModelExchange",
        "derivative": ", derivative=1, variability=Variability.continuous",
    },
}


def build(name, folder):
    kind, script = KINDS[name], folder / f"lag_{name.lower()}.py"
    script.write_text(
        SOURCE.format(name=name, **kind) + (DERIVATIVES if kind["derivative"] else STEP)
    )
    command = [sys.executable, "-m", kind["package"], "build", "-f", script, "-d", folder]
    subprocess.run(command, check=True, capture_output=True)
    return folder / f"{name}.fmu"
