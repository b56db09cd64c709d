import contextlib
import csv
import json
import math
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import distributed
import numpy as np
import pytest
from support import EXAMPLES, assert_close

import stlc
from stlc.models.sbml import SbmlModel, Schedule, read_model

SQUARE = {"a": (0, 1), "b": (0, 1)}
SIR = [EXAMPLES / "sir.ant", "F[1,5](I >= 50)", "--vary", "alpha=0.001:0.05", "--dt", "0.1"]
SIR += ["--vary", "beta=0.01:0.5", "--jobs", "1"]


def disc(a, b):
    return {"time": [0], "x": [math.hypot(a, b)]}


@pytest.mark.parametrize("rule", ["boundary", "tube", "grid"])
def test_each_rule_finds_the_area_and_simulates_no_point_twice(rule):
    seen = []

    def model(parameters):
        seen.append(tuple(parameters.values()))
        return disc(**parameters)

    result = stlc.explore(model, "x < 0.8", SQUARE, depth=5, refine=rule, jobs=1)
    assert sorted(seen) == list(map(tuple, result.points.tolist()))
    assert len(result) == 33**2 if rule == "grid" else len(result) < 0.35 * 33**2
    assert result.weights.sum() == pytest.approx(1)
    assert result.satisfied_share == pytest.approx(math.pi * 0.8**2 / 4, abs=0.005)
    assert result.mean_robustness == pytest.approx(0.8 - 0.7652, abs=0.01)
    assert (result.best, result.worst) == ({"a": 0, "b": 0}, {"a": 1, "b": 1})


def test_a_log_scale_and_fixed_values():
    result = stlc.explore(
        disc, "x < 10", {"a": (0.01, 100, "log")}, fixed={"b": 0}, depth=2, jobs=1
    )
    assert result.points[:, 0].tolist() == [0.01, 0.1, 1, 10, 100]
    assert result.satisfied.tolist() == [True, True, True, False, False]


def test_the_results_do_not_depend_on_the_workers(write):
    def run(name, **options):
        box = {"alpha": (0.001, 0.05), "I": (1, 9)}
        stlc.explore(SIR[0], SIR[1], box, dt=0.1, depth=4, output=name, **options)
        return Path(name).read_text()

    with ThreadPoolExecutor(3) as pool:
        assert run("a.csv", jobs=1) == run("b.csv", jobs=2) == run("c.csv", executor=pool)
    assert Path("a.csv").read_text().startswith("alpha,I,robustness,satisfied\n0.001,1.0,")


CELL = """
compartment cell = 2*size; size = 1
species S in cell, P in cell; substanceOnly species N in cell
S = 3; P = 2*S; N = 7; k = 0.5; boost = 0
total := S + P
decay: S -> P; k*S*cell
at time > 1: k = 2*k, S = S + 1
at 1.5 after time > 1: boost = 1
"""


def simulator(names, variables, model=CELL, **fixed):
    return SbmlModel(read_model(model), names, fixed, variables, Schedule(1, 3, 1e-10, 1e-12))


@pytest.mark.parametrize(
    ("name", "value", "start"),
    [
        ("S", 5, {"S": 5, "P": 10, "total": 15}),
        ("P", 1, {"S": 3, "P": 1}),
        ("N", 9, {"N": 9}),
        ("size", 4, {"cell": 8, "S": 3, "P": 6, "N": 7}),
        ("cell", 5, {"cell": 5, "S": 3, "N": 7, "decay": 7.5}),
    ],
)
def test_initial_values_amounts_and_concentrations(name, value, start):
    trace = simulator([name], list(start)).simulate([value])
    assert_close([trace[variable][0] for variable in start], list(start.values()))


def test_no_point_depends_on_the_one_before():
    model = simulator(["size", "S", "k"], ["S", "P", "k", "boost"])
    points = np.random.default_rng(0).uniform(0.1, 9, (6, 3)).tolist()
    forwards = [np.array(list(model.simulate(point).values())) for point in points]
    backwards = [np.array(list(model.simulate(point).values())) for point in points[::-1]]
    assert np.array_equal(forwards, backwards[::-1])
    _, start, k = points[0]
    assert_close(forwards[0][0, 2], (start * math.exp(-k) + 1) * math.exp(-2 * k), 1e-7)


def test_a_timed_pulse_is_not_stepped_over():
    model = "x' = exp(-((time - d)/2)^2) - 0.1*x; x = 0; d = 30"
    result = stlc.explore(model, "F[0,100](x > 1)", {"d": (10, 90)}, dt=0.1, depth=2, jobs=1)
    assert_close(result.robustness, [1.649] * 5, 1e-3)


