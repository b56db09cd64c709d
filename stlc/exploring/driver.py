"""`explore`: from a model, a formula and a box of parameters to a map of robustness."""

from __future__ import annotations

import dataclasses
import math
import numbers
import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor

from stlc.errors import Error
from stlc.exploring.box import Box, Ranges, finite, ranges_of
from stlc.exploring.job import Job
from stlc.exploring.journal import Journal
from stlc.exploring.projects import is_project, read_project
from stlc.exploring.refine import RULES, START_DEPTH, Rule, Sampler
from stlc.exploring.results import Exploration, first_failure
from stlc.logic.formula import Formula, is_unbounded
from stlc.logic.inputs import TraceLike, read_step
from stlc.logic.timeline import samples_needed
from stlc.models.function import FunctionModel
from stlc.models.sbml import SbmlModel, Schedule, read_model
from stlc.monitor import Monitor, compile
from stlc.support.files import refuse_overwriting
from stlc.support.progress import progress as progress_bar
from stlc.support.workers import workers_for
from stlc.syntax.spec import Spec, read_spec

MAX_POINTS = 5_000_000
ADAPTIVE_ALLOWANCE = 200  # how many times that many points the finest grid of a rule may have
MAX_KEYS = 2**62  # a point's key must fit in int64
MAX_COUNTED_BITS = 200  # a larger count of points is estimated, not worked out
MAX_SAMPLES = 50_000_000
MAX_JOBS = 4096
DEFAULT_DEPTHS = {1: 6, 2: 6, 3: 4, 4: 3}  # by dimension; beyond, the starting grid alone


def explore(
    model: str | os.PathLike[str] | Callable[..., TraceLike],
    formula: str | Formula | Spec | Monitor | None = None,
    vary: Ranges | None = None,
    *,
    fixed: Mapping[str, object] | None = None,
    dt: float | None = None,
    until: float | None = None,
    depth: int | None = None,
    refine: Rule = "boundary",
    rtol: float = 1e-10,
    atol: float = 1e-12,
    max_step: float | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    max_points: int = MAX_POINTS,
    progress: bool = True,
) -> Exploration:
    """Sample a box of parameters, simulate each point, and judge its trace.

    `model` is SBML or Antimony (a file or text), a Parasim project, or a function from parameters
    to a trace. `vary` maps names to `(low, high)` or `(low, high, "log")`.
    """
    vary, fixed = dict(vary or {}), dict(fixed or {})
    inputs = [] if callable(model) else [model]
    fallback_until = None
    if not callable(model) and is_project(model):
        project = read_project(model)
        model, inputs, fallback_until = project.model, [*project.files], project.until
        formula = read_spec(project.formula) if formula is None else formula
        vary = {**{k: ends for k, ends in project.vary.items() if k not in fixed}, **vary}
        fixed = {**{k: value for k, value in project.fixed.items() if k not in vary}, **fixed}
        dt = project.dt if dt is None else dt
        depth = project.depth if depth is None else depth
    if formula is None:
        raise Error("give a formula; only a Parasim project (.properties) brings its own")
    _check_options(refine, jobs, resume and output is None, vary.keys() & fixed.keys())
    refuse_overwriting([output], inputs)
    box = _box(vary, depth, refine, max_points)
    monitor = formula if isinstance(formula, Monitor) else compile(formula)
    dt = None if dt is None else read_step(dt)

    schedule = None
    if callable(model):
        job = Job(FunctionModel(model, box.names, fixed), monitor, dt, refine == "tube")
    else:
        sbml = read_model(model)
        schedule = _schedule(
            monitor.formula, dt, until, fallback_until, rtol=rtol, atol=atol, max_step=max_step
        )
        values = {name: finite(value, f"the value of {name!r}") for name, value in fixed.items()}
        fixed = dict(values)  # the set-up records numbers, however they were given
        simulator = SbmlModel(sbml, box.names, values, sorted(monitor.formula.variables), schedule)
        job = Job(simulator, monitor, dt, refine == "tube")
        job.rehearse(schedule.samples)

    setup = {
        "model": job.model.identity,
        "formula": str(monitor.formula),
        "scale": monitor.scale,
        "end": monitor.end,
        "vary": [dataclasses.astuple(axis) for axis in box.ranges],
        "fixed": fixed,
        "depth": box.depth,
        "refine": refine,
        **(schedule._asdict() if schedule else {"dt": dt}),
    }
    if monitor.between != "samples":  # results that stlc 0.1.0 wrote have no such entry
        setup["between"] = [monitor.between, monitor.tolerance]
    journal = None if output is None else Journal(output, box, setup)
    outcomes = journal.open(resume) if journal else {}

    def simulate(keys: list[int]) -> None:
        _check_count(len(outcomes.keys() | keys), max_points, "refining further takes")
        bar.expect(len(keys))
        for done in workers.run(keys, box.point):
            if journal:
                journal.add({key: o for key, o in done.items() if key not in outcomes})
            outcomes.update(done)
            bar.advance(len(done))

    with (
        workers_for(job, jobs, executor, scheduler) as workers,
        progress_bar(" points", enabled=progress) as bar,
    ):
        job.shares_cores = workers.executor is not None
        weights = Sampler(box, outcomes, simulate).run(refine)
    if journal:
        journal.finish(outcomes)
    result = Exploration(str(monitor.formula), box, outcomes, weights)
    if result.failed.all():
        raise Error(f"all {len(result)} points failed, {first_failure(box, outcomes)}")
    return result


