"""Say whether, and how robustly, recorded traces satisfy a specification."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING

from stlc.cli import common
from stlc.errors import Error
from stlc.support.files import refuse_overwriting
from stlc.support.progress import progress

if TYPE_CHECKING:
    from stlc.checking.checker import Verdict

READING = (
    "time",
    "dt",
    "time_unit",
    "columns",
    "missing",
    "day_first",
    "decimal",
    "encoding",
    "sheet",
)


STATUSES = {True: common.HOLDS, False: common.VIOLATED, None: common.NOT_JUDGED}
WORDS = {True: "satisfied", False: "violated", None: "undecided"}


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
    parser.add_argument(
        "traces",
        metavar="TRACE",
        nargs="+",
        help="delimited text (gzipped or not), Parquet, .npz or .xlsx; - is standard input",
    )
    parser.add_argument("--json", action="store_true", help="print a JSON object on each line")
    parser.add_argument("--signal", metavar="OUT.csv", help="write the robustness at every sample")
    parser.add_argument("--explain", action="store_true", help="say what decided, and when")
    parser.add_argument("--plot", metavar="OUT.png", help="draw the explanation (.png, .svg, .pdf)")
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
    group = parser.add_argument_group("reading traces")
    clock = group.add_mutually_exclusive_group()
    clock.add_argument("--time", metavar="COLUMN", help="the time column, if its name is unusual")
    clock.add_argument("--dt", metavar="STEP", type=float, help="the step between rows")
    group.add_argument(
        "--time-unit",
        choices=["ns", "us", "ms", "s", "min", "h", "d"],
        help="convert numeric times from this unit to seconds",
    )
    group.add_argument("--columns", metavar="A,B", help="names for a file that has no header")
    group.add_argument(
        "--missing",
        choices=["error", "hold", "drop"],
        default="error",
        help="at an empty cell: stop, repeat the value above, or leave the row out",
    )
    order = group.add_mutually_exclusive_group()
    order.add_argument("--day-first", action="store_const", const=True, help="01/02 is 1 February")
    order.add_argument(
        "--month-first", dest="day_first", action="store_const", const=False, help="it is 2 January"
    )
    group.add_argument(
        "--decimal", metavar="MARK", choices=[".", ","], help="the decimal mark, . or ,"
    )
    group.add_argument("--encoding", metavar="NAME", help="such as cp1251, if it is not detected")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")


def run(arguments: argparse.Namespace) -> int:
    from stlc.checking.checker import Checker
    from stlc.checking.outputs import Outputs

    if arguments.max_rate and arguments.between != "linear":
        raise Error("--max-rate needs --between linear")
    refuse_overwriting([arguments.signal, arguments.plot], [arguments.spec, *arguments.traces])
    spec = common.load_spec(arguments.spec, arguments)
    checker = Checker(spec, lambda one: common.monitor_of(one, arguments), dict(arguments.max_rate))
    outputs = Outputs(
        list(checker.monitors), len(arguments.traces), arguments.signal, arguments.plot
    )
    options = {name: getattr(arguments, name) for name in READING}
    for name, error in checker.refused.items():
        common.report(f"{name}: {error}" if len(spec.requirements) > 1 else error)
    if not checker.monitors:
        return common.NOT_JUDGED
    status = common.NOT_JUDGED if checker.refused else common.HOLDS
    with progress(" traces", len(arguments.traces)) as bar:
        for path in arguments.traces:
            bar.describe(path)
            for result in checker.judge(path, options, arguments.explain):
                with bar.hidden():
                    if isinstance(result, Error):
                        common.report(result)
                        status = common.NOT_JUDGED
                        continue
                    print(_as_json(result) if arguments.json else _as_text(result), flush=True)
                outputs.add(result)
                status = max(status, STATUSES[result.satisfied])
            bar.advance()
    outputs.write()
    return status


def _as_text(verdict: Verdict) -> str:
    line = f"{verdict.label}: {WORDS[verdict.satisfied]}, robustness {verdict.robustness:.10g}"
    if verdict.monitor.between == "linear":
        line += f", bounds [{verdict.bounds.low:.10g}, {verdict.bounds.high:.10g}]"
    return f"{line}\n{verdict.explanation}".replace("\n", "\n  ") if verdict.explanation else line


def _as_json(verdict: Verdict) -> str:
    record: dict[str, object] = {
        "trace": verdict.path,
        "name": verdict.name,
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
    return json.dumps(record)