def test_a_misspelt_name_does_not_reach_a_function():
    with pytest.raises(stlc.Error, match=r"\(a=1, b=2\) must take B"):
        stlc.explore(lambda a=1, b=2: disc(1, b), "x > 0", {"B": (0, 1)}, jobs=1)


def reaction(name):
    return f"""<reaction id="{name}" reversible="false">
      <listOfReactants><speciesReference species="A"/></listOfReactants>
      <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
        <apply><times/><ci>k</ci><ci>A</ci></apply></math>
        <listOfParameters><parameter id="k" value="1"/></listOfParameters>
      </kineticLaw></reaction>"""


LOCAL = f"""<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
  <listOfCompartments><compartment id="c" size="1"/></listOfCompartments>
  <listOfSpecies><species id="A" compartment="c" initialAmount="1"/></listOfSpecies>
  <listOfParameters><parameter id="J2_k" value="9"/></listOfParameters>
  <listOfReactions>{reaction("J1")}{reaction("J2")}</listOfReactions></model></sbml>"""


def test_reaction_local_parameters():
    for name in ("J1.k", "J1_k", "J2.k"):
        assert_close(simulator([name], ["A"], LOCAL).simulate([2])["A"][1], math.exp(-3), 1e-7)
    with pytest.raises(stlc.Error, match=r"write one of J1\.k, J2\.k"):
        simulator(["k"], ["A"], LOCAL)


def test_a_failed_point_is_recorded_and_the_run_goes_on(cli, write):
    model = write("blow_up.ant", "x' = k*x^2; x = 1; k = 1")
    options = "--vary k=0:0.9 --dt 0.5 --depth 3 --refine grid --jobs 1 -o out.csv --plot map.png"
    result = cli("explore", model, "G[0,2](x < 3)", *options.split())
    assert result.status == 0
    assert "failed: 4 points" in result.out
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [row["satisfied"] for row in rows] == ["true"] * 3 + ["false"] * 2 + ["failed"] * 4


def test_a_run_in_which_every_point_fails_is_an_error():
    with pytest.raises(stlc.Error, match=r"all 25 points failed.*ZeroDivisionError"):
        stlc.explore(lambda a, b: 1 // 0, "x > 0", SQUARE, jobs=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*SIR, "--vary", "gama=0:1"], "unknown parameter or species 'gama' (there are: 'S'"),
        ([*SIR, "--set", "alpha=1"], "both set and varied"),
        ([*SIR, "--vary", "S=2:1"], "from low to high"),
        ([*SIR, "--vary", "S=0:1:log"], "above zero"),
        ([*SIR, "--vary", "S=1"], "a low end, a high end"),
        ([*SIR, "--depth", "20"], "1,099,513,724,929 points"),
        ([*SIR, "--depth", "12", "--refine", "grid"], "16,785,409 points"),
        ([*SIR, "--until", "2"], "too short"),
        ([*SIR, "--resume"], "needs the results file"),
        ([SIR[0], "G(I > 0)", *SIR[2:]], "--until"),
        ([SIR[0], "J > 0", *SIR[2:]], "unknown signal 'J'"),
        (SIR[:4], "--dt"),
        (SIR[:1], "give a formula"),
        (["x = = 1", *SIR[1:]], "neither SBML nor Antimony"),
        (["missing.xml", *SIR[1:]], "cannot read missing.xml"),
    ],
)
def test_refusals(cli, arguments, message):
    result = cli("explore", *arguments)
    assert result.status == 2
    assert message in result.err


@pytest.mark.parametrize("rule", ["boundary", "tube"])
def test_an_interrupted_run_resumes(write, rule):
    calls = []

    def model(a, b):
        calls.append((a, b))
        if len(calls) == 70:
            raise KeyboardInterrupt
        return disc(a, b)

    def run(output, **options):
        stlc.explore(
            model, "x < 0.8", SQUARE, depth=4, refine=rule, jobs=1, output=output, **options
        )

    with pytest.raises(KeyboardInterrupt):
        run("out.csv")
    kept = Path("out.csv").read_text()
    write("out.csv", kept + "0.5,0.1")  # as a kill would leave it
    with pytest.raises(stlc.Error, match="unfinished run"):
        run("out.csv")
    run("out.csv", resume=True)
    assert kept.count("\n") > 25
    assert rule == "tube" or not set(calls[70:]) & set(calls[: kept.count("\n") - 1])
    run("whole.csv")
    assert Path("out.csv").read_text() == Path("whole.csv").read_text()


