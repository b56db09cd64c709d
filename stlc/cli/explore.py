"""Map robustness over a box of a model's parameters."""

from __future__ import annotations

import argparse
from typing import Any

from stlc.cli import common
from stlc.errors import Error
from stlc.support.files import refuse_overwriting

PASSED_ON = (
    "dt",
    "until",
    "depth",
    "refine",
    "rtol",
    "atol",
    "max_step",
    "jobs",
    "scheduler",
    "output",
    "resume",
    "max_points",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exit status: 0 once the run is complete, 2 if it could not be."
    parser.add_argument("model", metavar="MODEL", help="SBML, Antimony or a Parasim project")
    parser.add_argument("spec", metavar="SPEC", nargs="?", help=common.SPEC_HELP)
    named: dict[str, Any] = {"type": common.assignment, "action": "append", "default": []}
    parser.add_argument(
        "--vary",
        metavar="NAME=LOW:HIGH[:log]",
        help="a parameter or initial value to vary (repeatable)",
        **named,
    )
    parser.add_argument("--set", metavar="NAME=VALUE", help="one to fix (repeatable)", **named)
    parser.add_argument("-o", "--output", metavar="OUT.csv", help="write every point")
    parser.add_argument("--plot", metavar="OUT.png", help="draw the map (.png, .svg, .pdf)")
    parser.add_argument("--resume", action="store_true", help="go on from the points in OUT.csv")
    common.add_monitor_options(parser, ["auto", "numpy", "numba"])
    group = parser.add_argument_group("sampling")
    group.add_argument(
        "--depth",
        metavar="N",
        type=int,
        help="halve each side up to N times (default: 6, and less beyond two dimensions)",
    )
    group.add_argument(
        "--refine",
        choices=["boundary", "tube", "grid"],
        help="which cells to split (default: boundary)",
    )
    group.add_argument("--max-points", metavar="N", type=int, help="default: 5000000")
    group = parser.add_argument_group("simulation")
    group.add_argument("--dt", metavar="STEP", type=float, help="the step between samples")
    group.add_argument(
        "--until",
        metavar="TIME",
        type=float,
        help="how far to simulate (default: the formula's horizon)",
    )
    group.add_argument("--rtol", type=float, help="the relative tolerance (default: 1e-10)")
    group.add_argument("--atol", type=float, help="the absolute tolerance (default: 1e-12)")
    group.add_argument(
        "--max-step",
        metavar="STEP",
        type=float,
        help="the integrator's longest step (default: --dt if the model reads time, else no limit)",
    )
    group.add_argument("--jobs", metavar="N", type=int, help="local processes (default: all cores)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    common.add_spec_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from stlc.exploring.driver import explore
    from stlc.exploring.projects import is_project, read_project
    from stlc.reports.figures import figure_format

    if arguments.spec is None and is_project(arguments.model):
        arguments.spec = str(read_project(arguments.model).formula)
    refuse_overwriting([arguments.output, arguments.plot], [arguments.model, arguments.spec or ""])
    if arguments.plot:
        figure_format(arguments.plot)
    names = [name for name, _ in arguments.vary]
    if len(set(names)) < len(names):
        raise Error(f"{max(names, key=names.count)!r} is varied twice")
    monitor = None
    if arguments.spec is not None:
        spec = common.load_spec(arguments.spec, arguments)
        monitor = common.monitor_of(spec, arguments)
    result = explore(
        arguments.model,
        monitor,
        {name: ends.split(":") for name, ends in arguments.vary},
        fixed=dict(arguments.set),
        **{name: value for name in PASSED_ON if (value := getattr(arguments, name)) is not None},
    )
    print(result, flush=True)
    if arguments.plot:
        result.plot(arguments.plot)
    return common.HOLDS
