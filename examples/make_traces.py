"""Simulate the two models at their default parameters, and write the example traces."""

from pathlib import Path

import antimony
import numpy as np
import roadrunner

HERE = Path(__file__).parent

for model, names, until, samples in [("sir", "SIR", 10, 201), ("predator_prey", "XY", 500, 501)]:
    antimony.loadAntimonyFile(str(HERE / f"{model}.ant"))
    runner = roadrunner.RoadRunner(antimony.getSBMLString(antimony.getMainModuleName()))
    runner.integrator.relative_tolerance = 1e-10
    columns = ["time", *names]
    table = runner.simulate(0, until, samples, columns)
    np.savetxt(HERE / f"{model}.csv", table, "%.7g", ",", header=",".join(columns), comments="")