def _check_options(refine: str, jobs: int | None, nothing_to_resume: bool, twice: set[str]) -> None:
    if refine not in RULES:
        raise Error(f"refine must be one of {', '.join(RULES)}, not {refine!r}")
    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise Error(f"jobs must be from 1 to {MAX_JOBS}, not {jobs}")
    if nothing_to_resume:
        raise Error("resuming needs the results file (-o)")
    if twice:
        raise Error(f"{min(twice)!r} is both set and varied")


def _box(vary: Ranges, depth: int | None, rule: Rule, most: int) -> Box:
    ranges = ranges_of(vary)
    depth = DEFAULT_DEPTHS.get(len(ranges), START_DEPTH) if depth is None else depth
    if not isinstance(depth, numbers.Integral) or depth < 0:
        raise Error(f"the depth must be a whole number from 0 up, not {depth!r}")
    noun = "dimensions" if len(ranges) > 1 else "dimension"
    request = f"depth {depth} in {len(ranges)} {noun}"
    if depth * len(ranges) > MAX_COUNTED_BITS:
        digits = depth * len(ranges) * math.log10(2)
        raise Error(f"{request} takes up to 1e{digits:.0f} points; lower --depth")
    finest = (2 ** int(depth) + 1) ** len(ranges)
    if rule == "grid":
        _check_count(finest, most, f"{request} takes")
    _check_count(finest, min(ADAPTIVE_ALLOWANCE * most, MAX_KEYS), f"{request} takes up to")
    _check_count((2 ** min(depth, START_DEPTH) + 1) ** len(ranges), most, f"{request} starts from")
    return Box(ranges, int(depth))


def _check_count(count: int, most: int, request: str) -> None:
    if count > most:
        raise Error(
            f"{request} {count:,} points, which is past the limit of {most:,}; "
            "lower --depth, vary fewer names, or raise --max-points"
        )


def _schedule(
    formula: Formula,
    dt: float | None,
    until: float | None,
    fallback: float | None,
    *,
    rtol: float,
    atol: float,
    max_step: float | None,
) -> Schedule:
    if dt is None:
        raise Error("give the step between samples with --dt (dt=)")
    samples = samples_needed(formula, dt)
    if until is None and is_unbounded(formula, future=True):
        until = fallback
        if until is None:
            raise Error(
                "the formula is unbounded, so say how far to simulate with --until (until=)"
            )
    for name, value in {"until": until, "rtol": rtol, "atol": atol, "max_step": max_step}.items():
        if value is not None and finite(value, name) <= 0:
            raise Error(f"{name} must be above zero, not {value}")
    if until is not None:
        steps = min(until / dt, 1e18)
        # Where the step does not divide it, a horizon that `until` reaches is still covered.
        samples = max(math.floor(steps * (1 + 1e-9)) + 1, min(samples, math.ceil(steps) + 1))
    if samples > MAX_SAMPLES:
        raise Error(
            f"a trace of {samples:,} samples is past the limit of {MAX_SAMPLES:,}; raise --dt"
        )
    return Schedule(dt, max(samples, 2), rtol, atol, max_step)