def test_a_file_from_another_set_up_is_refused(cli):
    assert cli("explore", *SIR, "--depth", 2, "-o", "out.csv").status == 0
    before = Path("out.csv").read_text()
    result = cli("explore", *SIR, "--depth", 2, "-o", "out.csv", "--resume", "--set", "S=90")
    assert result.status == 2
    assert "another set-up, whose fixed was {} and not {'S': 90.0}" in result.err
    assert Path("out.csv").read_text() == before


def test_results_in_format_one_resume(write):
    setup = {"model": "disc", "formula": "x < 0.8", "scale": "distance", "end": "strict"}
    setup |= {"vary": [["a", 0.0, 1.0, False]], "fixed": {"b": 0}, "depth": 1}
    setup |= {"refine": "boundary", "dt": None}
    write("old.csv.setup.json", json.dumps({"format": 1, "finished": False, "setup": setup}))
    write("old.csv", "a,robustness,satisfied\n1.0,nan,failed\n0.0,7.0,true\n")
    options = {"fixed": {"b": 0}, "depth": 1, "jobs": 1, "output": "old.csv", "resume": True}
    result = stlc.explore(disc, "x < 0.8", {"a": (0, 1)}, **options)
    assert_close(result.robustness[:2], [7, 0.3])
    assert result.failed.tolist() == [False, False, True]


def test_a_parasim_project_and_flags_that_override_it(cli, write):
    write("model.xml", LOCAL)
    write(
        "formula.xml",
        "<formula><predicate><variable>A</variable><greater/><value>2</value></predicate></formula>",
    )
    write("init.xml", '<space><time min="0" max="0"/><variable name="A" min="1" max="5"/></space>')
    write("sim.xml", '<space><time min="0" max="9"/></space>')
    write("step.xml", '<precision timeStep="0.5"/>')
    entries = (
        "sbml.file=model.xml stl.file=formula.xml space.initial.file=init.xml iteration.limit=2"
    )
    entries += " space.simulation.file=sim.xml simulation.precision.file=step.xml"
    project = write("a.experiment.properties", "#saved\n" + "\n".join(entries.split()))
    assert "best: 3 at A = 5" in cli("explore", project, "--jobs", 1).out
    changed = cli("explore", project, "F(A > 1)", "--vary", "A=0:8", "--depth", 1, "--jobs", 1).out
    assert "points: 3 " in changed
    assert "best: 7 at A = 8" in changed


@pytest.mark.parametrize("names", ["a", "ab", "abc"])
def test_maps(write, names):
    def model(**point):
        return {"x": [np.nan if point["a"] > 0.9 else sum(point.values())]}

    result = stlc.explore(
        model, "x < 0.7", dict.fromkeys(names, (0.1, 1, "log")), dt=1, depth=3, jobs=1
    )
    result.plot("map.svg")
    assert all(label in Path("map.svg").read_text() for label in ("boundary", "samples", "failed"))


@contextlib.contextmanager
def running(*arguments):
    command = [sys.executable, "-m", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_for_rows(path, count, process):
    while not (Path(path).exists() and Path(path).read_text().count("\n") > count):
        assert process.poll() is None
        time.sleep(0.01)


LONG = [*SIR[:-2], "--refine", "grid", "--depth", 5]


def test_a_killed_run_resumes(cli):
    with running("stlc", "explore", *LONG, "--jobs", 2, "-o", "out.csv") as process:
        wait_for_rows("out.csv", 30, process)
    assert cli("explore", *LONG, "--jobs", 1, "-o", "out.csv", "--resume").status == 0
    cli("explore", *LONG, "--jobs", 1, "-o", "whole.csv")
    assert Path("out.csv").read_text() == Path("whole.csv").read_text()


def test_a_dask_cluster_that_loses_a_worker(cli):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, quiet = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    quiet += ["--dashboard-address", "127.0.0.1:0"]
    with contextlib.ExitStack() as stack:
        stack.enter_context(running("dask", "scheduler", "--port", port, *quiet))
        worker = ["dask", "worker", address, "--nthreads", 1, "--no-nanny", *quiet]
        workers = [stack.enter_context(running(*worker)) for _ in range(2)]
        with distributed.Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        run = stack.enter_context(
            running("stlc", "explore", *LONG, "--scheduler", address, "-o", "out.csv")
        )
        wait_for_rows("out.csv", 30, run)
        workers[0].send_signal(signal.SIGKILL)
        assert Path("out.csv").read_text().count("\n") < 33**2
        assert run.wait(timeout=240) == 0
    cli("explore", *LONG, "--jobs", 1, "-o", "local.csv")
    assert Path("out.csv").read_text() == Path("local.csv").read_text()
