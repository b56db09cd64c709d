"""Say whether, and how robustly, recorded traces satisfy a specification."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING

from stlc.cli import common, reading
from stlc.errors import Error
from stlc.support.files import refuse_overwriting
from stlc.support.progress import progress
from stlc.support.recording import recorded

if TYPE_CHECKING:
    from stlc.checking.verdict import Verdict
    from stlc.syntax.spec import Spec


def _rate(text: str) -> tuple[str, float]:
    name, rate = common.assignment(text)
    try:
        return name, float(rate)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"the rate of {name!r} is not a number: {rate!r}"
        ) from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC", help=common.SPEC_HELP)
    parser.add_argument("traces", metavar="TRACE", nargs="+", help=reading.TRACE_HELP)
    parser.add_argument("--json", action="store_true", help="print a JSON object on each line")
    parser.add_argument("--signal", metavar="OUT.csv", help="write the robustness at every sample")
    parser.add_argument("--explain", action="store_true", help="say what decided, and when")
    parser.add_argument("--plot", metavar="OUT.png", help="draw the explanation (.png, .svg, .pdf)")
    parser.add_argument(
        "--warnings-as-errors", action="store_true", help="end with status 2 after any warning"
    )
    common.add_monitor_options(parser, ["auto", "numpy", "numba"])
    parser.add_argument(
        "--max-rate",
        metavar="NAME=RATE",
        type=_rate,
        action="append",
        default=[],
        help="with --between linear: bound every signal that changes no faster (repeatable)",
    )
    common.add_spec_options(parser)
    reading.add_run_options(reading.add_options(parser))


def run(arguments: argparse.Namespace) -> int:
    if arguments.max_rate and arguments.between != "linear":
        raise Error("--max-rate needs --between linear")
    refuse_overwriting([arguments.signal, arguments.plot], [arguments.spec, *arguments.traces])
    heard: list[str] = []
    with recorded(heard):
        spec = common.load_spec(arguments.spec, arguments)
    with common.counted_warnings(heard):
        status = _check(spec, arguments, heard.copy())
    if heard and arguments.warnings_as_errors:
        common.report("there were warnings, and --warnings-as-errors is given")
        return common.NOT_JUDGED
    return status


def _check(spec: Spec, arguments: argparse.Namespace, about_spec: list[str]) -> int:
    from stlc.checking.checker import Checker
    from stlc.checking.outputs import Outputs
    from stlc.checking.verdict import Wishes

    hints = reading.hints_of(arguments)
    checker = Checker(
        spec,
        lambda one: common.monitor_of(one, arguments),
        dict(arguments.max_rate),
        doubts_samples=arguments.between is None,
    )
    wishes = Wishes(arguments.explain, bool(arguments.signal), bool(arguments.plot))
    groups = reading.groups_of(arguments)
    outputs = Outputs(list(checker.monitors), len(groups), arguments.signal, arguments.plot)
    for name, error in checker.refused.items():
        common.report(f"{name}: {error}" if len(spec.requirements) > 1 else error)
    if not checker.monitors:
        return common.NOT_JUDGED
    status = common.NOT_JUDGED if checker.refused else common.HOLDS
    with progress(" traces", len(groups)) as bar:
        for paths in groups:
            bar.describe(paths[0])
            for result in checker.judge(paths, hints, wishes, bar.advance_within):
                with bar.hidden():
                    if isinstance(result, Error):
                        common.report(result)
                        status = common.NOT_JUDGED
                        continue
                    line = _as_json(result, about_spec) if arguments.json else _as_text(result)
                    print(line, flush=True)
                outputs.add(result)
                status = max(status, common.STATUSES[result.satisfied])
            bar.advance()
    outputs.write()
    return status


def _as_text(verdict: Verdict) -> str:
    line = (
        f"{verdict.case}: {common.WORDS[verdict.satisfied]}, robustness {verdict.robustness:.10g}"
    )
    if verdict.monitor.between == "linear":
        line += f", bounds [{verdict.bounds.low:.10g}, {verdict.bounds.high:.10g}]"
    return f"{line}\n{verdict.explanation}".replace("\n", "\n  ") if verdict.explanation else line


def _as_json(verdict: Verdict, about_spec: list[str]) -> str:
    record: dict[str, object] = {
        "trace": verdict.case.path,
        **({} if verdict.case.run is None else {"run": verdict.case.run}),
        "name": verdict.case.name,
        "robustness": common.json_number(verdict.robustness),
        "satisfied": verdict.satisfied,
    }
    if verdict.monitor.between == "linear":
        record["bounds"] = [common.json_number(end) for end in verdict.bounds]
    if why := verdict.explanation:
        record["explanation"] = {"predicate": why.predicate, "time": why.time, "frozen": why.frozen}
        record["reason"] = why.summary
        record["violations"] = why.violations.tolist()
        record["subformulas"] = {name: common.json_number(v) for name, v in why.subformulas.items()}
    record["warnings"] = [*about_spec, *verdict.warnings]
    return json.dumps(record)
