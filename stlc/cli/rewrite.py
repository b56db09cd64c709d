"""Print the rewritten formula, in stlc's own syntax."""

from __future__ import annotations

import argparse

from stlc.cli.common import HOLDS, SPEC_HELP, add_spec_options, load_spec, report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC", help=SPEC_HELP)
    parser.add_argument("--steps", action="store_true", help="print it after each pass")
    add_spec_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from stlc.engine.subject import warn_of_free_indices
    from stlc.passes import run_pipeline
    from stlc.syntax.definitions import UNNAMED
    from stlc.syntax.printer import name_text

    spec = load_spec(arguments.spec, arguments)
    for name, formula in [(name, spec[name]) for name in spec.requirements]:
        warn_of_free_indices(formula.free_indices)
        head = "" if spec.requirements == (UNNAMED,) else f"{name_text(name)} := "
        if arguments.steps:
            print(f"{'input:':<20}{head}{formula}")
            run_pipeline(formula, lambda step, result: print(f"{step + ':':<20}{result}"))
        else:
            print(f"{head}{run_pipeline(formula)}")
    if (spec.scale, spec.end) != ("distance", "strict"):
        report(
            f"for {spec.dialect}'s values, use this with --scale {spec.scale} --end {spec.end}",
            "note",
        )
    return HOLDS
